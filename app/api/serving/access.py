"""Checks API keys, and refuses posts from web pages on other sites."""

import base64
import hashlib
import hmac
from functools import cache
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Request, Security
from fastapi.security import APIKeyHeader, HTTPAuthorizationCredentials, HTTPBasic, HTTPBearer
from fastapi.security.utils import get_authorization_scheme_param

from ...core.messages import refusal
from ...core.settings import get_settings


class _BasicPassword(HTTPBasic):
    """Reads the password of Basic authentication, and ignores the user name.

    FastAPI's own class refuses a user name that is not ASCII, and its error reply is not problem+json.
    """

    async def __call__(self, request: Request) -> bytes:  # type: ignore[override]
        scheme, credentials = get_authorization_scheme_param(request.headers.get("authorization"))
        try:
            return base64.b64decode(credentials).partition(b":")[2] if scheme.lower() == "basic" else b""
        except ValueError:
            return b""


_HEADER = APIKeyHeader(
    name="X-API-Key", scheme_name="ApiKey", description="Needed if the operator set keys.", auto_error=False
)
_BEARER = HTTPBearer(scheme_name="Bearer", description="The same key, as a token.", auto_error=False)
_BASIC = _BasicPassword(scheme_name="Basic", description="The same key as the password, with any user name.")


def _digest(key: bytes) -> bytes:
    """Hash a key. The time to compare two hashes cannot reveal a key's length. A job's owner is stored as this hash."""
    return hashlib.sha256(b"jointlot key " + key).digest()


@cache
def _digests(*keys: str) -> list[bytes]:
    return [_digest(key.encode()) for key in keys]


def _own_hosts(headers: dict[bytes, bytes]) -> tuple[bytes | None, ...]:
    """Return the host names under which a browser may have reached this service."""
    public = urlsplit(get_settings().public_url).netloc.lower().encode()
    return headers.get(b"host"), headers.get(b"x-forwarded-host"), public or None


def refuse_cross_site(request: Request) -> None:
    """Refuse a request that a page on another site makes a browser send, unless it is a GET.

    We read JSON under any content type, so any web page could otherwise post to a service on its reader's network.
    """
    if request.method == "GET":
        return
    headers, allowed = dict(request.scope["headers"]), get_settings().cors_origins
    origin, site = headers.get(b"origin", b""), headers.get(b"sec-fetch-site")
    if origin and ("*" in allowed or origin.decode("latin-1") in allowed):
        return
    if site is None:
        is_own = not origin or origin.partition(b"://")[2] in _own_hosts(headers)
    else:
        is_own = site in (b"same-origin", b"none")
    if not is_own:
        raise refusal("post_from_other_site", field="Origin")


def _authenticate(
    request: Request, header: str | None, token: HTTPAuthorizationCredentials | None, password: bytes
) -> str:
    """Return the hash of the caller's key, or "" if the operator has set no keys. Raise if no key is valid."""
    if not (known := _digests(*get_settings().api_keys)):
        return ""
    as_sent = [text.encode("latin-1").strip() for text in (header, token and token.credentials) if text]
    from_query = [value.encode() for name, value in request.query_params.multi_items() if name.lower() == "api_key"]
    for offered in map(_digest, (*as_sent, password, *from_query)):
        if sum(hmac.compare_digest(offered, key) for key in known):  # Unlike any(), sum() always takes equally long.
            return offered.hex()
    raise refusal("api_key_wrong", field="X-API-Key")


async def caller(
    request: Request,
    header: Annotated[str | None, Security(_HEADER)],
    token: Annotated[HTTPAuthorizationCredentials | None, Security(_BEARER)],
    password: Annotated[bytes, Security(_BASIC)],
) -> str:
    """Check the caller's key and origin. Return the hash of the key, or "" if the operator has set no keys."""
    owner = request.scope["jointlot.owner"] = _authenticate(request, header, token, password)
    refuse_cross_site(request)
    return owner


def owner_of(request: Request) -> str:
    """Return what `caller` found for this request."""
    owner: str = request.scope.get("jointlot.owner", "")
    return owner


async def require_key(request: Request) -> None:
    """Check the key of a request that matched no route, and so has no dependencies."""
    _authenticate(request, await _HEADER(request), await _BEARER(request), await _BASIC(request))


Owner = Annotated[str, Security(caller)]
