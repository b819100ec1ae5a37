"""Takes the one table out of a zip or gzip file."""

import gzip
import tempfile
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO, NamedTuple

from ...core.deadline import checkpoint
from ...core.messages import quoted_list, refusal
from ...core.settings import MIB, get_settings
from ...formats.scratch import blocks_of

ZIP, GZIP, OLE = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, UnicodeError, OverflowError)
"""The exceptions that reading a damaged archive can raise."""

_EMPTY_ZIP, _DIRECTORY_ENTRY = b"PK\x05\x06", b"PK\x01\x02"
_MOST_PARTS = 100_000  # A workbook has a part for each sheet and each picture.
_WORKBOOK_PARTS = ("[content_types].xml", "xl/workbook.", "xl/worksheets/", "content.xml")
_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".json", ".xml", ".htm", ".html", ".mht", ".mhtml"}
_TABLE_SUFFIXES |= {".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".fods"}


class UnpackedLimit(NamedTuple):
    size: int
    setting: str

    def check(self, size: int) -> None:
        if size > self.size:
            raise refusal("archive_unpacks_too_large", limit=self.size, setting=self.setting)


def size_limit(streams: bool) -> UnpackedLimit:
    """Return the lowest limit on an unpacked file. A file that is held in memory must also fit a document's limit."""
    names = ["max_body_bytes", "max_unpacked_bytes", *(() if streams else ("max_document_bytes",))]
    return min(UnpackedLimit(getattr(get_settings(), name), name.upper()) for name in names)


def opened_zip(file: IO[bytes]) -> zipfile.ZipFile:
    """zipfile holds the whole list of parts in memory, so their entries are counted first."""
    if sum(block.count(_DIRECTORY_ENTRY) for block in blocks_of(file)) > _MOST_PARTS:
        raise refusal("zip_has_too_many_parts", limit=_MOST_PARTS)
    return zipfile.ZipFile(file)


def can_be_unpacked(part: zipfile.ZipInfo) -> bool:
    """Return whether the part is unencrypted, and compressed in a way that zipfile unpacks in bounded memory."""
    is_known = part.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    return is_known and not part.flag_bits & 1 and part.header_offset >= 0


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.replace("\\", "/").lower().startswith(_WORKBOOK_PARTS) for name in archive.namelist())


def _table_in(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    paths = {part: PurePosixPath(part.filename) for part in archive.infolist() if not part.filename.endswith("/")}
    files = [part for part, path in paths.items() if not path.name.startswith(".")]  # macOS adds hidden files.
    tables = files if len(files) == 1 else [part for part in files if paths[part].suffix.lower() in _TABLE_SUFFIXES]
    if len(tables) != 1:
        names = [part.filename for part in files]
        raise refusal("zip_without_one_table", files=quoted_list(names) if names else "nothing")
    if not can_be_unpacked(tables[0]):
        raise refusal("zip_cannot_be_unpacked")
    return tables[0]


def _unpacked_copy(packed: IO[bytes] | gzip.GzipFile, limit: UnpackedLimit) -> IO[bytes]:
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        with packed:
            while block := packed.read(MIB):
                checkpoint()
                limit.check(copy.tell() + len(block))
                copy.write(block)
        copy.seek(0)
        head = copy.read(262)
        is_zip = head.startswith(ZIP) and not _is_workbook(opened_zip(copy))
        if is_zip or head.startswith(GZIP) or head[257:] == b"ustar":  # "ustar" marks a tar file.
            raise refusal("archive_within_archive")
    except BaseException:
        copy.close()
        raise
    copy.seek(0)
    return copy


def unpacked(file: IO[bytes], streams: bool) -> IO[bytes]:
    """Return a temporary file with the table inside a zip or gzip file. Return any other file as it is."""
    file.seek(0)
    signature, limit = file.read(4), size_limit(streams)
    file.seek(0)
    try:
        if signature.startswith(GZIP):
            return _unpacked_copy(gzip.GzipFile(fileobj=file, mode="rb"), limit)
        if signature in (ZIP, _EMPTY_ZIP) and not _is_workbook(archive := opened_zip(file)):
            table = _table_in(archive)
            limit.check(table.file_size)
            return _unpacked_copy(archive.open(table), limit)
    except DAMAGE:
        raise refusal("archive_damaged") from None
    file.seek(0)
    return file
