"""Demand by period, for one item or for a whole catalogue."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..tables.labels import loose_spelling
from .periods import Timeline

Key = tuple[str, ...]
"""What a series is known by: an item's id, and perhaps the id of an outlet."""


def name_of(key: Key) -> str:
    return " / ".join(key)


def loose_key(key: Key) -> Key:
    return tuple(map(loose_spelling, key))


class DatedSeries(NamedTuple):
    demand: NDArray[np.float64]  # One figure for each period, oldest first.
    timeline: Timeline  # The periods' names, dates and length.


class SeriesSet(NamedTuple):
    """Series that share their periods."""

    keys: list[Key]
    demand: NDArray[np.float64]  # A row for each key, and a column for each period.
    timeline: Timeline

    def series(self, index: int) -> DatedSeries:
        return DatedSeries(self.demand[index], self.timeline)
