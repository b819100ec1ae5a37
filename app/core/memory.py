"""Tunes memory use in the server and the commands. The library never does this to the program that imports it."""

import ctypes
import gc
import sys

_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
GC_THRESHOLD = 20_000  # Python collects garbage after this many new objects.


def release_freed_memory() -> None:
    """Give freed memory back to the system.

    When a thread frees memory, glibc keeps it for that thread. Without this call, a server's memory would stay at the
    sum of its threads' peaks.
    """
    if _malloc_trim:
        _malloc_trim(ctypes.c_size_t(0))


def collect_less_often() -> None:
    """Make garbage collections rarer, and exempt all existing objects from them.

    Call this both before and after slow imports. Otherwise each collection would visit everything that was imported.
    """
    gc.freeze()
    gc.set_threshold(GC_THRESHOLD)
