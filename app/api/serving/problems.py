"""Turns a refusal into an application/problem+json reply (RFC 9457)."""

from http import HTTPStatus
from typing import Annotated

import orjson
from starlette.responses import Response
from starlette.types import Scope

from ...core.errors import Code, Fault, Refusal
from ...core.fields import Record, about

MEDIA_TYPE = "application/problem+json"

# ERP systems retry 408, 429 and every 5xx, so an error that a retry cannot fix must not have one of those statuses.
# A code that is not listed here gets 422.
_STATUS = {
    Code.MALFORMED_REQUEST: 400,
    Code.UNAUTHORIZED: 401,
    Code.CROSS_SITE: 403,
    Code.NOT_FOUND: 404,
    Code.METHOD_NOT_ALLOWED: 405,
    Code.UPLOAD_STALLED: 408,
    Code.IDEMPOTENCY_CONFLICT: 409,
    Code.JOB_CANCELLED: 410,
    Code.TOO_LARGE: 413,
    Code.UNSUPPORTED_ENCODING: 415,
    Code.OVERLOADED: 429,
    Code.INTERNAL_ERROR: 500,
    Code.UNAVAILABLE: 503,
}
_BEARER = 'Bearer realm="Jointlot"'
# A web page asks for the key itself. If we offered it Basic, the browser would show its own login box as well.
_FROM_A_PAGE = (b"x-requested-with", b"fetch")
_HEADERS = {
    401: {"WWW-Authenticate": f'{_BEARER}, Basic realm="Jointlot"'},
    415: {"Accept-Encoding": "gzip, deflate"},
    429: {"Retry-After": "2"},
    503: {"Retry-After": "5"},
}


class Problem(Record):
    """Why a request was turned down."""

    type: Annotated[str, about("Always `about:blank`: branch on `code`.")]
    title: Annotated[str, about("The HTTP status in words.")]
    status: Annotated[int, about("The HTTP status.", "code")]
    code: Annotated[str, about(f"A stable name: {', '.join(f'`{code}`' for code in Code)}.")]
    detail: Annotated[str, about("Every fault, in one line.")]
    errors: Annotated[list[Fault], about("Each fault.")]
    request_id: Annotated[str, about("Finds this request in the service's log.")]


def problem(scope: Scope, error: Refusal, status: int = 0) -> Response:
    """Return the reply for a refusal, and record its code as the request's outcome.

    By default, the status follows from the code.
    """
    status = status or _STATUS.get(error.code, 422)
    scope["jointlot.outcome"] = error.code.value
    body: Problem = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": error.code.value,
        "detail": str(error),
        "errors": error.faults,
        "request_id": scope["jointlot.request_id"],
    }
    headers = _HEADERS.get(status)
    if status == 401 and _FROM_A_PAGE in scope["headers"]:
        headers = {"WWW-Authenticate": _BEARER}
    return Response(orjson.dumps(body), status, headers, MEDIA_TYPE)
