"""The unit of a history's quantities. Only its size counts, as in "Qty (000)": the periods say what time it covers."""

from collections.abc import Collection, Sequence

from ...core.errors import excerpt, refusal
from ...tables.cells import Cell, Formatted
from ...tables.grid import Grid, Row
from ...tables.ledger import Ledger
from ...tables.mappings import split_unit
from ...units.stray_units import is_unit, stray_unit
from ...units.unit_words import SCALES, words_of
from ...units.units import parse_unit
from ..tables.units_row import UnitsRow
from .entries import Entries
from .roles import Claim

_NOT_UNDERSTOOD = "unit_not_understood"


def _size(text: str) -> float | None:
    """None for an unknown unit. A weight, or money, is taken as it stands."""
    if (unit := parse_unit(text)) is None:
        return None
    return 1.0 if any(unit.powers.values()) or unit.per else unit.size


class Scales:
    def __init__(self, grid: Grid, ledger: Ledger, entries: Entries, places: Sequence[int]) -> None:
        """`places` are those of the columns of demand."""
        self._grid, self._ledger, self._entries, self._places = grid, ledger, entries, places
        self._in_rows: dict[int, str] = {}
        self._brackets = {split_unit(grid.headings[place])[1] for place in places}
        self._warned: set[str] = set()

    def take_rows(self, named: Collection[int], sample: list[Row]) -> bool:
        """Whether the sample began with a row of units, which it then loses."""
        finder = UnitsRow(set(self._places), named)
        above = {place: text for place, text in finder.above(self._grid.above).items() if _size(text) != 1}
        if above:
            self._ledger.explain(self._grid.above[-1], "Units")
        below = finder.below(sample[0]) if sample else {}
        if below := below if any(map(is_unit, below.values())) else {}:
            self._ledger.explain(sample.pop(0), "Units")
        self._in_rows = above | below
        return bool(below)

    def _warn_once(self, code: str, message: str) -> None:
        if code not in self._warned:
            self._warned.add(code)
            self._ledger.warn(code, message)

    def _ignore(self, text: str, place: int) -> None:
        cause = f"'{excerpt(text)}' for '{excerpt(self._grid.headings[place])}' was not converted"
        self._warn_once(_NOT_UNDERSTOOD, f"{cause}: the demand is in whatever unit the figures are")

    def _of(self, place: int, *stated: str) -> float:
        texts = [text for text in (*stated, self._in_rows.get(place, "")) if text]
        for text in texts:
            if (unit := parse_unit(text)) is None:
                self._ignore(text, place)
            self._entries.is_money |= bool(unit and "money" in unit.top)
        sizes = {_size(text) or 1.0 for text in texts} - {1.0}
        if len(sizes) > 1:
            raise refusal("demand", f"'{excerpt(self._grid.headings[place])}' is given two scales: keep one")
        return sizes.pop() if sizes else 1.0

    def of_item(self, place: int) -> float:
        """Its heading is a name, in which brackets may hold anything."""
        heading = self._grid.headings[place]
        bracket = split_unit(heading)[1]
        if _size(bracket) not in (None, 1) and SCALES.isdisjoint(words_of(bracket)) and "000" not in words_of(bracket):
            return self._of(place, bracket if self._is_scale_of_all(bracket, heading) else "")
        return self._of(place, bracket if parse_unit(bracket) else "")

    def _is_scale_of_all(self, bracket: str, heading: str) -> bool:
        """In "Gloves (100 pcs)" it is likelier the size of a box."""
        is_scale = len(self._places) > 1 and self._brackets == {bracket}
        taken = "a scale, since every item has it" if is_scale else "part of its name, and not as a scale"
        message = f"'{excerpt(bracket)}' in '{excerpt(heading)}' was taken as {taken}"
        self._warn_once("unit_assumed", f"{message}. To be sure, put any scale in a row below the headings")
        return is_scale

    def of_periods(self) -> float:
        sizes = set(map(self._of, self._places))
        if len(sizes) > 1:
            raise refusal("demand", "The row of units gives the periods different scales: multiply the figures out")
        return sizes.pop()

    def of_quantity(self, claim: Claim) -> float:
        """A product may be there to convert the unit, and a mapping's own unit stands in place of the file's."""
        name, bracket = split_unit(self._grid.headings[claim.place])
        if claim.unit or abs(claim.formula.number) != 1:
            self._in_rows.pop(claim.place, None)
            return self._of(claim.place, claim.unit or bracket)
        if (stray := stray_unit(name, "units")) and len(claim.formula.terms) == 1:
            self._ignore(stray.words, claim.place)
        return self._of(claim.place, bracket, *(word for word in words_of(name) if word in SCALES))

    def watch(self, cells: Sequence[Cell]) -> None:
        """A number format is often put on a whole sheet, so it scales nothing."""
        for place in self._places:
            if isinstance(cell := cells[place], Formatted) and cell.unit and _NOT_UNDERSTOOD not in self._warned:
                unit = parse_unit(cell.unit)
                if not unit or unit.top != {"piece"} or unit.size != 1:
                    self._ignore(cell.unit, place)
