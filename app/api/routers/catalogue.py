"""/v1/models: what each model is for, its parameters and its examples."""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, NotRequired

import orjson
from fastapi import Response

from ...core.fields import Record, about
from ...formats.reading.shape import Path, Shape, spelled
from ...models.base import Model
from ...models.common import Sense
from ...models.examples import examples_of
from ...models.registry import MODELS
from .options import NO_OPTIONS
from .route import Holding, new_router

router = new_router("Service")

_WITH_EXAMPLES = ("solve", "sensitivity", "batch", "estimate")


class ParameterEntry(Record):
    name: Annotated[str, about("Its symbol, or its path inside `parameters`.")]
    plain_name: NotRequired[Annotated[str, about("A name in words that it also answers to.")]]
    unit: NotRequired[Annotated[str, about("Its unit, if it is a number.")]]
    required: Annotated[bool, about("Whether every request needs it.")]
    description: Annotated[str, about("What it means.")]


class ExampleEntry(Record):
    operation: Annotated[str, about("The route that takes it, such as `solve`.")]
    name: Annotated[str, about("Its name.")]
    summary: Annotated[str, about("What it shows.")]
    body: Annotated[str, about("The request, as JSON text that can be posted as it is.")]


class ModelEntry(Record):
    name: Annotated[str, about("Its name in the routes.")]
    title: Annotated[str, about("Its name in words.")]
    purpose: Annotated[str, about("When to choose it.")]
    paper: Annotated[str, about("Where it was published. Empty for a model that follows no paper.")]
    sense: Annotated[Sense, about("What it optimises.")]
    parameters: Annotated[list[ParameterEntry], about("Its inputs.")]
    constraints: Annotated[list[str], about("What can be limited.")]
    comparisons: Annotated[list[str], about("What `compare` prices.")]
    examples: Annotated[list[ExampleEntry], about("Requests that run unchanged.")]


class Catalogue(Record):
    models: Annotated[list[ModelEntry], about("Every model.")]


def parameters_of(shape: Shape, path: Path = (), required: bool = True) -> Iterator[ParameterEntry]:
    for name, child in shape.fields.items():
        needed, here = required and shape.requires(name), (*path, name)
        if name == "constraints":
            continue
        if child.fields or (child.item and child.item.fields):
            yield from parameters_of(child.item or child, (*here, "*") if child.item else here, needed)
        else:
            entry = ParameterEntry(name=spelled(here), required=needed, description=child.description)
            if child.plain_name:
                entry["plain_name"] = child.plain_name
            if child.unit:
                entry["unit"] = child.unit
            yield entry


def _entry(model: Model) -> ModelEntry:
    fields = model.request.shape.fields
    return {
        "name": model.name,
        "title": model.title,
        "purpose": model.purpose,
        "paper": model.paper,
        "sense": model.sense,
        "parameters": list(parameters_of(fields["parameters"])),
        "constraints": list(fields["constraints"].fields),
        "comparisons": list(model.parts.comparisons),
        "examples": [
            {
                "operation": operation,
                "name": name,
                "summary": example["summary"],
                "body": orjson.dumps(example["value"]).decode(),
            }
            for operation in _WITH_EXAMPLES
            for name, example in examples_of(model.name, operation).items()
        ],
    }


@cache
def _catalogue() -> bytes:
    return orjson.dumps(Catalogue(models=[_entry(model) for model in MODELS.values()]))


@router.get("/v1/models", summary="What each model is for, with its parameters", dependencies=[NO_OPTIONS])
async def models() -> Annotated[Response, Holding(Catalogue)]:
    return Response(_catalogue(), media_type="application/json")
