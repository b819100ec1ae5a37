"""The Kuhn-Tucker problem of the paper's section 3.2, which has an order quantity for each corner, in rising order."""

import math

from solvers.compiled import allocating, compiled
from solvers.fuzzy_unavailability.cost import GRADED_MEAN, Fuzzy, Parameters, corner_account


@compiled
def _pooled(p: Parameters, published: bool, K: float, first: int, last: int) -> float:
    """Return the best value if q_first to q_last must be equal. Each q_j costs a_(5-j)/q_j + h_j q_j."""
    fixed = holding = 0.0
    for j in range(first, last + 1):
        mirror, own = corner_account(p, published, 3 - j, K, 1.0), corner_account(p, published, j, K, 1.0)
        fixed += GRADED_MEAN[j] * (mirror.setup + mirror.ordering + mirror.transport)
        holding += GRADED_MEAN[j] * (own.vendor_holding + own.buyer_holding)
    return math.sqrt(fixed / holding)


@compiled
def _ordered_quantity(p: Parameters, published: bool, K: float, j: int) -> float:
    """Return q_j by the max-min formula of isotonic regression (Barlow and others, 1972).

    The result meets the Kuhn-Tucker conditions.
    """
    q = 0.0
    for first in range(j + 1):
        least = math.inf
        for last in range(j, 4):
            least = min(least, _pooled(p, published, K, first, last))
        q = max(q, least)
    return q


@allocating
def ordered_quantities(p: Parameters, published: bool, K: float) -> Fuzzy:
    """Return the q_1 <= q_2 <= q_3 <= q_4 that minimise the graded mean of a_j/q_(5-j) + h_j q_j, without outages."""
    q = [_ordered_quantity(p, published, K, j) for j in range(4)]
    return q[0], q[1], q[2], q[3]
