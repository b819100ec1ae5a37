"""How the inner loops are compiled, and where the machine code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[np.float64]
Row = Any
"""One record of a structured array, whose fields compiled code reads as attributes. It keeps no array alive."""
Rows = NDArray[np.void]
Function = TypeVar("Function", bound=Callable[..., Any])

ZERO: Any = np.int64(0)
"""To start an index that is passed on. For a plain 0, numba compiles the callee a second time."""

_OPTIONS = {"error_model": "numpy"}  # x/0 is infinity, which the searches read as "too dear"


@cache
def cache_folder() -> Path | None:
    """A writable folder named after the solver sources, or None if there is none to be had.

    numba does not notice when a callee in another file changes, so any change starts a new folder.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    root = Path(os.environ.get("JOINTLOT_CACHE_DIR") or platformdirs.user_cache_dir("jointlot"))
    folder = root / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def entry(function: Function) -> Function:
    """Compile a function that Python calls. Pass it floats: an int for a float compiles it again."""
    folder = cache_folder()
    # numba reads this as it decorates. Restoring it leaves the host program's own numba code alone.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        decorate = numba.njit(nogil=True, cache=folder is not None, no_cfunc_wrapper=True, **_OPTIONS)
        return cast(Function, decorate(function))
    finally:
        numba.config.CACHE_DIR = previous


def compiled(function: Function) -> Function:
    """Let compiled code call a function that makes no list or array. Called from Python, it stays plain Python."""
    # Without reference counts it compiles and runs faster.
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def allocating(function: Function) -> Function:
    """As `compiled`, for a function that does make lists or arrays."""
    return cast(Function, register_jitable(_nrt=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a function that takes another function, whose callers could not be cached otherwise."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
