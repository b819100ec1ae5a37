"""A route's options in the query, read as leniently as a body."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, cast

import orjson
from fastapi import Depends, Query, Request
from pydantic import Field, WithJsonSchema, create_model
from typing_extensions import TypedDict

from ...analyses.batch.views import VIEWS
from ...core.errors import excerpt, refusal
from ...core.fields import Label, about, optional
from ...formats.reading.schema import options_schema
from ...formats.reading.shape import Shape, nearest

_ON_EVERY_ROUTE = ("api_key", "request_id")
_IN_THE_BODY = ("formulation", "compare")
_ELSEWHERE = ("async", "format", "column", "default", "decimal", "encoding", "sheet", "chart", *_IN_THE_BODY)

# Not a class, since `async` is a keyword.
JobOptions = TypedDict(
    "JobOptions",
    {
        "async": Annotated[bool, about("Answer 202 at once, and do the work as a job.")],
        "idempotency_key": Annotated[
            Label, about("With async: a retry with the same key gets the same job. Or as a header.")
        ],
    },
    total=False,
)


def first_by_default(format: str) -> Any:
    return about(f"The form of the reply; {format} by default.")


def view_option(*views: str) -> dict[str, object]:
    erp = " The others are files for an ERP system to import." if len(views) > 1 else ""
    # Every view passes here, so that one which does not fit the model is refused with the reason.
    kind = Annotated[cast(Any, Literal)[VIEWS], WithJsonSchema({"type": "string", "enum": list(views)})]  # type: ignore[valid-type]
    return {"view": optional(kind, f"Shapes the CSV or xlsx. `plan` is short enough to read.{erp}")}


def _several(value: str) -> list[str]:
    """A caller that cannot repeat an option sends a JSON list in it. A heading too may start with a bracket."""
    with suppress(orjson.JSONDecodeError):
        if isinstance(values := orjson.loads(value), list) and all(isinstance(one, str) for one in values):
            return values
    return [value]


def _given(request: Request, shape: Shape, ignored: Collection[str]) -> dict[str, Any]:
    """A stray option that a gateway added is ignored, but one that looks like ours is a mistake."""
    given: dict[str, Any] = {}
    for key, value in request.query_params.multi_items():
        name = shape.find(key)
        if name is None:
            if key.lower() not in (*_ON_EVERY_ROUTE, *ignored) and nearest(key, (*shape.fields, *_ELSEWHERE), 0.75):
                remedy = shape.suggestion(key)["message"] if shape.fields else "remove it"
                remedy = "give it in the body" if key.lower() in _IN_THE_BODY and request.method == "POST" else remedy
                raise refusal(excerpt(key), f"{excerpt(key)} is not an option of this route: {remedy}")
        elif shape.fields[name].item:
            given.setdefault(name, []).extend(_several(value))
        elif given.setdefault(name, value) != value:
            raise refusal(name, f"{name} is given more than once: keep one")
    return given


def _declared(shape: Shape) -> Any:
    """The options as FastAPI documents them. It checks nothing, since it would refuse what ERP systems send."""
    fields: dict[str, Any] = {
        name: (Annotated[Any, WithJsonSchema(dict(own.schema))], Field(None, description=own.schema["description"]))
        for name, own in shape.fields.items()
    }
    return create_model("Options", **fields)


def in_query(*groups: type | Mapping[str, object], ignored: Collection[str] = ()) -> Any:
    """A dependency that gives the options of some records. `ignored` are a sister route's, so one query serves both."""
    schema = options_schema(*groups)

    async def options(request: Request, _: Annotated[_declared(schema.shape), Query()] = None) -> object:  # type: ignore[valid-type]
        return schema.read(_given(request, schema.shape, ignored)) if request.scope["query_string"] else {}

    return Depends(options)


NO_OPTIONS = in_query()
