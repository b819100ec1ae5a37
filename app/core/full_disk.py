"""Recognises the exceptions that a full temporary folder causes, so that they are not reported as bugs."""

import errno
import sqlite3


def _reports_full_disk(error: BaseException) -> bool:
    if isinstance(error, sqlite3.Error):
        return getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
    if isinstance(error, FileNotFoundError):  # tempfile raises this when it can write to none of its folders.
        return "No usable temporary directory" in str(error)
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def is_disk_full(error: BaseException | None) -> bool:
    """Return whether a full disk caused this error or an earlier one. Cleaning up after a write can fail too."""
    return error is not None and (_reports_full_disk(error) or is_disk_full(error.__context__))
