"""The middleware that gives each request an id, turns its exception into a reply, logs it and counts it."""

import errno
import os
import re
import time
from urllib.parse import parse_qsl

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...core.errors import Code, OwnFailure, Refusal
from ...core.full_disk import is_disk_full
from ...core.logs import fields, log
from ...core.messages import refusal
from .metrics import count_request
from .problems import problem

_SAFE_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)
_PROBES = ("healthz", "readyz", "metrics")  # Calls of these operations are neither logged nor counted.
_NO_ROUTE_LABELS = ("", "other")  # These are the model and operation of a request that reached no route.
_OUT_OF_RESOURCES = (errno.ENOMEM, errno.EAGAIN, errno.EMFILE, errno.ENFILE)
_ACCESS_DENIED = (Code.UNAUTHORIZED, Code.CROSS_SITE)


def _request_id(scope: Scope) -> str:
    """Return the caller's own id for the request if it is safe to log, and otherwise a random one."""
    given, query = dict(scope["headers"]).get(b"x-request-id", b"").decode("latin-1"), scope["query_string"]
    if not given and b"request_id" in query:
        given = dict(parse_qsl(query.decode("latin-1"))).get("request_id", "")
    return given if given and _SAFE_ID.fullmatch(given) else os.urandom(8).hex()


def _refusal_for_crash(error: Exception, request_id: str) -> Refusal:
    if isinstance(error, OwnFailure):
        return error.refusal
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno in _OUT_OF_RESOURCES):
        log.exception("The service ran out of memory, processes or open files", extra=fields(request_id=request_id))
        return refusal("service_out_of_resources", field="request")
    if is_disk_full(error):
        log.error("The temporary folder is full: free it, or set TMPDIR", extra=fields(request_id=request_id))
        return refusal("temporary_folder_full", field="request")
    log.exception("A request crashed", extra=fields(request_id=request_id))
    return refusal("request_crashed", field="request")


class RequestMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status, method = time.perf_counter(), 0, scope["method"]
        # FastAPI's routes do not take HEAD. uvicorn still sees HEAD in its own scope, and so drops the reply's body.
        if method == "HEAD":
            scope = {**scope, "method": "GET"}
        request_id = scope["jointlot.request_id"] = _request_id(scope)

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = [(b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message["headers"], *added]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except ClientDisconnect:
            scope["jointlot.outcome"] = "disconnected"
        except Exception as error:
            answer = problem(scope, error if isinstance(error, Refusal) else _refusal_for_crash(error, request_id))
            if not status:  # If the reply has already begun, uvicorn cuts it off instead.
                await answer(scope, receive, send_with_id)
        finally:
            self._record(scope, method, status, time.perf_counter() - started)

    def _record(self, scope: Scope, method: str, status: int, seconds: float) -> None:
        outcome = scope.get("jointlot.outcome", "ok")
        model, operation = (
            _NO_ROUTE_LABELS if outcome in _ACCESS_DENIED else scope.get("jointlot.operation", _NO_ROUTE_LABELS)
        )
        if operation in _PROBES:
            return
        count_request(model, operation, outcome, seconds)
        line = fields(
            request_id=scope["jointlot.request_id"],
            method=method,
            model=model,
            operation=operation,
            status=status,
            outcome=outcome,
            ms=round(seconds * 1000, 2),
        )
        log.info("request", extra=line)
