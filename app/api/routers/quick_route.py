"""The route class for single solves.

FastAPI takes longer to resolve a request's dependencies than a solver takes to answer it. On a plain route, a small
solve needs at least 40% more CPU time.
"""

import inspect
from collections.abc import Callable, Coroutine
from functools import cache
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.routing import iter_route_contexts

from ..serving.bodies import RequestBody
from .routing import LazyBodyRoute

_Call = Callable[[Request], Coroutine[Any, Any, Any]]


def _is_supported(dependant: Dependant) -> bool:
    """Return whether a handler or a dependency is async, and takes only the request, the body and dependencies."""
    function = dependant.call
    # A security scheme is an object whose `__call__` is async.
    is_async = inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(type(function).__call__)
    other_parameters = (
        # `query_options` reads the query from the request. It declares its parameter `_` only for OpenAPI.
        [field for field in dependant.query_params if field.name != "_"],
        dependant.path_params,
        dependant.header_params,
        dependant.cookie_params,
        dependant.response_param_name,
        dependant.background_tasks_param_name,
        dependant.security_scopes_param_name,
    )
    return is_async and not any(other_parameters)


def _prepare(dependant: Dependant) -> _Call:
    """Return a function that calls a handler or a dependency, after calling its own dependencies."""
    function, request_name = dependant.call, dependant.request_param_name or dependant.http_connection_param_name
    if function is None or not _is_supported(dependant):
        raise TypeError("A QuickRoute passes only the request, its body and async dependencies: use LazyBodyRoute")
    dependencies = [(inner.name, _prepare(inner)) for inner in dependant.dependencies]
    body_names = [field.name for field in dependant.body_params]

    async def call(request: Request) -> Any:
        arguments: dict[str, object] = {request_name: request} if request_name else {}
        for name, dependency in dependencies:
            value = await dependency(request)
            if name:
                arguments[name] = value
        for name in body_names:
            arguments[name] = RequestBody(request)
        return await function(**arguments)

    return call


class QuickRoute(LazyBodyRoute):
    """Answers like a `LazyBodyRoute`, but inspects its dependencies only once. Its handler must return a `Response`.

    No dependency is ever skipped:

    - The route itself calls its own dependencies and those of its router. If it cannot call one of them, it raises
      `TypeError` when it is defined. Unlike FastAPI, it calls a dependency again each time that one is listed.
    - If the app, an outer router or `include_router` adds a dependency, or if any dependency is overridden, the route
      leaves its requests to FastAPI.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        usual, quick = super().get_route_handler(), _prepare(self.dependant)

        @cache
        def inherits_dependencies(app: FastAPI) -> bool:
            inclusions = (route for route in iter_route_contexts(app.routes) if route.original_route is self)
            return any(route.dependencies != self.dependencies for route in inclusions)

        async def handle(request: Request) -> Response:
            if request.app.dependency_overrides or inherits_dependencies(request.app):
                return await usual(request)
            request.scope["jointlot.operation"] = self.labels
            reply: Response = await quick(request)
            return reply

        return handle
