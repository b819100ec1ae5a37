"""Lets Ctrl-C stop a search. Python handles a signal only on the main thread, and never while compiled code runs."""

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from solvers.stopping import Stop

_WAKE_SECONDS = 0.2  # On Windows a signal does not end a wait, so the main thread wakes this often.
# After Ctrl-C we wait this long for the task. A search stops much sooner, but compiling goes on in the background.
_STOP_TIMEOUT_SECONDS = 1.0

Result = TypeVar("Result")


def interruptibly(task: Callable[[], Result]) -> Result:
    """Run a task on another thread and return its result. On Ctrl-C, stop the task and raise `KeyboardInterrupt`."""
    stop, outcome = Stop(), Future[Result]()

    def perform() -> None:
        try:
            with stop.governing():
                outcome.set_result(task())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=contextvars.copy_context().run, args=[perform], daemon=True).start()
        while not outcome.done():
            wait([outcome], _WAKE_SECONDS)
    except KeyboardInterrupt:
        stop.set()
        wait([outcome], _STOP_TIMEOUT_SECONDS)
        raise
    return outcome.result()
