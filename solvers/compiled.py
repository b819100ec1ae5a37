"""The decorators that compile the inner loops with numba, and the array types that those loops take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from solvers.cache import FunctionCache
from solvers.linking import InnerCompiler

Array = NDArray[np.float64]
Row = Any
"""One record of a structured array. Compiled code reads its fields as attributes. It does not keep the array alive."""
Rows = NDArray[np.void]
Function = TypeVar("Function", bound=Callable[..., Any])

ZERO: Any = np.int64(0)
"""Start an index with this if it is passed to a function. A literal 0 makes numba compile the callee twice."""

_OPTIONS = {"error_model": "numpy"}  # x/0 gives infinity, which the searches read as an infinite cost


def entry(function: Function) -> Function:
    """Compile a function that Python calls. Pass floats for its floats, because an int makes numba compile it again."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    dispatcher._cache = FunctionCache(function)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Let compiled code call a function that creates no list or array. Called from Python, it stays plain Python."""
    # Turning off reference counting makes the function faster to compile and to run. So a result that holds an array
    # may go only to another such function: an `entry` would free that array.
    return cast(Function, register_jitable(_nrt=False, pipeline_class=InnerCompiler, **_OPTIONS)(function))


def allocating(function: Function) -> Function:
    """Let compiled code call a function that creates lists or arrays. Called from Python, it stays plain Python."""
    return cast(Function, register_jitable(_nrt=True, pipeline_class=InnerCompiler, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Inline a function into its callers. Use it where an argument is a function, or the callers cannot be cached."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
