"""The running service, which routes call to get work done. It owns the lanes, the job store and the process pool."""

import asyncio
import multiprocessing
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import asynccontextmanager
from typing import Any, TypeVar

from fastapi import Request
from sqlalchemy.exc import SQLAlchemyError

from ...analyses.effort import effort_in
from ...core.cores import switch_threads_sooner
from ...core.logs import log
from ...core.messages import refusal
from ...core.settings import Settings
from ...execution.pool import Pool
from ...formats.scratch import scratch_file
from ...jobs.local import LocalThreads
from ...jobs.outages import describe_store_error
from ...jobs.runner import Runner
from ...jobs.store import Job, Store
from ...models.base import Model
from ...models.warmup import WarmUp
from .bodies import RequestBody
from .lanes import Lane, Place
from .readiness import Readiness
from .runs import DeadlinePolicy
from .signals import on_shutdown_signal
from .uploads import ONE_FILE, ExpectedUploads, Uploads, document_in, uploads_in

Result = TypeVar("Result")

# The pool keeps this many processes ready, since starting one takes about as long as a batch of 20,000 items.
_READY_PROCESSES = 2
# A solve beyond either of the next two limits runs in the heavy lane.
_MOST_QUICK_ROWS = 200  # A solve of this size usually takes some tens of milliseconds.
_MOST_QUICK_BYTES = 2**16  # This is ample for that many rows, and small enough to inspect on the event loop.


class Service:
    """Runs each route's work in the lane that suits it.

    - quick: small solves and other short tasks.
    - heavy: large solves, and charts.
    - bulk: direct work on an upload, such as a batch or a preview.
    - lookups: short queries and updates of the job store.
    - stored: storing a job's input, and reading its data back.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        # If one thread holds the GIL for long, every running solve looks slow. The lane must have room for them all.
        slow_threads = settings.threads + settings.bulk_queue_size
        self._quick = Lane("quick", settings.threads, settings.queue_size, slow_threads)
        self._heavy = Lane("heavy", settings.bulk_threads, settings.bulk_queue_size)
        self._bulk = Lane("bulk", settings.bulk_threads, settings.bulk_queue_size)
        # Only these two lanes wait for the database, so its outage does not delay direct calls.
        self._lookups = Lane("lookups", 4, settings.queue_size)
        self._stored = Lane("stored", settings.bulk_threads, settings.bulk_queue_size)
        self.store = Store(settings)
        self.pool, warm_up = Pool(settings.processes), WarmUp()
        self._job_threads = LocalThreads(Runner(self.store, self.pool, warm_up))
        self.readiness = Readiness(warm_up)

    async def run_quickly(self, request: Request, task: Callable[[], Result]) -> Result:
        """Run a short task that needs no request body."""
        with Place(self._quick, request) as place:
            return await place.run(task)

    async def run_solve(
        self,
        body: RequestBody,
        model: Model,
        solve: Callable[[Any], bytes],
        deadline: DeadlinePolicy,
        *,
        is_heavy: bool,
    ) -> bytes:
        """Receive a JSON body, and then parse it and call `solve` in one hop to a thread.

        A small request runs in the quick lane. It moves to the heavy lane as soon as its body shows that it is large.
        """
        is_heavy = is_heavy or body.declared_length > _MOST_QUICK_BYTES

        def write(part: bytes) -> None:
            file.write(part)
            if file.tell() > _MOST_QUICK_BYTES:
                place.move_to(self._heavy)

        with Place(self._heavy if is_heavy else self._quick, body.request) as place, scratch_file() as file:
            await body.receive(write)
            if place.lane is self._quick:
                file.seek(0)
                if effort_in(model, file.read().decode("latin-1")).rows > _MOST_QUICK_ROWS:
                    place.move_to(self._heavy)
            await self.readiness.wait_for([model.name])
            return await place.run(lambda: solve(document_in(file, body.content_type)), deadline)

    async def run_on_uploads(
        self,
        body: RequestBody,
        task: Callable[[Uploads], Result],
        expected: ExpectedUploads = ONE_FILE,
        *,
        deadline: DeadlinePolicy | None,
        streams: bool,
        solvers: Collection[str] = (),
        uses_store: bool = False,
        outlives_caller: bool = False,
    ) -> Result:
        """Receive a body, and run a task on the files in it.

        `streams` says that the task does not hold a whole file in memory. `solvers` names those that must be ready
        first. With `outlives_caller`, the task goes on even if the caller hangs up.
        """

        def run() -> Result:
            with uploads_in(file, body.content_type, expected) as uploads:
                return task(uploads)

        with Place(self._stored if uses_store else self._bulk, body.request) as place, scratch_file() as file:
            await body.receive(file.write, streams=streams)
            await self.readiness.wait_for(solvers)
            return await place.run(run, deadline, outlives_caller=outlives_caller)

    async def look_up(self, request: Request, task: Callable[[Store], Result]) -> Result:
        """Run a short query or update on the job store."""
        with Place(self._lookups, request) as place:
            return await place.run(lambda: self.with_store(task), outlives_caller=True)

    async def find_job(self, request: Request, job_id: str, owner: str) -> Job:
        return await self.look_up(request, lambda store: store.find(job_id, owner))

    async def run_on_store(
        self, request: Request, task: Callable[[Store], Result], deadline: DeadlinePolicy | None
    ) -> Result:
        """Run a task that reads a job's data, and so may take long."""
        with Place(self._stored, request) as place:
            return await place.run(lambda: self.with_store(task), deadline)

    def with_store(self, task: Callable[[Store], Result], field: str = "id") -> Result:
        """Call a task with the job store, and turn an outage into a refusal. Call this only on a worker thread."""
        try:
            return task(self.store)
        except (SQLAlchemyError, OSError) as error:
            reason = describe_store_error(error)
            log.exception(reason["message"])
            raise refusal("store_unavailable", field=field, reason=reason) from None

    def announce_job(self) -> None:
        """Tell the job threads, or the cluster's workers, that a job has been stored."""
        if not self.settings.broker_url:
            self._job_threads.wake()
            return
        from ...jobs.broker import announce_work_in_background  # Celery is an optional dependency.

        announce_work_in_background()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Start the background work, and stop it all again on exit."""
        switch_threads_sooner()
        self.readiness.start(then=self._start_pool)
        self._job_threads.start()
        try:
            with on_shutdown_signal(self._begin_shutdown):
                yield
        finally:
            self.readiness.close()
            await asyncio.to_thread(self._job_threads.stop)
            for lane in (self._quick, self._heavy, self._bulk, self._lookups, self._stored):
                lane.close()
            self.pool.close()
            self.store.close()

    def _start_pool(self) -> None:
        if multiprocessing.parent_process() is None:  # With --workers, every server would keep its own idle processes.
            self.pool.keep_ready(_READY_PROCESSES)

    def _begin_shutdown(self) -> None:
        self._job_threads.hand_back()
        self._quick.begin_shutdown()
        self._heavy.begin_shutdown()
