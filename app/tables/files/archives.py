"""Takes the one table out of a zip or gzip file."""

import gzip
import tempfile
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO, NamedTuple

from ...core.deadline import checkpoint
from ...core.errors import Code, Refusal, excerpt, refusal
from ...core.settings import MIB, get_settings

ZIP, GZIP, OLE = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, UnicodeError, OverflowError)
"""What reading a damaged archive raises."""

_EMPTY_ZIP = b"PK\x05\x06"
_WORKBOOK_PARTS = ("[content_types].xml", "xl/workbook.", "xl/worksheets/", "content.xml")
_TABLES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".json", ".xml", ".htm", ".html", ".mht", ".mhtml"}
_TABLES |= {".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".fods"}


class SizeLimit(NamedTuple):
    size: int
    setting: str

    def check(self, size: int) -> None:
        if size > self.size:
            message = f"The file unpacks to more than {self.size:,} bytes (JOINTLOT_{self.setting}): send it in parts"
            raise refusal("body", message, Code.TOO_LARGE)


def size_limit(streams: bool) -> SizeLimit:
    names = ["max_body_bytes", "max_unpacked_bytes", *(() if streams else ("max_document_bytes",))]
    return min(SizeLimit(getattr(get_settings(), name), name.upper()) for name in names)


def _unreadable(message: str) -> Refusal:
    return refusal("body", message, Code.UNREADABLE_BODY)


def is_inflatable(part: zipfile.ZipInfo) -> bool:
    """Not encrypted, nor packed in a way that zipfile unpacks without a bound on memory."""
    is_known = part.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    return is_known and not part.flag_bits & 1 and part.header_offset >= 0


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.replace("\\", "/").lower().startswith(_WORKBOOK_PARTS) for name in archive.namelist())


def _table_in(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    paths = {part: PurePosixPath(part.filename) for part in archive.infolist() if not part.filename.endswith("/")}
    files = [part for part, path in paths.items() if not path.name.startswith(".")]  # macOS adds such files
    tables = files if len(files) == 1 else [part for part in files if paths[part].suffix.lower() in _TABLES]
    if len(tables) != 1:
        names = excerpt(", ".join(part.filename for part in files), 300) or "nothing"
        raise _unreadable(f"The zip file must hold one table, and holds {names}: send each table alone")
    if not is_inflatable(tables[0]):
        raise _unreadable("The zip file has a password, or an unusual compression: zip it afresh, or send it unpacked")
    return tables[0]


def _copy(packed: IO[bytes] | gzip.GzipFile, limit: SizeLimit) -> IO[bytes]:
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        with packed:
            while block := packed.read(MIB):
                checkpoint()
                limit.check(copy.tell() + len(block))
                copy.write(block)
        copy.seek(0)
        head = copy.read(262)
        is_zip = head.startswith(ZIP) and not _is_workbook(zipfile.ZipFile(copy))
        if is_zip or head.startswith(GZIP) or head[257:] == b"ustar":
            raise _unreadable("The file is an archive within an archive: send the table itself, zipped at most once")
    except BaseException:
        copy.close()
        raise
    copy.seek(0)
    return copy


def unpacked(file: IO[bytes], streams: bool) -> IO[bytes]:
    """A temporary file with the table that `file` packs, or else `file` itself."""
    file.seek(0)
    mark, limit = file.read(4), size_limit(streams)
    file.seek(0)
    try:
        if mark.startswith(GZIP):
            return _copy(gzip.GzipFile(fileobj=file, mode="rb"), limit)
        if mark in (ZIP, _EMPTY_ZIP) and not _is_workbook(archive := zipfile.ZipFile(file)):
            table = _table_in(archive)
            limit.check(table.file_size)
            return _copy(archive.open(table), limit)
    except DAMAGE:
        raise _unreadable("The workbook or compressed file is damaged or cut short: export it again") from None
    file.seek(0)
    return file
