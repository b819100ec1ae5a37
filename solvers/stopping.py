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
    """Once it is set, every search that it governs ends with the best policy and the bound that it has by then."""

    def __init__(self) -> None:
        self.flag: Flag = np.zeros(1, np.uint8)

    def set(self) -> None:
        self.flag[0] = 1

    def is_set(self) -> bool:
        return is_raised(self.flag)

    @contextmanager
    def governing(self) -> Iterator[None]:
        """The searches that this thread runs inside the block."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_NEVER = Stop()
_current: ContextVar[Stop] = ContextVar("stop", default=_NEVER)


def current_flag() -> Flag:
    """To hand to a compiled search, which asks `is_raised` between its steps."""
    return _current.get().flag


def is_stopped() -> bool:
    return _current.get().is_set()


def is_raised(flag: Flag) -> bool:
    return bool(flag[0])


@intrinsic  # type: ignore[untyped-decorator]
def _load_afresh(_: Any, flag: Any) -> Any:
    """A plain read could be moved out of the loop, since nothing in the loop writes to the flag."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 1)

    return types.uint8(flag), emit


@overload(is_raised, strict=False, jit_options={"_nrt": False})  # type: ignore[untyped-decorator]
def _compiled_is_raised(flag: Any) -> Any:
    return lambda flag: _load_afresh(flag) != 0
