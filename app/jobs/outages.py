"""Explains why the store or the broker cannot be used.

A driver's own error text is never shown, because it may quote a password or a caller's data.
"""

import sqlite3
from collections.abc import Iterator

from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from ..core.messages import Message, phrase

# The values in these three tables are names of messages in the registry.
_BY_ERROR_CODE = {  # The keys are SQLite's names for errors, and PostgreSQL's SQLSTATE codes.
    "SQLITE_FULL": "store_disk_full",
    "SQLITE_IOERR": "store_disk_failing",
    "SQLITE_READONLY": "store_not_writable",
    "SQLITE_CANTOPEN": "store_not_writable",
    "SQLITE_BUSY": "store_locked",
    "SQLITE_CORRUPT": "store_damaged",
    "SQLITE_NOTADB": "store_damaged",
    "53100": "store_disk_full",
    "25006": "database_read_only",
    "42501": "database_denies_schema",
    "3F000": "database_denies_schema",
}
_BY_DRIVER_TEXT = {  # libpq gives no code when it fails to connect, so only its text shows the cause.
    "authentication failed": "database_refused_password",
    "no password supplied": "database_wants_password",
    "permission denied for": "database_denies_connect",
    "not permitted to log in": "database_denies_login",
    "pg_hba.conf": "database_denies_host",
    "certificate": "database_certificate_untrusted",
    "does not support SSL": "database_has_no_tls",
    "does not exist": "database_or_user_missing",
    "invalid connection option": "database_option_unknown",
    "too many": "database_out_of_connections",
    "connection slots": "database_out_of_connections",
    "timeout expired": "store_silent",
}
_BY_BROKER_EXCEPTION = {  # The keys are names and not classes, because Redis is an optional dependency.
    "AuthenticationError": "broker_refused_password",
    "NoPermissionError": "broker_denies_permission",
    "SSLCertVerificationError": "broker_certificate_untrusted",
}


class StoreUnusable(SQLAlchemyError):
    """The store cannot be used. Our own checks raise this, whereas a driver raises its own errors."""

    def __init__(self, reason: Message) -> None:
        super().__init__(reason["message"])
        self.reason = reason


def error_code(error: BaseException) -> str:
    """Return the database's own code for an error, or "" if it has none."""
    driver_error = error.orig if isinstance(error, DBAPIError) else error
    if isinstance(driver_error, sqlite3.Error):
        return "_".join(getattr(driver_error, "sqlite_errorname", "").split("_")[:2])
    return getattr(driver_error, "sqlstate", None) or ""


def is_disk_full(error: BaseException) -> bool:
    # SQLite reports an I/O error when a quota is used up, or when the index of its log cannot grow.
    return error_code(error) in ("SQLITE_FULL", "SQLITE_IOERR", "53100")


def describe_store_error(error: BaseException) -> Message:
    if isinstance(error, StoreUnusable):
        return error.reason
    if isinstance(error, OSError):
        return phrase("service_file_unusable", reason=error.strerror)
    if not isinstance(error, SQLAlchemyError):
        return phrase("jobs_held_up_by_bug", exception=type(error).__name__)
    if code := error_code(error):
        return phrase(_BY_ERROR_CODE[code]) if code in _BY_ERROR_CODE else phrase("store_failed_with_code", code=code)
    text = str(error.orig) if isinstance(error, DBAPIError) else ""
    return phrase(next((name for words, name in _BY_DRIVER_TEXT.items() if words in text), "store_unreachable"))


def _with_causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__


def describe_broker_error(error: BaseException) -> Message:
    for cause in _with_causes(error):
        if name := _BY_BROKER_EXCEPTION.get(type(cause).__name__):
            return phrase(name)
    return phrase("broker_unreachable")
