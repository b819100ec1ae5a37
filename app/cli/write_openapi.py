"""Writes the three OpenAPI documents to a folder: python -m jointlot.cli.write_openapi openapi"""

import json
import sys
from pathlib import Path

from ..api.openapi.document import openapi_3_1
from ..api.openapi.older import openapi_2_0, openapi_3_0
from ..main import create_app


def documents() -> dict[str, str]:
    whole = create_app().openapi()
    forms = {"openapi.json": openapi_3_1, "openapi-3.0.json": openapi_3_0, "openapi-2.0.json": openapi_2_0}
    return {name: json.dumps(form(whole), indent=1) + "\n" for name, form in forms.items()}


if __name__ == "__main__":
    for name, text in documents().items():
        Path(sys.argv[1], name).write_text(text)
