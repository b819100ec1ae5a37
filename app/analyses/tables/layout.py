"""The columns that a table of one model's items may have, worked out from its request schema."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

from ...formats.reading.shape import Path, Shape, spelled
from ...models.base import Model
from ...tables.mappings import split_unit
from ...units.unit_words import without_unit
from ...units.units import parse_unit
from .usual import MOST_BREAKS, Usual, vocabulary

MEMBER = "*"
"""Stands in a path for the index of the buyer, retailer or part whose row it is."""

_CORNERS = 4


@dataclass(frozen=True)
class Column:
    heading: str  # "D", "D[0]", "constraints.Q.multiple", "buyers.beta", "buyers.current.n"
    path: Path  # in the batch item: ("parameters", "D", 0), ("current", "n", MEMBER)
    kind: str = "string"  # a JSON Schema type
    unit: str = ""
    description: str = ""
    aliases: tuple[str, ...] = ()  # "demand_rate", "parameters.D"
    symbol: str = ""
    required: bool = False
    plain_name: str = ""
    zero_is_unset: bool = False  # ERP systems export an empty number as 0

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "integer")

    @property
    def per_member(self) -> bool:
        return MEMBER in self.path


def _heading(path: Path, members: str) -> str:
    if path[-1] == MEMBER:
        return f"{members}.{spelled(path[:-1])}"
    return spelled(step for step in path[path[0] == "parameters" :] if step != MEMBER)


def _excludes_zero(shape: Shape | None) -> bool:
    return shape is not None and (shape.item or shape).schema.get("minimum", 0) > 0


def _columns(shape: Shape, path: Path, plain: Path, members: str, required: bool, unit: str) -> Iterator[Column]:
    unit = unit if shape.unit in ("", "as the decision") else shape.unit
    if shape.kind == "object":
        for name, child in shape.fields.items():
            needed = required and shape.requires(name)
            yield from _columns(child, (*path, name), (*plain, child.plain_name or name), members, needed, unit)
    elif shape.item is not None and shape.item.kind == "object":
        for index in [MEMBER] if path[-1] == members else range(MOST_BREAKS):
            needed = required and index == MEMBER
            yield from _columns(shape.item, (*path, index), (*plain, index), members, needed, unit)
    elif shape.item is None or shape.item.item is None:  # a matrix has no place in a table
        kind, ends = (shape.item or shape).kind, [(MEMBER,) if shape.item and not shape.fuzzy else ()]
        for end in ends + ([(corner,) for corner in range(_CORNERS)] if shape.fuzzy else []):
            spellings = [(*start, *end) for start in (path, plain)]
            forms = (lambda p: _heading(p, members), lambda p: spelled(step for step in p if step != MEMBER))
            aliases = [form(spelling) for form, spelling in product(forms, spellings)]
            if len(path) > 3 and path[2] == MEMBER and path[3] != "constraints":
                aliases += [spelled(path[3:]), spelled(plain[3:])]  # "beta", unless the item has one too
            symbol, needed = shape.schema.get("x-symbol", ""), required and not end
            yield Column(
                aliases[0], spellings[0], kind, unit, shape.description, tuple(aliases[1:]), symbol, needed,
                plain_name="" if end else str(plain[-1]),
                zero_is_unset=not required and _excludes_zero(shape),
            )  # fmt: skip


def _limited(column: Column, request: Shape) -> Column:
    """Nor can 0 be the most allowed of a decision that is never 0."""
    is_ceiling = "constraints" in column.path and column.path[-1] in ("max", "fixed")
    if is_ceiling and _excludes_zero(request.at(("current", column.path[-2]))):
        return replace(column, zero_is_unset=True)
    return column


def _folded(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip().lower())


def _is_in_money(heading: str) -> bool:
    unit = parse_unit(split_unit(heading)[1] or without_unit(heading)[1])
    return bool(unit and unit.currency)


class Layout:
    def __init__(self, model: Model) -> None:
        self.members = model.members
        self.reads_usual_headings = model.from_item_master
        self.has_parts = model.has_parts
        shape = model.request.shape
        found = _columns(shape, (), (), model.members, True, "")
        own = [_limited(column, shape) for column in found if column.heading != "id"]
        first = Column("id", ("id",), description="Your name for the item, given back as it is.")
        self.columns = [first, *sorted(own, key=lambda column: len(column.path) == 1)]  # options come last
        self.by_heading = {column.heading: column for column in self.columns}
        self.fields = {column.heading: spelled(column.path) for column in self.columns}  # as a fault names each
        self.names = {_folded(alias): column for column in reversed(self.columns) for alias in column.aliases}
        self.names |= {_folded(column.heading): column for column in self.columns}
        self._symbols = {column.symbol: column for column in self.columns if column.symbol}
        self._groups = {
            _folded(re.split(r"[.\[]", column.heading)[0]): column
            for column in reversed(self.columns)
            if "." in column.heading
        }

    def find(self, name: str, beside: Collection[str] = ()) -> Column | None:
        """As `Shape.find`: exact, then in any case, and a symbol such as d has its own meaning beside D."""
        found = self.by_heading.get(name) or self.names.get(_folded(name))
        if name in self._symbols and any(other != name and self.find(other) is found for other in beside):
            return self._symbols[name]
        return found

    def first_in_group(self, name: str) -> Column | None:
        """If the name is that of several fields together, as price_breaks is."""
        return self._groups.get(_folded(name))

    def of_row(self, column: Column) -> Column:
        """The part's own column in place of the supplier's, where it has one of that name."""
        is_shared = self.has_parts and column.heading != "id"
        return self.by_heading.get(f"{self.members}.{column.heading}", column) if is_shared else column

    def for_usual(self, field: str) -> Column | None:
        """The column for a field of usual_headings.toml's items."""
        own = self.by_heading.get(f"{self.members}.{field}") if self.has_parts else None
        return own or self.by_heading.get(field)

    def usual(self, heading: str, in_percent: bool = False) -> tuple[Column, Usual] | None:
        if not self.reads_usual_headings:
            return None
        if self.has_parts:
            if (found := vocabulary("labels").find(heading)) and found.field == "supplier":
                return self.columns[0], found
            if found := vocabulary("suppliers").find(heading):
                return self.by_heading[found.field], found
        found = vocabulary("items").find(heading, in_percent)
        if self.has_parts and found and found.field == "constraints.Q.min" and _is_in_money(heading):
            return self.by_heading["constraints.order_value.min"], found
        return (column, found) if found and (column := self.for_usual(found.field)) else None

    def parameter(self, plain_name: str) -> Column | None:
        """The item's own parameter of that name, or else its members'."""
        own = [column for column in self.columns if column.plain_name == plain_name and column.path[0] == "parameters"]
        return min(own, key=lambda column: len(column.path), default=None)


@cache
def layout_of(model: Model) -> Layout:
    return Layout(model)
