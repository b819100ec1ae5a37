"""The base classes of long work, which is a batch, a catalogue's plan or a sensitivity study.

Direct calls, the command line and jobs all take the same three steps:

1. Plan: read the input, and split it into chunks.
2. Run each chunk, in any process. The chunk's payload and its result are both bytes, so a job can store them.
3. Render the results as JSON, a table or a chart.
"""

import pickle
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import ClassVar, Generic, NamedTuple

from typing_extensions import TypeVar

from ..core.messages import refusal
from ..formats.scratch import BlobSequence
from ..models.base import Model
from ..models.registry import MODELS
from .pool import LARGEST_SHARED, NO_POOL, Call, Pool


class Chunk(NamedTuple):
    size: int  # This counts the chunk's items or solves, to report progress.
    payload: bytes


ContextT = TypeVar("ContextT", default=object, covariant=True)


class Work(ABC, Generic[ContextT]):
    """Runs and renders the chunks of one request. `context` holds whatever all the chunks share.

    Jobs store the context, the payloads and the results. So a later release must still be able to read all three.
    """

    kind: ClassVar[str]
    formats: ClassVar[tuple[str, ...]]
    other_solvers: ClassVar[tuple[str, ...]] = ()  # Those that it needs beside its model's.

    def __init__(self, model: Model, context: ContextT) -> None:
        self.model, self.context = model, context

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickle, (type(self), self.model.name, self.context)

    @cached_property
    def pickled(self) -> bytes | None:
        """This work, pickled for the pool, or None if it is too large. The context must not change afterwards."""
        pickled = pickle.dumps(self)
        return pickled if len(pickled) <= LARGEST_SHARED else None

    @property
    def name(self) -> str:
        """The name of the file that was last rendered, without its extension."""
        return f"{self.model.name}-{self.kind}"

    def headers(self, format: str) -> dict[str, str]:
        """Return HTTP headers for the file that was last rendered. They report what the file itself cannot."""
        return {}

    def show_as(self, view: str | None, format: str) -> bool:
        """Choose the view to render; None keeps the stored view. Return whether a job must be rendered again."""
        if view:
            raise refusal("work_has_no_views", field="view", kind=self.kind)
        return False

    @abstractmethod
    def run(self, payload: bytes) -> bytes:
        """Return one chunk's result. The same payload must always give the same result."""

    @abstractmethod
    def render(self, results: Iterable[bytes], format: str, pool: Pool = NO_POOL) -> Iterator[bytes]:
        """Yield the reply in parts, given the results of all the chunks in order."""

    def output(self, payloads: Iterable[bytes], format: str, pool: Pool) -> Iterator[bytes]:
        """Run the chunks and render their results, without storing those results."""
        return self.render(pool.map(self, (Call("run", payload) for payload in payloads)), format)


def _unpickle(kind: type[Work], model: str, context: object) -> Work:
    return kind(MODELS[model], context)


WorkT = TypeVar("WorkT", bound=Work, default=Work, covariant=True)


class Plan(Generic[WorkT]):
    """A `Work` and its chunks. The chunks wait on disk, so memory does not grow with the input."""

    work: WorkT

    def __init__(self, chunks: Iterable[Chunk]) -> None:
        self._chunks = BlobSequence()
        self.total = self.count = self.bytes = 0  # These count the items or solves, the chunks, and their bytes.
        try:
            for size, payload in chunks:
                self._chunks.add(struct.pack("q", size) + payload)
                self.total += size
                self.count += 1
                self.bytes += len(payload)
        except BaseException:
            self.close()
            raise

    def __iter__(self) -> Iterator[Chunk]:
        return (Chunk(struct.unpack_from("q", blob)[0], blob[8:]) for blob in self._chunks)

    def output(self, format: str, pool: Pool = NO_POOL) -> Iterator[bytes]:
        return self.work.output((chunk.payload for chunk in self), format, pool.for_chunks(self.count))

    def close(self) -> None:
        self._chunks.close()
