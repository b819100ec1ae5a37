"""Tells the service when a shutdown begins. uvicorn itself does so only after every request has ended."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FrameType


def stop_with_supervisor() -> None:
    """With --workers, shut this server down if its supervisor is killed. It would otherwise keep holding the port."""
    if not (supervisor := multiprocessing.parent_process()):
        return

    def watch() -> None:
        supervisor.join()
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, name="supervisor", daemon=True).start()


@contextmanager
def on_shutdown_signal(react: Callable[[], None]) -> Iterator[None]:
    """On SIGTERM or SIGINT, call `react` on the event loop, and then uvicorn's own handler."""
    loop = asyncio.get_running_loop()

    def handle(
        uvicorn_handler: Callable[[int, FrameType | None], object], number: int, frame: FrameType | None
    ) -> None:
        loop.call_soon_threadsafe(react)
        uvicorn_handler(number, frame)

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():  # No other thread may set a handler.
            for number in (signal.SIGTERM, signal.SIGINT):
                if callable(uvicorn_handler := signal.getsignal(number)):
                    signal.signal(number, partial(handle, uvicorn_handler))
                    stack.callback(signal.signal, number, uvicorn_handler)
        yield
