"""Loads the example requests in examples/, which Swagger UI, the docs and the tests all use."""

from functools import cache
from pathlib import Path
from typing import TypedDict

import orjson

from ..core.fields import Json

_IN_WHEEL = Path(__file__).parents[1] / "example_files"
FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "examples"


class Example(TypedDict):
    summary: str
    value: Json


@cache
def examples_of(model: str, operation: str) -> dict[str, Example]:
    """Return a model's examples for one operation by name, in the order of index.json."""
    index = orjson.loads((FOLDER / "index.json").read_bytes())[model]
    return {
        name.removeprefix(f"{operation}-"): {
            "summary": summary,
            "value": orjson.loads((FOLDER / model / f"{name}.json").read_bytes()),
        }
        for name, summary in index.items()
        if name.startswith(f"{operation}-")
    }
