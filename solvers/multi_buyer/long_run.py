"""The best counts for a cycle so long that they can be chosen as fractions, and then rounded at no cost."""

import math

import numpy as np

from solvers import decay
from solvers.compiled import Array, Rows, compiled, entry
from solvers.multi_buyer.cost import Vendor, account, buyer_at, load_of
from solvers.multi_buyer.pieces import Priced, lowest_price, share
from solvers.records import SHORTEST_YEARS
from solvers.scalar import SMOOTH, minimise

_ROUNDS = 8  # of setting the price of the draw from the buyers' last choices. Each gains a digit or more
_HALVINGS = 40  # of the premium that keeps the buyers within the vendor's capacity
_SCAN_RATIO = 2.0


@compiled
def _respond(v: Vendor, table: Array, allowed: Rows, T: float, r: float, mu: float, n: Array) -> bool:
    """Let each buyer choose its count at the price mu. Return whether the vendor can supply them all."""
    for i in range(len(n)):
        longest = min(allowed[i].longest, T)
        shortest, near = min(max(allowed[i].shortest, SHORTEST_YEARS), longest), (T / n[i], T / n[i], _SCAN_RATIO)
        tau, _ = minimise(share, Priced(v, buyer_at(table, i), r, mu), shortest, longest, near, SMOOTH)
        n[i] = np.ceil(T / tau)
    return load_of(v, table, n, T)[0] <= v.P


@entry
def counts_for(v: Vendor, table: Array, allowed: Rows, T: float, intervals: Array) -> Array:
    """Return the best counts for the cycle T that are found from these intervals. They may overload the vendor."""
    n = T / intervals
    for _ in range(_ROUNDS):
        costs = account(v, table, n, T)
        r = min((costs.load - v.theta * costs.S) / (v.P - v.theta * costs.S), 1.0)
        mu = v.C_pv * (v.C_hv + v.theta) * decay.pipeline_slopes(v.P, v.theta, T, costs.S, r)[1]
        mu = max(mu, lowest_price(v))
        if _respond(v, table, allowed, T, r, mu, n):
            continue
        low, high, premium = 0.0, math.inf, max(abs(mu), costs.total / v.P)
        for _ in range(_HALVINGS):
            low, high = (low, premium) if _respond(v, table, allowed, T, 1.0, mu + premium, n) else (premium, high)
            premium = (low + high) / 2 if high < math.inf else 8 * low
        _respond(v, table, allowed, T, 1.0, mu + min(high, 8 * low + premium), n)
        break
    return n
