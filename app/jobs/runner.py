"""Takes the next chunk from the store and runs it. The server's own threads and Celery workers both use this."""

import threading
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import contextmanager, suppress

from sqlalchemy.exc import SQLAlchemyError

from solvers.stopping import Stop

from ..core.deadline import Stopped, checkpoint
from ..core.errors import Code, Refusal
from ..core.logs import fields, log
from ..core.memory import release_freed_memory
from ..execution.chunked_work import Work
from ..execution.pool import NO_POOL, Call, Pool
from ..models.warmup import WarmUp
from .leases import Lease, claim
from .store import KINDS, Job, Store

_POLL_SECONDS = 0.05  # A thread that waits checks this often whether it has been stopped.


@contextmanager
def _renewing(lease: Lease, stop: Stop) -> Iterator[None]:
    """Renew a lease while its chunk runs. Stop the chunk if the lease is lost, for example to a cancellation."""
    finished = threading.Event()

    def renew() -> None:
        while not finished.wait(min(lease.store.settings.job_lease_seconds / 4, 1)):
            with suppress(SQLAlchemyError):  # The database may be back before the lease runs out.
                if not lease.renew():
                    stop.set()

    thread = threading.Thread(target=renew, name="lease", daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()


class Runner:
    def __init__(self, store: Store, pool: Pool = NO_POOL, warm_up: WarmUp | None = None) -> None:
        """A chunk waits until `warm_up` has loaded its model's solver. Omit it if the solvers are already loaded."""
        self.store, self.pool, self._warm_up = store, pool, warm_up
        self._local_slots = threading.Semaphore(max(store.settings.job_threads, 1))
        self._loading = threading.Lock()
        self.stopping = threading.Event()
        self._cached_work: tuple[str, Work] | None = None
        self._running: set[Stop] = set()

    def hand_back(self) -> None:
        """Stop the running chunks without counting them as attempts, and take no more."""
        self.stopping.set()
        for stop in self._running.copy():
            stop.set()

    @contextmanager
    def _stoppable(self, lease: Lease) -> Iterator[None]:
        """Keep the lease renewed within the block. A lost lease, or a call of `hand_back`, stops the block's work."""
        stop = Stop()
        self._running.add(stop)
        if self.stopping.is_set():  # `hand_back` may have been called since the chunk was claimed.
            stop.set()
        try:
            with _renewing(lease, stop), stop.governing():
                yield
        finally:
            self._running.remove(stop)

    def _forget_work(self) -> None:
        """Drop the cached work, since its context may hold a large matrix."""
        if self._cached_work is not None:
            self._cached_work = None
            release_freed_memory()

    def _work_of(self, job: Job) -> Work:
        with self._loading:
            cached = self._cached_work
            if cached is None or cached[0] != job.id:
                cached = self._cached_work = job.id, self.store.work(job)
        return cached[1]

    @contextmanager
    def _local_slot(self) -> Iterator[None]:
        """Wait until this thread may compute in the server's own process.

        Only `job_threads` threads may do that at once. Any others are there to send chunks to the pool.
        """
        while not self._local_slots.acquire(timeout=_POLL_SECONDS):
            checkpoint()
        try:
            yield
        finally:
            self._local_slots.release()

    def _run_chunk(self, job: Job, number: int, pool: Pool) -> bytes:
        """Return a chunk's result. The pool runs the chunk if it can, and otherwise this thread does."""
        work, call = self._work_of(job), Call("run", self.store.payload(job, number))
        result: bytes | None = pool.run(work, call)
        if result is not None:
            return result
        with self._local_slot():
            return work.run(call.chunk)

    def _run_lease(self, lease: Lease) -> None:
        job, pool = lease.job, self.pool.for_chunks(lease.job.chunks)
        solvers = (job.model, *KINDS[job.kind].other_solvers)
        while self._warm_up and wait([*map(self._warm_up.ask_for, solvers)], _POLL_SECONDS).not_done:
            checkpoint()
        if not lease.is_for_rendering:
            result = self._run_chunk(job, lease.number, pool)
            checkpoint()  # A search that was stopped early must not store its result.
            lease.finish(result)
            return
        self._forget_work()
        with self._local_slot():
            if lease.finish_job(self.store.work(job).render(self.store.results(job), job.format, pool)):
                log.info("A job is done", extra=fields(job=job.id, model=job.model, total=job.total))
        release_freed_memory()

    def run_next(self) -> bool:
        """Run the next chunk, and return whether there was one."""
        lease = None if self.stopping.is_set() else claim(self.store)
        if lease is None:
            if not self._running:
                self._forget_work()
            return False
        with self._stoppable(lease):
            try:
                self._run_lease(lease)
            except Stopped:
                lease.release(tried=False)
            except Refusal as error:
                if error.code != Code.JOB_CANCELLED:
                    self.store.end(lease.job.id, "failed", error=str(error))
            except Exception:
                log.exception("A chunk of a job crashed", extra=fields(job=lease.job.id, chunk=lease.number))
                lease.release(tried=True)
        return True
