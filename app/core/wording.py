"""Messages that have not moved to the registry yet."""

from .message_fields import WarningRecord
from .messages.spelling import as_typed, full_name


def option(name: str, value: str = "") -> str:
    return as_typed(full_name(name), value)


def caution(code: str, message: str) -> WarningRecord:
    return {"code": code, "message": message}
