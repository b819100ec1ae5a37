"""Decompresses a body as it arrives, so that its limit and its lane depend on its real size."""

import asyncio
import codecs
import re
import zlib
from collections.abc import Callable, Iterator, Sequence

from ...core.errors import Refusal
from ...core.messages import refusal
from ...tables.files.archives import GZIP, OLE, ZIP, UnpackedLimit

HEAD_BYTES = 64  # This much of a body shows whether it is compressed.

_WINDOW_BITS = {"gzip": 16 + zlib.MAX_WBITS, "deflate": zlib.MAX_WBITS}
_UNSUPPORTED = {"br", "zstd", "compress", "x-compress"}
_UNCOMPRESSED_PREFIXES = (ZIP, OLE, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_NOT_TEXT = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_ZLIB_PREFIX = b"x"
_PIECE_BYTES = 2**18
_SLICE_BYTES = 2**14  # zlib copies its unused input at every call, so it is given a little at a time.


def compression_of(encodings: Sequence[str], head: bytes, *, streams: bool) -> str:
    """Return "gzip", "deflate", or "" for a body that is not compressed.

    We trust the first bytes more than Content-Encoding, since a gateway may decompress a body and keep that header.
    """
    names = {name.strip() for name in ",".join(encodings).lower().split(",")}
    if head.startswith(GZIP):  # On a route that streams files, the file's reader handles undeclared gzip.
        return "gzip" if not streams or names & {"gzip", "x-gzip"} else ""
    is_plain = head.startswith(_UNCOMPRESSED_PREFIXES) or not _NOT_TEXT.search(head[:HEAD_BYTES])
    if names & _UNSUPPORTED and not is_plain:
        raise refusal("content_encoding_unsupported", field="Content-Encoding", encoding=", ".join(encodings))
    return "deflate" if "deflate" in names and (head.startswith(_ZLIB_PREFIX) or not is_plain) else ""


class Decompressor:
    """Decompresses one body part by part, and passes the content to `write`. It refuses content beyond `limit`."""

    def __init__(self, compression: str, limit: UnpackedLimit, write: Callable[[bytes], object]) -> None:
        self._compression, self._limit, self._write, self._size = compression, limit, write, 0
        self._member = zlib.decompressobj(_WINDOW_BITS[compression])

    def _damage_error(self) -> Refusal:
        return refusal("gzip_body_damaged" if self._compression == "gzip" else "deflate_body_damaged")

    def _pieces(self, part: bytes) -> Iterator[bytes]:
        """Yield a part's content in pieces of bounded size. A gzip body may have several members in a row."""
        buffer = bytearray()
        for start in range(0, len(part), _SLICE_BYTES):
            packed = part[start : start + _SLICE_BYTES]
            while packed := packed.lstrip(b"\0") if self._member.eof else packed:  # Some tools pad with zeros.
                if self._member.eof:
                    self._member = zlib.decompressobj(_WINDOW_BITS[self._compression])
                buffer += self._member.decompress(packed, _PIECE_BYTES)
                packed = self._member.unused_data if self._member.eof else self._member.unconsumed_tail
                if len(buffer) >= _PIECE_BYTES:
                    yield bytes(buffer)
                    buffer.clear()
        yield bytes(buffer)

    async def feed(self, part: bytes, *, is_last: bool) -> None:
        """Decompress a part and write it. A part can grow a thousandfold, so a thread unpacks one piece at a time."""
        pieces = self._pieces(part)
        try:
            while piece := await asyncio.to_thread(next, pieces, b""):
                self._size += len(piece)
                self._limit.check(self._size)
                self._write(piece)
        except zlib.error:
            raise self._damage_error() from None
        if is_last and not self._member.eof:
            raise self._damage_error()
