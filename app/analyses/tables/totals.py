"""Tells totals and group rows from items by their arithmetic. A label lowers the evidence needed, but is none."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import NamedTuple

from ...core.deadline import checkpoint

_EXACT = 1e-9
_FEW_ROWS = 50  # up to here, a row that equals its neighbours' sum is seldom chance
_LONG_RUN = 5  # nor is one that equals the sum of all the others, if there are as many as this
_MOST_COMPARED = 2_000  # rows whose other columns are added up. A longer run speaks for itself

Figures = Callable[[Sequence[int]], Iterable[Sequence[float | None]]]
"""The numbers in some rows, but for the one by which they are sized."""


class Hint(NamedTuple):
    says_total: bool = False
    is_nameless: bool = False
    group_size: int | None = None  # as in "Fasteners (2)"


def is_sum(value: float, total: float, terms: int) -> bool:
    """Allowing for terms that were rounded when they were saved."""
    return abs(value - total) <= max(1e-3 * value, min(math.sqrt(terms), 0.05 * value))


class Totals:
    def __init__(
        self, sizes: Sequence[float], hints: Mapping[int, Hint], starts: Container[int], figures: Figures
    ) -> None:
        """Rows are known by their index. `sizes` is one additive column, and `starts` has each item's first row."""
        self._sizes, self._hints, self._starts, self._figures = sizes, hints, starts, figures
        self.found: dict[int, str] = {}  # "above" or "below": where its terms stand
        self._doubts: dict[int, tuple[int, str]] = {}  # with the number of its terms
        forward, backward = range(len(sizes)), range(len(sizes) - 1, -1, -1)
        self._sweep(forward, "above")
        known = len(self.found)
        self._sweep(backward, "below")
        if len(self.found) > known:  # a grand total adds up only once the group rows are out
            self._sweep(forward, "above")
        self.doubtful = self._weigh_doubts()

    def _weigh_doubts(self) -> list[int]:
        doubts = {index: doubt for index, doubt in self._doubts.items() if index not in self.found}
        rows = len(self._sizes) - len(self.found)
        for side in ("above", "below"):
            own = {index: terms for index, (terms, where) in doubts.items() if where == side}
            # Chance does not divide a whole file into groups.
            if sum(own.values()) + len(own) == rows and (len(own) > 1 or rows > _LONG_RUN):
                self.found |= dict.fromkeys(own, side)
                return []
        covered = sum(terms for terms, _ in doubts.values())
        telling = doubts if rows <= _FEW_ROWS or 4 * covered >= rows else {}
        labelled = (index for index, hint in self._hints.items() if hint.says_total and index not in self.found)
        return sorted({*telling, *labelled})

    def _sweep(self, order: range, side: str) -> None:
        kept, sums = array("q"), array("d", [0])
        after_total = item_start = 0
        for index in order:
            size = self._sizes[index]
            if index % 4096 == 0:
                checkpoint()
            if index not in self.found and size > 0 and kept:
                hint = self._hints.get(index)
                if hint and self._fits_hint(hint, size, sums, (after_total, item_start, 0), side):
                    self.found[index] = side
                else:
                    self._try_runs(index, hint, kept, sums, side)
            if index in self.found:
                after_total = len(kept)
                continue
            if (index if side == "above" else index + 1) in self._starts:
                item_start = len(kept)
            kept.append(index)
            sums.append(sums[-1] + size)

    def _fits_hint(self, hint: Hint, size: float, sums: Sequence[float], edges: Sequence[int], side: str) -> bool:
        last = len(sums) - 1
        fewest = 1 if hint.says_total and side == "above" else 2
        starts = [edge for edge in edges if last - edge >= fewest] if hint.says_total or hint.is_nameless else []
        if hint.group_size and hint.group_size <= last and side == "below":
            starts.append(last - hint.group_size)
        return any(is_sum(size, sums[-1] - sums[start], last - start) for start in starts)

    def _try_runs(self, index: int, hint: Hint | None, kept: Sequence[int], sums: Sequence[float], side: str) -> None:
        """The neighbours that add up to this row, with and without those of size 0 at their far end."""
        size = self._sizes[index]
        wanted, slack = sums[-1] - size, _EXACT * size + 1e-13 * sums[-1]
        longest = bisect_left(sums, wanted - slack)
        if longest >= len(kept) - 1 or sums[longest] > wanted + slack:
            return
        shortest = bisect_right(sums, wanted + slack) - 1
        if shortest >= len(kept) or self._sizes[kept[shortest]] >= size - slack:  # one term makes no sum
            return
        if (hint and hint.says_total) or len(kept) - shortest > _MOST_COMPARED:
            self.found[index] = side
            return
        for start in {shortest, max(longest, len(kept) - _MOST_COMPARED)}:
            is_clear = self._compare(index, kept[start:])
            if is_clear or (is_clear is not None and hint and hint.is_nameless):
                self.found[index] = side
            elif is_clear is not None:
                self._doubts[index] = len(kept) - start, side

    def _compare(self, index: int, terms: Sequence[int]) -> bool | None:
        """Whether the other columns make a total clear, or only possible. None if they rule it out."""
        (own,) = self._figures([index])
        added, blank, constant = 1, 0, 0
        for value, cells in zip(own, zip(*self._figures(terms), strict=True), strict=True):
            if not value:
                blank += all(cells)
            elif all(cell == value for cell in cells):
                constant += 1
            elif math.isclose(value, math.fsum(filter(None, cells)), rel_tol=1e-6):
                added += 1
            else:
                return None
        is_long = len(terms) > 2  # in made-up data, the third row is often the sum of the first two
        return (is_long and added > 2) or (blank > 0 and not constant and blank + added + is_long > 2)
