"""What the pool sends to its processes."""

import threading
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..core.children import Child
from ..core.settings import get_settings


class Call(NamedTuple):
    """Names a method of a `Work`, and the chunk to call it with. The method must not return None."""

    method: str
    chunk: bytes
    arguments: tuple[object, ...] = ()  # The method gets these after the chunk.

    def on(self, work: object) -> Any:
        return getattr(work, self.method)(self.chunk, *self.arguments)


@dataclass(eq=False)
class Task:
    """A call on its way through the pool."""

    pickled_work: bytes
    call: Call
    ended: threading.Event = field(default_factory=threading.Event)
    result: Any = None  # It stays None if the caller must make the call itself.
    process: Child | None = None  # This is the process that is making the call now.
    crashes: int = 0  # This counts the processes that died while they made the call.
    is_wanted: bool = True

    @property
    def has_tries_left(self) -> bool:
        return self.crashes < get_settings().job_attempts
