"""A process of the pool: it answers each call that comes on standard input, and ends when that closes."""

import os
import pickle
import queue
import threading
from contextlib import nullcontext, suppress
from typing import IO

from solvers.cache import without_compiling

from ..core.memory import collect_less_often
from ..core.messages import on_command_line
from ..models.registry import MODELS
from ..models.warmup import loads_from_cache
from .frames import read_frame, write_frame
from .pool import Call

_NICENESS = 5  # so that a single solve beside a batch waits for no core


def _listen(pipe: IO[bytes], calls: queue.SimpleQueue[bytes]) -> None:
    while message := read_frame(pipe):
        calls.put(message)
    os._exit(0)


def main(commanded_model: str) -> None:
    calls, replies = queue.SimpleQueue[bytes](), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints is no reply
    threading.Thread(target=_listen, args=[os.fdopen(os.dup(0), "rb"), calls], daemon=True).start()
    if not commanded_model and hasattr(os, "nice"):
        os.nice(_NICENESS)
    loads_from_cache(commanded_model or next(iter(MODELS)))  # the first to be loaded takes much the longest
    collect_less_often()
    work, reply = None, b""
    with on_command_line() if commanded_model else nullcontext(), without_compiling(), suppress(BrokenPipeError):
        while True:
            write_frame(replies, reply)
            pickled, *call = pickle.loads(calls.get())
            try:
                if pickled:
                    work = None
                    work = pickle.loads(pickled)
                reply = pickle.dumps(Call(*call).on(work))
            except Exception:  # the caller then makes the call itself, and so meets the error where it can tell it
                reply = pickle.dumps(None)
    os._exit(0)
