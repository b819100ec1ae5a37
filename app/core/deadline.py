"""Lets long work be stopped from outside. It runs under a `Stop`, and calls `checkpoint` between its steps."""

from solvers.stopping import is_stopped


class Stopped(BaseException):
    """Not an Exception, so that the handlers which contain one item's failure let it through."""


def checkpoint() -> None:
    """Raise if the `Stop` that governs this thread is set."""
    if is_stopped():
        raise Stopped
