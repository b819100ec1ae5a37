"""Lets another thread end a search, even one that is running as machine code."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

Flag = NDArray[np.uint8]


class Stop:
    """A signal to stop. Once it is set, each search under it ends with the best policy and bound that it has so far."""

    def __init__(self) -> None:
        self.flag: Flag = np.zeros(1, np.uint8)

    def set(self) -> None:
        self.flag[0] = 1

    def is_set(self) -> bool:
        return should_stop(self.flag)

    @contextmanager
    def governing(self) -> Iterator[None]:
        """Make this signal apply to the searches that this thread runs inside the block."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_NEVER = Stop()
_current: ContextVar[Stop] = ContextVar("stop", default=_NEVER)


def current_flag() -> Flag:
    """Return the current signal's flag. A compiled search takes it, and calls `should_stop` between its steps."""
    return _current.get().flag


def is_stopped() -> bool:
    """Return whether the searches of this thread have been told to stop."""
    return _current.get().is_set()


def should_stop(flag: Flag) -> bool:
    """Return whether a flag is set. Both Python and compiled code can call this."""
    return bool(flag[0])


@intrinsic  # type: ignore[untyped-decorator]
def _atomic_load(_: Any, flag: Any) -> Any:
    """Read the flag atomically. The compiler could move a plain read out of a loop that never writes to the flag."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 1)

    return types.uint8(flag), emit


@overload(should_stop, strict=False, jit_options={"_nrt": False})  # type: ignore[untyped-decorator]
def _compiled_should_stop(flag: Any) -> Any:
    return lambda flag: _atomic_load(flag) != 0
