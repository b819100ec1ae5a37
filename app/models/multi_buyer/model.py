"""Converts multi-buyer's requests for its solver, and the solver's results for the reply."""

import math

from solvers import multi_buyer as solver
from solvers.multi_buyer.cost import Costs
from solvers.profile import Deliveries
from solvers.records import gap_between

from ...core.messages import WarningRecord, refusal, warning
from ...formats.charts.panels import Panel
from ...formats.reading.schema import Schema
from .. import plans
from ..base import Model
from ..limits import limits_of, member_limits
from ..lot_size_chart import decaying_stock, lot_size_panels, published_stock
from ..plans import OrderPlan
from ..shared_types import is_published
from .schemas import (
    REPLY_SPEC,
    BuyerOutcome,
    MultiBuyerCosts,
    MultiBuyerHeld,
    MultiBuyerMetrics,
    MultiBuyerOutcome,
    MultiBuyerParameters,
    MultiBuyerRequest,
)

_SERIES_RANGE = 0.3  # The paper's series are good up to about this value of (theta + alpha) T.


def _buyers(given: MultiBuyerParameters) -> list[solver.Buyer]:
    """Return the solver's buyers. A buyer that gives no cost of its own takes the common one."""
    buyers = []
    for index, own in enumerate(given["buyers"]):
        try:
            C_pb = own["C_pb"] if "C_pb" in own else given["C_pb"]
            C_hb = own["C_hb"] if "C_hb" in own else given["C_hb"]
            C_sb = own["C_sb"] if "C_sb" in own else given["C_sb"]
        except KeyError as error:
            name = error.args[0]
            raise refusal("buyer_cost_missing", f"parameters.buyers[{index}].{name}", name=name) from None
        buyers.append(solver.Buyer(own["alpha"], own["beta"], C_pb, C_hb, C_sb))
    return buyers


def _cost_terms(costs: Costs) -> MultiBuyerCosts:
    HC, DC, SC, _ = costs
    return {"HC": HC, "DC": DC, "SC": SC, "total": HC + DC + SC}


def _buyer_outcome(n: int, Q: float, T: float, costs: Costs) -> BuyerOutcome:
    HC, DC, SC, I_b = costs
    return {"n": n, "Q": Q, "delivery_interval": T / n, "I_b": I_b, "HC": HC, "DC": DC, "SC": SC, "total": HC + DC + SC}


def _set_bound(outcome: MultiBuyerOutcome, bound: float) -> MultiBuyerOutcome:
    """Write the bound and its gap into the outcome's metrics, and return the outcome."""
    cost, metrics = outcome["objective"], outcome["metrics"]
    metrics["lower_bound"], metrics["gap"] = min(bound, cost), gap_between(cost, min(bound, cost), 0.0)
    return outcome


class MultiBuyer(Model[MultiBuyerRequest, MultiBuyerHeld, MultiBuyerOutcome]):
    name = "multi-buyer"
    title = "Several buyers"
    purpose = (
        "One vendor and any number of buyers, where stock may decay and may lift sales. Chooses the production cycle "
        "and each buyer's deliveries."
    )
    paper = (
        "S. Rathore, Economic-production-inventory model for a single-vendor and multiple-buyers with time-varying "
        "demand"
    )
    request = Schema(MultiBuyerRequest)
    reply_spec = REPLY_SPEC
    decisions = ("T", "n")
    count = "n"
    members = "buyers"

    def optimise(self, request: MultiBuyerRequest, held: MultiBuyerHeld) -> MultiBuyerOutcome:
        given, published = request["parameters"], is_published(request)
        vendor = given.get("P", math.inf), given["theta"], given["C_pv"], given["C_hv"], given["C_sv"]
        limits = solver.Limits(
            limits_of(request, held, ("T",))[0],
            member_limits(request, held, "buyers", "n"),
            member_limits(request, held, "buyers", "Q"),
            common_n="common_n" in held,
        )
        found, bound = solver.solve_with_bound(solver.Parameters(*vendor, _buyers(given)), limits, published=published)
        (T, counts, sizes), costs = found.policy, found.account
        metrics: MultiBuyerMetrics = {"I_v": costs.vendor.I, "I_b": costs.buyers.I, "lower_bound": 0.0, "gap": 0.0}
        if not published:
            T_1 = min(costs.T_1, T)
            metrics |= {"T_1": T_1, "T_2": T - T_1, "I_mv": found.I_mv, "induced_sales": costs.induced_sales}
        outcome: MultiBuyerOutcome = {
            "objective": costs.total,
            "policy": {"T": T, "n": counts, "Q": sizes},
            "breakdown": {"vendor": _cost_terms(costs.vendor), "buyer": _cost_terms(costs.buyers)},
            "metrics": metrics,
            "buyers": [_buyer_outcome(n, Q, T, own) for n, Q, own in zip(counts, sizes, found.buyers, strict=True)],
            "doubt": found.doubt,
            "bound": bound,
            "is_level": found.account.total == 0,  # With no cost at all, every policy is as good.
        }
        return _set_bound(outcome, found.lower_bound if published else max(found.lower_bound, 0.0))

    def plan(self, request: MultiBuyerRequest, outcome: MultiBuyerOutcome) -> OrderPlan:
        T, made = outcome["policy"]["T"], 0.0
        for own in outcome["buyers"]:
            own["plan"] = plans.orders(own["Q"], own["delivery_interval"]) | {"deliveries_per_batch": own["n"]}
            made += own["n"] * own["Q"]
        if not is_published(request):  # A run also makes the units that decay at the vendor.
            made += request["parameters"]["theta"] * outcome["metrics"]["I_v"] * T
        return plans.batches(made, T)

    def with_proof_of(self, rival: MultiBuyerOutcome, found: MultiBuyerOutcome) -> MultiBuyerOutcome:
        return _set_bound(super().with_proof_of(rival, found), found["metrics"].get("lower_bound", found["bound"]))

    def alternatives(self, request: MultiBuyerRequest, best: MultiBuyerOutcome) -> dict[str, MultiBuyerOutcome | None]:
        return {"common_n": self.best_if_feasible(request, {"common_n": True})}

    def annotate(self, request: MultiBuyerRequest, best: MultiBuyerOutcome, plan: OrderPlan) -> list[WarningRecord]:
        if not is_published(request):
            return []
        given, found = request["parameters"], []
        zT = (given["theta"] + sum(buyer["alpha"] for buyer in given["buyers"])) * best["policy"]["T"]
        if zT > _SERIES_RANGE:
            found.append(warning("buyers_published_series_range", limit=_SERIES_RANGE, value=zT))
        if zT > 0:
            found.append(warning("buyers_published_decay_cost"))
        if "P" in given:
            found.append(warning("buyers_published_vendor_stock"))
        return found

    def panels(
        self, request: MultiBuyerRequest, best: MultiBuyerOutcome, today: MultiBuyerOutcome | None = None
    ) -> list[Panel]:
        given, policy = request["parameters"], best["policy"]
        P, theta = given.get("P", math.inf), given["theta"]
        buyers = [
            Deliveries(n, Q, theta + buyer["alpha"])
            for n, Q, buyer in zip(policy["n"], policy["Q"], given["buyers"], strict=True)
        ]
        T, metrics = policy["T"], best["metrics"]
        if is_published(request):
            T_1 = T * sum(buyer["beta"] for buyer in given["buyers"]) / P
            stock = published_stock(T, buyers, T_1, metrics["I_v"], metrics["I_b"])
        else:
            stock = decaying_stock(T, buyers, P, theta, metrics["T_1"])
        return lot_size_panels(self, request, best, today, stock)
