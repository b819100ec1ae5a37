"""Finds totals and group rows by their arithmetic. A "Total" label relaxes the test on sums, but never replaces it."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from ..core.deadline import checkpoint

_EXACT = 1e-9
_FEW_ROWS = 50  # In a table this short, a row seldom equals its neighbours' sum by chance.
_LONG_RUN = 5  # Nor does a row equal the sum of all the others by chance, if there are this many.
_MOST_COMPARED = 2_000  # A row that equals the sum of a longer run is a total, whatever its other columns hold.

Side = Literal["above", "below"]
"""Where a total's terms stand."""
OtherFigures = Callable[[Sequence[int]], Iterable[Sequence[float | None]]]
"""Returns the numbers in some rows, other than their size."""


class TotalHint(NamedTuple):
    """What a row's labels suggest."""

    says_total: bool = False
    has_no_id: bool = False
    group_size: int | None = None  # As in "Fasteners (2)".


def is_sum(value: float, total: float, terms: int) -> bool:
    """Return whether the value is that total, allowing for terms that were rounded when they were saved."""
    return abs(value - total) <= max(1e-3 * value, min(math.sqrt(terms), 0.05 * value))


class TotalFinder:
    """Rows are known by their index. `found` has the totals, and `doubtful` the rows that may be totals."""

    def __init__(
        self,
        sizes: Sequence[float],
        hints: Mapping[int, TotalHint],
        starts: Container[int],
        figures: OtherFigures,
        *,
        needs_hint: bool = False,
    ) -> None:
        """`sizes` is the one column that is added up. `starts` has the first row of each record that has several.

        With `needs_hint`, a row that looks like any other is never a total.
        """
        self._needs_hint = needs_hint
        self._sizes, self._hints, self._starts, self._figures = sizes, hints, starts, figures
        self.found: dict[int, Side] = {}
        self._possible: dict[int, tuple[int, Side]] = {}  # Each has the number of its terms.
        forward, backward = range(len(sizes)), range(len(sizes) - 1, -1, -1)
        self._sweep(forward, "above")
        known = len(self.found)
        self._sweep(backward, "below")
        if len(self.found) > known:  # A grand total adds up only once the group rows are out.
            self._sweep(forward, "above")
        self.doubtful = self._judge_possible_totals()

    def _judge_possible_totals(self) -> list[int]:
        """Accept them if together they cover the table. Otherwise return those that deserve a warning."""
        possible = {index: details for index, details in self._possible.items() if index not in self.found}
        rows = len(self._sizes) - len(self.found)
        for side in ("above", "below"):
            terms_of = {index: terms for index, (terms, own_side) in possible.items() if own_side == side}
            # Chance does not divide a whole file into groups.
            if sum(terms_of.values()) + len(terms_of) == rows and (len(terms_of) > 1 or rows > _LONG_RUN):
                self.found |= dict.fromkeys(terms_of, side)
                return []
        covered = sum(terms for terms, _ in possible.values())
        unlikely_by_chance = possible if rows <= _FEW_ROWS or 4 * covered >= rows else {}
        labelled = (index for index, hint in self._hints.items() if hint.says_total and index not in self.found)
        return sorted({*unlikely_by_chance, *labelled})

    def _sweep(self, order: range, side: Side) -> None:
        """Test each row against the running sums of the rows that come before it in this order."""
        kept, sums = array("q"), array("d", [0])
        after_total = record_start = 0
        for index in order:
            size = self._sizes[index]
            if index % 4096 == 0:
                checkpoint()
            if index not in self.found and size > 0 and kept:
                hint = self._hints.get(index)
                if hint and self._fits_hint(hint, size, sums, (after_total, record_start, 0), side):
                    self.found[index] = side
                elif hint or not self._needs_hint:
                    self._test_exact_runs(index, kept, sums, side)
            if index in self.found:
                after_total = len(kept)
                continue
            if (index if side == "above" else index + 1) in self._starts:
                record_start = len(kept)
            kept.append(index)
            sums.append(sums[-1] + size)

    def _fits_hint(self, hint: TotalHint, size: float, sums: Sequence[float], edges: Sequence[int], side: Side) -> bool:
        """Return whether a labelled row is about the sum of the rows since one of the `edges`, or of its group."""
        last = len(sums) - 1
        fewest = 1 if hint.says_total and side == "above" else 2
        starts = [edge for edge in edges if last - edge >= fewest] if hint.says_total or hint.has_no_id else []
        if hint.group_size and hint.group_size <= last and side == "below":
            starts.append(last - hint.group_size)
        return any(is_sum(size, sums[-1] - sums[start], last - start) for start in starts)

    def _test_exact_runs(self, at: int, kept: Sequence[int], sums: Sequence[float], side: Side) -> None:
        """Look for neighbours that add up to this row exactly, with and without any rows of size 0 at their far end."""
        size = self._sizes[at]
        wanted, slack = sums[-1] - size, _EXACT * size + 1e-13 * sums[-1]
        longest = bisect_left(sums, wanted - slack)
        if longest >= len(kept) - 1 or sums[longest] > wanted + slack:
            return
        shortest = bisect_right(sums, wanted + slack) - 1
        if shortest >= len(kept) or self._sizes[kept[shortest]] >= size - slack:  # One term makes no sum.
            return
        hint = self._hints.get(at, TotalHint())
        if hint.says_total or len(kept) - shortest > _MOST_COMPARED:
            self.found[at] = side
            return
        for start in {shortest, max(longest, len(kept) - _MOST_COMPARED)}:
            verdict = self._judge_other_columns(at, kept[start:])
            if verdict == "total" or (verdict == "possible" and hint.has_no_id):
                self.found[at] = side
            elif verdict == "possible":
                self._possible[at] = len(kept) - start, side

    def _judge_other_columns(self, index: int, terms: Sequence[int]) -> Literal["total", "possible", "no"]:
        """In a total, each other column is a sum too, is blank, or repeats what all the terms have."""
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
                return "no"
        is_long = len(terms) > 2  # In made-up data, the third row is often the sum of the first two.
        is_clear = (is_long and added > 2) or (blank > 0 and not constant and blank + added + is_long > 2)
        return "total" if is_clear else "possible"
