"""The loop of a background thread, which keeps going through an outage of the store."""

import threading
from collections.abc import Callable

from ..core.logs import log
from .outages import describe_store_error


def repeat_until_stopped(step: Callable[[], object], pause: Callable[[], object], stopping: threading.Event) -> None:
    """Call `step` until `stopping` is set. Call `pause` whenever `step` fails or returns a false value.

    During an outage, each distinct cause is logged only once.
    """
    logged: set[str] = set()
    while not stopping.is_set():
        try:
            busy = step()
            logged.clear()
        except Exception as error:
            if (cause := describe_store_error(error)["message"]) not in logged:
                log.exception(f"Jobs wait. {cause}")
                logged.add(cause)
            busy = False
        if not busy:
            pause()
