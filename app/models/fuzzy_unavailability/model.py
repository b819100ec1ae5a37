"""Converts fuzzy-unavailability's requests for its solver, and the solver's results for the reply."""

from typing import Literal

import numpy as np

from solvers import fuzzy_unavailability as solver
from solvers import profile

from ...core.messages import WarningRecord, refusal, warning
from ...formats.charts.panels import Panel
from ...formats.reading.schema import Schema
from .. import plans
from ..base import Model
from ..limits import limits_of
from ..lot_size_chart import StockProfile, lot_size_panels
from ..plans import OrderPlan
from ..shared_types import add_up, is_published, without_parameter
from .schemas import (
    REPLY_SPEC,
    FuzzyBuyerCosts,
    FuzzyCurrent,
    FuzzyMetrics,
    FuzzyOutcome,
    FuzzyParameters,
    FuzzyRequest,
    FuzzyVendorCosts,
)

_NO_COST = [0.0]
_NO_OUTAGE = solver.Outage()
_EARLY_START = warning("fuzzy_published_early_start")


def _trapezoid(x: list[float]) -> solver.Fuzzy:
    """Return the four corners of a crisp, triangular or trapezoidal number."""
    return (x[0], x[0], x[0], x[0]) if len(x) == 1 else (x[0], x[1], x[-2], x[-1])


def _outage(given: FuzzyParameters) -> solver.Outage:
    """Return the solver's outage. Refuse a request that lacks a field which outages need, or has the wrong one."""
    outage = given["unavailability"]
    kind = outage["distribution"]
    scale: Literal["b", "mean"] = "b" if kind == "uniform" else "mean"
    other = "mean" if kind == "uniform" else "b"
    if other in outage:
        raise refusal(
            "fuzzy_outage_has_wrong_field",
            f"parameters.unavailability.{other}",
            distribution=kind,
            needed=scale,
            other=other,
        )
    if scale not in outage:
        raise refusal(
            "fuzzy_outage_lacks_length", f"parameters.unavailability.{scale}", distribution=kind, needed=scale
        )
    for name in ("S_v", "S_b"):
        if name not in given:
            raise refusal("fuzzy_outage_lacks_lost_sale_cost", f"parameters.{name}", name=name)
    return solver.Outage(outage[scale], kind == "exponential")


def _parameters(given: FuzzyParameters) -> solver.Parameters:
    return solver.Parameters(
        P=_trapezoid(given["P"]),
        D=_trapezoid(given["D"]),
        A_v=_trapezoid(given["A_v"]),
        A=_trapezoid(given["A"]),
        h_v=_trapezoid(given["h_v"]),
        h=_trapezoid(given["h"]),
        C_t=_trapezoid(given["C_t"]),
        S_v=_trapezoid(given.get("S_v", _NO_COST)),
        S_b=_trapezoid(given.get("S_b", _NO_COST)),
        outage=_outage(given) if "unavailability" in given else _NO_OUTAGE,
    )


