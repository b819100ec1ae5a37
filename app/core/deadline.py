"""Lets long work be stopped from outside. It runs under a `Stop`, and calls `checkpoint` between its steps.

Compiled searches read the same flag. A lane, the job runner or Ctrl-C sets it. Only a direct solve may give a result
that was cut short.
"""

from solvers.stopping import is_stopped


class Stopped(BaseException):
    """Not an Exception, so that the handlers which contain one item's failure let it through."""


def checkpoint() -> None:
    """Raise if the `Stop` that governs this thread is set."""
    if is_stopped():
        raise Stopped
