"""Keeps an item's sales on one date from being counted twice when several files have them."""

from collections import Counter
from collections.abc import Iterator, Sequence, Set
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ...core.errors import listed
from ...core.messages import WarningRecord, warning
from ...demand.spans import Span
from ..history.entries import Block
from ..history.reader import check_size
from ..item_keys import ItemKey
from .matrices import row_slices


def overlap_groups(sites: Sequence[Set[str]]) -> list[list[int]]:
    """Return the numbers of the files, in groups that may repeat each other's sales.

    `sites` has the plants that each file names. Files of different plants repeat nothing, but a file that names no
    plant may hold the sales of any.
    """

    def may_overlap(one: int, other: int) -> bool:
        return not (sites[one] and sites[other] and sites[one].isdisjoint(sites[other]))

    groups: list[list[int]] = []
    for number in range(len(sites)):
        linked = [group for group in groups if any(may_overlap(number, other) for other in group)]
        groups = [*(group for group in groups if group not in linked), [*chain.from_iterable(linked), number]]
    return groups


class Overlaps:
    """Files are passed through this one after another. The first that has a figure for an item and a date gives it."""

    def __init__(self, spans: Sequence[Sequence[Span | None]], series_count: int) -> None:
        files_with = Counter(span for own in spans for span in set(own) if span)
        shared = [span for span, count in files_with.items() if count > 1]
        check_size(series_count, len(shared))
        self._column_of = {span: column for column, span in enumerate(shared)}
        shape = series_count, len(shared)
        self._is_taken, self._is_given = np.zeros(shape, bool), np.zeros(shape, bool)
        self._taken, self._given = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
        self._is_repeated, self._differs = np.zeros(series_count, bool), np.zeros(series_count, bool)
        self._columns = np.zeros(0, np.intp)

    def start_file(self, spans: Sequence[Span | None]) -> None:
        self._columns = np.array([self._column_of.get(span, -1) if span else -1 for span in spans], np.intp)

    def is_new(self, block: Block) -> NDArray[np.bool_]:
        """Return which of the block's entries no earlier file has given."""
        columns = self._columns[block.labels]
        is_new = columns < 0
        cells = block.series[~is_new], columns[~is_new]
        np.add.at(self._given, cells, block.values[~is_new])
        self._is_given[cells] = True
        is_new[~is_new] = ~self._is_taken[cells]
        return is_new

    def end_file(self) -> None:
        for rows in row_slices(self._taken):
            taken, given, is_taken = self._taken[rows], self._given[rows], self._is_taken[rows]
            twice = is_taken & self._is_given[rows]
            self._is_repeated[rows] |= twice.any(axis=1)
            self._differs[rows] |= (twice & ~np.isclose(taken, given, atol=1e-4)).any(axis=1)
            np.copyto(taken, given, where=~is_taken)
            is_taken |= self._is_given[rows]
        self._given[:], self._is_given[:] = 0, False

    def warnings(self, keys: Sequence[ItemKey]) -> Iterator[WarningRecord]:
        if same := [keys[index].name for index in np.flatnonzero(self._is_repeated & ~self._differs).tolist()]:
            yield warning("histories_repeat", count=len(same), ids=listed(same))
        if different := [keys[index].name for index in np.flatnonzero(self._differs).tolist()]:
            yield warning("histories_conflict", count=len(different), ids=listed(different))