class FuzzyUnavailability(Model[FuzzyRequest, FuzzyCurrent, FuzzyOutcome]):
    name = "fuzzy-unavailability"
    title = "Fuzzy inputs and machine outages"
    purpose = (
        "One vendor and one buyer, where inputs may be ranges and the machine may be down when a run is due. Chooses "
        "the number and size of deliveries. With plain numbers and no outages it is the classic joint lot size."
    )
    paper = (
        "W. Ritha and M. Sumathi, Optimization of a single-vendor single-buyer fuzzy inventory model with discrete "
        "delivery order, random machine unavailability time and lost sales"
    )
    request = Schema(FuzzyRequest)
    reply_spec = REPLY_SPEC
    decisions = ("K", "q")
    count = "K"

    def optimise(self, request: FuzzyRequest, held: FuzzyCurrent) -> FuzzyOutcome:
        p = _parameters(request["parameters"])
        limits = solver.Limits._make(limits_of(request, held, solver.Limits._fields))
        found, bound = solver.solve_with_bound(p, limits, published=is_published(request))
        (K, q), costs = found.policy, found.account
        metrics: FuzzyMetrics = {
            "batch_size": K * q,
            "cycle_time": costs.cycle,
            "I_v": costs.I_v,
            "I_b": costs.I_b,
            "expected_lost_sales": costs.units_lost,
            "chance_of_late_start": costs.chance_late,
            "corner_costs": list(found.corner_costs),
        }
        if found.q_fuzzy and found.TUC_fuzzy:
            metrics["q_fuzzy"], metrics["TUC_fuzzy"] = list(found.q_fuzzy), list(found.TUC_fuzzy)
        if found.q_ordered:
            metrics["q_ordered"] = list(found.q_ordered)
        vendor: FuzzyVendorCosts = {
            "setup": costs.setup,
            "holding": costs.vendor_holding,
            "lost_sales": costs.vendor_lost_sales,
            "total": 0.0,
        }
        buyer: FuzzyBuyerCosts = {
            "ordering": costs.ordering,
            "transport": costs.transport,
            "holding": costs.buyer_holding,
            "lost_sales": costs.buyer_lost_sales,
            "total": 0.0,
        }
        add_up(vendor, buyer)
        return {
            "objective": costs.total,
            "policy": {"K": K, "q": q},
            "breakdown": {"vendor": vendor, "buyer": buyer},
            "metrics": metrics,
            "doubt": found.doubt,
            "bound": bound,
        }

    def plan(self, request: FuzzyRequest, outcome: FuzzyOutcome) -> OrderPlan:
        K, q, cycle = outcome["policy"]["K"], outcome["policy"]["q"], outcome["metrics"]["cycle_time"]
        return plans.orders(q, cycle / K) | {"deliveries_per_batch": K} | plans.batches(K * q, cycle)

    def sufficient_rate(self, request: FuzzyRequest, outcome: FuzzyOutcome) -> float:
        return request["parameters"]["D"][-1]

    def alternatives(self, request: FuzzyRequest, best: FuzzyOutcome) -> dict[str, FuzzyOutcome | None]:
        return {"outage_blind": self.price_optimum_of(request, without_parameter(request, "unavailability"))}

    def annotate(self, request: FuzzyRequest, best: FuzzyOutcome, plan: OrderPlan) -> list[WarningRecord]:
        if not is_published(request) or request["parameters"]["h_v"][-1] == 0:
            return []
        return [_EARLY_START]

    def panels(self, request: FuzzyRequest, best: FuzzyOutcome, today: FuzzyOutcome | None = None) -> list[Panel]:
        """Draw one crisp cycle that has the expected outage, and the same mean stocks as the four corners together."""
        K, q, metrics = best["policy"]["K"], best["policy"]["q"], best["metrics"]
        cycle, stock_ratio = metrics["cycle_time"], metrics["I_v"] / metrics["I_b"]
        selling_time = cycle * 2 * metrics["I_b"] / q
        # Find the ratio rho = D/P at which a crisp cycle has this ratio of vendor's to buyer's stock.
        if is_published(request):
            rho = 1 - (stock_ratio - 1) / K
        else:
            rho = (
                (K - 1 - stock_ratio) / (K - 2)
                if K != 2
                else request["parameters"]["D"][0] / request["parameters"]["P"][-1]
            )
        deliveries, P = profile.Deliveries(K, q), K * q / (max(rho, 1e-12) * selling_time)
        t = profile.times(selling_time, [K])
        early_start = selling_time / K - q / P if is_published(request) else 0.0
        vendor = profile.vendor_stock(t, selling_time, [deliveries], P, 0.0, K * q / P, early_start)
        buyer = profile.buyer_stock(t, selling_time, deliveries)
        if cycle > selling_time * (1 + 1e-6):
            t = np.append(t, [selling_time, cycle])
            vendor, buyer = np.append(vendor, [0, 0]), np.append(buyer, [0, 0])
        return lot_size_panels(self, request, best, today, StockProfile(t, vendor, buyer))
