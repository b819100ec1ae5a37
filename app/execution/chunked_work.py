"""Long work in three steps that direct calls, the command line and jobs share: plan, run each chunk, render."""

import pickle
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import ClassVar, Generic, NamedTuple

from typing_extensions import TypeVar

from ..core.errors import refusal
from ..formats.scratch import BlobSequence
from ..models.base import Model
from ..models.registry import MODELS
from .pool import LARGEST_SHARED, NO_POOL, Call, Pool, Task

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "svg": "image/svg+xml",
}


class Chunk(NamedTuple):
    size: int  # items or solves, for progress
    payload: bytes


ContextT = TypeVar("ContextT", default=object, covariant=True)


class Work(ABC, Generic[ContextT]):
    """Jobs store `context`, payloads and results, so a change to their form needs a migration of the store."""

    kind: ClassVar[str]
    formats: ClassVar[tuple[str, ...]]

    def __init__(self, model: Model, context: ContextT) -> None:
        self.model, self.context = model, context
        self.begun: dict[Call, Task] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return _rebuilt, (type(self), self.model.name, self.context)

    @cached_property
    def pickled(self) -> bytes | None:
        """For another process, unless it is too large. The context must not change after this."""
        pickled = pickle.dumps(self)
        return pickled if len(pickled) <= LARGEST_SHARED else None

    @property
    def name(self) -> str:
        """For the file that was last rendered."""
        return f"{self.model.name}-{self.kind}"

    def headers(self, format: str) -> dict[str, str]:
        """What the file that was last rendered has no place for."""
        return {}

    def show_as(self, view: str | None, format: str) -> bool:
        """Choose the view to render, or keep the stored one. Returns whether a job's stored output will not do."""
        if view:
            raise refusal("view", f"A {self.kind} has no views: remove it")
        return False

    @abstractmethod
    def run(self, payload: bytes) -> bytes:
        """One chunk's result. The same payload always gives the same result."""

    @abstractmethod
    def render(self, results: Iterable[bytes], format: str, pool: Pool = NO_POOL) -> Iterator[bytes]: ...

    def output(self, payloads: Iterable[bytes], format: str, pool: Pool) -> Iterator[bytes]:
        """Run and render, where the results need not be kept."""
        return self.render(pool.map(self, (Call("run", payload) for payload in payloads)), format)


def _rebuilt(kind: type[Work], model: str, context: object) -> Work:
    return kind(MODELS[model], context)


WorkT = TypeVar("WorkT", bound=Work, default=Work, covariant=True)


class Plan(Generic[WorkT]):
    """Some work and its chunks, which wait on disk so that memory does not grow with them."""

    work: WorkT

    def __init__(self, chunks: Iterable[Chunk]) -> None:
        self._spool = BlobSequence()
        self.total = self.count = self.bytes = 0
        try:
            for size, payload in chunks:
                self._spool.add(struct.pack("q", size) + payload)
                self.total, self.count, self.bytes = self.total + size, self.count + 1, self.bytes + len(payload)
        except BaseException:
            self.close()
            raise

    def __iter__(self) -> Iterator[Chunk]:
        return (Chunk(struct.unpack_from("q", blob)[0], blob[8:]) for blob in self._spool)

    def output(self, format: str, pool: Pool = NO_POOL) -> Iterator[bytes]:
        return self.work.output((chunk.payload for chunk in self), format, pool.for_chunks(self.count))

    def close(self) -> None:
        self._spool.close()
