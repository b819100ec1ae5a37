"""The loop in which a background thread outlasts an outage."""

import threading
from collections.abc import Callable

from ..core.logs import log


def repeat(step: Callable[[], object], pause: Callable[[], object], stopping: threading.Event) -> None:
    """Call `step` until told to stop, and `pause` whenever it finds nothing to do. An outage is logged once."""
    failing = False
    while not stopping.is_set():
        try:
            busy, failing = step(), False
        except Exception:
            if not failing:
                log.exception("The job store or the broker cannot be used. Jobs wait until it is back")
            busy, failing = False, True
        if not busy:
            pause()
