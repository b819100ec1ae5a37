"""The keys of an upload that may be sent several times: "history", "history#2", "history#3" and so on."""

from collections.abc import Collection, Iterable, Sequence
from itertools import chain, count

from ..core.messages import WarningRecord, reworded


def next_key(name: str, taken: Collection[str]) -> str:
    """Return the key for one more upload of this name."""
    return next(key for key in chain([name], (f"{name}#{number}" for number in count(2))) if key not in taken)


def keys_of(name: str, keys: Iterable[str]) -> list[str]:
    """Return those of the keys that belong to uploads of this name."""
    return [key for key in keys if key.partition("#")[0] == name]


def about_file(key: str, warnings: Sequence[WarningRecord]) -> list[WarningRecord]:
    """Say which upload the warnings are about. "" is the main one."""
    return [reworded("about_input", one, input=key) if key else one for one in warnings]
