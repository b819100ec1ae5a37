"""Serves the page, its files and its sample. They hold no data, so they need no key."""

from functools import cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from ...models import examples

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).parent
# Stated here, since the types that Windows has on record can keep a browser from running a module.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".csv": "text/csv"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
# After an upgrade, old modules must not be mixed with new.
_HEADERS = {"Content-Security-Policy": _POLICY, "Cache-Control": "no-cache", "Referrer-Policy": "same-origin"}


@cache
def _files() -> dict[str, Path]:
    own = {path.relative_to(_FOLDER).as_posix(): path for path in _FOLDER.rglob("*") if path.suffix in _MEDIA_TYPES}
    return own | {"sample.csv": examples.FOLDER / "catalogue.csv"}


@router.get("/plan")
def page() -> Response:
    return Response((_FOLDER / "index.html").read_bytes(), headers=_HEADERS, media_type="text/html")


@router.get("/plan/{name:path}")
def page_file(name: str) -> Response:
    if not name:
        return RedirectResponse("../plan")  # the page's addresses are relative, for a proxy's path prefix
    if (path := _files().get(name)) is None:
        raise HTTPException(404)
    return Response(path.read_bytes(), headers=_HEADERS, media_type=_MEDIA_TYPES[path.suffix])
