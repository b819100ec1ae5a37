"""The records that the search works on. Compiled code reads and writes their fields as attributes."""

from typing import NamedTuple

import numpy as np

from solvers.compiled import Row, Rows, inlined

RANGE = np.dtype([("low", "f8"), ("high", "f8")], align=True)

ALLOWED = np.dtype(
    [
        ("shortest", "f8"),  # the shortest T/n
        ("longest", "f8"),  # the longest T/n, which the search lowers as it learns more
        ("most_returned", "f8"),  # the highest n of a policy. Higher counts are searched only for the bound
    ],
    align=True,
)
"""One buyer's limits."""

BEST = np.dtype([("cost", "f8"), ("T", "f8")], align=True)
"""The best policy so far. Until there is one, the cost is infinite and T is a guess."""

PROGRESS = np.dtype(
    [
        ("gap", "f8"),  # a box whose bound is within this share of the best cost is ruled out
        ("closed", "f8"),  # the least bound of the boxes that were ruled out
        ("work", "f8"),  # counted in cuts, each of which leaves two boxes to examine
    ],
    align=True,
)

STATE = np.dtype([("best", BEST), ("progress", PROGRESS)], align=True)


class Box(NamedTuple):
    """A `RANGE` for the cycle, for the vendor's draw, and for each buyer's count."""

    T: Row
    y: Row
    n: Rows


@inlined  # numba cannot return a tuple of records
def box_over(ranges: Rows) -> Box:
    """Return a view of the array that stores a box. Narrowing the view narrows the array, which is quick to copy."""
    return Box(ranges[0], ranges[1], ranges[2:])


CYCLE, DRAW = -1, -2


class Cut(NamedTuple):
    """Where to cut a box in two."""

    along: int  # `CYCLE`, `DRAW`, or the index of the buyer whose counts are divided
    at: float  # where the lower half ends
