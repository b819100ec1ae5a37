"""Reports an option that was given twice, so that its other value is not dropped in silence."""

from collections.abc import Iterable

from .messages import WarningRecord, warning


def overridden(option: str, used: object, given: Iterable[object]) -> list[WarningRecord]:
    """Return a warning for each of the `given` values that differs from the one that is used. None is no value."""
    dropped = dict.fromkeys(str(value) for value in given if value is not None and value != used)
    return [warning("option_overridden", field=option, option=option, used=used, dropped=value) for value in dropped]
