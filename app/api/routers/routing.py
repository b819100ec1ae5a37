"""Makes routers whose handlers get their request body unread, and return their reply as bytes.

FastAPI's own handling of JSON takes `true` for a number, has no limit on size, parses on the event loop, and turns
infinity into `null`. So our routes bypass it. A route hands its body to the service, which parses, checks, solves
and encodes in one hop to a thread. A route that takes a body looks like this:

    @router.post("/thing", responses=BODY_PROBLEMS)
    async def thing(
        body: Annotated[RequestBody, DocumentedAs(ThingRequest)],
        options: Annotated[ThingOptions, query_options(ThingOptions)],
        service: CurrentService,
    ) -> Annotated[Response, DocumentedAs(ThingReply)]:
        return await service.run_on_uploads(body, ...)
"""

from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Annotated, Any, cast

from fastapi import APIRouter, Body, Request, Response, Security
from fastapi.openapi.models import Example
from fastapi.routing import APIRoute
from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, TypeAdapter
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema
from starlette.routing import Match
from starlette.types import Scope

from ...models.examples import examples_of
from ...models.registry import MODELS
from ..serving.access import caller
from ..serving.bodies import RequestBody
from ..serving.problems import Problem

Responses = dict[int | str, dict[str, Any]]

RETRY_AFTER = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
_PROBLEMS: dict[int | str, str] = {
    401: "The API key is missing or wrong.",
    403: "A page on another site may not call this.",
    404: "There is no such job for this key.",
    409: "The idempotency key was used for another request.",
    410: "The job was cancelled.",
    413: "The body is too large.",
    415: "The body is compressed, but neither with gzip nor with deflate.",
    422: "The input is bad or infeasible. A retry will not help.",
    429: "The queue is full.",
    503: "The service cannot do this now.",
    "default": "Any other refusal.",
}


@cache
def _core_schema(kind: type) -> CoreSchema:
    return TypeAdapter(kind).core_schema


@dataclass(frozen=True)
class DocumentedAs:
    """Gives a `RequestBody` or a `Response` its JSON schema in OpenAPI, without making FastAPI check or convert it."""

    kind: type

    def __get_pydantic_core_schema__(self, source: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.any_schema()

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        # Wrapped like this, the schema becomes a named component. Otherwise it would be written out in place.
        return handler(core_schema.definitions_schema(_core_schema(self.kind), []))


class _LazyBodyRequest(Request):
    """A request that does not read its body. FastAPI gives the handler whatever `body` or `json` returns."""

    async def body(self) -> Any:
        return RequestBody(self)

    json = body


class LazyBodyRoute(APIRoute):
    """A route whose handler gets a `RequestBody` in place of parsed JSON."""

    @cached_property
    def labels(self) -> tuple[str, str]:
        """The route's model and operation, for logs and metrics."""
        return next((step for step in self.path.split("/") if step in MODELS), ""), self.name

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_lazily(request: Request) -> Response:
            request.scope["jointlot.operation"] = self.labels
            return await handle(_LazyBodyRequest(request.scope, request.receive))

        return handle_lazily


class _PrefixRouter(APIRouter):
    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        """Skip this router if the path lacks its prefix. FastAPI would otherwise try every route of every model."""
        return super().matches(scope) if self.prefix in scope["path"] else (Match.NONE, {})


def body_examples(model: str, operation: str) -> object:
    """Return the annotation that lists an operation's example requests in OpenAPI."""
    return Body(openapi_examples=cast(dict[str, Example], examples_of(model, operation)))


def problems(*statuses: int | str) -> Responses:
    """Return the OpenAPI entries for the error replies with these statuses."""
    return {
        status: {"description": _PROBLEMS[status], "model": Annotated[Response, DocumentedAs(Problem)]}
        | ({"headers": RETRY_AFTER} if status in (429, 503) else {})
        for status in statuses
    }


BODY_PROBLEMS = problems(403, 413, 415, 422, 429, 503)


def new_router(tag: str, prefix: str = "", model: str = "", *, needs_key: bool = True) -> APIRouter:
    """Return a router whose routes check the API key, unless `needs_key` is false.

    An operation's id is its handler's name followed by the model's name. Generated clients use that id, so never
    rename a handler.
    """
    return _PrefixRouter(
        prefix=prefix,
        tags=[tag],
        route_class=LazyBodyRoute,
        dependencies=[Security(caller)] if needs_key else [],
        responses=problems(401, "default") if needs_key else problems("default"),
        generate_unique_id_function=lambda route: f"{route.name}_{model.replace('-', '_')}".rstrip("_"),
    )
