"""Lets another thread stop long work.

The work runs under a `Stop` flag, and calls `checkpoint` between its steps. Compiled searches read the same flag. The
flag is set by a request's deadline, by the job runner or by Ctrl-C. A direct solve that is stopped may still return its
best policy so far. All other work is discarded when it is stopped.
"""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from solvers.stopping import is_stopped

Thing = TypeVar("Thing")


class Stopped(BaseException):
    """The work was stopped. This is not an `Exception`, so the handlers that catch one item's failure let it pass."""


def checkpoint() -> None:
    """Raise `Stopped` if this thread's work has been told to stop."""
    if is_stopped():
        raise Stopped


def stoppable(things: Iterable[Thing]) -> Iterator[Thing]:
    """Yield each thing after a checkpoint. Use it in a loop whose length a caller decides."""
    for thing in things:
        checkpoint()
        yield thing
