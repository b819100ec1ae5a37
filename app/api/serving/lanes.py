"""A lane is a bounded queue in front of a few worker threads.

Each kind of work has its own lane, so that batches, for example, cannot block small solves.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from starlette.requests import Request

from ...core.memory import release_freed_memory
from ...core.messages import refusal
from .runs import DeadlinePolicy, Result, Run

_CHECK_SECONDS = 0.025  # The lane checks each run this often. A small solve ends before its first check.
_RELEASE_MEMORY_AFTER_SECONDS = 0.25  # A shorter run cannot have used much memory.


class Lane:
    """A queue and its threads. Only the event loop may call the public methods.

    `with lane:` reserves a place in the queue, or refuses the request if the queue is full. A request holds its place
    from before its body is read until its work is done.
    """

    def __init__(self, name: str, threads: int, queue_size: int, slow_threads: int = 0) -> None:
        """`threads` runs may be active at once, and `queue_size` more may wait.

        A run that is still active after `_CHECK_SECONDS` counts as slow. Up to `slow_threads` slow runs continue on
        extra threads, so that they do not hold up the queue.
        """
        self._name, self._threads, self._slow_threads = name, threads, slow_threads
        self._free_places = threads + queue_size
        # We do not use an executor, since its futures and locks would make a small solve a tenth slower.
        self._inbox = SimpleQueue[Run[Any] | None]()
        self._threads_started = 0
        self._waiting: deque[Run[Any]] = deque()
        self._running: set[Run[Any]] = set()
        self._running_slowly: set[Run[Any]] = set()
        self._shutdown_began = math.inf

    def take_place(self) -> None:
        if not self._free_places:
            raise refusal("queue_full", field="request")
        self._free_places -= 1

    def leave_place(self) -> None:
        self._free_places += 1

    def __enter__(self) -> "Lane":
        self.take_place()
        return self

    def __exit__(self, *_: object) -> None:
        self.leave_place()

    async def run(
        self, task: Callable[[], Result], deadline: DeadlinePolicy | None = None, caller: Request | None = None
    ) -> Result:
        """Run a task on a thread until it ends, its time is up, or `caller` hangs up."""
        run = Run(task, deadline, caller)
        self._schedule_check(run)
        self._waiting.append(run)
        self._start_next()
        try:
            return await run.outcome
        finally:
            run.close()
            if run.started is None and run in self._waiting:
                self._waiting.remove(run)

    def _start_next(self) -> None:
        while self._waiting and len(self._running) < self._threads:
            run = self._waiting.popleft()
            if not run.outcome.done():
                run.started = time.monotonic()
                self._running.add(run)
                self._inbox.put(run)
                if self._threads_started < len(self._running) + len(self._running_slowly):
                    threading.Thread(target=self._thread_loop, name=self._name, daemon=True).start()
                    self._threads_started += 1

    def _thread_loop(self) -> None:
        while run := self._inbox.get():
            self._perform(run)
            del run  # An idle thread must not keep the last request and its reply in memory.

    def _perform(self, run: Run[Any]) -> None:
        began = time.monotonic()
        result = run.perform()
        if time.monotonic() - began > _RELEASE_MEMORY_AFTER_SECONDS:
            release_freed_memory()
        with suppress(RuntimeError):  # The event loop is closed if the service has stopped.
            run.outcome.get_loop().call_soon_threadsafe(self._finish, run, result)

    def _finish(self, run: Run[Any], result: object) -> None:
        self._running.discard(run)
        self._running_slowly.discard(run)
        self._start_next()
        run.deliver(result)

    def _schedule_check(self, run: Run[Any]) -> None:
        run.next_check = run.outcome.get_loop().call_later(_CHECK_SECONDS, self._check, run)

    def _check(self, run: Run[Any]) -> None:
        """Stop a run whose time is up, and move a slow run to the extra threads.

        If all the extra threads are in use and other runs are waiting, the slow run is refused instead.
        """
        self._schedule_check(run)
        now = time.monotonic()
        run.check(now, self._shutdown_began)
        is_slow = run in self._running and now - (run.started or now) >= _CHECK_SECONDS
        if not (self._slow_threads and is_slow):
            return
        if len(self._running_slowly) < self._slow_threads:
            self._running.remove(run)
            self._running_slowly.add(run)
            self._start_next()
        elif self._waiting:
            run.abandon(refusal("queue_full", field="request"))

    def begin_shutdown(self) -> None:
        self._shutdown_began = min(self._shutdown_began, time.monotonic())

    def close(self) -> None:
        self._waiting.clear()
        for _ in range(self._threads_started):
            self._inbox.put(None)


class MovablePlace:
    """A place in a lane, for a request that may turn out to belong in another lane."""

    def __init__(self, lane: Lane) -> None:
        self.lane = lane

    def __enter__(self) -> "MovablePlace":
        self.lane.take_place()
        return self

    def __exit__(self, *_: object) -> None:
        self.lane.leave_place()

    def move_to(self, lane: Lane) -> None:
        if lane is not self.lane:
            lane.take_place()
            self.lane.leave_place()
            self.lane = lane
