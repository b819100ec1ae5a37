"""A process of the pool. It makes each call that arrives on standard input, and ends when that pipe closes."""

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

_NICENESS = 5  # With this lower priority, a batch never makes a single solve wait for a core.


def _listen(pipe: IO[bytes], calls: queue.SimpleQueue[bytes]) -> None:
    """Queue each call. This has its own thread so that the process ends with its parent even during a long chunk."""
    while message := read_frame(pipe):
        calls.put(message)
    os._exit(0)


def main(command_model: str) -> None:
    """Make calls until the parent ends. `command_model` is the model named on the command line, or "" in a server."""
    calls, replies = queue.SimpleQueue[bytes](), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Anything that a library prints must not end up among the replies.
    threading.Thread(target=_listen, args=[os.fdopen(os.dup(0), "rb"), calls], daemon=True).start()
    if not command_model and hasattr(os, "nice"):
        os.nice(_NICENESS)
    loads_from_cache(command_model or next(iter(MODELS)))  # Whichever solver loads first is slow, so load one now.
    collect_less_often()
    work, reply = None, b""  # The first, empty reply says that the process is ready.
    with on_command_line() if command_model else nullcontext(), without_compiling(), suppress(BrokenPipeError):
        while True:
            write_frame(replies, reply)
            new_work, call = pickle.loads(calls.get())
            try:
                if new_work:
                    work = None  # If the new work cannot be loaded, the call must not run on the old one.
                    work = pickle.loads(new_work)
                reply = pickle.dumps(call.on(work))
            except Exception:  # The caller will repeat the call, and so get the exception with its traceback.
                reply = pickle.dumps(None)
    os._exit(0)
