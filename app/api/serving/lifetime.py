"""Starts and stops the service with its application, and hands it to the routes."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated
from weakref import WeakKeyDictionary

from fastapi import Depends, FastAPI, Request

from ...core.settings import get_settings
from .service import Service


@asynccontextmanager
async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Service]]:
    service = Service(get_settings())
    async with service.running():
        yield {"service": service}


class _MountedService:
    """The service of an application that is mounted in another, and so never hears of the start or the shutdown.

    It starts with the first request that needs it, and stops when the event loop cancels its remaining tasks.
    """

    def __init__(self) -> None:
        self.service = Service(get_settings())
        self.task = asyncio.create_task(self._run())

    async def _run(self) -> None:
        async with self.service.running():
            await asyncio.Event().wait()


_MOUNTED = WeakKeyDictionary[FastAPI, _MountedService]()


async def _service_of(request: Request) -> Service:
    # The state may be that of an outer application, which can have a "service" of its own.
    if isinstance(service := request.scope.get("state", {}).get("service"), Service):
        return service
    if request.app not in _MOUNTED or _MOUNTED[request.app].task.done():
        _MOUNTED[request.app] = _MountedService()
    return _MOUNTED[request.app].service


CurrentService = Annotated[Service, Depends(_service_of)]
"""The annotation of a route's parameter that receives the service."""
