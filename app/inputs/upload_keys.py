"""The keys of an upload that may be sent several times: "history", "history#2", "history#3" and so on."""

from collections.abc import Collection, Iterable
from itertools import chain, count


def next_key(name: str, taken: Collection[str]) -> str:
    """Return the key for one more upload of this name."""
    return next(key for key in chain([name], (f"{name}#{number}" for number in count(2))) if key not in taken)


def keys_of(name: str, keys: Iterable[str]) -> list[str]:
    """Return those of the keys that belong to uploads of this name."""
    return [key for key in keys if key.partition("#")[0] == name]
