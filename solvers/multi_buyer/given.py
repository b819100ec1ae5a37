"""Prices policies that the search does not choose: one that is kept as the inputs change, and one very long run."""

from collections.abc import Sequence

import numpy as np

from solvers import decay
from solvers.compiled import Array, entry
from solvers.multi_buyer.buyers import Level, base_rates, depletion, levels, vendor_and_table
from solvers.multi_buyer.cost import Account, Costs, Parameters, Policy, Vendor
from solvers.multi_buyer.long_run import counts_for
from solvers.multi_buyer.solution import Limits, Solution, accounts, allowed_intervals
from solvers.multi_buyer.state import ALLOWED
from solvers.records import TOLERANCE, Infeasible


@entry
def _accounts(v: Vendor, table: Array, n: Array, T: float) -> tuple[Array, Array, Account]:
    return accounts(v, table, n, T)


def _priced(v: Vendor, table: Array, n: Array, T: float) -> Solution:
    """Price counts that may be fractions. Raise `Infeasible` if the vendor cannot supply them."""
    Q, own, costs = _accounts(v, table, n, T)
    if not costs.load <= v.P * (1 + TOLERANCE):
        raise Infeasible(
            "parameters.P",
            f"These deliveries need a production rate of {costs.load:.6g}, but `P` is {v.P:.10g}: raise `P`, or make "
            "the deliveries smaller",
        )
    policy = Policy(T, [round(count) for count in n.tolist()], Q.tolist())
    return Solution(policy, costs, None, list(map(Costs, *own.tolist())), 0.0, costs.total)


def kept(
    p: Parameters, policy: Policy, reorder_points: Sequence[float], *, published: bool = False
) -> tuple[Solution, list[Level]]:
    """Price the sizes, the batch and the reorder points of a policy that was made for other parameters.

    Each buyer orders when it needs to, so T is the time that the batch then lasts. The vendor's stock is that of the
    counts which result, although they need not be whole.
    """
    v, table = vendor_and_table(p, published)
    rates = zip(policy.Q, base_rates(table), p.buyers, strict=True)
    intervals = np.array([decay.interval_for(Q, beta, depletion(v, b)) for Q, beta, b in rates])
    T = float(np.dot(policy.n, policy.Q) / np.dot(policy.Q, 1 / intervals))
    found, buyers = _priced(v, table, T / intervals, T), []
    real, right = (levels(p, intervals.tolist(), points, published=published) for points in (reorder_points, ()))
    induced = found.account.induced_sales
    for b, costs, one, other in zip(p.buyers, found.buyers, real, right, strict=True):
        more = max(one.extra_stock - other.extra_stock, -costs.I)
        buyers.append(
            Costs(costs.HC + b.C_pb * b.C_hb * more, costs.DC + b.C_pb * p.theta * more, costs.SC, costs.I + more)
        )
        induced += b.alpha * more
    together = Costs._make(np.sum(buyers, axis=0).tolist())
    total = sum(found.account.vendor[:3]) + sum(together[:3])
    account = found.account._replace(buyers=together, total=total, induced_sales=induced)
    return found._replace(policy=policy._replace(T=T), account=account, buyers=buyers), real


def long_run(p: Parameters, limits: Limits, T: float, start: Policy) -> Solution:
    """Return a good exact policy for a very long cycle T, near the intervals of `start`. Its counts have no limits."""
    v, table = vendor_and_table(p, False)
    allowed = np.array([(*ends, 0.0) for ends in allowed_intervals(p, v, table, limits)], ALLOWED)
    return _priced(v, table, counts_for(v, table, allowed, T, start.T / np.array(start.n, float)), T)
