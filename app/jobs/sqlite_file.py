"""Opens the store's SQLite file, and manages the disk space that the file takes."""

import os
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import sqlalchemy as sql

from ..core.messages import phrase
from ..core.settings import MIB
from .outages import StoreUnusable, error_code, is_disk_full

Result = TypeVar("Result")

_LOCK_SECONDS = 60
_RESERVE_BYTES = 8 * MIB  # SQLite's log can reach 4 MiB, and copying it into the file can take 4 MiB more.
_LEAST_FREE_BYTES = MIB
_PAGES_PER_VACUUM_STEP = 256  # Each page that a vacuum moves passes through the log, so the steps are small.
_REWRITE_AT_UNUSED_SHARE = 0.25  # An old file is rewritten when at least this share of it is unused.


def _configure(connection: sqlite3.Connection) -> None:
    if not _pragma(connection, "page_count"):  # On a file with tables, the next line would only wait for writers.
        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")  # A job that has been accepted must survive a power cut.
    connection.execute("PRAGMA journal_size_limit = 67108864")
    # Without this, some builds of SQLite need as much space to delete a job as to store it.
    connection.execute("PRAGMA secure_delete = FAST")


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])


def _connect(args: list[Any], options: dict[str, Any]) -> sqlite3.Connection:
    """Open a connection, and retry while the file is locked.

    If two connections switch a new file to WAL at once, one fails immediately, whatever its timeout.
    """
    until = time.monotonic() + _LOCK_SECONDS
    while True:
        connection: sqlite3.Connection = sqlite3.connect(*args, **options)
        try:
            _configure(connection)
        except sqlite3.Error as error:
            connection.close()
            if error_code(error) != "SQLITE_BUSY" or time.monotonic() > until:
                raise
            time.sleep(0.02)
        else:
            return connection


class SqliteFile:
    """The store's file, and a reserve file beside it.

    Even deleting a job needs some disk space. When the disk is full, the reserve is removed to provide that space.
    """

    def __init__(self, url: sql.URL) -> None:
        self._path = Path((url.database or "").removeprefix("file:"))
        self._reserve = Path(f"{self._path}-reserve")
        self._using_reserve = threading.RLock()
        self.engine = sql.create_engine(url, connect_args={"timeout": _LOCK_SECONDS}, hide_parameters=True)
        sql.event.listen(self.engine, "do_connect", self._open)

    def _open(self, _dialect: object, _record: object, args: list[Any], options: dict[str, Any]) -> sqlite3.Connection:
        self._require_permission()
        return self.with_reserve(lambda: _connect(args, options))

    def _require_permission(self) -> None:
        """Raise unless the store's folder and files can be written.

        SQLite would open them read-only, and they would stay read-only for every later connection of this process.
        """
        try:
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise StoreUnusable(phrase("store_folder_not_made", reason=error.strerror)) from None
        for path in (self._path.parent, self._path, f"{self._path}-wal", f"{self._path}-shm"):
            # Other processes create and remove the last two files, so existence is checked again after a failure.
            if os.access(path, os.F_OK) and not os.access(path, os.W_OK) and os.access(path, os.F_OK):
                raise StoreUnusable(phrase("store_not_writable"))

    def with_reserve(self, step: Callable[[], Result]) -> Result:
        """Run a step that is needed to free space. If the disk is full, remove the reserve and run the step again."""
        try:
            return step()
        except (sql.exc.DBAPIError, sqlite3.Error) as error:
            if not is_disk_full(error):
                raise
        with self._using_reserve:
            self._reserve.unlink(missing_ok=True)
            return step()

    def _restore_reserve(self) -> None:
        """Restore the reserve, or as much of it as fits."""
        with suppress(OSError), self._using_reserve, self._reserve.open("ab") as file:
            disk = shutil.disk_usage(self._path.parent)
            missing = min(_RESERVE_BYTES, disk.total // 4) - file.tell()
            size = max(min(missing, disk.free - _LEAST_FREE_BYTES // 2), 0)
            file.write(os.urandom(size))  # A file system may compress zeros, which would then reserve nothing.

    def _has_room(self, size: int) -> bool:
        return shutil.disk_usage(self._path.parent).free >= size + _LEAST_FREE_BYTES

    def require_room(self, size: int) -> None:
        """Raise unless the disk has room for this many bytes, as well as for the reserve."""
        if not self._has_room(size):
            with self._connection() as connection:
                self._empty_log(connection)
        self._restore_reserve()
        if not self._has_room(size):
            raise StoreUnusable(phrase("store_disk_full"))

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        """Provide the driver's own connection, because only its `executescript` runs a vacuum to the end."""
        try:
            with closing(self.engine.raw_connection()) as pooled:
                yield cast(sqlite3.Connection, pooled.driver_connection)
        except sqlite3.Error as error:
            raise sql.exc.OperationalError(None, None, error) from None

    def _empty_log(self, connection: sqlite3.Connection) -> None:
        """Truncate SQLite's log. If the log stays busy, leave it for the next time."""
        connection.execute("PRAGMA busy_timeout = 250")
        try:
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        finally:
            connection.execute(f"PRAGMA busy_timeout = {_LOCK_SECONDS * 1000}")

    def _release_pages(self) -> None:
        with self._connection() as connection:
            while _pragma(connection, "auto_vacuum") and _pragma(connection, "freelist_count"):
                connection.executescript(f"PRAGMA incremental_vacuum({_PAGES_PER_VACUUM_STEP})")
                with suppress(sqlite3.OperationalError):  # On a full disk, this may succeed only after more steps.
                    connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
            self._empty_log(connection)

    def shrink(self) -> None:
        """Give the file's unused pages back to the disk."""
        try:
            self.with_reserve(self._release_pages)
        finally:
            self._restore_reserve()

    def make_shrinkable(self) -> None:
        """Rewrite a file from an earlier release so that it can shrink.

        Writers have to wait during the rewrite, so it is done only if much of the file is unused.
        """
        with self._connection() as connection:
            pages, unused = _pragma(connection, "page_count"), _pragma(connection, "freelist_count")
            if _pragma(connection, "auto_vacuum") or unused < _REWRITE_AT_UNUSED_SHARE * pages:
                return
            # VACUUM writes the used pages twice: to a temporary copy, and to the log.
            if self._has_room(2 * (pages - unused) * _pragma(connection, "page_size")):
                connection.executescript("PRAGMA auto_vacuum = INCREMENTAL; VACUUM")
