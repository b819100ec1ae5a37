"""One task on its way through a lane: what stops it, and what its caller is then told."""

import asyncio
import time
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from starlette.requests import ClientDisconnect, Request

from solvers.stopping import Stop

from ...core.deadline import Stopped, checkpoint
from ...core.errors import Code, Refusal, refusal
from ...core.settings import get_settings

Result = TypeVar("Result")

_LONG_WAIT = 0.1  # of the deadline: after such a time in the queue, a retry may well succeed
_LAST_CALL = 1.5  # of the deadline: a caller waits no longer for a step that cannot be stopped, such as a factorisation
_GRACE_SECONDS = 1.0  # at shutdown: nearly every solve ends in this time, and no supervisor minds it


class Deadline(NamedTuple):
    """What a route says when its work is stopped at JOINTLOT_DEADLINE_SECONDS."""

    field: str
    remedy: str
    outlasts_shutdown: bool = True  # work that is worth nothing until it is whole may use all its time


def _unavailable(cause: str) -> Refusal:
    return refusal("request", f"The service is {cause}: try again later", Code.UNAVAILABLE)


class Run(Generic[Result]):
    """Only `perform` is for a worker thread. All else is the event loop's."""

    next_look: asyncio.TimerHandle  # the lane's

    def __init__(self, task: Callable[[], Result], deadline: Deadline | None, caller: Request | None) -> None:
        self._task, self._deadline, self._caller = task, deadline, caller
        self.outcome: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self.queued = time.monotonic()
        self.started: float | None = None
        self._stop = Stop()
        self._why: Exception | None = None
        self._watcher: asyncio.Task[None] | None = None

    def perform(self) -> Result | BaseException:
        try:
            with self._stop.governing():
                checkpoint()
                return self._task()
        # Both are made afresh, since a traceback would keep the whole request in memory.
        except Stopped:
            return Stopped()
        except Refusal as error:
            return Refusal(error.code, error.faults)
        except BaseException as error:  # a panic in a Rust library is no Exception
            return error

    def settle(self, found: Result | BaseException) -> None:
        """A task that was stopped may still have a result: a solve's best policy so far."""
        if self.outcome.done():
            return
        if isinstance(found, Stopped) and self._why:
            self.outcome.set_exception(self._why)
        elif isinstance(found, BaseException):
            self.outcome.set_exception(found)
        else:
            self.outcome.set_result(found)

    def _cut_short(self, why: Exception) -> None:
        self._why = self._why or why
        self._stop.set()
        if self.started is None:
            self.settle(Stopped())

    def abandon(self, why: Exception) -> None:
        """Stop it, and take no result from it."""
        self._why = why
        self._stop.set()
        self.settle(Stopped())

    def _too_late(self, deadline: Deadline, seconds: float) -> Refusal:
        if self.started is None or self.started - self.queued > _LONG_WAIT * seconds:
            return _unavailable("too busy to finish this in time")
        message = f"The work was stopped at the deadline of {seconds:g} s (JOINTLOT_DEADLINE_SECONDS)"
        return refusal(deadline.field, f"{message}: {deadline.remedy}", Code.DEADLINE_EXCEEDED)

    async def _watch(self, caller: Request) -> None:
        while (await caller.receive())["type"] != "http.disconnect":
            pass
        self.abandon(ClientDisconnect())

    def check(self, now: float, shutdown_began: float) -> None:
        """Stop it if its time is up. From the first call on, a caller's hanging up stops it too."""
        if self._caller is not None and self._watcher is None:
            self._watcher = asyncio.create_task(self._watch(self._caller))
        if self._deadline is None:
            return
        seconds = get_settings().deadline_seconds
        if now - self.queued >= _LAST_CALL * seconds and self._why:
            self.abandon(self._why)
        elif now - self.queued >= seconds:
            self._cut_short(self._too_late(self._deadline, seconds))
        elif not self._deadline.outlasts_shutdown and now - max(shutdown_began, self.queued) >= _GRACE_SECONDS:
            self._cut_short(_unavailable("shutting down"))

    def close(self) -> None:
        self._stop.set()
        self.next_look.cancel()
        if self._watcher:
            self._watcher.cancel()
