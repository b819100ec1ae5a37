"""Finds the series that are sums of others, such as a column "Total" or a group's row in a pivot table."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...core.deadline import stoppable
from ...tables.labels import group_size, is_total, mentions_total
from ...tables.totals import TotalFinder, TotalHint

_ALL = ("all", "overall", "alle")
_MOST_PERIODS_COMPARED = 60


def totals_among(names: Sequence[str], demand: NDArray[np.float64]) -> tuple[set[int], list[int]]:
    """Return the indices of the series that are totals, and of those that may be."""
    if len(names) < 2 or not demand.size:
        return set(), []
    # Each period gets an irrational weight, so that sizes add up only if the series do in every period.
    sizes = np.maximum(demand @ (1 + np.arange(demand.shape[1]) * 2**0.5 % 1), 0)
    all_hints = (
        TotalHint(mentions_total(name) or name.lower() in _ALL, False, group_size(name)) for name in stoppable(names)
    )
    hints = {index: hint for index, hint in enumerate(all_hints) if hint != TotalHint()}
    totals = TotalFinder(sizes.tolist(), hints, (), lambda rows: demand[list(rows), -_MOST_PERIODS_COMPARED:].tolist())

    def is_no_chance(index: int) -> bool:
        """Slow movers often add up by chance, and so do series that never change."""
        own = demand[index]
        return index in hints or (2 * int(np.count_nonzero(own)) > max(len(own), 5) and len(set(own.tolist())) > 2)

    found = set(filter(is_no_chance, totals.found))
    # The total of a filtered list does not add up, but it still exceeds every term.
    found |= {index for index in hints if is_total(names[index]) and sizes[index] >= sizes.max()}
    doubtful = [index for index in totals.doubtful if index not in found and is_no_chance(index)]
    return found if len(found) < len(names) else set(), doubtful
