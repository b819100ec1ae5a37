"""Tracks one task in a lane. It stops the task at its deadline, at shutdown, or when its caller hangs up."""

import asyncio
import time
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from starlette.requests import ClientDisconnect, Request

from solvers.stopping import Stop

from ...core.deadline import Stopped, checkpoint
from ...core.errors import Refusal
from ...core.messages import Message, refusal
from ...core.settings import get_settings

Result = TypeVar("Result")

# If a task spent more than this share of its deadline in the queue, a retry may well succeed.
_LONG_WAIT_SHARE = 0.1
# Some steps cannot be stopped, such as factoring a matrix. At this multiple of the deadline, we reply without waiting.
_HARD_LIMIT_FACTOR = 1.5
# At shutdown, a solve may run for this long. Nearly all solves end sooner, and process supervisors wait longer.
_GRACE_SECONDS = 1.0


class DeadlinePolicy(NamedTuple):
    """What a route tells its caller when its work is stopped at JOINTLOT_DEADLINE_SECONDS."""

    field: str
    advice: Message
    outlasts_shutdown: bool = True  # Work that has no partial result keeps its full deadline during a shutdown.


class Run(Generic[Result]):
    """One task and its outcome. A worker thread calls `perform`, and only the event loop may call the other methods."""

    next_check: asyncio.TimerHandle  # The lane sets this.

    def __init__(
        self, task: Callable[[], Result], owner: str, deadline: DeadlinePolicy | None, caller: Request | None
    ) -> None:
        self._task, self.owner, self._deadline, self._caller = task, owner, deadline, caller
        self.outcome: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self.queued = time.monotonic()
        self.started: float | None = None
        self._stop = Stop()
        self._stop_reason: Exception | None = None
        self._disconnect_watcher: asyncio.Task[None] | None = None

    def perform(self) -> Result | BaseException:
        """Run the task, and return its result or its exception."""
        try:
            with self._stop.governing():
                checkpoint()
                return self._task()
        # We return copies of the next two exceptions, since their tracebacks would keep the whole request in memory.
        except Stopped:
            return Stopped()
        except Refusal as error:
            return Refusal(error.code, error.faults)
        except BaseException as error:  # A panic in a Rust library is not an Exception.
            return error

    def deliver(self, result: Result | BaseException) -> None:
        """Give the caller the outcome. Even a stopped task may have a result, such as a solve's best policy so far."""
        if self.outcome.done():
            return
        if isinstance(result, Stopped) and self._stop_reason:
            self.outcome.set_exception(self._stop_reason)
        elif isinstance(result, BaseException):
            self.outcome.set_exception(result)
        else:
            self.outcome.set_result(result)

    def _cut_short(self, reason: Exception) -> None:
        """Stop the task, but wait for any result that it still gives."""
        self._stop_reason = self._stop_reason or reason
        self._stop.set()
        if self.started is None:
            self.deliver(Stopped())

    def abandon(self, reason: Exception) -> None:
        """Stop the task, and answer the caller at once with this error."""
        self._stop_reason = reason
        self._stop.set()
        self.deliver(Stopped())

    def _deadline_error(self, deadline: DeadlinePolicy, seconds: float) -> Refusal:
        if self.started is None or self.started - self.queued > _LONG_WAIT_SHARE * seconds:
            return refusal("service_too_busy", field="request")
        return refusal("stopped_at_deadline", field=deadline.field, seconds=seconds, advice=deadline.advice)

    async def _watch_for_disconnect(self, caller: Request) -> None:
        while (await caller.receive())["type"] != "http.disconnect":
            pass
        self.abandon(ClientDisconnect())

    def check(self, now: float, shutdown_began: float) -> None:
        """Stop the task if its time is up. The first call also starts watching for the caller to hang up."""
        if self._caller is not None and self._disconnect_watcher is None:
            self._disconnect_watcher = asyncio.create_task(self._watch_for_disconnect(self._caller))
        if self._deadline is None:
            return
        seconds = get_settings().deadline_seconds
        if now - self.queued >= _HARD_LIMIT_FACTOR * seconds and self._stop_reason:
            self.abandon(self._stop_reason)
        elif now - self.queued >= seconds:
            self._cut_short(self._deadline_error(self._deadline, seconds))
        elif not self._deadline.outlasts_shutdown and now - max(shutdown_began, self.queued) >= _GRACE_SECONDS:
            self._cut_short(refusal("service_shutting_down", field="request"))

    def close(self) -> None:
        self._stop.set()
        self.next_check.cancel()
        if self._disconnect_watcher:
            self._disconnect_watcher.cancel()
