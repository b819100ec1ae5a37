"""The routes for health checks and metrics."""

import asyncio
from contextlib import suppress
from typing import Annotated

from fastapi import Request, Response, Security
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from ...core.errors import Refusal
from ...core.fields import Record, about
from ...core.messages import refusal
from ...jobs.store import Store
from ..serving.access import caller
from ..serving.lifetime import CurrentService
from ..serving.metrics import exposition
from .options import NO_OPTIONS
from .routing import new_router, problems

router = new_router("Service", needs_key=False)

_STORE_TIMEOUT_SECONDS = 4  # /metrics waits this long for the job store. Prometheus gives up after 10 s.


class Health(Record):
    status: Annotated[str, about("`ok`.")]


@router.get("/healthz", summary="Whether the process is alive", dependencies=[NO_OPTIONS])
async def healthz() -> Health:
    return {"status": "ok"}


@router.get("/readyz", summary="Whether the solvers are ready", dependencies=[NO_OPTIONS], responses=problems(503))
async def readyz(service: CurrentService) -> Health:
    if not service.readiness.is_complete:
        raise refusal("solvers_not_ready", field="request")
    return {"status": "ok"}


@router.get(
    "/metrics",
    summary="Prometheus metrics",
    dependencies=[Security(caller), NO_OPTIONS],
    response_class=PlainTextResponse,
    responses=problems(401),
)
async def metrics(request: Request, service: CurrentService) -> Response:
    jobs, is_up = None, False
    with suppress(Refusal, TimeoutError):
        async with asyncio.timeout(_STORE_TIMEOUT_SECONDS):
            jobs = await service.look_up(request, Store.count_by_state)
            await service.look_up(request, Store.require_writable)
            is_up = True
    return Response(await asyncio.to_thread(exposition, jobs, is_up), media_type=CONTENT_TYPE_PLAIN_0_0_4)
