"""Converts reorder-point's requests for its solver, and the solver's results for the reply."""

import math
from collections.abc import Iterator
from statistics import fmean

from solvers import reorder_point as solver
from solvers.records import DAYS_A_YEAR, TOLERANCE, Limit, Unsolvable

from ...core.errors import Fault, Refusal
from ...core.messages import WarningRecord, fault, phrase, refusal, reworded
from ...formats.charts.panels import Panel
from ...formats.reading.schema import Schema
from .. import limits, plans
from ..base import Model
from ..following import Following, followed_from
from ..item_master import DEFAULT_FILL_RATE, price_break_warnings
from ..plans import OrderPlan
from ..shared_types import Priced, add_up, is_published, replaced, without_parameter
from ..unsolvable import InfeasibleRequest, fault_from
from ..violations import rounded_outside
from . import warnings
from .chart import cost_panel, stock_panel
from .inputs import (
    as_textbook,
    in_whole_units,
    limits_of,
    parameters_of,
    review_days,
    safety_stock_floor,
    takes_default_fill_rate,
)
from .schemas import (
    REPLY_SPEC,
    ReorderBreakdown,
    ReorderBuyerCosts,
    ReorderCurrent,
    ReorderMetrics,
    ReorderOutcome,
    ReorderRequest,
)

_NO_ORDERS = solver.Account._make([0.0] * len(solver.Account._fields))._replace(fill_rate=1.0, service_level=1.0)
# A whole reorder point answers a change in steps. A derivative would miss them all, and say that uncertainty is free.
_WHOLE_UNITS_STEP = 0.1


def _solution(request: ReorderRequest, held: ReorderCurrent) -> solver.Solution:
    """Solve with the held decisions fixed.

    A held Q or r must always get a cost. If the limits rule it out, the shelf life is dropped, then the service targets
    instead, and then both.
    """
    p, asked = parameters_of(request), limits_of(request, held)
    Q, r, published = held.get("Q"), held.get("r"), is_published(request)
    if r is not None and r < 0 and not p.whole_units:
        raise refusal("reorder_negative_reorder_point", "current.r")
    if p.demand_rate == 0:
        return solver.Solution(solver.Policy(Q or 0.0, r or 0.0, held.get("n", 1)), _NO_ORDERS, 0.0, 0.0, None)
    if Q == 0:
        raise refusal("reorder_current_orders_nothing", "current.Q")
    if Q is None and r is not None and asked.fill_rate:
        # A large enough order reaches the fill rate with any r. Assuming such an order would overstate the saving, so
        # the target is dropped if today's r is below the optimal one.
        needed = solver.solve(p, limits_of(request, {}), published=published).policy.r
        asked = asked if r >= needed or Limit(needed).allows(r) else asked._replace(fill_rate=0.0)
    attempts = [(p, asked)]
    if Q is not None or r is not None:
        no_shelf_life, no_service_target = (
            p._replace(shelf_life_days=math.inf),
            asked._replace(service_level=0.0, fill_rate=0.0),
        )
        attempts += [(no_shelf_life, asked), (p, no_service_target), (no_shelf_life, no_service_target)]
    for item, item_limits in attempts[-1:] if Q is not None and r is not None else attempts:
        try:
            return solver.solve(item, item_limits, published=published, Q=Q, r=r)
        except Unsolvable as error:
            failure = error
    if failure.field == "constraints.fill_rate" and takes_default_fill_rate(request):
        raise InfeasibleRequest(reworded("reorder_default_target_infeasible", fault_from(failure)))
    raise failure


def _below_floor(request: ReorderRequest, outcome: ReorderOutcome) -> Iterator[Fault]:
    """Yield a fault if the safety stock is below the request's own floor. Its rounding error is that of r."""
    floor, safety_stock = safety_stock_floor(request), outcome["metrics"]["safety_stock"]
    if floor is not None and safety_stock < floor - TOLERANCE * (abs(outcome["policy"]["r"]) + abs(safety_stock)):
        subject = phrase("violation_subject", name="safety_stock")
        field = "constraints.safety_stock.min"
        yield fault("violation_of_min", field, subject=subject, value=f"{safety_stock:.10g}", limit=floor)


