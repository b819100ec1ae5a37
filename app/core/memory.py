"""Hands freed memory back to the system."""

import ctypes
import sys

# glibc keeps what each thread has freed for that thread, so a server would stay at the sum of its threads' peaks.
_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def release_freed_memory() -> None:
    if _trim:
        _trim(ctypes.c_size_t(0))
