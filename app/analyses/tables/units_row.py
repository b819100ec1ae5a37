"""A row of units, which may stand below the headings or above them."""

import re
from collections.abc import Collection, Sequence

from ...core.errors import excerpt
from ...tables.cells import Spanned, text_of
from ...tables.grid import Row
from ...tables.ledger import Ledger
from ...tables.numbers import apart, looks_numeric
from ...units.stray_units import is_unit, stray_unit
from ...units.unit_words import without_unit
from ...units.units import parse_unit

_CAPTIONS = ("", "-", "unit", "units", "uom", "einheit", "text")
_THOUSANDS = re.compile(r"'?000s?|1[.,' ]?000 ?[^\W\d]+\.?")


class UnitsRow:
    def __init__(self, numeric: Collection[int], named: Collection[int]) -> None:
        """The places of the columns that hold numbers, and of those that hold ids."""
        self._numeric, self._named = numeric, named

    def _texts(self, row: Row) -> dict[int, str]:
        cells = {place: text_of(cell) for place, cell in enumerate(row.cells) if place in self._numeric}
        unwrapped = {
            place: text[1:-1] if text[:1] + text[-1:] in ("[]", "()") else text for place, text in cells.items()
        }
        return {place: text for place, text in unwrapped.items() if text not in ("", "-")}

    def _is_unnamed(self, row: Row) -> bool:
        names = (text_of(row.cells[place]) for place in self._named if place < len(row.cells))
        return all(name.lower().strip("[]():") in _CAPTIONS for name in names)

    def _is_scale(self, text: str, row: Row) -> bool:
        """It looks like a figure, and beside an id "1000 pcs" is one."""
        return bool(_THOUSANDS.fullmatch(text) and is_unit(text) and self._named and self._is_unnamed(row))

    def below(self, row: Row) -> dict[int, str]:
        """A row that holds no figure and names no item can be nothing else, even if its units are not known."""
        texts = self._texts(row)
        figures = (text for text in texts.values() if looks_numeric(apart(text)[0]))
        if not all(text.startswith("1/") or self._is_scale(text, row) for text in figures):
            return {}
        units = sum(map(is_unit, texts.values()))
        is_unnamed = self._is_unnamed(row) and bool(self._named or units)
        return texts if units > 1 or (is_unnamed and not any(text[0] == "#" for text in texts.values())) else {}

    def above(self, rows: Sequence[Row]) -> dict[int, str]:
        """Titles stand there too, so more is asked of it."""
        texts = self._texts(rows[-1]) if rows and self._is_unnamed(rows[-1]) else {}
        units = {
            place: text
            for place, text in texts.items()
            if self._is_scale(text, rows[-1]) or (is_unit(text) and not looks_numeric(text))
        }
        return texts if 2 * len(units) > len(texts) and len(set(units.values())) > 1 else units

    def warn_of_others(self, rows: Sequence[Row], taken: Collection[int], ledger: Ledger) -> None:
        """Of what stands above the headings, was not taken by `above`, and may yet be a unit."""
        texts = self._texts(rows[-1]) if rows else {}
        if not texts or (isinstance(rows[-1].cells[min(texts)], Spanned) and not self._is_unnamed(rows[-1])):
            return
        others = [text for place, text in texts.items() if place not in taken and not looks_numeric(text)]
        if doubtful := [text for text in others if taken or _mentions_unit(text)]:
            cause = f"'{excerpt(doubtful[0])}' above the headings was not read as a unit"
            ledger.warn("unit_not_understood", f"{cause}. If it is one, put it in the heading")


def _mentions_unit(text: str) -> bool:
    unit = parse_unit(without_unit(text)[1])
    return bool((unit and unit.period) or stray_unit(text, "units/year"))
