"""Reads a table of items whole, so that every filled cell is used or accounted for before any item is solved."""

from array import array
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice, repeat
from typing import Any, NamedTuple, TypedDict

from ...core.errors import Code, Refusal, listed, refusal
from ...core.settings import get_settings
from ...tables import ledger
from ...tables.cells import text_of
from ...tables.files.source import Source
from ...tables.grid import Grid, Row
from ...tables.labels import is_total, mentions_total
from ...tables.ledger import Account, ColumnReading
from ...tables.numbers import Notation, Poll, looks_numeric, number_in
from .bindings import Evidence
from .carried import carried_columns, label_kind
from .columns import Columns
from .headings import Headings
from .items import ItemReader, StoredTable, default_of
from .layout import Layout
from .picking import Picker
from .row_store import Picked, RowStore
from .suppliers import Suppliers
from .totals import Totals, is_sum
from .unit_columns import UnitColumns
from .units_row import UnitsRow
from .values import shown

_SAMPLED_ROWS = 200
_LARGEST_SIZE = 1e18
_SUM_OF = {"above": "A total of the rows above", "below": "A total of the rows below"}


class Names(NamedTuple):
    """By which an item is found in a history."""

    item: str = ""
    members: Sequence["Names"] = ()
    place: str = ""  # its plant or warehouse
    measure: str = ""


class CarriedColumn(TypedDict):
    name: str
    is_kept: bool


class TableAccount(Account):
    ignored_columns: list[str]


