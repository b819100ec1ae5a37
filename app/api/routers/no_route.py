"""Answers a request that matches no route, with a redirect, a 404 or a 405."""

from typing import cast
from urllib.parse import quote

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException

from ...core.errors import excerpt
from ...core.messages import refusal
from ...formats.reading.shape import nearest
from ..serving.access import caller, refuse_cross_site, require_key
from ..serving.problems import problem
from .routing import LazyBodyRoute


def _redirect_without_slash(root: str, path: str, query: bytes) -> Response:
    """Redirect to the path without its last slash. The target is relative, as a proxy may hide the host and prefix."""
    bare = path.rstrip("/")
    # Clients disagree on where `..` leads from a double slash.
    target = quote(root + bare if path.endswith("//") else f"../{bare.rpartition('/')[2]}")
    return RedirectResponse(f"{target}?{query.decode('latin-1')}" if query else target)


async def no_route(request: Request, error: Exception) -> Response:
    """Answer with a redirect, a 404 or a 405.

    A 404 or a 405 reveals which routes exist. So the caller needs a valid key, unless the route itself needs none.
    """
    root = request.scope.get("app_root_path", request.scope.get("root_path", ""))  # A mount adds to root_path.
    path, routes = request.scope["path"].removeprefix(root), list(iter_route_contexts(request.app.routes))
    matching = [route for route in routes if route.path_regex.match(path)]
    if not matching and any(route.path_regex.match(path.rstrip("/")) for route in routes):
        return _redirect_without_slash(root, path, request.scope["query_string"])
    guards = (depends.dependency for route in matching for depends in getattr(route, "dependencies", ()))
    if not matching or caller in guards:
        await require_key(request)
    refuse_cross_site(request)
    if cast(HTTPException, error).status_code != 405:
        known = (route.path or "" for route in routes if isinstance(route.original_route, LazyBodyRoute))
        guess = f"{root}{nearest(path, known, cutoff=0)}"
        return problem(request.scope, refusal("route_unknown", field="path", path=excerpt(root + path), nearest=guess))
    methods = {method for route in matching for method in route.methods or ["GET"]}
    allowed = ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))
    reply = problem(request.scope, refusal("method_unknown", field="method", allowed=allowed))
    reply.headers["Allow"] = allowed
    return reply
