"""Tells the series that are sums of others: a column "Total", or a group's row in a pivot table."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...tables.labels import group_size, is_total, mentions_total
from ..tables.totals import Hint, Totals

_ALL = ("all", "overall", "alle")
_MOST_COMPARED = 60  # periods


def totals_among(names: Sequence[str], demand: NDArray[np.float64]) -> tuple[set[int], list[int]]:
    """The indices of those that are, and of those that may be."""
    if len(names) < 2 or not demand.size:
        return set(), []
    # With uneven weights, two sizes agree only if the series do in every period.
    sizes = np.maximum(demand @ (1 + np.arange(demand.shape[1]) * 2**0.5 % 1), 0)
    hints = {
        index: hint
        for index, name in enumerate(names)
        if (hint := Hint(mentions_total(name) or name.lower() in _ALL, False, group_size(name))) != Hint()
    }
    totals = Totals(sizes.tolist(), hints, (), lambda indices: demand[list(indices), -_MOST_COMPARED:].tolist())

    def is_telling(index: int) -> bool:
        """Slow movers often add up by chance, and so do series that never change."""
        own = demand[index]
        return index in hints or (2 * int(np.count_nonzero(own)) > max(len(own), 5) and len(set(own.tolist())) > 2)

    found = set(filter(is_telling, totals.found))
    # The total of a filtered list does not add up, but still exceeds every term.
    found |= {index for index in hints if is_total(names[index]) and sizes[index] >= sizes.max()}
    return (found if len(found) < len(names) else set()), [
        i for i in totals.doubtful if i not in found and is_telling(i)
    ]
