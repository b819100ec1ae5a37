"""Gathers an item master's rows by supplier, and watches for rows that should not share a truck."""

from array import array
from collections.abc import Iterable, Sequence
from typing import cast

from ...core.errors import excerpt, listed
from ...core.messages import Message, joined, phrase
from ...tables.cells import Cell, is_empty, is_placeholder, text_of
from ...tables.columns import Columns
from ...tables.grouping import ByKey
from ...tables.labels import loose_spelling
from ...tables.row_checks import currency_place
from ...tables.row_store import RowStore
from ...tables.rows import PickedRow, RowShape
from .kind import ItemKind

_MOST_NAMED = 10


class _Clashes:
    """Finds the names that have more than one owner. It works on disk, since there may be millions."""

    def __init__(self, store: RowStore, table: str) -> None:
        self._store, self._table = store, table
        store.database.execute(f"CREATE TABLE {table} (name TEXT, place TEXT, owner TEXT)")

    def add(self, entries: Iterable[tuple[str, str, str]]) -> None:
        """Each entry is a name, a plant or warehouse, and the owner of that name there."""
        self._store.database.executemany(f"INSERT INTO {self._table} VALUES (?, ?, ?)", entries)

    def first_few(self) -> list[tuple[str, str, str, int]]:
        """Return each name with two of its owners, and with the number of all such names."""
        query = (
            f"SELECT name, MIN(owner), MAX(owner), COUNT(*) OVER () FROM {self._table} "
            "GROUP BY name, place HAVING MIN(owner) != MAX(owner) ORDER BY MIN(rowid) LIMIT ?"
        )
        return list(self._store.select(query, (_MOST_NAMED,)))


class BySupplier(ByKey):
    fails_faulty_ids = False  # A formula's error in place of a supplier means that the part has none.

    def __init__(self, columns: Columns, shape: RowShape, store: RowStore) -> None:
        super().__init__(columns, shape, store)
        self._headings, self._currency_place = columns.table.headings, currency_place(columns)
        self._is_item_master = cast(ItemKind, shape.kind).rows_describe_parts(self._headings)
        self._heading = "" if shape.id_at is None else shape.bindings[shape.id_at].heading
        self._unfilled = array("q")  # The indices of the rows whose supplier is empty.
        self._needs_supplier = False  # Whether rows with no supplier fail, rather than form an unnamed supplier.
        self._currencies: dict[str, str] = {}
        self._in_several_places: list[str] = []
        self._spellings, self._parts = _Clashes(store, "spellings"), _Clashes(store, "parts")

    def assign(self, index: int, row: PickedRow, cells: Sequence[Cell]) -> str:
        """An empty supplier continues the one above for now. `after_last_row` may revise that."""
        at = self.shape.id_at
        if at is None or (supplier := str(text_of(cells[self.shape.bindings[at].place]))) == "":
            self._unfilled.append(index)
        elif is_placeholder(supplier):
            self._needs_supplier, self.latest_key, row.cells[at] = True, "", ""
        else:
            self.latest_key = supplier
        row.fault = row.fault or self._currency_fault(cells)
        return self.latest_key

    def _currency_fault(self, cells: Sequence[Cell]) -> Message | None:
        if self._currency_place is None or is_empty(text := text_of(cells[self._currency_place])):
            return None
        if (first := self._currencies.setdefault(self.latest_key, text.upper())) == text.upper():
            return None
        heading = self._headings[self._currency_place]
        return phrase("part_in_other_currency", own=excerpt(text.upper()), first=excerpt(first), heading=heading)

    def after_last_row(self) -> None:
        """In a grouped list, an empty supplier is the one above. In an export that repeats them, it is none."""
        if not (self._is_item_master and self._heading and self._unfilled):
            return
        unfilled, (rows, suppliers) = self.store.at(self._unfilled), self.store.count_rows_and_keys()
        if not suppliers and not self._needs_supplier:
            self.report.warn("supplier_column_empty", column=self._heading)
            return
        self._needs_supplier = True
        rows_with_supplier = rows - len(unfilled) - len(self.store.without_key().difference(self._unfilled))
        if rows_with_supplier > suppliers:
            self.store.clear_keys(self._unfilled)
        elif numbers := [row.number for row in unfilled]:
            values = {"count": len(numbers), "numbers": listed(numbers), "rows": numbers}
            self.report.warn("supplier_assumed", column=self._heading, **values)

    def review(self, rows: Sequence[PickedRow]) -> Message | None:
        supplier = self.shape.identity(rows)
        if supplier.id:
            if len({part.place for part in supplier.members} - {""}) > 1:
                self._in_several_places.append(supplier.id)
            self._spellings.add([(loose_spelling(supplier.id), "", supplier.id)])
            if self._is_item_master:
                self._parts.add((part.id, part.place, supplier.id) for part in supplier.members)
        elif self._needs_supplier:
            numbers = [row.number for row in rows]
            return phrase("rows_without_supplier", heading=self._heading, numbers=listed(numbers), rows=numbers)
        return super().review(rows)

    def after_last_record(self) -> None:
        if self._in_several_places:
            suppliers = listed(self._in_several_places)
            self.report.warn("several_places", suppliers=suppliers, column=self.shape.place_heading)
        if alike := self._spellings.first_few():
            pairs = joined(phrase("pair_of_ids", one=one, other=other) for _, one, other, _ in alike)
            self.report.warn("supplier_spellings_differ", pairs=pairs)
        if shared := self._parts.first_few():
            *_, count = shared[0]
            self.report.warn("part_under_two_suppliers", parts=listed([name for name, *_ in shared], total=count))
