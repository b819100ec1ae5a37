"""The registry of warnings and errors, which the TOML files in this folder hold by topic.

Each entry has a name that is unique among all the files, and these keys:

    warning, or error    The code that callers see. Several entries can share a code. An entry with neither is a phrase
                         that other messages include.
    cause                What happened. templates.py describes the placeholders that it can hold.
    remedy               What the caller can do, if anything. It follows the cause after a colon, or as a new sentence
                         if it starts with a capital.
"""

import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Entry(NamedTuple):
    cause: str
    remedy: str = ""
    warning: str = ""
    error: str = ""

    @property
    def template(self) -> str:
        if not self.remedy:
            return self.cause
        separator = ". " if self.remedy[0].isupper() else ": "
        return self.cause + separator + self.remedy


@cache
def registry() -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    for path in sorted(Path(__file__).parent.glob("*.toml")):
        for name, keys in tomllib.loads(path.read_text("utf-8")).items():
            if name in entries:
                raise ValueError(f"{path.name} repeats the message {name}")
            entries[name] = Entry(**keys)
    return entries
