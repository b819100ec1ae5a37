"""The server's background threads. They remove expired jobs, and they run jobs if there is no broker."""

import threading
import time
from collections.abc import Callable

from .loop import repeat_until_stopped
from .runner import Runner

_POLL_SECONDS = 1.0
_REMOVE_EXPIRED_SECONDS = 60.0


class LocalThreads:
    def __init__(self, runner: Runner) -> None:
        self._store, self._runner = runner.store, runner
        self._woken = threading.Event()
        self._threads: list[threading.Thread] = []
        self._runs_jobs = bool(self._store.settings.job_threads) and not self._store.settings.broker_url

    def _wait_for_work(self) -> None:
        self._woken.wait(_POLL_SECONDS)
        if not self._runner.stopping.is_set():
            self._woken.clear()

    def start(self) -> None:
        settings, stopping = self._store.settings, self._runner.stopping
        removal_interval = min(_REMOVE_EXPIRED_SECONDS, settings.job_expiry_seconds)
        loops: list[tuple[Callable[[], object], Callable[[], object]]] = [
            (self._store.remove_expired, lambda: stopping.wait(removal_interval))
        ]
        if self._runs_jobs:
            # With one more thread than there are processes, no process is idle while a result is being stored.
            threads = max(settings.job_threads, self._runner.pool.size + 1)
            loops += [(self._runner.run_next, self._wait_for_work)] * threads
        for step, pause in loops:
            thread = threading.Thread(
                target=repeat_until_stopped, args=(step, pause, stopping), name="jobs", daemon=True
            )
            thread.start()
            self._threads.append(thread)

    def wake(self) -> None:
        self._woken.set()

    def hand_back(self) -> None:
        """Stop the running chunks without counting them as attempts, and take no more."""
        self._runner.hand_back()
        self._woken.set()

    def stop(self) -> None:
        self.hand_back()
        until = time.monotonic() + 5
        for thread in self._threads:
            thread.join(max(until - time.monotonic(), 0))
