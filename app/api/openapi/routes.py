"""Serves the OpenAPI documents and Swagger UI. The UI's files come from fastapi-offline, so it needs no internet."""

from importlib.resources import files
from urllib.parse import urlsplit

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles

from ...core.settings import get_settings
from ..routers.replies import json_reply
from .document import Node, openapi_3_1
from .older import openapi_2_0, openapi_3_0

router = APIRouter(include_in_schema=False)
swagger_files = StaticFiles(packages=[("fastapi_offline", "static")])
_SWAGGER_PAGE = files(__package__).joinpath("swagger.html").read_bytes()


@router.get("/")
def home() -> Response:
    return RedirectResponse("docs")


@router.get("/docs")
def swagger_ui() -> Response:
    return HTMLResponse(_SWAGGER_PAGE)


def _reply_with_address(request: Request, document: Node) -> Response:
    """Name the service's address in the document, if it is known. Otherwise clients assume the root of the host."""
    url = (get_settings().public_url or request.scope.get("root_path", "")).rstrip("/")
    return json_reply(document | {"servers": [{"url": url}]} if url else document)


@router.get("/openapi.json")
def as_3_1(request: Request) -> Response:
    return _reply_with_address(request, openapi_3_1(request.app.openapi()))


@router.get("/openapi-3.0.json")
def as_3_0(request: Request) -> Response:
    return _reply_with_address(request, openapi_3_0(request.app.openapi()))


@router.get("/openapi-2.0.json")
def as_2_0(request: Request) -> Response:
    """Serve 2.0 with the service's full address, which its importers need."""
    url = urlsplit(get_settings().public_url or str(request.base_url))
    return json_reply(openapi_2_0(request.app.openapi(), url.netloc, url.scheme, url.path.rstrip("/") or "/"))
