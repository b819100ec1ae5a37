"""Converts quality-investment's requests for its solver, and the solver's results for the reply."""

import math
from operator import itemgetter

from solvers import profile
from solvers import quality_investment as solver
from solvers.normal import sf
from solvers.records import Limit

from ...core.errors import Fault
from ...core.messages import WarningRecord, fault, refusal, warning
from ...formats.charts.panels import Panel
from ...formats.reading.schema import Schema
from .. import plans
from ..base import Model
from ..limits import limits_of
from ..lot_size_chart import StockProfile, lot_size_panels
from ..plans import OrderPlan
from ..shared_types import add_up
from ..violations import rounded_outside
from .schemas import (
    REPLY_SPEC,
    QualityBuyerCosts,
    QualityCurrent,
    QualityMetrics,
    QualityOutcome,
    QualityRequest,
    QualityVendorCosts,
)

_inputs = itemgetter(*(name.rstrip("_") for name in solver.Parameters._fields))
_WIDEST_NORMAL = 0.5  # At this ratio of standard deviation to mean, 2% of a normal demand is negative.


def _widened_for(p: solver.Parameters, held: QualityCurrent) -> solver.Parameters:
    """Widen the parameters' ranges to include today's rate and quality, so that today's policy can be priced."""
    P = held.get("P", p.P_min)
    if "P" in held and p.D >= P:
        raise refusal("quality_current_rate_too_low", "current.P", P=P, D=p.D)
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
        p = solver.Parameters._make(_inputs(request["parameters"]))
        p = _widened_for(p, held) if held else p
        limits = solver.Limits._make(limits_of(request, held, solver.Limits._fields))
        (policy, costs, doubt), bound = solver.solve_with_bound(p, limits)
        n, Q, k_1, P, beta = policy
        safety_stock = k_1 * p.sigma * costs.L
        metrics: QualityMetrics = {
            "safety_stock": safety_stock,
            "reorder_point_first": p.D * costs.L**2 + safety_stock,
            "reorder_point_later": p.D * p.T_s + safety_stock,
            "batch_size": n * Q,
            "delivery_interval": Q / p.D,
            "production_time": n * Q / P,
            "investment": costs.capital,
            "service_level": sf(-k_1),
            "fill_rate": max(1 - costs.units_short / (n * Q), 0.0),
            "I_v": costs.I_v,
            "I_b": costs.I_b,
        }
        if p.T_s > 0:
            metrics["k_2"] = k_1 * costs.L / math.sqrt(p.T_s)
        vendor: QualityVendorCosts = {
            "holding": costs.vendor_holding,
            "setup": costs.setup,
            "rework": costs.rework,
            "investment": costs.investment,
            "production": costs.production,
            "total": 0.0,
        }
        buyer: QualityBuyerCosts = {
            "ordering": costs.ordering,
            "transport": costs.transport,
            "holding": costs.buyer_holding,
            "shortage": costs.shortage,
            "total": 0.0,
        }
        add_up(vendor, buyer)
        return {
            "objective": costs.total,
            "policy": {"n": n, "Q": Q, "k_1": k_1, "P": P, "beta": beta},
            "breakdown": {"vendor": vendor, "buyer": buyer},
            "metrics": metrics,
            "doubt": doubt,
            "bound": bound,
        }

    def plan(self, request: QualityRequest, outcome: QualityOutcome) -> OrderPlan:
        policy, metrics = outcome["policy"], outcome["metrics"]
        n, interval = policy["n"], metrics["delivery_interval"]
        pack = request.get("constraints", {}).get("Q", {}).get("multiple", 0.0)
        # A plan has only one reorder point. It takes the higher of the two, since the lower would cause shortages.
        reorder_point = max(metrics["reorder_point_first"], metrics["reorder_point_later"] if n > 1 else 0.0)
        return {
            **plans.orders(policy["Q"], interval),
            "reorder_point": plans.stock_level(reorder_point, pack),
            "safety_stock": plans.stock_level(metrics["safety_stock"], pack),
            "deliveries_per_batch": n,
            **plans.batches(metrics["batch_size"], n * interval),
        }

    def violations(self, request: QualityRequest, outcome: QualityOutcome) -> list[Fault]:
        """Also report a rate outside P_min to P_max, and a beta above beta_0."""
        found, given, policy = super().violations(request, outcome), request["parameters"], outcome["policy"]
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
