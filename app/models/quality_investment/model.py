"""Converts quality-investment's requests for its solver, and the solver's results for the reply."""

import math
from operator import itemgetter

from solvers import profile
from solvers import quality_investment as solver
from solvers.quality_investment.cost import Levels, account_at
from solvers.quality_investment.following import followed
from solvers.records import TOLERANCE, Limit

from ...core.errors import Fault
from ...core.messages import WarningRecord, fault, phrase, refusal, warning
from ...formats.charts.panels import Panel
from ...formats.reading.schema import Schema
from .. import plans
from ..base import Model
from ..common import Followed
from ..following import Following
from ..limits import limits_of
from ..lot_size_chart import StockProfile, lot_size_panels
from ..plans import OrderPlan
from ..shared_types import Priced
from ..violations import rounded_outside, violations_of
from .outcomes import outcome_of
from .schemas import (
    REPLY_SPEC,
    QualityCurrent,
    QualityOutcome,
    QualityRequest,
)

_inputs = itemgetter(*(name.rstrip("_") for name in solver.Parameters._fields))
_WIDEST_NORMAL = 0.5  # At this ratio of standard deviation to mean, 2% of a normal demand is negative.
_SURE = 40.0  # No chance is left beyond this many standard deviations.


def _parameters(request: QualityRequest) -> solver.Parameters:
    return solver.Parameters._make(_inputs(request["parameters"]))


def _require_above_demand(p: solver.Parameters, P: float, field: str) -> None:
    if p.D >= P:
        raise refusal("quality_current_rate_too_low", field, P=P, D=p.D)


def _pack(request: QualityRequest) -> float:
    return request.get("constraints", {}).get("Q", {}).get("multiple", 0.0)


def _levels_in(request: QualityRequest, priced: Priced) -> Levels:
    """Return the two reorder points as the plan has them."""
    points = priced["metrics"]["reorder_point_first"], priced["metrics"]["reorder_point_later"]
    return Levels(*(plans.stock_level(point, _pack(request)) for point in points))


def _safety_factor(p: solver.Parameters, reorder_point: float, lead_time: float) -> float:
    """Return the safety factor that a reorder point gives. Certain demand gives one that is as good as infinite."""
    safety_stock, deviation = reorder_point - p.D * lead_time, p.sigma * math.sqrt(lead_time)
    if deviation == 0:
        return _SURE if safety_stock >= -TOLERANCE * reorder_point else -_SURE
    return safety_stock / deviation


def _widened_for(p: solver.Parameters, held: QualityCurrent) -> solver.Parameters:
    """Widen the parameters' ranges to include today's rate and quality, so that today's policy can be priced."""
    P = held.get("P", p.P_min)
    if "P" in held:
        _require_above_demand(p, P, "current.P")
    if "P" in held and p.D < p.P_min <= p.P_max:
        p = p._replace(P_min=min(p.P_min, P), P_max=max(p.P_max, P))
    return p._replace(beta_0=max(p.beta_0, held.get("beta", 0.0)))


