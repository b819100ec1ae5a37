"""Lets a command remove its unfinished output before SIGTERM ends it."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager


class _Terminated(KeyboardInterrupt):
    pass


def _unwind(*_: object) -> None:
    raise _Terminated


@contextmanager
def clean_up_on_sigterm() -> Iterator[None]:
    """On SIGTERM, stop the work as Ctrl-C would. Then raise the signal again for its usual handler."""
    usual = signal.signal(signal.SIGTERM, _unwind)
    try:
        try:
            yield
        finally:
            signal.signal(signal.SIGTERM, usual)
    except _Terminated:
        signal.raise_signal(signal.SIGTERM)
        raise
