"""The rule that turns a policy and the stock into an order. The replay and today's orders both use it."""

import numpy as np

from solvers.compiled import Array, compiled
from solvers.demand import gamma_tail

_ROUNDING = 1e-9


@compiled
def expected_loss(on_hand: float, arrivals: Array, mean: float, variance: float) -> float:
    """Return the sales that are expected to be lost before an order placed now arrives.

    `arrivals` has what comes in at the start of each step until then, and `mean` and `variance` are those of one step's
    demand. The loss is the largest shortfall of the supply so far, which is always reached just before an arrival.
    """
    supply, loss = on_hand, 0.0
    for step in range(len(arrivals)):
        supply += arrivals[step]
        if mean > 0 and (step + 1 == len(arrivals) or arrivals[step + 1] > 0):
            loss = max(loss, gamma_tail(mean * (step + 1), variance * (step + 1), supply).n1)
    return loss


@compiled
def order_quantity(
    Q: float, r: float, position: float, on_hand: float, arrivals: Array, mean: float, variance: float
) -> float:
    """Return the least multiple of Q that lifts the stock on hand and on order above r, or with no Q, up to r.

    With lost sales, pass the `arrivals` of `expected_loss`, and otherwise none. A sale that is lost before the order
    arrives takes nothing from the stock, so it needs no replacing.
    """
    highest = r + _ROUNDING * max(abs(r), Q)
    if position <= highest and len(arrivals) > 0:
        loss = expected_loss(on_hand, arrivals, mean, variance)
        position += np.floor(loss + 0.5) if Q % 1 == 0 and r % 1 == 0 else loss
    if position > highest:
        return 0.0
    return Q * (np.floor((highest - position) / Q) + 1) if Q > 0 else max(r - position, 0.0)