class QualityInvestment(Model[QualityRequest, QualityCurrent, QualityOutcome]):
    name = "quality-investment"
    title = "Quality investment"
    purpose = (
        "One vendor and one buyer with uncertain demand. Chooses the deliveries, the safety stock, the production rate "
        "and how much to invest in process quality. Both formulations give the same answer."
    )
    paper = (
        "W. A. Jauhari, A single-vendor single-buyer integrated production-inventory model with quality improvement "
        "and controllable production rate"
    )
    request = Schema(QualityRequest)
    reply_spec = REPLY_SPEC
    decisions = solver.Policy._fields
    count = "n"

    def optimise(self, request: QualityRequest, held: QualityCurrent) -> QualityOutcome:
        p = _parameters(request)
        p = _widened_for(p, held) if held else p
        limits = solver.Limits._make(limits_of(request, held, solver.Limits._fields))
        (policy, costs, doubt), bound = solver.solve_with_bound(p, limits)
        k_1 = policy.k_1
        safety_stock = k_1 * p.sigma * costs.L
        levels = Levels(p.D * costs.L**2 + safety_stock, p.D * p.T_s + safety_stock)
        k_2 = k_1 * costs.L / math.sqrt(p.T_s) if p.T_s > 0 else math.inf
        return outcome_of(p, policy, costs, levels, safety_stock, k_2) | {"doubt": doubt, "bound": bound}

    def price_plan(self, made_for: QualityRequest, planned: Priced, request: QualityRequest) -> QualityOutcome:
        """Keep the sizes, the rate, the money invested and both reorder points."""
        p, policy, levels = _parameters(request), planned["policy"], _levels_in(made_for, planned)
        n, Q, P = policy["n"], policy["Q"], policy["P"]
        _require_above_demand(p, P, "parameters.D")
        beta = p.beta_0 * math.exp(-p.lambda_ * planned["metrics"]["investment"])
        costs = account_at(p, n, Q, P, beta, levels)
        unused = p.alpha * planned["metrics"]["investment"] - costs.investment  # Money that has no effect still costs.
        costs = costs._replace(investment=costs.investment + unused, total=costs.total + unused)
        safety_stock = levels.first - p.D * costs.L**2
        k_1 = _safety_factor(p, levels.first, costs.L**2)
        return outcome_of(
            p, solver.Policy(n, Q, k_1, P, beta), costs, levels, safety_stock, _safety_factor(p, levels.later, p.T_s)
        )

    def following(self, request: QualityRequest, outcome: QualityOutcome) -> Following:
        p, policy = _parameters(request), outcome["policy"]
        p = p._replace(beta_0=max(p.beta_0, policy["beta"]))
        real = followed(p, policy["n"], policy["Q"], policy["P"], policy["beta"], _levels_in(request, outcome))
        figures = Followed(objective=real.total, fill_rate=real.fill_rate, service_level=real.service_level)
        is_unmade = policy["n"] > 1 and p.T_s > p.T_w
        return Following(figures, phrase("followed_quality_unmade" if is_unmade else "followed_quality"))

    def plan(self, request: QualityRequest, outcome: QualityOutcome) -> OrderPlan:
        policy, metrics = outcome["policy"], outcome["metrics"]
        n, interval = policy["n"], metrics["delivery_interval"]
        first, later = _levels_in(request, outcome)
        # A system with room for only one reorder point must take the higher, since the lower would cause shortages.
        points = OrderPlan(reorder_point=max(first, later) if n > 1 else first, reorder_point_first=first)
        if n > 1:
            points["reorder_point_later"] = later
        return {
            **plans.orders(policy["Q"], interval),
            **points,
            "safety_stock": plans.stock_level(metrics["safety_stock"], _pack(request)),
            "deliveries_per_batch": n,
            **plans.batches(metrics["batch_size"], n * interval),
            "production_rate": policy["P"],
            "investment": metrics["investment"],
        }

    def violations(self, request: QualityRequest, outcome: QualityOutcome) -> list[Fault]:
        """Also report the service of later deliveries, a rate outside P_min to P_max, and a beta above beta_0."""
        found, given, policy = super().violations(request, outcome), request["parameters"], outcome["policy"]
        if (later := outcome["metrics"].get("service_level_later")) is not None:
            target = request.get("constraints", {}).get("service_level", {})
            found += violations_of("constraints.service_level", "service_level_later", later, target)
        for name, value, bound, end, limit in (
            ("P", policy["P"], "P_min", given["P_min"], Limit(min=given["P_min"])),
            ("P", policy["P"], "P_max", given["P_max"], Limit(max=given["P_max"])),
            ("beta", policy["beta"], "beta_0", given["beta_0"], Limit(max=given["beta_0"])),
        ):
            if not limit.allows(value):
                found.append(
                    fault(
                        "violation_of_parameter",
                        f"parameters.{bound}",
                        name=name,
                        value=rounded_outside(value, limit),
                        parameter=bound,
                        limit=end,
                    )
                )
        return found

    def alternatives(self, request: QualityRequest, best: QualityOutcome) -> dict[str, QualityOutcome | None]:
        quality: QualityCurrent = {"beta": request["parameters"]["beta_0"]}
        rate: QualityCurrent = {"P": request.get("current", {}).get("P", request["parameters"]["P_min"])}
        return {
            "fixed_quality": self.best_if_feasible(request, quality),
            "fixed_rate": self.best_if_feasible(request, rate),
            "fixed_both": self.best_if_feasible(request, quality | rate),
        }

    def annotate(self, request: QualityRequest, best: QualityOutcome, plan: OrderPlan) -> list[WarningRecord]:
        given, policy = request["parameters"], best["policy"]
        lead_time = policy["Q"] / policy["P"] + given["T_w"]
        if policy["n"] > 1 and given["T_s"] > 0:
            lead_time = min(lead_time, given["T_s"])
        spread = given["sigma"] / (given["D"] * math.sqrt(lead_time))
        if spread <= _WIDEST_NORMAL:
            return []
        return [warning("quality_poor_normal_fit", field="parameters.sigma", ratio=spread)]

    def panels(self, request: QualityRequest, best: QualityOutcome, today: QualityOutcome | None = None) -> list[Panel]:
        policy, metrics = best["policy"], best["metrics"]
        deliveries, T = profile.Deliveries(policy["n"], policy["Q"]), policy["n"] * metrics["delivery_interval"]
        t = profile.times(T, [deliveries.n])
        vendor = profile.vendor_stock(t, T, [deliveries], policy["P"], 0.0, metrics["production_time"])
        buyer = profile.buyer_stock(t, T, deliveries) + metrics["I_b"] - deliveries.Q / 2
        return lot_size_panels(self, request, best, today, StockProfile(t, vendor, buyer))
