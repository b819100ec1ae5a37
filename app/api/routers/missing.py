"""Answers a request that no route takes."""

from typing import cast

from fastapi import Request, Response
from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException

from ...core.errors import Code, excerpt, refusal
from ...formats.reading.shape import nearest
from ..serving.access import caller, refuse_cross_site, require_key
from ..serving.problems import problem
from .route import LenientRoute


async def no_route(request: Request, error: Exception) -> Response:
    """Without a key, a caller learns of no route but the open ones."""
    path, routes = request.scope["path"], list(iter_route_contexts(request.app.routes))
    fitting = [route for route in routes if route.path_regex.match(path)]
    guards = (depends.dependency for route in fitting for depends in getattr(route, "dependencies", ()))
    if not fitting or caller in guards:
        await require_key(request)
    refuse_cross_site(request)
    if cast(HTTPException, error).status_code != 405:
        known = (route.path or "" for route in routes if isinstance(route.original_route, LenientRoute))
        message = f"There is no route {excerpt(path)}: did you mean {nearest(path, known, cutoff=0)}?"
        return problem(request.scope, refusal("path", message, Code.NOT_FOUND))
    methods = {method for route in fitting for method in route.methods or ["GET"]}
    allowed = ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))
    message = f"This route does not take that method: use {allowed}"
    reply = problem(request.scope, refusal("method", message, Code.METHOD_NOT_ALLOWED))
    reply.headers["Allow"] = allowed
    return reply
