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
from .access import owner_of
from .runs import DeadlinePolicy, Result, Run
from .shares import Shares

_CHECK_SECONDS = 0.025  # The lane checks each run this often. A small solve ends before its first check.
_RELEASE_MEMORY_AFTER_SECONDS = 0.25  # A shorter run cannot have used much memory.


class Lane:
    """A queue and its threads, both of which the API keys share. Only the event loop may call the public methods.

    A request must hold a `Place` in the lane from before its body is read until its work is done.
    """

    def __init__(self, name: str, threads: int, queue_size: int, slow_threads: int = 0) -> None:
        """`threads` runs may be active at once, and `queue_size` more may wait.

        A run that is still active after `_CHECK_SECONDS` counts as slow. Up to `slow_threads` slow runs continue on
        extra threads, so that they do not hold up the queue.
        """
        self._name, self._has_slow_threads = name, bool(slow_threads)
        self.places = Shares(threads + queue_size)
        self._threads, self._slow_threads = Shares(threads), Shares(slow_threads)
        # We do not use an executor, since its futures and locks would make a small solve a tenth slower.
        self._inbox = SimpleQueue[Run[Any] | None]()
        self._threads_started = 0
        self._waiting: dict[str, deque[Run[Any]]] = {}  # By owner. The one who has waited longest comes first.
        self._running: dict[Run[Any], Shares] = {}  # Each run, with the threads of which it holds one.
        self._shutdown_began = math.inf

    async def perform(self, run: Run[Result]) -> Result:
        """Run a task on a thread until it ends, its time is up, or its caller hangs up."""
        self._schedule_check(run)
        self._waiting.setdefault(run.owner, deque()).append(run)
        self._start_next()
        try:
            return await run.outcome
        finally:
            run.close()
            if run.started is None and run in (queue := self._waiting.get(run.owner, deque())):
                queue.remove(run)
                if not queue:
                    del self._waiting[run.owner]

    def _next_in_turn(self) -> Run[Any] | None:
        """Take the first run of the owner who has the fewest running, if there is a thread for it."""
        if not self._waiting:
            return None
        owner = min(self._waiting, key=self._threads.held.__getitem__)
        if not self._threads.has_room_for(owner):
            return None
        queue = self._waiting.pop(owner)
        run = queue.popleft()
        if queue:
            self._waiting[owner] = queue
        return run

    def _start_next(self) -> None:
        while run := self._next_in_turn():
            if not run.outcome.done():
                run.started = time.monotonic()
                self._occupy(self._threads, run)
                self._inbox.put(run)
                if self._threads_started < len(self._running):
                    threading.Thread(target=self._thread_loop, name=self._name, daemon=True).start()
                    self._threads_started += 1

    def _occupy(self, threads: Shares, run: Run[Any]) -> None:
        threads.take(run.owner)
        self._running[run] = threads

    def _vacate(self, run: Run[Any]) -> None:
        self._running.pop(run).leave(run.owner)

    def _thread_loop(self) -> None:
        while run := self._inbox.get():
            self._perform_on_thread(run)
            del run  # An idle thread must not keep the last request and its reply in memory.

    def _perform_on_thread(self, run: Run[Any]) -> None:
        began = time.monotonic()
        result = run.perform()
        if time.monotonic() - began > _RELEASE_MEMORY_AFTER_SECONDS:
            release_freed_memory()
        with suppress(RuntimeError):  # The event loop is closed if the service has stopped.
            run.outcome.get_loop().call_soon_threadsafe(self._finish, run, result)

    def _finish(self, run: Run[Any], result: object) -> None:
        self._vacate(run)
        self._start_next()
        run.deliver(result)

    def _schedule_check(self, run: Run[Any]) -> None:
        run.next_check = run.outcome.get_loop().call_later(_CHECK_SECONDS, self._check, run)

    def _check(self, run: Run[Any]) -> None:
        """Stop a run whose time is up, and move a slow run to the extra threads.

        If its owner can have no extra thread and other runs are waiting, the slow run is refused instead.
        """
        self._schedule_check(run)
        now = time.monotonic()
        run.check(now, self._shutdown_began)
        is_slow = self._running.get(run) is self._threads and now - (run.started or now) >= _CHECK_SECONDS
        if not (self._has_slow_threads and is_slow):
            return
        if self._slow_threads.has_room_for(run.owner):
            self._vacate(run)
            self._occupy(self._slow_threads, run)
            self._start_next()
        elif self._waiting:
            run.abandon(refusal("queue_full", field="request"))

    def begin_shutdown(self) -> None:
        self._shutdown_began = min(self._shutdown_began, time.monotonic())

    def close(self) -> None:
        self._waiting.clear()
        for _ in range(self._threads_started):
            self._inbox.put(None)


class Place:
    """One request's place in a lane. Entering the block takes it, or refuses the request if the lane has no room."""

    def __init__(self, lane: Lane, request: Request) -> None:
        self.lane, self._request, self._owner = lane, request, owner_of(request)

    def _take(self, lane: Lane) -> None:
        if not lane.places.has_room_for(self._owner):
            raise refusal("queue_full", field="request")
        lane.places.take(self._owner)

    def __enter__(self) -> "Place":
        self._take(self.lane)
        return self

    def __exit__(self, *_: object) -> None:
        self.lane.places.leave(self._owner)

    def move_to(self, lane: Lane) -> None:
        if lane is not self.lane:
            self._take(lane)
            self.lane.places.leave(self._owner)
            self.lane = lane

    async def run(
        self, task: Callable[[], Result], deadline: DeadlinePolicy | None = None, *, outlives_caller: bool = False
    ) -> Result:
        """With `outlives_caller`, the task goes on even if the caller hangs up."""
        return await self.lane.perform(Run(task, self._owner, deadline, None if outlives_caller else self._request))
