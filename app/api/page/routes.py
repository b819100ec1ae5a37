"""Serves the page, its files and its samples. They hold no data, so they need no key."""

from functools import cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from ...models import examples

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).parent
# We do not ask `mimetypes`. On Windows it can give a wrong type for .js, and a browser then refuses to run the module.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".csv": "text/csv"}
_CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _CONTENT_SECURITY_POLICY,
    "Cache-Control": "no-cache",  # After an upgrade, a browser must not mix cached modules with new ones.
    "Referrer-Policy": "same-origin",
}


@cache
def _files() -> dict[str, Path]:
    own = {path.relative_to(_FOLDER).as_posix(): path for path in _FOLDER.rglob("*") if path.suffix in _MEDIA_TYPES}
    sample = {f"sample/{path.name}": path for path in (examples.FOLDER / "plan").glob("*.csv")}
    return own | sample | {"sample.csv": examples.FOLDER / "catalogue.csv"}


@router.get("/plan")
def page() -> Response:
    return Response((_FOLDER / "index.html").read_bytes(), headers=_HEADERS, media_type="text/html")


@router.get("/plan/{name:path}")
def page_file(name: str) -> Response:
    if not name:
        return RedirectResponse("../plan")  # The page's links are relative, and would break under /plan/.
    if (path := _files().get(name)) is None:
        raise HTTPException(404)
    return Response(path.read_bytes(), headers=_HEADERS, media_type=_MEDIA_TYPES[path.suffix])
