"""Recognises the headings that ERP systems and planners usually give a field."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ..core.deadline import checkpoint
from ..core.text_cache import text_cache
from ..formats.reading.shape import nearest
from ..units.in_headings import LONGEST_HEADING, split_bracket, split_words, words_of
from ..units.vocabulary import FILLER_WORDS

MOST_BREAKS = 10
_NEAR = 0.82  # This allows one slip in six letters.
_COMMON = tomllib.loads(Path(__file__).with_name("common_headings.toml").read_text("utf-8"))

HeadingsByField = Mapping[str, Sequence[str]]


class UsualHeading(NamedTuple):
    field: str
    rank: float  # The lowest is preferred.
    unit: str = ""
    bracket_is_name: bool = False


def _expanded(words: Iterable[str]) -> list[str]:
    """Return the words with their abbreviations written out, and without fillers."""
    return " ".join(_COMMON["abbreviations"].get(word, word) for word in words if word not in FILLER_WORDS).split()


def _key(words: Iterable[str]) -> str:
    return "".join(_expanded(words)).replace("nummer", "number")


def _entries(headings: HeadingsByField) -> Iterator[tuple[str, UsualHeading]]:
    for field, texts in headings.items():
        for number in range(MOST_BREAKS) if "{n}" in field else (0,):
            for rank, text in enumerate(texts):
                name, unit = split_bracket(text) if text.endswith("]") else (text, "")
                yield name.format(n=number + 1), UsualHeading(field.format(n=number), rank, unit, name.endswith(")"))


class UsualHeadings:
    def __init__(self, headings: HeadingsByField) -> None:
        # The entries are reversed so that the first of two with the same key wins.
        entries = [(words_of(name), usual) for name, usual in _entries(headings)][::-1]
        self._by_key = {_key(words): usual for words, usual in entries}
        self._by_spelling = {" ".join(words): usual for words, usual in entries}
        self._by_word_set = {frozenset(_expanded(words)): usual for words, usual in entries}
        self._unnumbered_keys = [key for key in self._by_key if not any(map(str.isdigit, key))]
        self.find = text_cache(self._find)

    def _find(self, heading: str, has_percent_cells: bool = False) -> UsualHeading | None:
        checkpoint()  # Nearly every loop over a table's columns comes here.
        if len(heading) > LONGEST_HEADING or not any(map(str.isalpha, heading)):
            return None
        name, bracket = split_bracket(heading)
        others, unit = split_words(name)
        is_percent = has_percent_cells or "%" in unit + bracket or {"percent", "pct"} & set(unit.split())
        if is_percent and (found := self._by_key.get(f"{_key(others)}%")):
            return found
        if found := self._whole(heading):
            is_name = found.bracket_is_name or found.field == "demand" or "%" not in bracket
            return found._replace(bracket_is_name=True) if bracket and is_name else found
        keys = [_key(words_of(name)), _key(others), _key(word for word in others if word not in ("units", "pcs"))]
        return next(filter(None, map(self._by_key.get, keys)), None)

    def _whole(self, heading: str) -> UsualHeading | None:
        """Look the heading up with its brackets and any unit."""
        words = words_of(heading)
        if found := self._by_spelling.get(" ".join(words)):
            return found
        found = self._by_key.get(_key(words))
        # A filler lowers the preference, so that "Cost" is read before "Average Cost".
        return found._replace(rank=found.rank + 0.5) if found and FILLER_WORDS.intersection(words) else found

    def field_of(self, heading: str) -> str:
        """Return the name of the heading's field, or "" if it is no usual heading."""
        found = self.find(heading)
        return found.field if found else ""

    def resembled(self, heading: str) -> str:
        """Return the field of a usual heading that this one misspells, or contains among other words."""
        if field := self.field_of(heading):
            return field
        others = split_words(split_bracket(heading[:LONGEST_HEADING]).name).other_words
        keys = self._by_key if any(map(str.isdigit, others)) else self._unnumbered_keys
        if near := nearest(_key(others), keys, _NEAR):
            return self._by_key[near].field
        words = set(_expanded(others))
        inside = [usual for usual in self._by_word_set if usual and usual <= words and len(words) <= len(usual) + 2]
        return self._by_word_set[max(inside, key=lambda usual: (len(usual), sorted(usual)))].field if inside else ""


LABEL_HEADINGS = UsualHeadings(_COMMON["labels"])
UNIT_HEADINGS = UsualHeadings(_COMMON["units"])
SUPPLIER_HEADINGS: Sequence[str] = _COMMON["labels"]["supplier"]
