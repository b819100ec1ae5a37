"""Looks headings up in usual_headings.toml."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ...formats.reading.shape import nearest
from ...tables.mappings import split_unit
from ...units.unit_words import FILLERS, without_unit, words_of

MOST_BREAKS = 10
_LONGEST = 200
_NEAR = 0.82  # one slip in six letters


class Usual(NamedTuple):
    field: str
    rank: float  # the lowest is read
    unit: str = ""
    is_whole: bool = False  # what the heading has in brackets is part of its name


@cache
def _data() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("usual_headings.toml").read_text("utf-8"))


def _long_words(words: Iterable[str]) -> list[str]:
    longer = _data()["abbreviations"]
    return " ".join(longer.get(word, word) for word in words if word not in FILLERS).split()


def _key(words: Iterable[str]) -> str:
    return "".join(_long_words(words)).replace("nummer", "number")


def _entries(section: Mapping[str, list[str]]) -> Iterator[tuple[str, Usual]]:
    for field, names in section.items():
        for number in range(MOST_BREAKS) if "{n}" in field else (0,):
            for rank, text in enumerate(names):
                name, unit = split_unit(text) if text.endswith("]") else (text, "")
                yield name.format(n=number + 1), Usual(field.format(n=number), rank, unit, name.endswith(")"))


class Vocabulary:
    def __init__(self, section: Mapping[str, list[str]]) -> None:
        entries = list(_entries(section))
        self._by_key = {_key(words_of(name)): usual for name, usual in reversed(entries)}
        self._by_name = {" ".join(words_of(name)): usual for name, usual in reversed(entries)}
        self._by_words = {frozenset(_long_words(words_of(name))): usual for name, usual in reversed(entries)}
        self._unnumbered = [key for key in self._by_key if not any(map(str.isdigit, key))]
        self.find = lru_cache(maxsize=4096)(self._find)

    def _find(self, heading: str, in_percent: bool = False) -> Usual | None:
        if len(heading) > _LONGEST or not any(map(str.isalpha, heading)):
            return None
        name, bracket = split_unit(heading)
        others, unit = without_unit(name)
        is_share = in_percent or "%" in unit + bracket or {"percent", "pct"} & set(unit.split())
        if is_share and (share := self._by_key.get(f"{_key(others)}%")):
            return share
        whole = self._by_name.get(" ".join(words_of(heading)))
        if not whole and (whole := self._by_key.get(_key(words_of(heading)))) and FILLERS & {*words_of(heading)}:
            whole = whole._replace(rank=whole.rank + 0.5)  # "Average Cost" yields to "Cost"
        if whole and bracket and (whole.is_whole or whole.field == "demand" or "%" not in bracket):
            return whole._replace(is_whole=True)
        if whole:
            return whole
        keys = [_key(words_of(name)), _key(others), _key(word for word in others if word not in ("units", "pcs"))]
        return next(filter(None, map(self._by_key.get, keys)), None)

    def resembled(self, heading: str) -> str | None:
        """The field of a usual heading that this one misspells, or holds among other words."""
        if found := self.find(heading):
            return found.field
        others = without_unit(split_unit(heading[:_LONGEST])[0])[0]
        if near := nearest(_key(others), self._by_key if any(map(str.isdigit, others)) else self._unnumbered, _NEAR):
            return self._by_key[near].field
        words = set(_long_words(others))
        inside = [name for name in self._by_words if name and name <= words and len(words) <= len(name) + 2]
        return self._by_words[max(inside, key=lambda name: (len(name), sorted(name)))].field if inside else None


@cache
def vocabulary(section: str) -> Vocabulary:
    names = _data()[section]
    if section == "history":
        names = names | {"id": names["id"] + _data()["items"]["id"]}
    return Vocabulary(names)
