"""A sequence of byte strings that moves to disk once it is large."""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

_BLOCK_BYTES = 2**18
_RETRY_SECONDS = 0.01


def scratch_file() -> IO[bytes]:
    return tempfile.SpooledTemporaryFile(max_size=2**20)


def scratch_copy(stream: IO[bytes]) -> IO[bytes]:
    """What is left of a stream, in a file that can be read twice."""
    copy = scratch_file()
    while (block := stream.read(_BLOCK_BYTES)) != b"":
        if block is None:  # a non-blocking pipe has nothing yet, which is not its end
            time.sleep(_RETRY_SECONDS)
        else:
            copy.write(block)
    copy.seek(0)
    return copy


def open_seekable(name: str | os.PathLike[str]) -> IO[bytes]:
    """A file as it is, and a pipe as a copy."""
    path = Path(name)
    if path.is_file():
        return path.open("rb")
    with path.open("rb") as pipe:
        return scratch_copy(pipe)


def blocks_of(file: IO[bytes]) -> Iterator[bytes]:
    """The whole file, from its start."""
    file.seek(0)
    while block := file.read(_BLOCK_BYTES):
        yield block


class BlobSequence:
    def __init__(self) -> None:
        self._file = scratch_file()

    def add(self, blob: bytes) -> None:
        self._file.write(len(blob).to_bytes(8))
        self._file.write(blob)

    def __iter__(self) -> Iterator[bytes]:
        self._file.seek(0)
        while length := self._file.read(8):
            yield self._file.read(int.from_bytes(length))

    def close(self) -> None:
        self._file.close()
