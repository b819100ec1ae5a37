"""The service's own threads: they run jobs where there is no broker, and remove expired ones in any case."""

import threading
import time
from collections.abc import Callable

from ..execution.chunked_work import Work
from ..execution.pool import NO_POOL
from .loop import repeat
from .runner import Runner
from .store import Job

_POLL_SECONDS = 1.0
_TIDY_SECONDS = 60.0


class LocalThreads:
    def __init__(self, runner: Runner) -> None:
        self._store, self._runner = runner.store, runner
        self._woken = threading.Event()
        self._threads: list[threading.Thread] = []
        self._runs_jobs = bool(self._store.settings.job_threads) and not self._store.settings.broker_url
        self.pool = runner.pool if self._runs_jobs else NO_POOL

    def _wait_for_work(self) -> None:
        self._woken.wait(_POLL_SECONDS)
        if not self._runner.stopping.is_set():
            self._woken.clear()

    def start(self) -> None:
        settings, stopping = self._store.settings, self._runner.stopping
        tidy_every = min(_TIDY_SECONDS, settings.job_expiry_seconds)
        loops: list[tuple[Callable[[], object], Callable[[], object]]] = [
            (self._store.remove_expired, lambda: stopping.wait(tidy_every))
        ]
        if self._runs_jobs:
            # One more than there are processes, so that none waits while a result is stored.
            threads = max(settings.job_threads, self.pool.size + 1)
            loops += [(self._runner.run_next, self._wait_for_work)] * threads
        for step, pause in loops:
            thread = threading.Thread(target=repeat, args=(step, pause, stopping), name="jobs", daemon=True)
            thread.start()
            self._threads.append(thread)

    def take_over(self, job: Job, work: Work) -> None:
        """Keep the chunks that were begun while its input was read."""
        if work.begun:
            self._runner.remember(job, work)

    def wake(self) -> None:
        self._woken.set()

    def hand_back(self) -> None:
        """Running chunks are stopped, and do not count as tried."""
        self._runner.hand_back()
        self._woken.set()

    def stop(self) -> None:
        self.hand_back()
        until = time.monotonic() + 5
        for thread in self._threads:
            thread.join(max(until - time.monotonic(), 0))
