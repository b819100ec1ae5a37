"""Lets Ctrl-C through to a search. Python hears a signal only on the main thread, and never in machine code."""

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

from solvers.stopping import Stop

_WAKE_SECONDS = 0.2  # on Windows a signal does not end a wait
_PATIENCE_SECONDS = 1.0  # a search ends well within this. Compiling does not, and is left behind


def interruptibly(task: Callable[[], bytes]) -> bytes:
    stop, outcome = Stop(), Future[bytes]()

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
        wait([outcome], _PATIENCE_SECONDS)
        raise
    return outcome.result()
