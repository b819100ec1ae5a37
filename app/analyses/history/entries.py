"""A history's cells, which wait on disk until the decimal mark and the periods are known."""

import marshal
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.deadline import checkpoint
from ...core.errors import Code, Refusal, excerpt, refusal
from ...core.fields import LARGEST
from ...formats.scratch import BlobSequence
from ...tables.cells import Cell, text_of
from ...tables.labels import loose_spelling
from ...tables.numbers import Notation, apart
from ...units.units import parse_unit
from ..tables.values import NOTHING
from .periods import MOST_PERIODS
from .stamps import without_time

Key = tuple[str, ...]
"""What a series is known by: an id, or an item's and an outlet's."""

_A_BLOCK = 50_000
_FIELDS = 5  # of an entry: series, label, row, place and cell
_LARGEST_SERIAL = 75_000


class Block(NamedTuple):
    series: NDArray[np.intp]
    labels: NDArray[np.intp]
    values: NDArray[np.float64]  # NaN where the cell is empty


def name_of(key: Key) -> str:
    return " / ".join(key)


def loosely(key: Key) -> Key:
    return tuple(map(loose_spelling, key))


def label_in(cell: Cell) -> str:
    """A time of day is dropped, so that there are no more names than days."""
    if isinstance(cell, str):
        return without_time(cell) if ":" in cell or "(" in cell else cell
    return text_of(float(int(cell)) if 2_500 < cell < _LARGEST_SERIAL else cell)


class Entries:
    def __init__(self, headings: Sequence[str]) -> None:
        self._headings, self._spool = headings, BlobSequence()
        self._held: list[Any] = []
        self.keys: dict[Key, int] = {}
        self.labels: dict[str, int] = {}
        self.key_rows: list[int] = []  # where each is first seen
        self.label_rows: list[int] = []
        self.is_money = False

    def key(self, key: Key, row: int) -> int:
        index = self.keys.get(key)
        if index is None:
            index = self.keys[key] = len(self.keys)
            self.key_rows.append(row)
        return index

    def label(self, label: str, row: int) -> int:
        index = self.labels.get(label)
        if index is None:
            index = self.labels[label] = len(self.labels)
            self.label_rows.append(row)
            if index > MOST_PERIODS:
                message = f"The history names more than {MOST_PERIODS:,} periods: check which column is read as period"
                raise refusal("period", message, Code.LIMIT_EXCEEDED)
        return index

    def add(self, series: int, label: int, row: int, place: int, cell: Any) -> None:
        """The cell of a product is a tuple of pairs, each a cell and its power."""
        self._held += (series, label, row, place, cell)
        if len(self._held) >= _A_BLOCK * _FIELDS:
            self._flush()

    def _flush(self) -> None:
        if self._held:
            self._spool.add(marshal.dumps(self._held))
        self._held = []

    def number(self, cell: Any, notation: Notation) -> float:
        """NaN for an empty cell. Raises ValueError."""
        if isinstance(cell, tuple):
            terms = [(self.number(term, notation), power) for term, power in cell]
            if any(power < 0 and value == 0 for value, power in terms):
                raise ValueError("a divisor is 0: correct it")
            if len({math.isnan(value) for value, _ in terms}) > 1 and not math.isnan(terms[0][0]):
                raise ValueError("a cell of the product is empty: fill it in")
            value = math.prod(value if power > 0 else 1 / value for value, power in terms)
        elif not isinstance(cell, str):
            value = cell
        elif cell in NOTHING:
            return math.nan
        else:
            digits, text = apart(cell)
            unit = parse_unit(text) if text else None
            value, sign = notation.read(digits if unit and unit.top == {"piece"} and unit.size == 1 else cell)
            if sign == "%":
                raise ValueError(f"'{excerpt(cell)}' is a percentage: give the quantity")
            self.is_money |= bool(sign)
        if abs(value) > LARGEST:
            raise ValueError(f"{value:g} is above {LARGEST:g}: check its unit")
        return float(value)

    def _at_cell(self, entry: Sequence[Any], message: str) -> Refusal:
        series, label, row, place, _ = entry
        where = f"'{excerpt(name_of(list(self.keys)[series]))}', period '{excerpt(list(self.labels)[label])}'"
        fault = {
            "field": "demand",
            "message": f"{where}: {message}",
            "row": row,
            "column": excerpt(self._headings[place], 200),
        }
        return Refusal(Code.INVALID_INPUT, [fault])  # type: ignore[list-item]

    def blocks(self, notation: Notation, wanted: NDArray[np.bool_]) -> Iterator[Block]:
        """Of the entries whose labels are `wanted`."""
        self._flush()
        for blob in self._spool:
            checkpoint()
            held = marshal.loads(blob)
            series, labels = (np.array(held[start::_FIELDS], dtype=np.intp) for start in (0, 1))
            picked, cells, known = np.flatnonzero(wanted[labels]), held[_FIELDS - 1 :: _FIELDS], {}
            for index in picked.tolist():
                if cells[index] not in known:
                    try:
                        known[cells[index]] = self.number(cells[index], notation)
                    except ValueError as error:
                        raise self._at_cell(held[index * _FIELDS :][:_FIELDS], str(error)) from None
            yield Block(series[picked], labels[picked], np.array([known[cells[index]] for index in picked.tolist()]))

    def close(self) -> None:
        self._spool.close()
