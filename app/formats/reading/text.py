"""Detects the encoding of some bytes, and decodes them."""

import codecs
import io
from typing import IO, NamedTuple, cast

from ...core.deadline import checkpoint
from ...core.messages import refusal

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_CHARSETS = {"idna", "punycode", "raw-unicode-escape", "undefined", "unicode-escape", "charmap"}
_LONGEST_UNDECODED = 2**20  # UTF-7 decodes an unfinished run of base64 again with each block.
_MIXED_ERRORS = "jointlot.western"
_DEFAULT_CHARSETS = {"ascii", "iso8859-1", "utf-8"}  # Clients declare these when they do not know the encoding.


class Encoding(NamedTuple):
    name: str
    assumed: bool = False  # This is true if neither the bytes nor the caller gave the encoding.
    errors: str = "strict"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Decode the bytes that are not valid UTF-8 as Windows-1252. This is an error handler for codecs."""
    stray = cast(UnicodeDecodeError, error)
    return stray.object[stray.start : stray.end].decode("cp1252", "replace"), stray.end


codecs.register_error(_MIXED_ERRORS, _as_cp1252)


def _is_mostly_utf_8(file: IO[bytes]) -> bool:
    """Return whether most non-ASCII characters are valid UTF-8, as in a file pasted together from two exports."""
    file.seek(0)
    good = stray = 0
    while block := file.read(2**16):
        checkpoint()
        text = block.decode(errors="replace")
        bad = text.count("\N{REPLACEMENT CHARACTER}")
        good, stray = good + len(text) - len(text.encode("ascii", "ignore")) - bad, stray + bad
    file.seek(0)
    return good > stray


def _charset(name: str) -> str | None:
    """Return Python's name for a character set, or None if the name is not that of one."""
    try:
        io.TextIOWrapper(io.BytesIO(), name)  # This refuses codecs that do not decode to text, such as base64.
        known = codecs.lookup(name).name
    except (LookupError, ValueError):
        return None
    return None if known in _NOT_CHARSETS else known


def _decodes(file: IO[bytes], name: str) -> bool:
    file.seek(0)
    decoder = codecs.getincrementaldecoder(name)()
    try:
        while block := file.read(2**16):
            checkpoint()
            decoder.decode(block).encode()  # UTF-7 can yield half of a surrogate pair, which no reply could hold.
            if len(decoder.getstate()[0]) > _LONGEST_UNDECODED:
                return False
        decoder.decode(b"", final=True).encode()
    except UnicodeError:
        return False
    return True


def _candidates(head: bytes, declared: str | None) -> list[Encoding]:
    """Return the encodings to try in order, given a file's first bytes and the charset that was declared."""
    for mark, name in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return [Encoding(name)]
    if head.count(0) * 3 > len(head):  # Only UTF-16 has this many zero bytes.
        return [Encoding("utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le")]
    if declared and declared not in _DEFAULT_CHARSETS:
        return [Encoding(declared), Encoding("utf-8")]
    # Text in another encoding is almost never valid UTF-8 by chance.
    assumed = declared != "iso8859-1"
    return [Encoding("utf-8"), Encoding("cp1252", assumed), Encoding("iso8859-1", assumed)]


def detect_encoding(file: IO[bytes], declared: str = "", chosen: str = "") -> Encoding:
    """Return the first likely encoding in which the whole file decodes, or raise `Refusal`.

    `declared` is the charset of the content type. `chosen` is the caller's explicit option, which overrides all else.
    """
    file.seek(0)
    if chosen:
        name = _charset(chosen)
        if name is None:
            raise refusal("encoding_unknown", "encoding", name=chosen)
        candidates = [Encoding("utf-8-sig" if name == "utf-8" else name)]
    else:
        candidates = _candidates(file.read(256), _charset(declared) if declared else None)
    for candidate in candidates:
        if _decodes(file, candidate.name):
            file.seek(0)
            return Encoding("utf-8", True, _MIXED_ERRORS) if candidate.assumed and _is_mostly_utf_8(file) else candidate
    raise refusal("text_not_in_encoding", encoding=candidates[0].name)


class _BorrowedText(io.TextIOWrapper):
    def close(self) -> None:
        """Leave the file open. The garbage collector calls this too, perhaps while a later reader is using the file."""


def opened_as_text(file: IO[bytes], encoding: Encoding) -> IO[str]:
    """Read a file as text from its start, with its line endings kept. The file stays open afterwards."""
    file.seek(0)
    return _BorrowedText(file, encoding.name, encoding.errors, newline="")


def decode(body: bytes, declared: str = "") -> str:
    """Return a request's body as text. ASCII JSON, the common case, needs no detection."""
    if body.isascii() and body[:1] == b"{" and body[1:2] != b"\0":
        return body.decode()
    encoding = detect_encoding(io.BytesIO(body), declared)
    return body.decode(encoding.name, encoding.errors)
