"""Sends messages through a pipe. Each frame is the length of a message in 8 bytes, and then the message."""

from typing import IO


def write_frame(pipe: IO[bytes] | None, message: bytes) -> None:
    assert pipe
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def read_frame(pipe: IO[bytes] | None) -> bytes | None:
    """Return the next message, or None if the other end has closed the pipe."""
    assert pipe
    if len(head := pipe.read(8)) < 8:
        return None
    message = pipe.read(length := int.from_bytes(head))
    return message if len(message) == length else None
