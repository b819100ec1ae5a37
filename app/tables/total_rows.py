"""Takes the totals out of a table's stored rows, and warns of the rows that may be totals."""

from array import array
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace

from ..core.messages import joined, phrase
from .labels import is_total, mentions_total
from .numbers import Notation, number_in
from .report import Reporter
from .row_store import RowStore
from .rows import PickedCell, PickedRow, RowShape
from .totals import TotalFinder, TotalHint, is_sum

_LARGEST_SIZE = 1e18
_MOST_DOUBTFUL = 100
_MOST_NAMED = 10


class TotalRows:
    def __init__(self, store: RowStore, shape: RowShape, report: Reporter) -> None:
        self._store, self._shape, self._report = store, shape, report
        self._notation = Notation()
        self._doubtful: dict[int, str] = {}  # The name of each such row, by its number.

    def _number(self, cell: PickedCell) -> float | None:
        return cell[0] if isinstance(cell, list) else number_in(cell, self._notation)

    def _other_figures(self, indices: Sequence[int]) -> list[list[float | None]]:
        shape = self._shape
        # A record's own cells are empty on most of its members' rows, so they are no sign of a total.
        alike = (at for at in shape.numbers_at if shape.fields[at].per_member == bool(shape.kind.members))
        others = [at for at in alike if at != shape.size_at]
        # A description counts as a figure of 1, since a total usually lacks the one that its terms have.
        return [
            [*(self._number(row.cells[at]) for at in others), float(bool(shape.label_in(row, "description")))]
            for row in self._store.at(indices)
        ]

    def remove(
        self, notation: Notation, hints: Mapping[int, TotalHint], record_starts: Set[int], *, needs_hint: bool
    ) -> None:
        store, shape, self._notation = self._store, self._shape, notation
        given = (number_in(cell, notation) or 0 for cell in store.sizes())
        sizes = array("d", (0 if size < 0 else _LARGEST_SIZE if size > _LARGEST_SIZE else size for size in given))
        totals = TotalFinder(sizes, hints, record_starts, self._other_figures, needs_hint=needs_hint)
        reasons = {index: f"A total of the rows {side}" for index, side in totals.found.items()}
        if (last := len(sizes) - 1) > 0 and last in totals.doubtful:
            (row,) = store.at([last])
            if is_total(shape.name_of(row)) and not is_total(shape.member_id_in(row)):  # A buyer may be called Total.
                reasons[last] = "A totals row"
        for index, reason in reasons.items():
            (row,) = store.at([index])
            self._report.skip(row.number, reason, shape.name_of(row))
            heads_record = index in record_starts and totals.found.get(index) == "below"
            if heads_record and not mentions_total(shape.id_in(row)):  # The row also holds its record's own cells.
                own = ["" if field.per_member else cell for field, cell in zip(shape.fields, row.cells, strict=True)]
                store.replace(index, replace(row, cells=own))
            else:
                store.remove(index)
        for index in [index for index in totals.doubtful if index not in reasons][:_MOST_DOUBTFUL]:
            (row,) = store.at([index])
            self._doubtful[row.number] = shape.name_of(row)

    def without_own_total(self, rows: list[PickedRow]) -> list[PickedRow]:
        """Return a record's rows without their total. In a file sorted by buyer, it did not stand beside them."""
        shape, size_at = self._shape, self._shape.size_at
        if shape.member_id_at is None or size_at is None:
            return rows

        def size_of(row: PickedRow) -> float:
            return self._number(row.cells[size_at]) or 0

        if shape.kind.has_parts and len(rows) > 1:
            unnamed = [row for row in rows if not shape.member_id_in(row) and size_of(row)]
            if len(unnamed) == 1:  # A supplier's only row with demand but no part number may be its total.
                self._doubtful[unnamed[0].number] = shape.name_of(unnamed[0])
        for row in (row for row in rows if row.number in self._doubtful):
            name, size = shape.member_id_in(row), size_of(row)
            looks_like_total = mentions_total(name) or (shape.kind.has_parts and not name)
            if looks_like_total and size and is_sum(size, sum(map(size_of, rows)) - size, len(rows)):
                self._report.skip(row.number, "A total of its item's rows", self._doubtful.pop(row.number))
                return [other for other in rows if other is not row]
        return rows

    def warn_of_doubtful(self) -> None:
        if rows := list(self._doubtful):
            named = joined(
                phrase("row_with_label", number=row, label=self._doubtful[row]) for row in rows[:_MOST_NAMED]
            )
            more = f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
            self._report.warn("rows_may_be_totals", named=named, more=more, rows=rows)
