"""Keeps a table's rows on disk, since totals, repeated ids and a record's scattered rows need more than one pass."""

import marshal
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

from solvers.stopping import is_stopped

from ..core.deadline import checkpoint, stoppable
from .cells import Cell
from .rows import PickedRow

_STEPS_BETWEEN_CHECKS = 100_000


def _packed(row: PickedRow) -> bytes:
    return marshal.dumps((row.number, row.cells, row.fault, row.carried))  # type: ignore[arg-type]


def _unpacked(packed: bytes) -> PickedRow:
    return PickedRow(*marshal.loads(packed))


class RowStore:
    """A row is known by its index: the order in which it was added, from 0."""

    def __init__(self) -> None:
        self.database = sqlite3.connect("")
        self.database.execute("CREATE TABLE rows (at INTEGER PRIMARY KEY, key TEXT, size, row BLOB)")

    def select(self, query: str, values: Sequence[object] = ()) -> Iterator[Any]:
        """Run a query that can be stopped, both while it sorts and between its rows."""
        self.database.set_progress_handler(is_stopped, _STEPS_BETWEEN_CHECKS)
        try:
            found = self.database.execute(query, values)
        except sqlite3.OperationalError:
            checkpoint()
            raise
        finally:
            self.database.set_progress_handler(None, 0)
        return stoppable(found)

    def fill(self, rows: Iterable[tuple[str, Cell, PickedRow]]) -> int:
        """Add the rows, each with its record's key and its size, and return their number."""
        packed = ((index, key, size, _packed(row)) for index, (key, size, row) in enumerate(rows))
        return self.database.executemany("INSERT INTO rows VALUES (?, ?, ?, ?)", packed).rowcount

    def sizes(self) -> Iterator[Cell]:
        return (size for (size,) in self.select("SELECT size FROM rows ORDER BY at"))

    def at(self, indices: Sequence[int]) -> list[PickedRow]:
        wanted, span = set(indices), (min(indices), max(indices))
        found = self.select("SELECT at, row FROM rows WHERE at BETWEEN ? AND ? ORDER BY at", span)
        return [_unpacked(row) for index, row in found if index in wanted]

    def replace(self, index: int, row: PickedRow) -> None:
        self.database.execute("UPDATE rows SET row = ? WHERE at = ?", (_packed(row), index))

    def clear_keys(self, indices: Iterable[int]) -> None:
        self.database.executemany("UPDATE rows SET key = '' WHERE at = ?", ((index,) for index in indices))

    def remove(self, index: int) -> None:
        self.database.execute("DELETE FROM rows WHERE at = ?", (index,))

    def count_rows_and_keys(self) -> tuple[int, int]:
        rows, keys = next(self.select("SELECT COUNT(*), COUNT(DISTINCT NULLIF(key, '')) FROM rows"))
        return rows, keys

    def without_key(self) -> set[int]:
        return {index for (index,) in self.select("SELECT at FROM rows WHERE key = ''")}

    def repeated_keys(self, most: int) -> tuple[list[str], int]:
        """Return the first few keys that several rows have, and the number of such keys."""
        query = "SELECT key, COUNT(*) OVER () FROM rows WHERE key != '' GROUP BY key HAVING COUNT(*) > 1"
        found = list(self.select(f"{query} ORDER BY MIN(at) LIMIT ?", (most,)))
        return [key for key, _ in found], found[0][1] if found else 0

    def singly(self) -> Iterator[list[PickedRow]]:
        return ([_unpacked(row)] for (row,) in self.select("SELECT row FROM rows ORDER BY at"))

    def by_key(self) -> Iterator[Iterator[PickedRow]]:
        """Yield the rows of each key. They need not be neighbours, since exports are often sorted by buyer."""
        ordered = "SELECT MIN(at) OVER (PARTITION BY key) AS first, row FROM rows ORDER BY first, at"
        for _, group in groupby(self.select(ordered), key=lambda pair: pair[0]):
            yield (_unpacked(row) for _, row in group)

    def close(self) -> None:
        self.database.close()
