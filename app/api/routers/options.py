"""Reads a route's options from the query, as leniently as a body is read."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, cast

import orjson
from fastapi import Depends, Query, Request
from pydantic import Field, WithJsonSchema, create_model
from typing_extensions import TypedDict

from ...core.errors import Refusal, excerpt
from ...core.fields import Label, Record, about, optional
from ...core.messages import refusal
from ...formats.reading.schema import options_schema
from ...formats.reading.shape import Shape, nearest
from ...planning.views import PLAN_VIEWS

_ON_EVERY_ROUTE = ("api_key", "request_id")
_MOST_UNKNOWN = 100  # Each one is compared with our own names, while the event loop waits.
_IN_THE_BODY = ("formulation", "compare")
_ON_OTHER_ROUTES = ("async", "format", "column", "default", "decimal", "encoding", "sheet", "chart", *_IN_THE_BODY)

# This cannot be written as a class, since `async` is a keyword.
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


class ItemsChecked(Record, total=False):
    items_checked: Annotated[
        int,
        Field(ge=1),
        about("Check only this many items from the top, which is quicker. All rows are still read.", "count"),
    ]


def about_format(format: str) -> Any:
    """Describe a route's `format` option, given its default."""
    return about(f"The form of the reply; {format} by default.")


def view_option(*views: str) -> dict[str, object]:
    """Return the `view` option of a route that offers these views, as a group for `query_options`."""
    orders = " `orders` is a plan's list for the buyer." if "orders" in views else ""
    erp = " The others are files for an ERP system to import." if len(views) > 2 else ""
    # OpenAPI lists only these views, but the schema accepts every view. The batch later refuses one that the model
    # lacks, and can then give the reason.
    kind = Annotated[cast(Any, Literal)[PLAN_VIEWS], WithJsonSchema({"type": "string", "enum": list(views)})]  # type: ignore[valid-type]
    plans = "`plan` is short enough to read, and `report` has it in a planner's words."
    return {"view": optional(kind, f"Shapes the CSV or xlsx. {plans}{orders}{erp}")}


def _values_in(value: str) -> list[str]:
    """Return the values of an option that can repeat. A caller that cannot repeat it sends a JSON list of strings."""
    with suppress(orjson.JSONDecodeError):
        if isinstance(values := orjson.loads(value), list) and all(isinstance(one, str) for one in values):
            return values
    return [value]


def _unknown_option(key: str, shape: Shape, method: str) -> Refusal:
    name = excerpt(key)
    if key.lower() in _IN_THE_BODY and method == "POST":
        return refusal("query_option_belongs_in_body", field=name, name=name)
    if not shape.fields:
        return refusal("query_option_on_route_without_any", field=name, name=name)
    return refusal("query_option_unknown", field=name, name=name, advice=shape.suggestion(key))


def _read_query(request: Request, shape: Shape, ignored: Collection[str]) -> dict[str, Any]:
    """Return the query's options by their proper names.

    An unknown option is refused if it resembles one of ours. Any other is ignored, since gateways add their own.
    """
    given: dict[str, Any] = {}
    unknown = 0
    for key, value in request.query_params.multi_items():
        name = shape.find(key)
        if name is None:
            if (unknown := unknown + 1) > _MOST_UNKNOWN:
                raise refusal("query_too_long", field="query", limit=_MOST_UNKNOWN)
            is_allowed = key.lower() in (*_ON_EVERY_ROUTE, *ignored)
            if not is_allowed and nearest(key, (*shape.fields, *_ON_OTHER_ROUTES), 0.75):
                raise _unknown_option(key, shape, request.method)
        elif shape.fields[name].item:
            given.setdefault(name, []).extend(_values_in(value))
        elif given.setdefault(name, value) != value:
            raise refusal("query_option_repeated", field=name)
    return given


def _for_openapi(shape: Shape) -> Any:
    """Return a model that documents the options but checks nothing. FastAPI would refuse what ERP systems send."""
    fields: dict[str, Any] = {
        name: (Annotated[Any, WithJsonSchema(dict(own.schema))], Field(None, description=own.schema["description"]))
        for name, own in shape.fields.items()
    }
    return create_model("Options", **fields)


def query_options(*groups: type | Mapping[str, object], ignored: Collection[str] = ()) -> Any:
    """Return a dependency that reads and checks the query. The fields of all the `groups` are its options.

    `ignored` names options of a related route that are accepted and dropped, so that one query serves both routes.
    """
    schema = options_schema(*groups)

    async def options(request: Request, _: Annotated[_for_openapi(schema.shape), Query()] = None) -> object:  # type: ignore[valid-type]
        return schema.read(_read_query(request, schema.shape, ignored)) if request.scope["query_string"] else {}

    return Depends(options)


NO_OPTIONS = query_options()