_NOTICEABLE_STOCK = 0.01


def _pack(request: ReorderRequest) -> float:
    return 1.0 if in_whole_units(request) else request.get("constraints", {}).get("Q", {}).get("multiple", 0.0)


def _real_fill_rate(request: ReorderRequest, policy: ReorderCurrent) -> float | None:
    """Return the fill rate that a policy reaches in the exact formulation."""
    try:
        return solver.account(parameters_of(request), solver.Policy(**policy)).fill_rate
    except Unsolvable:  # The exact formulation cannot price every policy that the published one can.
        return None


class ReorderPoint(Model[ReorderRequest, ReorderCurrent, ReorderOutcome]):
    name = "reorder-point"
    title = "Reorder point"
    purpose = (
        "Start here. One item, from the figures of an item master: how much to order, and at what level of stock. "
        "Takes price breaks, packs, trucks, shelf life, lumpy demand and a service target, and plans jointly with a "
        "vendor if there is one."
    )
    request = Schema(ReorderRequest)
    reply_spec = REPLY_SPEC
    decisions = solver.Policy._fields
    count = "n"
    from_item_master = has_reorder_point = True

    def count_to_choose(self, request: ReorderRequest) -> str:
        return self.count if "vendor" in request["parameters"] and request["parameters"]["demand_rate"] else ""

    def as_published(self, request: ReorderRequest) -> ReorderRequest:
        return as_textbook(request)

    def elasticity_step(self, request: ReorderRequest) -> float:
        return _WHOLE_UNITS_STEP if in_whole_units(request) else 0.0

    def decisions_to_keep(self, request: ReorderRequest, outcome: ReorderOutcome) -> ReorderCurrent:
        kept = super().decisions_to_keep(request, outcome)
        if in_whole_units(request):  # A planner would round the textbook's reorder point up, as `plan` does.
            kept["r"] = plans.stock_level(kept["r"], 1.0)
        return kept

    def price_plan(self, made_for: ReorderRequest, planned: Priced, request: ReorderRequest) -> ReorderOutcome:
        policy = planned["policy"]
        held = ReorderCurrent(Q=policy["Q"], r=plans.stock_level(policy["r"], _pack(made_for)), n=policy["n"])
        return self.best(self.unconstrained(request), held)

    def following(self, request: ReorderRequest, outcome: ReorderOutcome) -> Following | None:
        """The plan may round the reorder point up, and the cost takes backorders to grow evenly between reviews."""
        if is_published(request):
            return super().following(request, outcome)
        r = outcome["policy"]["r"]
        is_rounded = not math.isclose(r, plans.stock_level(r, _pack(request)), rel_tol=TOLERANCE)
        planned = self.price_plan(request, outcome, request) if is_rounded else outcome
        overstated = self._overstated_holding(request, planned)
        if not (is_rounded or overstated):
            return None
        figures = followed_from(planned) | {"objective": planned["objective"] - overstated}
        return Following(figures, phrase("followed_rounded_level" if is_rounded else "followed_long_review"))

    def _overstated_holding(self, request: ReorderRequest, planned: ReorderOutcome) -> float:
        """Return by how much Simpson's rule lowers the cost of holding, or 0 if that is surely too little to show."""
        given, stock = request["parameters"], planned["metrics"]["I_b"]
        days, lead_time = review_days(request), given.get("lead_time_days", 0.0)
        newly_owed = given["demand_rate"] * days / DAYS_A_YEAR * (1 - planned["metrics"]["fill_rate"])
        if not 0 < _NOTICEABLE_STOCK * stock < newly_owed / 2:
            return 0.0
        halves = (
            replaced(request, parameters=given | {"review_days": days / 2, "lead_time_days": lead_time + start})
            for start in (0.0, days / 2)
        )
        finer = fmean(self.price_plan(request, planned, half)["metrics"]["I_b"] for half in halves)
        return 4 / 3 * (1 - finer / stock) * planned["breakdown"]["buyer"]["holding"]

    def optimise(self, request: ReorderRequest, held: ReorderCurrent) -> ReorderOutcome:
        given = request["parameters"]
        if held.get("n", 1) > 1 and "vendor" not in given:
            raise refusal("reorder_count_without_vendor", "current.n")
        policy, costs, bound, unavoidable, doubt = _solution(request, held)
        buyer: ReorderBuyerCosts = {
            "purchases": costs.purchases,
            "ordering": costs.ordering,
            "transport": costs.transport,
            "holding": costs.holding,
            "shortage": costs.shortage,
            "total": 0.0,
        }
        add_up(buyer)
        breakdown: ReorderBreakdown = {"buyer": buyer}
        metrics: ReorderMetrics = {
            "safety_stock": costs.safety_stock,
            "fill_rate": costs.fill_rate,
            "service_level": costs.service_level,
            "I_b": costs.stock,
            "stock_value": costs.stock * costs.unit_price,
            "price_paid": costs.unit_price,
        }
        if "truck_capacity" in given:
            metrics["trucks"] = costs.trucks
        if in_whole_units(request) and given["demand_rate"]:
            metrics["order_below"] = policy.r + 1
        if "vendor" in given:
            breakdown["vendor"] = {
                "setup": costs.setup,
                "holding": costs.vendor_holding,
                "sales": 0 - costs.purchases,
                "total": 0.0,
            }
            add_up(breakdown["vendor"])
            metrics["I_v"] = costs.vendor_stock
        return {
            "objective": costs.total,
            "policy": {"Q": policy.Q, "r": policy.r, "n": policy.n},
            "breakdown": breakdown,
            "metrics": metrics,
            "doubt": doubt,
            "bound": bound,
            "unavoidable": unavoidable,
        }

    def plan(self, request: ReorderRequest, outcome: ReorderOutcome) -> OrderPlan:
        D, policy = request["parameters"]["demand_rate"], outcome["policy"]
        Q, r, n = policy["Q"], policy["r"], policy["n"]
        if D == 0:  # With no demand, only today's policy can have a reorder point.
            idle = OrderPlan(order_quantity=Q, orders_per_year=0.0)
            return idle | {"reorder_point": r} if r else idle
        pack = _pack(request)
        plan = plans.orders(Q, Q / D) | {
            "reorder_point": plans.stock_level(r, pack),
            "safety_stock": plans.stock_level(outcome["metrics"]["safety_stock"], pack),
        }
        return (
            plan | {"deliveries_per_batch": n} | plans.batches(n * Q, n * Q / D)
            if self.count_to_choose(request)
            else plan
        )

    def assumed_decisions(self, request: ReorderRequest) -> list[str]:
        if request["parameters"]["demand_rate"] == 0:
            return []
        return [
            name for name in super().assumed_decisions(request) if name != self.count or self.count_to_choose(request)
        ]

    def violations(self, request: ReorderRequest, outcome: ReorderOutcome) -> list[Fault]:
        given, metrics = request["parameters"], outcome["metrics"]
        if given["demand_rate"] == 0:  # No order is placed, so none can break a limit.
            return []
        # The shared check knows no negative figures, so the safety stock is checked here.
        others = request if safety_stock_floor(request) is None else limits.without(request, "", ["safety_stock"])
        found = [*super().violations(others, outcome), *_below_floor(request, outcome)]
        if takes_default_fill_rate(request) and not Limit(DEFAULT_FILL_RATE).allows(metrics["fill_rate"]):
            value = rounded_outside(metrics["fill_rate"], Limit(DEFAULT_FILL_RATE))
            found.append(
                fault(
                    "violation_of_default_fill_rate", "constraints.fill_rate.min", value=value, limit=DEFAULT_FILL_RATE
                )
            )
        days = DAYS_A_YEAR * (outcome["policy"]["Q"] + metrics["safety_stock"]) / given["demand_rate"]
        shelf_life = Limit(max=given.get("shelf_life_days", math.inf))
        if days > shelf_life.max * (1 + TOLERANCE):
            shown = rounded_outside(days, shelf_life)
            found.append(
                fault("violation_of_shelf_life", "parameters.shelf_life_days", days=shown, limit=shelf_life.max)
            )
        if found:
            return found
        # Today's policy can look cheaper than the optimum because it has a negative safety stock, or orders less than
        # one review's demand. It is priced as given, and those causes are reported only if it does look cheaper.
        causes = list(self._below_search_range(request, outcome))
        try:
            return causes if causes and self.saving(self.best(request), outcome) < 0 else []
        except Refusal:  # There is no optimum to compare it with.
            return causes

    def _below_search_range(self, request: ReorderRequest, outcome: ReorderOutcome) -> Iterator[Fault]:
        """Yield a fault for a Q or an r that is lower than any the search would choose."""
        Q, r, safety_stock = outcome["policy"]["Q"], outcome["policy"]["r"], outcome["metrics"]["safety_stock"]
        review_demand = request["parameters"]["demand_rate"] * review_days(request) / DAYS_A_YEAR
        checks = [("violation_order_below_review_demand", "current.Q", Q, review_demand)]
        if safety_stock_floor(request) is None and not in_whole_units(request):
            checks.append(("violation_negative_safety_stock", "current.r", r, r - safety_stock))
        for name, field, value, demand in checks:
            if not Limit(demand).allows(value):
                shown_value, shown_demand = (
                    rounded_outside(value, Limit(demand)),
                    rounded_outside(demand, Limit(max=value)),
                )
                yield fault(name, field, value=shown_value, demand=shown_demand)

    def alternatives(self, request: ReorderRequest, best: ReorderOutcome) -> dict[str, ReorderOutcome | None]:
        given, found = request["parameters"], {}
        if given.get("price_breaks"):
            found["break_blind"] = self.price_optimum_of(request, without_parameter(request, "price_breaks"))
        if "vendor" in given:
            buyer_alone = self.best_if_feasible(limits.without(without_parameter(request, "vendor"), "", ["n"]))
            found["buyer_led"] = buyer_alone and self.best_if_feasible(
                request, {"Q": buyer_alone["policy"]["Q"], "r": buyer_alone["policy"]["r"]}
            )
        return found

    def annotate(self, request: ReorderRequest, best: ReorderOutcome, plan: OrderPlan) -> list[WarningRecord]:
        if request["parameters"]["demand_rate"] == 0:
            return [warnings.NO_DEMAND]
        metrics = best["metrics"]
        found = [
            *warnings.about_missing_figures(request),
            *price_break_warnings(request["parameters"], "parameters"),
            *warnings.about_service(request, metrics),
        ]
        found += warnings.about_safety_stock_floor(request, best)
        found += warnings.about_stock(request, best, plan)
        if is_published(request) or request.get("compare"):
            textbook = best if is_published(request) else self.best_if_feasible(as_textbook(request))
            reached = _real_fill_rate(request, self.decisions_to_keep(request, textbook)) if textbook else None
            if reached is not None and request.get("compare"):
                metrics["published_fill_rate"] = reached
            if reached is not None and is_published(request):
                found += warnings.about_overstated_service(metrics["fill_rate"], reached)
        return found

    def panels(self, request: ReorderRequest, best: ReorderOutcome, today: ReorderOutcome | None = None) -> list[Panel]:
        return [stock_panel(request, best), cost_panel(self, request, best, today)]
