"""Finds joint-replenishment's outcomes: the best policy with some decisions held, and each part on its own cycle."""

import math
from collections.abc import Collection, Sequence

from solvers import joint_replenishment as solver
from solvers.joint_replenishment.following import services
from solvers.joint_replenishment.supplier_types import MAX_MULTIPLE
from solvers.records import FREE, Limit, Unsolvable, tighten

from ...core.deadline import checkpoint
from ..shared_types import is_published
from .inputs import limits_of, multiples_in, parameters_to_search
from .schemas import JointHeld, JointOutcome, JointRequest

WAIVABLE = ("order_value", "load", "Q", "shelf_life_days", "k", "no_empty_delivery", "T_days")
"""The limits that can be waived so that today's policy can be priced, in the order in which they are tried."""


def _totals(parts: Sequence[solver.PartAccount], transport: float, objective: float) -> JointOutcome:
    """Return the part of an outcome that does not need a shared cycle."""
    return {
        "objective": objective,
        "policy": {"Q": [own.Q for own in parts], "order_up_to": [own.order_up_to for own in parts]},
        "breakdown": {
            "buyer": {
                "purchases": math.fsum(own.purchases for own in parts),
                "ordering": math.fsum(own.ordering for own in parts),
                "holding": math.fsum(own.holding for own in parts),
                "transport": transport,
                "total": objective,
            }
        },
        "metrics": {"stock_value": math.fsum(own.stock * own.unit_price for own in parts)},
        "parts": [],
    }


def outcome_of(found: solver.Solution) -> JointOutcome:
    (T_days, k), costs = found.policy, found.account
    outcome = _totals(costs.parts, costs.transport, costs.total)
    return {
        **outcome,
        "policy": {"T_days": T_days, "k": k, **outcome["policy"]} if any(k) else {"k": k, **outcome["policy"]},
        "metrics": {"load": costs.load, "order_value": costs.order_value, **outcome["metrics"]},
        "parts": [
            {
                "k": multiple,
                "Q": own.Q,
                "order_up_to": own.order_up_to,
                "safety_stock": own.safety_stock,
                "price_paid": own.unit_price,
                "I_b": own.stock,
                "purchases": own.purchases,
                "ordering": own.ordering,
                "holding": own.holding,
                "total": own.purchases + own.ordering + own.holding,
            }
            for multiple, own in zip(k, costs.parts, strict=True)
        ],
        "doubt": found.doubt,
        "bound": found.bound,
        "unavoidable": found.unavoidable,
    }


def _part_for_held_search(part: solver.Part, k: int, is_cycle_held: bool, waived: Collection[str]) -> solver.Part:
    """Return a part with its k fixed if that is held, and without the limits that are waived.

    If both its k and the cycle are held, its order is determined. Its other limits could then only forbid that order,
    so they are removed too.
    """
    is_determined, multiples = bool(k) and is_cycle_held, FREE if "k" in waived else part.k
    # With the largest k as an explicit limit, even a part that costs nothing to hold has a best k.
    multiples = multiples._replace(max=min(multiples.max, MAX_MULTIPLE))
    return part._replace(
        k=Limit.fixed(k) if k else multiples,
        Q=Limit(multiple=part.Q.multiple) if is_determined or "Q" in waived else part.Q,
        shelf_life_days=math.inf if is_determined or "shelf_life_days" in waived else part.shelf_life_days,
    )


def best_outcome(request: JointRequest, held: JointHeld) -> JointOutcome:
    """Return the best policy with the held decisions fixed. With nothing held, this is the full search."""
    p, limits, published = parameters_to_search(request), limits_of(request), is_published(request)
    if not held:
        return outcome_of(solver.solve(p, limits, published=published))
    k, waived, T_days = multiples_in(held.get("k", 0), len(p.parts)), held.get("waived", ()), held.get("T_days")
    k = [own if part.demand_rate else 0 for own, part in zip(k, p.parts, strict=True)]
    has_free_k = any(part.demand_rate and not own for own, part in zip(k, p.parts, strict=True))
    policy = solver.Policy(T_days or 0.0, k)
    if has_free_k or not T_days:
        limits = solver.Limits(
            Limit.fixed(T_days) if T_days else FREE if "T_days" in waived else limits.T_days,
            math.inf if "load" in waived else limits.load,
            0.0 if "order_value" in waived else limits.order_value,
            has_free_k and "no_empty_delivery" not in waived,
        )
        parts = [_part_for_held_search(part, own, bool(T_days), waived) for own, part in zip(k, p.parts, strict=True)]
        policy = solver.solve(p._replace(parts=parts), limits, published=published).policy
    costs = solver.account(p, policy, published=published) if any(policy.k) else solver.solve(p).account
    return outcome_of(solver.Solution(policy, costs, costs.total, 0.0, None))


def add_services(
    p: solver.Parameters, outcome: JointOutcome, levels: Sequence[float], *, counts_rounding: bool
) -> None:
    """Write into an outcome the service that each part reaches at these order-up-to levels, and the lowest of any.

    Without `counts_rounding`, the service level is the one that the search meets, before any rounding up to packs.
    """
    policy = solver.Policy(outcome["policy"].get("T_days", 0.0), outcome["policy"]["k"])
    reached = services(p, policy, levels)
    if not counts_rounding and any(part.Q.multiple for part in p.parts):
        loose = p._replace(parts=[part._replace(Q=FREE) for part in p.parts])
        unrounded = services(loose, policy, outcome["policy"]["order_up_to"])
        reached = [(fill_rate, level) for (fill_rate, _), (_, level) in zip(reached, unrounded, strict=True)]
    for own, figures in zip(outcome["parts"], reached, strict=True):
        own["fill_rate"], own["service_level"] = figures
    outcome["metrics"]["fill_rate"], outcome["metrics"]["service_level"] = map(min, zip(*reached, strict=True))


def separately(request: JointRequest) -> JointOutcome | None:
    """Return the outcome if each part is ordered on a cycle of its own, within the limits on T_days and k.

    Return None if a part has no such cycle, or if there is a limit on a whole delivery's load or value.
    """
    p, limits, published = parameters_to_search(request), limits_of(request), is_published(request)
    if limits.load < math.inf or limits.order_value:
        return None
    low, high, step = tighten(limits.T_days, "constraints.T_days")
    step, accounts = low if low == high else step, []
    for part in p.parts:
        checkpoint()
        cycles = Limit(max(low, step) * max(part.k.min, 1), high * min(part.k.max, MAX_MULTIPLE), step)
        try:
            alone = p._replace(parts=[part._replace(k=Limit.fixed(1.0))])
            accounts.append(solver.solve(alone, solver.Limits(cycles), published=published).account)
        except Unsolvable:
            return None
    transport, total = (math.fsum(getattr(own, name) for own in accounts) for name in ("transport", "total"))
    return _totals([own.parts[0] for own in accounts], transport, total)
