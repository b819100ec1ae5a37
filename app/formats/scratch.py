"""Temporary files that stay in memory while they are small, and move to disk once they are large."""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ..core.deadline import checkpoint

_BLOCK_BYTES = 2**18
_RETRY_SECONDS = 0.01


def scratch_file() -> IO[bytes]:
    return tempfile.SpooledTemporaryFile(max_size=2**20)


def scratch_copy(stream: IO[bytes]) -> IO[bytes]:
    """Copy the rest of a stream into a scratch file, which can be read more than once."""
    copy = scratch_file()
    while (block := stream.read(_BLOCK_BYTES)) != b"":
        if block is None:  # A non-blocking pipe has no data yet, but it has not ended.
            time.sleep(_RETRY_SECONDS)
        else:
            copy.write(block)
    copy.seek(0)
    return copy


def open_seekable(name: str | os.PathLike[str]) -> IO[bytes]:
    """Open a file for reading. A pipe is copied first, so that the result can always seek."""
    path = Path(name)
    if path.is_file():
        return path.open("rb")
    with path.open("rb") as pipe:
        return scratch_copy(pipe)


def blocks_of(file: IO[bytes]) -> Iterator[bytes]:
    """Yield the whole file in blocks, from its start."""
    file.seek(0)
    while block := file.read(_BLOCK_BYTES):
        checkpoint()
        yield block


class BlobSequence:
    """A sequence of byte strings in a scratch file. Add them all before iterating, which can be stopped."""

    def __init__(self) -> None:
        self._file = scratch_file()

    def add(self, blob: bytes) -> None:
        self._file.write(len(blob).to_bytes(8))
        self._file.write(blob)

    def __iter__(self) -> Iterator[bytes]:
        self._file.seek(0)
        while length := self._file.read(8):
            checkpoint()
            yield self._file.read(int.from_bytes(length))

    def close(self) -> None:
        self._file.close()
