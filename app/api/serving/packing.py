"""Unpacks a compressed body as it comes, so that limits and lanes go by what it holds."""

import asyncio
import codecs
import re
import zlib
from collections.abc import Callable, Iterator, Sequence

from ...core.errors import Code, Refusal, excerpt, refusal
from ...tables.files.archives import GZIP, OLE, ZIP, SizeLimit

HEAD_BYTES = 64

_WINDOWS = {"gzip": 16 + zlib.MAX_WBITS, "deflate": zlib.MAX_WBITS}
_UNSUPPORTED = {"br", "zstd", "compress", "x-compress"}
_PLAIN_MARKS = (ZIP, OLE, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_NOT_TEXT = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_ZLIB = b"x"
_PIECE_BYTES = 2**18
_SLICE_BYTES = 2**14  # zlib copies the input that it has not used, at every piece and every member's end


def packing_of(encodings: Sequence[str], head: bytes, *, streams: bool) -> str:
    """Or "" for a plain body. Its head decides: a gateway may unpack a body and leave Content-Encoding as it was."""
    names = {name.strip() for name in ",".join(encodings).lower().split(",")}
    if head.startswith(GZIP):  # where files stream, one that is not declared is left to their reader
        return "gzip" if not streams or names & {"gzip", "x-gzip"} else ""
    is_plain = head.startswith(_PLAIN_MARKS) or not _NOT_TEXT.search(head[:HEAD_BYTES])
    if names & _UNSUPPORTED and not is_plain:
        message = f"The encoding '{excerpt(', '.join(encodings))}' cannot be unpacked here: send it plain, or gzipped"
        raise refusal("Content-Encoding", message, Code.UNSUPPORTED_ENCODING)
    return "deflate" if "deflate" in names and (head.startswith(_ZLIB) or not is_plain) else ""


class Unpacker:
    def __init__(self, packing: str, limit: SizeLimit, write: Callable[[bytes], object]) -> None:
        self._packing, self._limit, self._write, self._size = packing, limit, write, 0
        self._member = zlib.decompressobj(_WINDOWS[packing])

    def _damaged(self) -> Refusal:
        remedy = "send it again" + ", with zlib's header or as gzip" * (self._packing == "deflate")
        return refusal("body", f"The {self._packing} body is damaged or cut short: {remedy}", Code.UNREADABLE_BODY)

    def _pieces(self, part: bytes) -> Iterator[bytes]:
        held = bytearray()
        for start in range(0, len(part), _SLICE_BYTES):
            packed = part[start : start + _SLICE_BYTES]
            while packed := packed.lstrip(b"\0") if self._member.eof else packed:  # some tools pad with zeros
                if self._member.eof:
                    self._member = zlib.decompressobj(_WINDOWS[self._packing])
                held += self._member.decompress(packed, _PIECE_BYTES)
                packed = self._member.unused_data if self._member.eof else self._member.unconsumed_tail
                if len(held) >= _PIECE_BYTES:
                    yield bytes(held)
                    held.clear()
        yield bytes(held)

    async def take(self, part: bytes, *, is_last: bool) -> None:
        """A thread unpacks it, a piece at a time, since a small part can hold a thousand times its size."""
        pieces = self._pieces(part)
        try:
            while piece := await asyncio.to_thread(next, pieces, b""):
                self._size += len(piece)
                self._limit.check(self._size)
                self._write(piece)
        except zlib.error:
            raise self._damaged() from None
        if is_last and not self._member.eof:
            raise self._damaged()
