"""What each heading of a file may mean: by a mapping, by a field's own name, or as a usual heading."""

from collections.abc import Callable, Collection, Iterator, Sequence
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from ...core.errors import excerpt, refusal
from ...core.meanings import Offered, Unknown
from ...tables.mappings import IGNORE, Formula, Places, Term, formulas_for, mappings_in, pair_in, split_unit
from ...tables.options import TableOptions
from .layout import Column, Layout
from .usual import vocabulary


class Basis(Enum):
    MAPPED = auto()
    NAMED = auto()
    USUAL = auto()


class Meaning(NamedTuple):
    column: Column
    formula: Formula
    basis: Basis
    unit: str = ""  # as the mapping gives it, or as a usual heading is known to have it
    rank: float = -1  # among the usual headings of its column
    is_whole: bool = False  # the heading's brackets hold no unit
    source: str = ""  # as the mapping has it

    @property
    def place(self) -> int:
        return self.formula.terms[0].place


@cache
def offered_by(layout: Layout) -> list[Offered]:
    def offered(column: Column) -> Offered:
        whole = layout.by_heading.get(column.heading.partition("[")[0], column)  # of a fuzzy number's corner
        is_named = whole.path[0] == "parameters" and "constraints" not in whole.path
        return Offered(column.heading, whole.plain_name if is_named else "", column.unit)

    return [offered(column) for column in layout.columns]


class Headings:
    def __init__(self, layout: Layout, options: TableOptions, supplied: Collection[str] = ()) -> None:
        """`supplied` names the columns that another file gives."""
        self.layout, self.supplied = layout, supplied
        mappings = mappings_in(options.get("column", ()), "Jahresbedarf:D")
        self._switched_off = [mapping.source for mapping in mappings if mapping.target.lower() == IGNORE]
        self._mapped = [(one, self._known(one.target, "column")) for one in mappings if one.target.lower() != IGNORE]
        self._defaults = [pair_in(text, "default", "h_v:6") for text in options.get("default", ())]

    def _known(self, name: str, option: str, beside: Collection[str] | None = None) -> Column:
        column = self.layout.find(name, self.layout.by_heading if beside is None else beside)
        if column is None:
            unknown = Unknown(name, offered_by(self.layout))
            usual = None if unknown.meanings else self.layout.find(vocabulary("items").resembled(name) or "")
            hint = unknown.hint({"message": "pick one from the model's template"})["message"]
            hint = f"did you mean {usual.heading}?" if usual else hint
            raise refusal(option, f"'{excerpt(name)}' is not a column of this model: {hint}")
        return column

    def switched_off(self, headings: Sequence[str]) -> set[int]:
        places = Places(headings if self._switched_off else ())
        return {place for source in self._switched_off for place in places.of(source)}

    def unmatched(self, headings: Sequence[str]) -> Iterator[tuple[str, Column | None]]:
        """The mappings that fit no heading."""
        places, own = Places(headings), self._placing(headings)
        yield from ((one.source, own(column)) for one, column in self._mapped if not formulas_for(one.source, places))
        yield from ((source, None) for source in self._switched_off if not places.of(source))

    def is_item_master(self, headings: Sequence[str]) -> bool:
        """Whether every cell describes its row's part. A heading such as `parts.id` leaves the rest to the supplier."""
        prefix = f"{self.layout.members}."
        return self.layout.has_parts and not any(heading.lower().startswith(prefix) for heading in headings)

    def _placing(self, headings: Sequence[str]) -> Callable[[Column], Column]:
        return self.layout.of_row if self.is_item_master(headings) else lambda column: column

    def _unmapped(self, place: int, heading: str, beside: Collection[str], in_percent: bool) -> Meaning | None:
        name, formula = split_unit(heading)[0], Formula([Term(place)])
        named = self.layout.find(name, beside)
        # "Unit Price" spells unit_price, yet it yields to "Unit Cost". Only the field's very name is taken as meant.
        is_meant = named and name in (named.heading, named.heading.removeprefix(f"{self.layout.members}."))
        if not is_meant and (found := self.layout.usual(heading, in_percent)):
            column, usual = found
            return Meaning(column, formula, Basis.USUAL, usual.unit, usual.rank, usual.is_whole)
        return Meaning(named, formula, Basis.NAMED) if named else None

    def _for_parts(self, meanings: list[Meaning]) -> list[Meaning]:
        """Beside a column of suppliers, `id` is the part's."""
        layout, item = self.layout, self.layout.columns[0]
        has_suppliers = any(one.column is item and one.basis is not Basis.NAMED for one in meanings)
        part_id = layout.by_heading[f"{layout.members}.id"]
        return [
            one._replace(column=part_id)
            if has_suppliers and one.column is item and one.basis is Basis.NAMED
            else one._replace(column=layout.of_row(one.column))
            for one in meanings
        ]

    def meanings(self, headings: Sequence[str], in_percent: Collection[int] = ()) -> list[Meaning]:
        """Several may claim one column. `in_percent` has the places whose cells are percentages."""
        places = Places(headings if self._mapped else ())
        found = [
            Meaning(column, formula, Basis.MAPPED, mapping.unit, source=mapping.source)
            for mapping, column in self._mapped
            for formula in formulas_for(mapping.source, places)
        ]
        settled = self.switched_off(headings) | {one.place for one in found if not one.formula.is_product}
        beside = self._beside(headings) | {column.heading for _, column in self._mapped}
        others = (
            self._unmapped(place, heading, beside, place in in_percent)
            for place, heading in enumerate(headings)
            if heading and place not in settled
        )
        found += [meaning for meaning in others if meaning]
        return self._for_parts(found) if self.is_item_master(headings) else found

    def _beside(self, headings: Sequence[str]) -> set[str]:
        return {*(split_unit(heading)[0] for heading in headings), *(name for name, _ in self._defaults)}

    def known(self, headings: Sequence[str]) -> int:
        return len({meaning.column.heading for meaning in self.meanings(headings)})

    def defaults(self, headings: Sequence[str]) -> dict[str, str]:
        beside, own = self._beside(headings), self._placing(headings)
        return {own(self._known(name, "default", beside)).heading: value for name, value in self._defaults}

    def missing(self, headings: Sequence[str]) -> list[Column]:
        given = [*(meaning.column.heading for meaning in self.meanings(headings)), *self.defaults(headings)]
        present = {heading.partition("[")[0] for heading in (*given, *self.supplied)}
        return [column for column in self.layout.columns if column.required and column.heading not in present]
