"""Converts multi-buyer's priced policies for the reply."""

from collections.abc import Sequence

from solvers import multi_buyer as solver
from solvers.multi_buyer.buyers import Level, levels
from solvers.multi_buyer.cost import Costs
from solvers.records import gap_between

from ..shared_types import is_published
from .inputs import has_reorder_points
from .schemas import BuyerOutcome, MultiBuyerCosts, MultiBuyerMetrics, MultiBuyerOutcome, MultiBuyerRequest


def _cost_terms(costs: Costs) -> MultiBuyerCosts:
    HC, DC, SC, _ = costs
    return {"HC": HC, "DC": DC, "SC": SC, "total": HC + DC + SC}


def _buyer_outcome(n: int, Q: float, T: float, costs: Costs) -> BuyerOutcome:
    HC, DC, SC, I_b = costs
    return {"n": n, "Q": Q, "delivery_interval": T / n, "I_b": I_b, "HC": HC, "DC": DC, "SC": SC, "total": HC + DC + SC}


def set_bound(outcome: MultiBuyerOutcome, bound: float) -> MultiBuyerOutcome:
    """Write the bound and its gap into the outcome's metrics, and return the outcome."""
    cost, metrics = outcome["objective"], outcome["metrics"]
    metrics["lower_bound"], metrics["gap"] = min(bound, cost), gap_between(cost, min(bound, cost), 0.0)
    return outcome


def _add_levels(outcome: MultiBuyerOutcome, found: Sequence[Level]) -> None:
    outcome["policy"]["r"] = [level.reorder_point for level in found]
    for own, level in zip(outcome["buyers"], found, strict=True):
        own["reorder_point"], own["safety_stock"] = level.reorder_point, level.safety_stock
        own["fill_rate"], own["service_level"] = level.fill_rate, level.service_level
    outcome["metrics"]["fill_rate"] = min(level.fill_rate for level in found)
    outcome["metrics"]["service_level"] = min(level.service_level for level in found)


def outcome_of(
    request: MultiBuyerRequest, p: solver.Parameters, found: solver.Solution, kept: Sequence[Level] = ()
) -> MultiBuyerOutcome:
    """`kept` has the figures of reorder points that were not chosen for this policy."""
    (T, counts, sizes), costs, published = found.policy, found.account, is_published(request)
    T_1, I_mv = _published_run(p, T) if published else (min(costs.T_1, T), found.I_mv)
    metrics: MultiBuyerMetrics = {"I_v": costs.vendor.I, "I_b": costs.buyers.I, "lower_bound": 0.0, "gap": 0.0}
    metrics |= {"T_1": T_1, "T_2": T - T_1, "I_mv": I_mv}
    if not published:
        metrics["induced_sales"] = costs.induced_sales
    outcome: MultiBuyerOutcome = {
        "objective": costs.total,
        "policy": {"T": T, "n": counts, "Q": sizes},
        "breakdown": {"vendor": _cost_terms(costs.vendor), "buyer": _cost_terms(costs.buyers)},
        "metrics": metrics,
        "buyers": [_buyer_outcome(n, Q, T, own) for n, Q, own in zip(counts, sizes, found.buyers, strict=True)],
        "doubt": found.doubt,
    }
    if has_reorder_points(request):
        _add_levels(outcome, kept or levels(p, [T / n for n in counts], published=published))
    return set_bound(outcome, found.lower_bound if published else max(found.lower_bound, 0.0))


def _published_run(p: solver.Parameters, T: float) -> tuple[float, float]:
    """Return T_1 and I_mv by eqs. 7 and 9 of the paper, to first order in z T, as its own eqs. 25 and 26 are."""
    B = sum(buyer.beta for buyer in p.buyers)
    return T * B / p.P, B * T * (1 - B / p.P)
