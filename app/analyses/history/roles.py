"""Which columns of a history give the id, the period and the demand, and so how the table is laid out."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from ...core.errors import Code, Refusal, excerpt, listed, refusal
from ...core.wording import option
from ...formats.reading.shape import nearest
from ...tables.cells import UNCALCULATED, Cell, text_of
from ...tables.labels import mentions_total
from ...tables.ledger import Ledger
from ...tables.mappings import IGNORE, Formula, Places, Term, formulas_for, mappings_in
from ...tables.numbers import apart, looks_numeric
from ...units.unit_words import words_of
from ..tables.usual import vocabulary
from .stamps import any_stamp

_ROLES = {name: name for name in ("id", "outlet", "period", "year", "demand", "b", IGNORE)}
_ROLES |= {"retailer": "id", "item": "id", "buyer": "outlet", "date": "period", "quantity": "demand"}
_SERIAL = ("id", "no.", "no", "name", "code")  # of an item, or of the line itself
_PERIOD_WORDS = {"period", "periode", "date", "datum", "week", "month", "quarter"}
_LAYOUTS = (
    "Use the three columns id, period and demand; or head the first column period, with a column for each item or "
    "retailer; or head it id, with a column for each period"
)


class Shape(Enum):
    LINES = auto()
    PERIOD_ROWS = auto()
    ITEM_ROWS = auto()


class Claim(NamedTuple):
    role: str
    formula: Formula
    rank: float = -1  # among the usual headings; -1 if mapped
    unit: str = ""  # as a mapping gives it

    @property
    def place(self) -> int:
        return self.formula.terms[0].place


def _names_period(text: str) -> bool:
    stamp = any_stamp(text)
    return stamp is not None and (stamp.has_year or stamp.kind != "count" or not text.lstrip("-").isdigit())


def is_figure(cell: Cell) -> bool:
    return not isinstance(cell, str) or looks_numeric(apart(cell)[0])


class Claims:
    """What headings say, before any cell is seen."""

    def __init__(self, mappings: Sequence[str], place: str) -> None:
        self._place = place.casefold()
        self.mappings = mappings_in(mappings, "Menge:demand")
        for mapping in self.mappings:
            if mapping.target.lower() not in _ROLES:
                near = nearest(mapping.target, _ROLES, cutoff=0)
                raise refusal(
                    "column", f"'{excerpt(mapping.target)}' is not a column of a history: did you mean {near}?"
                )

    def among(self, headings: Sequence[str]) -> Iterator[Claim]:
        places, mapped = Places(headings if self.mappings else ()), set()
        targets = {_ROLES[mapping.target.lower()] for mapping in self.mappings}
        for source, target, unit in self.mappings:
            for formula in formulas_for(source, places):
                mapped |= {term.place for term in formula.terms}
                yield Claim(_ROLES[target.lower()], formula, unit=unit)
        for place, heading in enumerate(headings):
            if place in mapped:
                continue
            if heading and heading.casefold() == self._place and "outlet" not in targets:
                yield Claim("outlet", Formula([Term(place)]))
            # Odoo heads a line's own fields "Order Lines/Product".
            usual = vocabulary("history").find(heading) or vocabulary("history").find(heading.partition("s/")[2])
            if usual and not (usual.field == "b" and place == 0):
                yield Claim(usual.field, Formula([Term(place)]), usual.rank)

    def known(self, headings: Sequence[str]) -> int:
        claims = [claim for claim in self.among(headings) if claim.role not in ("b", IGNORE)]
        filled = [heading for heading in headings if heading]
        first = next((claim.role for claim in claims if filled and headings[claim.place] == filled[0]), "")
        dated = sum(_names_period(heading) and not looks_numeric(heading) for heading in filled[:50])
        is_wide = dated >= max(3, len(filled[:50]) / 2)
        if first in ("id", "outlet"):
            is_wide = is_wide or sum(any_stamp(heading) is not None for heading in filled[:50]) > 1
        return len({claim.role for claim in claims}) + 2 * is_wide + (first == "period" and len(filled) > 2)


class Roles:
    def __init__(
        self, claims: Claims, headings: Sequence[str], cells: Sequence[Sequence[Cell]], ledger: Ledger
    ) -> None:
        """`cells` has the first few of each column that are filled."""
        self._headings, self._cells, self._ledger = headings, cells, ledger
        self.reasons: dict[int, str] = {}
        self._claims = list(claims.among(headings))
        for source, target, _ in claims.mappings:
            if not formulas_for(source, Places(headings)) and target.lower() != IGNORE:
                seen = listed([*filter(None, headings)], 20)
                raise refusal(
                    "column", f"No heading '{excerpt(source)}' is in the file: check its spelling against {seen}"
                )
        for claim in self._claims:
            if claim.role == IGNORE:
                self.reasons[claim.place] = f"It is mapped to {IGNORE}"
            if claim.formula.is_product and claim.role != "demand":
                raise refusal("column", f"Only demand can be a product: map a single heading to {claim.role}")
        self.chosen: dict[str, Claim] = {}
        self.series: list[int] = []  # in a wide table, the columns of demand
        self.shape = self._shape()

    def _name(self, place: int) -> str:
        return f"'{excerpt(self._headings[place])}'"

    def _preference(self, claim: Claim) -> tuple[bool, bool, bool, float]:
        cells, heading = self._cells[claim.place], self._headings[claim.place].lower()
        is_serial = claim.role == "id" and heading in _SERIAL and len(set(cells)) == len(cells)
        is_no_period = claim.role == "period" and not any(any_stamp(text_of(cell)) for cell in cells[:5])
        return claim.rank >= 0, not cells, is_serial or is_no_period, claim.rank

    def claiming(self, role: str) -> list[Claim]:
        return sorted((claim for claim in self._claims if claim.role == role), key=self._preference)

    def _choose(self, *roles: str) -> None:
        for role in roles:
            if not (claims := self.claiming(role)):
                continue
            first, *others = claims
            self.chosen[role] = first
            picking = option("column", f"{excerpt(self._headings[claims[-1].place], 200)}:{role}")
            if others and self._preference(others[0]) == self._preference(first) and role != "b":
                both = f"{self._name(first.place)} and {self._name(others[0].place)}"
                raise refusal(role, f"The columns {both} both mean {role}: remove one, or pick one as in {picking}")
            self.reasons |= {one.place: f"{role} is read from {self._name(first.place)}" for one in others}
            rivals = [self._name(one.place) for one in others if self._cells[one.place]]
            may_be_serial = any(self._headings[one.place].lower() == "id" for one in claims[:2])
            if rivals and first.rank >= 0 and (role == "demand" or (role == "id" and may_be_serial)):
                message = f"{role} was read from {self._name(first.place)}, not from {listed(rivals)}"
                self._ledger.warn("column_chosen", f"{message}. To change that, add {picking}")

    def _free(self) -> list[int]:
        taken = {term.place for claim in self.chosen.values() for term in claim.formula.terms} | self.reasons.keys()
        return [place for place, heading in enumerate(self._headings) if heading and place not in taken]

    def _holds_figures(self, place: int) -> bool:
        """A formula that was never calculated counts, so that it is refused, unless it is only a total."""
        cells = self._cells[place]
        unknown = 0 if mentions_total(self._headings[place]) else cells.count(UNCALCULATED)
        return 2 * (sum(map(is_figure, cells)) + unknown) >= len(cells)

    def _adopt(self, role: str, place: int) -> None:
        self.chosen[role] = Claim(role, Formula([Term(place)]), 0)

    def _missing(self, role: str) -> Refusal:
        free = self._free()
        alike = [place for place in free if vocabulary("history").resembled(self._headings[place]) == role]
        alike = alike or [place for place in free if self._holds_figures(place) == (role == "demand")]
        cause = f"No column gives {role}" + (f", though {listed([*map(self._name, alike)], 3)} may" if alike else "")
        mapping = option("column", f"{excerpt(self._headings[alike[0]], 200) if alike else 'Heading'}:{role}")
        return refusal(role, f"{cause}: add it, or map one with {mapping}")

    def _item_rows(self, periods: Sequence[int]) -> Shape:
        self._choose("id", "outlet", "year", "b")
        self.chosen = {role: claim for role, claim in self.chosen.items() if claim.place not in periods}
        if not self.chosen.keys() & {"id", "outlet"}:
            first = next(
                (place for place in range(periods[0]) if self._cells[place] and place not in self.reasons), None
            )
            if first is None:
                raise self._missing("id")
            self._adopt("id", first)
        self.series = list(periods) or [
            place
            for place in self._free()
            if self._holds_figures(place) and not vocabulary("items").find(self._headings[place])
        ]
        if not self.series:
            raise self._missing("period")
        return Shape.ITEM_ROWS

    def _period_rows(self) -> Shape:
        self.series = [place for place in self._free() if self._holds_figures(place)]
        if not self.series:
            raise self._missing("demand")
        texts = [place for place in self._free() if place not in self.series and len(set(self._cells[place])) > 1]
        if texts and len(self.series) == 1:
            mappings = (
                option("column", f"{excerpt(self._headings[at], 200)}:{role}")
                for at, role in ((texts[0], "id"), (self.series[0], "demand"))
            )
            message = (
                f"{self._name(self.series[0])} was read as one item. If {self._name(texts[0])} names the items, add "
            )
            self._ledger.warn("near_miss_column", message + " and ".join(mappings))
        return Shape.PERIOD_ROWS

    def _find_period(self) -> None:
        self._choose("period", "year")
        claimed = {claim.place for claim in self._claims}
        worded = [
            place
            for place, heading in enumerate(self._headings)
            if place not in claimed and _PERIOD_WORDS & {*words_of(heading)} and not any_stamp(heading)
            and self._cells[place] and all(any_stamp(text_of(cell)) for cell in self._cells[place][:3])
        ]  # fmt: skip
        if "period" not in self.chosen and len(worded) == 1:
            self._adopt("period", worded[0])
        dated = [
            place
            for place, cells in enumerate(self._cells)
            if place not in claimed and cells and all(isinstance(cell, str) for cell in cells[:3])
            and all(_names_period(text_of(cell)) and not looks_numeric(cell) for cell in cells[:3])
        ]  # fmt: skip
        if "period" not in self.chosen and len(dated) == 1:
            self._adopt("period", dated[0])
        if "period" not in self.chosen and "year" in self.chosen:
            if worded or dated:
                raise self._missing("period")
            self.chosen["period"] = self.chosen.pop("year")

    def _shape(self) -> Shape:
        mapped = {claim.place for claim in self._claims if claim.rank < 0}
        stamped = [
            place
            for place, heading in enumerate(self._headings)
            if place not in mapped and any_stamp(heading) and self._holds_figures(place)
        ]
        is_named, has_demand = bool(self.claiming("id") or self.claiming("outlet")), bool(self.claiming("demand"))
        is_dated = sum(_names_period(self._headings[place]) for place in stamped) > 2
        if not self.claiming("period") and (is_dated or (is_named and len(stamped) > 1)):
            return self._item_rows(stamped)
        self._find_period()
        if "period" not in self.chosen:
            if not (is_named or has_demand):
                raise refusal("body", f"No row of headings was found. {_LAYOUTS}", Code.UNREADABLE_BODY)
            if not has_demand:
                return self._item_rows(())
            self._choose("id", "outlet", "demand")
            raise self._missing("period")
        return self._with_periods(is_named=is_named, has_demand=has_demand)

    def _with_periods(self, *, is_named: bool, has_demand: bool) -> Shape:
        periods = self._cells[self.chosen["period"].place]
        are_once_each = len(set(periods)) == len(periods) or "year" in self.chosen
        names = [claim for claim in self._claims if claim.role in ("id", "outlet")]
        # A retailer may be called "Store" or "Outlet".
        are_retailers = all(claim.rank >= 0 and self._holds_figures(claim.place) for claim in names)
        if not has_demand and (
            not is_named or (are_retailers and are_once_each and names[0].place > self.chosen["period"].place)
        ):
            return self._period_rows()
        self._choose("id", "outlet", "demand", "b")
        if not has_demand:
            raise self._missing("demand")
        varied = [place for place in self._free() if len(set(self._cells[place])) > 1]
        if not is_named and any(not (are_once_each and self._holds_figures(place)) for place in varied):
            raise self._missing("id")
        if not is_named and varied:
            only = self._name(self.chosen["demand"].place)
            self._ledger.warn(
                "column_chosen", f"Only {only} was read as demand, not {listed([*map(self._name, varied)])}"
            )
        return Shape.LINES
