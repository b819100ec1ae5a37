"""Keeps a history's cells of demand on disk until its decimal mark and its periods are known."""

import marshal
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.errors import Refusal
from ...core.fields import LARGEST
from ...core.messages import refusal
from ...demand.periods import MOST_PERIODS
from ...demand.series import Key, name_of
from ...demand.stamps import without_time
from ...formats.scratch import BlobSequence
from ...tables.cells import Cell, CellError, is_empty, text_of
from ...tables.numbers import Notation, split_number
from ...tables.report import short_heading
from ...units.parsing import parse_unit

_A_BLOCK = 50_000
_FIELDS = 5  # An entry is its series, label, row, place and cell. A flat list of them is quickest to store.
_LARGEST_SERIAL = 75_000


class Block(NamedTuple):
    series: NDArray[np.intp]
    labels: NDArray[np.intp]
    values: NDArray[np.float64]  # NaN stands for an empty cell.


def period_label(cell: Cell) -> str:
    """Return a cell as the name of a period. Any time of day is dropped, so that a day has only one name."""
    if isinstance(cell, str):
        return without_time(cell) if ":" in cell or "(" in cell else cell
    return text_of(float(int(cell)) if 2_500 < cell < _LARGEST_SERIAL else cell)


class Entries:
    def __init__(self, headings: Sequence[str]) -> None:
        self._headings, self._spool = headings, BlobSequence()
        self._held: list[Any] = []
        self.keys: dict[Key, int] = {}
        self.labels: dict[str, int] = {}
        self.key_rows: list[int] = []  # The row in which each key first appears, or 0 if it is a heading.
        self.label_rows: list[int] = []
        self.has_currency = False
        self._used_labels: set[int] = set()

    def key_index(self, key: Key, row: int) -> int:
        index = self.keys.get(key)
        if index is None:
            index = self.keys[key] = len(self.keys)
            self.key_rows.append(row)
        return index

    def label_index(self, label: str, row: int) -> int:
        index = self.labels.get(label)
        if index is None:
            index = self.labels[label] = len(self.labels)
            self.label_rows.append(row)
            if index > MOST_PERIODS:
                raise refusal("too_many_period_names", field="period", limit=MOST_PERIODS)
        return index

    def add(self, series: int, label: int, row: int, place: int, cell: Any) -> None:
        """For a product, `cell` is a tuple that has a cell and a power for each term."""
        self._held += (series, label, row, place, cell)
        if len(self._held) >= _A_BLOCK * _FIELDS:
            self._flush()

    def add_row(
        self, indices: Iterable[tuple[int, int]], row: int, places: Sequence[int], cells: Sequence[Cell]
    ) -> None:
        """Add several entries at once. `indices` has the series and the label of each."""
        held: list[Any] = [row] * (_FIELDS * len(cells))
        held[0::_FIELDS], held[1::_FIELDS] = zip(*indices, strict=True)
        held[3::_FIELDS], held[4::_FIELDS] = places, cells
        self._held += held
        if len(self._held) >= _A_BLOCK * _FIELDS:
            self._flush()

    def _flush(self) -> None:
        if self._held:
            self._spool.add(marshal.dumps(self._held))
            self._used_labels.update(self._held[1::_FIELDS])
        self._held = []

    def unused_labels(self) -> set[int]:
        """Return the indices of the labels that have no entry."""
        self._flush()
        return set(self.labels.values()) - self._used_labels

    def number(self, cell: Any, notation: Notation) -> float:
        """Return the cell's quantity, or NaN if it is empty."""
        if isinstance(cell, tuple):
            terms = [(self.number(term, notation), power) for term, power in cell]
            if any(power < 0 and value == 0 for value, power in terms):
                raise CellError("history_divisor_zero")
            if len({math.isnan(value) for value, _ in terms}) > 1 and not math.isnan(terms[0][0]):
                raise CellError("history_term_empty")
            value = math.prod(value if power > 0 else 1 / value for value, power in terms)
        elif not isinstance(cell, str):
            value = cell
        elif is_empty(cell):
            return math.nan
        else:
            digits, text = split_number(cell)
            unit = parse_unit(text) if text else None
            value, sign = notation.read(digits if unit and unit.above == {"piece"} and unit.size == 1 else cell)
            if sign == "%":
                raise CellError("quantity_is_percent", cell=cell)
            self.has_currency |= bool(sign)
        if abs(value) > LARGEST:
            raise CellError("quantity_too_large", value=value, limit=LARGEST)
        return float(value)

    def _refusal(self, entry: Sequence[Any], error: CellError) -> Refusal:
        series, label, row, place, _ = entry
        names = {"id": name_of(list(self.keys)[series]), "label": list(self.labels)[label]}
        heading = short_heading(self._headings[place])
        return refusal("faulty_quantity", field="demand", row=row, column=heading, cause=error.details, **names)

    def blocks(self, notation: Notation, wanted: NDArray[np.bool_]) -> Iterator[Block]:
        """Yield the entries as numbers. `wanted` says for each label whether its entries count."""
        self._flush()
        for blob in self._spool:
            held = marshal.loads(blob)
            series, labels = (np.array(held[start::_FIELDS], dtype=np.intp) for start in (0, 1))
            picked, cells, known = np.flatnonzero(wanted[labels]), held[_FIELDS - 1 :: _FIELDS], {}
            for index in picked.tolist():
                if cells[index] not in known:
                    try:
                        known[cells[index]] = self.number(cells[index], notation)
                    except CellError as error:
                        raise self._refusal(held[index * _FIELDS :][:_FIELDS], error) from None
            yield Block(series[picked], labels[picked], np.array([known[cells[index]] for index in picked.tolist()]))

    def close(self) -> None:
        self._spool.close()
