"""Writes the three documents to a folder: python -m jointlot.cli.write_openapi openapi"""

import json
import sys
from pathlib import Path

from ..api.openapi.older import openapi_2_0, openapi_3_0
from ..main import create_app


def documents() -> dict[str, str]:
    newest = create_app().openapi()
    by_name = {"openapi.json": newest, "openapi-3.0.json": openapi_3_0(newest), "openapi-2.0.json": openapi_2_0(newest)}
    return {name: json.dumps(document, indent=1) + "\n" for name, document in by_name.items()}


if __name__ == "__main__":
    for name, text in documents().items():
        Path(sys.argv[1], name).write_text(text)
