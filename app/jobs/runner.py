"""Runs one chunk: the function that local threads and Celery workers both call."""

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
from .store import Job, Store

_TICK_SECONDS = 0.05


@contextmanager
def _kept_alive(lease: Lease, stop: Stop) -> Iterator[None]:
    """Renew a lease while its chunk runs, and stop the chunk if it is lost, as when its job is cancelled."""
    over = threading.Event()

    def renew() -> None:
        while not over.wait(min(lease.store.settings.job_lease_seconds / 4, 1)):
            with suppress(SQLAlchemyError):  # the database may be back before the lease runs out
                if not lease.renew():
                    stop.set()

    thread = threading.Thread(target=renew, name="lease", daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()


class Runner:
    def __init__(self, store: Store, pool: Pool = NO_POOL, warm_up: WarmUp | None = None) -> None:
        """Without `warm_up`, the solvers are loaded already."""
        self.store, self.pool, self._warm_up = store, pool, warm_up
        self._own_turns = threading.Semaphore(max(store.settings.job_threads, 1))
        self._loading = threading.Lock()
        self.stopping = threading.Event()
        self._latest: tuple[str, Work] | None = None
        self._in_hand: set[Stop] = set()

    def hand_back(self) -> None:
        """Stop the running chunks, which do not count as tried, and take no more."""
        self.stopping.set()
        for stop in self._in_hand.copy():
            stop.set()

    @contextmanager
    def _stoppable(self, lease: Lease) -> Iterator[None]:
        stop = Stop()
        self._in_hand.add(stop)
        if self.stopping.is_set():  # since the chunk was claimed
            stop.set()
        try:
            with _kept_alive(lease, stop), stop.governing():
                yield
        finally:
            self._in_hand.remove(stop)

    def _let_go(self) -> None:
        """A job's context may hold a large matrix."""
        if self._latest is not None:
            self._latest = None
            release_freed_memory()

    def remember(self, job: Job, work: Work) -> None:
        self._latest = job.id, work

    def _work_of(self, job: Job) -> Work:
        with self._loading:
            latest = self._latest
            if latest is None or latest[0] != job.id:
                latest = self._latest = job.id, self.store.work(job)
        return latest[1]

    @contextmanager
    def _own_turn(self) -> Iterator[None]:
        """For work in this process. Most of its threads are there only to feed the pool."""
        while not self._own_turns.acquire(timeout=_TICK_SECONDS):
            checkpoint()
        try:
            yield
        finally:
            self._own_turns.release()

    def _result(self, job: Job, number: int, pool: Pool) -> bytes:
        work, call = self._work_of(job), Call("run", self.store.payload(job, number))
        result: bytes | None = pool.run(work, call)
        if result is not None:
            return result
        with self._own_turn():
            return work.run(call.chunk)

    def _run(self, lease: Lease) -> None:
        job, pool = lease.job, self.pool.for_chunks(lease.job.chunks)
        while self._warm_up and wait([self._warm_up.ask_for(job.model)], _TICK_SECONDS).not_done:
            checkpoint()
        if not lease.renders:
            result = self._result(job, lease.number, pool)
            checkpoint()  # a search that was cut short must leave no result
            lease.finish(result)
            return
        self._let_go()
        with self._own_turn():
            if lease.finish_job(self.store.work(job).render(self.store.results(job), job.format, pool)):
                log.info("A job is done", extra=fields(job=job.id, model=job.model, total=job.total))
        release_freed_memory()

    def run_next(self) -> bool:
        """Whether there was a chunk to run."""
        lease = None if self.stopping.is_set() else claim(self.store)
        if lease is None:
            if not self._in_hand:
                self._let_go()
            return False
        with self._stoppable(lease):
            try:
                self._run(lease)
            except Stopped:
                lease.release(tried=False)
            except Refusal as error:
                if error.code != Code.JOB_CANCELLED:
                    self.store.end(lease.job.id, "failed", error=str(error))
            except Exception:
                log.exception("A chunk of a job crashed", extra=fields(job=lease.job.id, chunk=lease.number))
                lease.release(tried=True)
        return True
