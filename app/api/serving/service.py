"""What a running service holds, and how it starts and stops."""

import asyncio
import multiprocessing
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Annotated, TypeVar

from fastapi import Depends, FastAPI, Request
from sqlalchemy.exc import SQLAlchemyError

from ...core.cores import switch_threads_sooner
from ...core.errors import Code, refusal
from ...core.logs import log
from ...core.settings import Settings, get_settings
from ...execution.pool import Pool
from ...jobs.local import LocalThreads
from ...jobs.outages import store_fault
from ...jobs.runner import Runner
from ...jobs.store import Store
from ...models.warmup import WarmUp
from .lanes import Lane
from .readiness import Readiness
from .signals import on_shutdown_signal

Result = TypeVar("Result")

_READY_PROCESSES = 2  # one takes as long to start as a batch of 20,000 does to run


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        # One long hold of Python's lock makes every running solve look slow, so there is a lay-by for each as well.
        self.quick = Lane("quick", settings.threads, settings.queue_size, settings.threads + settings.bulk_queue_size)
        self.heavy = Lane("heavy", settings.bulk_threads, settings.bulk_queue_size)
        self.bulk = Lane("bulk", settings.bulk_threads, settings.bulk_queue_size)
        # Whatever may wait for the database has these two lanes, so that it holds up no direct call.
        self.lookups = Lane("lookups", 4, settings.queue_size)
        self.stored = Lane("stored", settings.bulk_threads, settings.bulk_queue_size)
        self.store = Store(settings)
        self.pool, warm_up = Pool(settings.processes), WarmUp()
        self.jobs = LocalThreads(Runner(self.store, self.pool, warm_up))
        self.readiness = Readiness(warm_up)

    def _start_pool(self) -> None:
        if multiprocessing.parent_process() is None:  # with --workers, each would keep its own
            self.pool.keep_ready(_READY_PROCESSES)

    def _begin_shutdown(self) -> None:
        self.jobs.hand_back()
        self.quick.begin_shutdown()
        self.heavy.begin_shutdown()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        switch_threads_sooner()
        self.readiness.start(then=self._start_pool)
        self.jobs.start()
        try:
            with on_shutdown_signal(self._begin_shutdown):
                yield
        finally:
            self.readiness.close()
            await asyncio.to_thread(self.jobs.stop)
            for lane in (self.quick, self.heavy, self.bulk, self.lookups, self.stored):
                lane.close()
            self.pool.close()
            self.store.close()

    def announce_job(self) -> None:
        """Tell whoever runs jobs that one has been stored."""
        if not self.settings.broker_url:
            self.jobs.wake()
            return
        from ...jobs.broker import nudge_in_background  # Celery is an extra

        nudge_in_background()

    def with_store(self, task: Callable[[Store], Result], field: str = "id") -> Result:
        """For a worker thread."""
        try:
            return task(self.store)
        except (SQLAlchemyError, OSError) as error:
            log.exception(fault := store_fault(error))
            raise refusal(field, fault, Code.UNAVAILABLE) from None

    async def look_up(self, task: Callable[[Store], Result]) -> Result:
        with self.lookups as lane:
            return await lane.run(lambda: self.with_store(task))


@asynccontextmanager
async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Service]]:
    service = Service(get_settings())
    async with service.running():
        yield {"service": service}


async def _service_of(request: Request) -> Service:
    service: Service = request.scope["state"]["service"]
    return service


Running = Annotated[Service, Depends(_service_of)]