class Scan:
    """First the headings are settled. `columns.faults` says what keeps them from being read. Then comes `read`."""

    def __init__(self, layout: Layout, source: Source, supplied: Collection[str] = ()) -> None:
        self._layout, headings = layout, Headings(layout, source.options, supplied)
        self._grid = grid = Grid.in_file(source, headings.known, lambda names: not headings.missing(names))
        self._ledger = ledger.Ledger(grid)
        self._defaults = headings.defaults(grid.headings)
        for name, text in self._defaults.items():
            default_of(layout.by_heading[name], text)  # refuses a bad one before any row is read

        rows = grid.rows()
        sample = list(islice(rows, _SAMPLED_ROWS))
        units = self._take_units(headings, sample)
        self._rows = self._one_table(chain(sample, rows), headings)
        self._evidence = [
            Evidence(
                name,
                units.get(place, ""),
                ledger.own_cells(row.cells[place] for row in sample if place < len(row.cells)),
            )
            for place, name in enumerate(grid.headings)
        ]
        self.columns = Columns(headings, self._evidence)
        self.given = {*self.columns.claimed, *self._defaults, *supplied}
        self._carried = carried_columns(source.options.get("keep", ()), self._evidence, self.columns.unread)
        self._kept = {column.place for column in self._carried if column.is_kept}
        kinds = [label_kind(grid.headings[column.place]) for column in self._carried]
        self._by_kind = {kind: kinds.index(kind) for kind in kinds}
        self.place_heading = grid.headings[self._carried[self._by_kind["place"]].place] if "place" in kinds else ""
        self._poll = Poll(source.options.get("decimal"), grid.delimiter)
        self._store, self._suppliers = RowStore(), None
        if layout.has_parts:
            heading = next((one.heading for one in self.columns.bindings if one.column == "id"), "")
            self._suppliers = Suppliers(self._store, heading, headings.is_item_master(grid.headings))
        self._picker = Picker(
            layout, grid, self._ledger, self.columns, self._carried, self._defaults, self._poll, self._suppliers
        )
        unsettled = set(self.columns.unread) - self.columns.switched_off
        self._unit_columns = UnitColumns(layout, grid.headings, self.columns.bindings, unsettled)
        self._unread = self._picker.rows(self._rows, self._unit_columns.watch)
        self._notation = Notation()
        self._doubtful: dict[int, str] = {}  # each row's label

    def _take_units(self, headings: Headings, sample: list[Row]) -> dict[int, str]:
        meanings = headings.meanings(self._grid.headings)
        numeric = {term.place for one in meanings if one.column.is_numeric for term in one.formula.terms}
        finder = UnitsRow(numeric, {one.place for one in meanings if one.column.path[-1] == "id"})
        if above := finder.above(self._grid.above):
            self._ledger.explain(self._grid.above[-1], "Units")
        finder.warn_of_others(self._grid.above, above, self._ledger)
        if below := finder.below(sample[0]) if sample else {}:
            row = sample.pop(0)
            self._ledger.explain(row, "Units")
            self._grid.repeats.append(row.cells)
            sample[:] = [other for other in sample if other.cells != row.cells]
        return above | below | {place: f"{above[place]} {below[place]}" for place in above.keys() & below.keys()}

    def _one_table(self, rows: Iterator[Row], headings: Headings) -> Iterator[Row]:
        """Rows under other headings would be read in the wrong units."""
        places = [self.columns.bindings[at].place for at in self._picker.numeric]
        own = [name.casefold() for name in self._grid.headings if name]
        for row in rows:
            cell = row.cells[places[0]] if places and places[0] < len(row.cells) else ""
            if type(cell) is str and cell[:1].isalpha() and not any(map(looks_numeric, row.cells)):
                names = [" ".join(str(cell).split()) for cell in row.cells if cell != ""]
                if [name.casefold() for name in names] == own:
                    continue
                if headings.known(names) > max(1, len(names) / 3):
                    message = f"Row {row.number} has other headings, for a second table: send each table on its own"
                    raise Refusal(Code.INVALID_INPUT, [{"field": "body", "message": message, "row": row.number}])
            yield row

    def require_complete(self) -> None:
        if faults := self.columns.faults:
            raise Refusal(Code.INVALID_INPUT if self.columns.is_recognised else Code.UNREADABLE_BODY, faults)

    def read(self) -> None:
        self._store.fill(self._unread)
        self._unit_columns.report(self._ledger)
        self._notation = self._poll.heard
        self._remove_totals()
        if self._suppliers:
            self._suppliers.settle(self._ledger)
        names, count = ([], 0) if self._layout.members else self._store.repeated_ids(10)
        if count:
            message = (
                f"Several rows have the same id: {listed(names, total=count)}. Each was planned on its own, which is "
                "right for different plants. Remove any copies"
            )
            self._ledger.warn("repeated_id", message)
        if not self._picker.count:
            raise refusal("body", "The table has headings but no rows: add a row for each item")
        self._notation = self._poll.notation()

    def _number(self, cell: Any) -> float | None:
        return cell[0] if type(cell) is list else number_in(cell, self._notation)

    def _figures(self, indices: Sequence[int]) -> list[list[float | None]]:
        picker = self._picker
        # An item's own cells are empty on most of its members' rows, so they are no sign of a total.
        others = [
            at
            for at in picker.numeric
            if at != picker.size_at and picker.columns[at].per_member == bool(self._layout.members)
        ]
        # A row that has a description of its own, as its neighbours do, is less likely their total.
        return [
            [*(self._number(row[1][at]) for at in others), float(bool(self._carried_cell(row, "description")))]
            for row in self._store.at(indices)
        ]

    def _carried_cell(self, row: Picked, kind: str) -> str:
        return text_of(row[3][self._by_kind[kind]]) if kind in self._by_kind else ""

    def _label(self, row: Picked) -> str:
        names = [row[1][at] for at in (self._picker.member_id_at, self._picker.id_at) if at is not None]
        return next((shown(cell) for cell in (*names, *row[3], *row[1]) if cell != ""), "")

    def _remove_totals(self) -> None:
        picker, store = self._picker, self._store
        given = map(number_in, store.sizes(), repeat(self._notation))
        sizes = array(
            "d", (0 if not size or size < 0 else _LARGEST_SIZE if size > _LARGEST_SIZE else size for size in given)
        )
        totals = Totals(sizes, picker.hints, picker.starts, self._figures)
        reasons = {index: _SUM_OF[side] for index, side in totals.found.items()}
        if (last := len(sizes) - 1) > 0 and last in totals.doubtful:
            (row,) = store.at([last])
            names_member = picker.member_id_at is not None and is_total(row[1][picker.member_id_at])
            reasons |= {last: "A totals row"} if is_total(self._label(row)) and not names_member else {}
        for index, reason in reasons.items():
            (row,) = store.at([index])
            self._ledger.skip(row[0], reason, self._label(row))
            if (
                index in picker.starts
                and totals.found.get(index) == "below"
                and not mentions_total(row[1][picker.id_at or 0])
            ):
                own = ["" if column.per_member else cell for column, cell in zip(picker.columns, row[1], strict=True)]
                store.replace(index, (row[0], own, *row[2:]))  # it holds the item's own cells too
            else:
                store.remove(index)
        doubtful = [
            store.at([index])[0] for index in [index for index in totals.doubtful if index not in reasons][:100]
        ]
        self._doubtful = {row[0]: self._label(row) for row in doubtful}

    def _without_total(self, rows: list[Picked]) -> list[Picked]:
        """Sorted by buyer, an item's total no longer stands beside its terms."""
        name_at, size_at = self._picker.member_id_at, self._picker.size_at
        if name_at is None or size_at is None:
            return rows
        if self._suppliers and len(rows) > 1:  # a supplier's one row with demand but no part number
            nameless = [row for row in rows if not row[1][name_at] and self._number(row[1][size_at])]
            self._doubtful |= {row[0]: self._label(row) for row in nameless if len(nameless) == 1}
        for row in (row for row in rows if row[0] in self._doubtful):
            if not (mentions_total(row[1][name_at]) or (self._suppliers and not row[1][name_at])):
                continue
            size = self._number(row[1][size_at]) or 0
            if size and is_sum(size, sum(self._number(other[1][size_at]) or 0 for other in rows) - size, len(rows)):
                self._ledger.skip(row[0], "A total of its item's rows", self._doubtful.pop(row[0]))
                return [other for other in rows if other is not row]
        return rows

    def items(self) -> Iterator[list[Picked]]:
        if not self._layout.members:
            yield from self._store.singly()
            return
        limit = get_settings().max_members
        flaw = f"This item has more than {limit:,} {self._layout.members} (JOINTLOT_MAX_MEMBERS): split it"
        for rows in self._store.grouped(limit + 1):
            own_flaw = flaw if len(rows) > limit else ""
            if self._suppliers and (names := self.names(rows)).item:
                self._suppliers.note(names.item, [(part.item, part.place) for part in names.members])
            elif self._suppliers:
                own_flaw = self._suppliers.flaw_of_nameless([row[0] for row in rows]) or own_flaw
            yield [(*rows[0][:2], own_flaw, rows[0][3])] if own_flaw else self._without_total(rows)

    def names(self, rows: Sequence[Picked]) -> Names:
        own, member = self._picker.id_at, self._picker.member_id_at
        first = Names("" if own is None else rows[0][1][own], (), *self._where(rows[0]))
        if member is None:
            return first
        return first._replace(members=[Names(row[1][member], (), *self._where(row)) for row in rows if row[1][member]])

    def _where(self, row: Picked) -> tuple[str, str]:
        return self._carried_cell(row, "place"), self._carried_cell(row, "measure")

    @property
    def table(self) -> StoredTable:
        """What `ItemReader.stored` needs."""
        bindings = list(map(list, self.columns.bindings))
        return {"bindings": bindings, "defaults": self._defaults, "notation": list(self._notation)}

    @property
    def carried(self) -> list[CarriedColumn]:
        return [{"name": column.name, "is_kept": column.is_kept} for column in self._carried]

    def _readings(self) -> Iterator[tuple[int, ColumnReading]]:
        reader = ItemReader.stored(self._layout, self.table)
        for at, (binding, column) in enumerate(zip(self.columns.bindings, self._picker.columns, strict=True)):
            reading: ColumnReading = {"heading": ledger.shown(binding.heading), "field": binding.column}
            if column.is_numeric:
                reading |= {"unit": binding.unit or column.unit, "factor": binding.factor}
            if cells := self._picker.first_cells.get(at):
                reading["first_cell"] = shown(cells[at])
                value = reader.values_in(cells).get(binding.column)
                if value is not None and type(value) in (int, float) and abs(value) < 1e308:
                    reading["first_value"] = value
            yield binding.place, reading
        for place in self.columns.unread:
            evidence, fallback = (
                self._evidence[place],
                "Only kept" if place in self._kept else "It names no field of this model",
            )
            reading = {"heading": ledger.shown(evidence.heading), "reason": self.columns.reasons.get(place, fallback)}
            yield place, reading | {"first_cell": ledger.label_of(evidence.cells)} if evidence.cells else reading

    def notes(self) -> TableAccount:
        """For the summary. Call it once `items` has run out."""
        if self._doubtful:
            rows = listed([f"row {number} '{label}'" for number, label in self._doubtful.items()])
            message = (
                f"These may be totals, by their label or their figures, but were read: {rows}. Delete any that is one"
            )
            self._ledger.warn("possible_total", message)
        if self._suppliers:
            self._suppliers.report(self._ledger, self.place_heading)
        notes = self._ledger.closed(list(self._readings()), {binding.place for binding in self.columns.bindings})
        places = [place for place in self.columns.unread if place not in self._kept]
        ignored = [ledger.shown(self._grid.headings[place]) for place in places[: ledger.MOST_COLUMNS_LISTED]]
        return {**notes, "ignored_columns": ignored, "warnings": self.columns.warnings + notes["warnings"]}

    def close(self) -> None:
        self._store.close()
