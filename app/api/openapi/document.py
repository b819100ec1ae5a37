"""Adds an introduction to FastAPI's OpenAPI 3.1 document, and adjusts that document for client generators."""

from collections.abc import Iterator
from typing import Any

from ...models.registry import MODELS
from ..routers.contents import FILE
from ..serving.problems import MEDIA_TYPE

INTRODUCTION = """\
How much to make, how often to ship and where to put the stock, so that a vendor and its buyers together spend least.

**Have sales and stock?** Send them to **Plan**. It forecasts the demand, tries its plan on the past, and says what to \
order today. Or drop an item master on [the planner's page](plan), which also shows the call that it makes.

**For one item, start with Reorder point**, which takes the figures of an item master. Open its **solve**, pick an \
example and press **Try it out**; \
choose the format `svg` for a chart. To plan a whole export, send it to **batch** with the view \
`plan`. **Joint replenishment** takes the same export, and plans each supplier's parts together.

**Here with a paper in hand?** The other five models each follow one. Their first example is the paper's own, under \
`"formulation": "published"`, which reproduces its tables, errors included. The default, `exact`, corrects those \
errors, and so gives other numbers. Order stock on `exact`.

Times are in years unless a name ends in `_days`, rates are per year, and money is in any one currency. Older \
importers can use [OpenAPI 3.0](openapi-3.0.json) or [2.0](openapi-2.0.json)."""

TAGS = [
    {"name": "Plan", "description": "From a catalogue's exports to a forecast, a tried plan, and today's orders."},
    *({"name": model.title, "description": model.summary} for model in MODELS.values()),
    {"name": "Demand", "description": "From sales to the figures that the models need."},
    {"name": "Jobs", "description": "Work sent with ?async=true."},
    {"name": "Service", "description": "The service itself."},
]

Node = dict[str, Any]
JSON = "application/json"


def _inner_schemas(schema: Node) -> Iterator[Node]:
    """Yield the schemas of a schema's properties and items, at every depth."""
    for child in (*schema.get("properties", {}).values(), *([schema["items"]] if "items" in schema else [])):
        yield child
        yield from _inner_schemas(child)


def _adjust_field(schema: Node) -> None:
    schema.pop("title", None)  # Generators would name a class after it.
    if schema.get("type") == "number":
        schema["format"] = "double"  # Some generators would otherwise choose single precision.
    for end in {"minimum", "maximum"} & schema.keys():
        if float(schema[end]).is_integer() and schema["type"] == "integer":
            schema[end] = int(schema[end])


def _adjust_operation(operation: Node) -> None:
    operation.setdefault("description", f"{operation['summary']}.")
    for parameter in operation.setdefault("parameters", []):
        for schema in (parameter["schema"], *_inner_schemas(parameter["schema"])):
            _adjust_field(schema)
            schema.pop("description", None)
    # An API key that is listed on an operation looks required. So we remove it there, and the operation inherits the
    # document's `security`, in which the key is optional. An operation that takes no key gets an empty list.
    if not operation.pop("security", None):
        operation["security"] = []
    responses = operation["responses"] = dict(sorted(operation["responses"].items()))
    responses["200"]["description"] = f"{operation['summary']}."
    content = responses["200"]["content"]
    # A generated client returns nothing for a reply that has no schema or is only SVG, so those are described as bytes.
    if content.get(JSON, {}).get("schema") == {} or list(content) == ["image/svg+xml"]:
        responses["200"]["content"] = {"application/octet-stream": {"schema": FILE}} | content
    for status, response in responses.items():
        if not status.startswith("2"):  # FastAPI would give errors the media type of the route's normal reply.
            response["content"] = {MEDIA_TYPE: response["content"].popitem()[1]}


def adjust_for_generators(document: Node) -> None:
    """Change FastAPI's document in place. All three published versions are derived from the result."""
    components = document["components"]
    document["security"] = [*({name: []} for name in components["securitySchemes"]), {}]
    for schema in components["schemas"].values():
        for field in _inner_schemas(schema):
            _adjust_field(field)
    for path in document["paths"].values():
        for operation in path.values():
            _adjust_operation(operation)


def _with_one_schema_type(reply: Node) -> Node:
    """Keep the media types whose schema has the same type as the first. The description names the others."""
    kind = next(iter(reply["content"].values()))["schema"].get("type")
    content = {media: own for media, own in reply["content"].items() if own["schema"].get("type") == kind}
    if others := [media for media in reply["content"] if media not in (*content, JSON)]:
        reply = reply | {"description": f"{reply['description']} With `format`, instead: {', '.join(others)}."}
    return reply | {"content": content}


def openapi_3_1(document: Node) -> Node:
    """Return the 3.1 document. Each reply has one type, since generators would make a union of JSON and a file."""

    def with_one_type(operation: Node) -> Node:
        return operation | {
            "responses": operation["responses"] | {"200": _with_one_schema_type(operation["responses"]["200"])}
        }

    paths = {
        path: {method: with_one_type(own) for method, own in item.items()} for path, item in document["paths"].items()
    }
    return document | {"paths": paths}
