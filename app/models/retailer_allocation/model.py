"""Converts retailer-allocation's requests for its solver, and the solver's results for the reply."""

import math
from functools import cached_property

import numpy as np

from solvers import retailer_allocation as solver
from solvers.retailer_allocation.curve import profit_curve
from solvers.retailer_allocation.no_transfers import shortages
from solvers.retailer_allocation.season import MAX_SPREAD

from ...core.deadline import checkpoint
from ...core.fields import QUANTILE_LEVELS, quantiles
from ...core.messages import WarningRecord, warning
from ...formats.charts.panels import Bars, Curves, Line, Panel
from ...formats.reading.schema import Schema
from ...formats.reading.shape import Path
from ..base import Model
from ..limits import limits_of, member_limits
from ..members import ids_of
from ..plans import OrderPlan, Stock
from ..plausibility import Plausibility
from ..shared_types import Priced, Request, without_parameter
from .demand import season_of
from .schemas import (
    REPLY_SPEC,
    AllocationCurrent,
    AllocationMetrics,
    AllocationOutcome,
    AllocationRequest,
    AllocationTerms,
    RetailerOutcome,
)

_Z_95 = 1.6448536269514722  # This is the 95% quantile of the standard normal distribution.
_RETAILERS_DRAWN = 60
# A history gives a volatility of up to half the limit over the selling period. The rest allows for rounding.
_USUAL_SPREAD = MAX_SPREAD / 2 + 0.001


def _profit_terms(account: solver.Account) -> AllocationTerms:
    return {
        "revenue": account.revenue,
        "salvage": account.salvage,
        "commission": account.commission,
        "production": account.production,
        "holding": account.holding,
        "shortage": account.shortage,
        "adjustment": account.adjustment,
        "total": account.total,
    }


class _SeasonPlausibility(Plausibility):
    def is_explained(self, request: Request, path: Path, value: float) -> bool:
        """A day's ordinary noise is a very high yearly volatility."""
        return path[-1] in ("sigma", "sigma_X") and value * math.sqrt(request["parameters"]["T"]) <= _USUAL_SPREAD


class RetailerAllocation(Model[AllocationRequest, AllocationCurrent, AllocationOutcome]):
    name = "retailer-allocation"
    title = "Allocation among retailers"
    purpose = (
        "One vendor who makes a perishable or seasonal item once, and shares it among retailers whose demands are "
        "uncertain and correlated. Chooses how much to make and where to put it."
    )
    paper = "Optimal inventory-allocation integrated model (our copy names no author)"
    request = Schema(AllocationRequest)
    reply_spec = REPLY_SPEC
    decisions = ("Q",)
    sense = "profit"
    members = "retailers"

    @cached_property
    def plausibility(self) -> Plausibility:
        return _SeasonPlausibility(self.request.shape)

    def optimise(self, request: AllocationRequest, held: AllocationCurrent) -> AllocationOutcome:
        season = season_of(request)
        limits = solver.Limits(limits_of(request, held, ("Q_S",))[0], member_limits(request, held, "retailers", "Q"))
        ((Q, Q_S), account, doubt, adjustments, shortage), bound = solver.solve_with_bound(season, limits)
        metrics: AllocationMetrics = {
            "B": season.B,
            "sigma_X": season.sigma_X,
            "fill_rate": 1.0 if season.has_no_demand.all() else 1 - account.units_short / season.B,
            "service_level": 1 - shortage.chance,
            "expected_shortage": account.units_short,
            "expected_leftover": account.units_left,
        }
        if not season.published:
            metrics["standard_error"] = season.p.underage * shortage.error
        means = np.where(season.has_no_demand, 0.0, season.means).tolist()
        retailers: list[RetailerOutcome] = [
            {"Q": size, "expected_demand": mean, "adjustment_cost": cost}
            for size, mean, cost in zip(Q, means, adjustments, strict=True)
        ]
        if not season.p.transfers:
            for own, short in zip(retailers, shortages(season, Q), strict=True):
                own["fill_rate"] = 1 - short.units / own["expected_demand"] if own["expected_demand"] else 1.0
        return {
            "objective": account.total,
            "bound": bound,
            "policy": {"Q": Q, "Q_S": Q_S},
            "breakdown": {"vendor": _profit_terms(account)},
            "metrics": metrics,
            "retailers": retailers,
            "doubt": doubt,
        }

    def as_exact(self, request: AllocationRequest) -> AllocationRequest:
        return super().as_exact(without_parameter(request, "sigma_X"))

    def plan(self, request: AllocationRequest, outcome: AllocationOutcome) -> OrderPlan:
        for own in outcome["retailers"]:
            own["plan"] = {"order_quantity": own["Q"]}
        return {"batch_size": outcome["policy"]["Q_S"]}

    def stock(self, priced: Priced) -> Stock:
        return {"stock": priced["policy"]["Q_S"]}

    def alternatives(self, request: AllocationRequest, best: AllocationOutcome) -> dict[str, AllocationOutcome | None]:
        def shared_by(weights: list[float]) -> AllocationOutcome | None:
            scale = best["policy"]["Q_S"] / (sum(weights) or 1.0)
            return self.best_if_feasible(request, {"Q": [weight * scale for weight in weights]})

        return {
            "by_last_demand": shared_by([retailer["D_0"] for retailer in request["parameters"]["retailers"]]),
            "by_expected_demand": shared_by([retailer["expected_demand"] for retailer in best["retailers"]]),
        }

    def annotate(self, request: AllocationRequest, best: AllocationOutcome, plan: OrderPlan) -> list[WarningRecord]:
        season, found = season_of(request), []
        if request.get("risk"):
            risk = solver.risk(season, best["policy"]["Q"], QUANTILE_LEVELS)
            checkpoint()  # A simulation that was stopped has drawn only part of its sample.
            best["metrics"] |= {"chance_of_loss": risk.chance_of_loss, "profit_quantiles": quantiles(risk.quantiles)}
        if repair := season.p.correlation.repair:
            found.append(warning("allocation_matrix_repaired", change=repair))
        is_approximated = season.published and season.p.transfers and len(season.means) > 1
        if is_approximated and season.sigma_X + season.widest_spread > 0:
            found.append(warning("allocation_published_approximation"))
        if season.p.overage >= season.p.underage:
            found.append(warning("allocation_no_margin"))
        if best["objective"] < 0 and not season.has_no_demand.all():
            found.append(warning("allocation_expected_loss"))
        return found

    def panels(
        self, request: AllocationRequest, best: AllocationOutcome, today: AllocationOutcome | None = None
    ) -> list[Panel]:
        season, ids = season_of(request), ids_of(request["parameters"]["retailers"])
        shown = sorted(np.argsort(-season.means, kind="stable")[:_RETAILERS_DRAWN].tolist())
        low, high = (season.means * np.exp(season.spreads * (z - season.spreads / 2)) for z in (-_Z_95, _Z_95))
        title = "Stock against each retailer's demand"
        if len(shown) < len(season.means):
            title += f" (largest {len(shown)} of {len(season.means):,})"
        allocation = Bars(
            title,
            "Units",
            [ids[i] for i in shown],
            {"Demand, 5% to 95%": [(low[i], high[i]) for i in shown]},
            {"Stock placed": [best["policy"]["Q"][i] for i in shown]},
        )

        total_stock = best["policy"]["Q_S"]
        reach = min(max(2.5 * season.sigma_X * season.p.T**0.5, 0.05), 0.6)
        totals = np.linspace(
            (1 - reach) * min(total_stock, season.B), (1 + reach) * max(total_stock, season.B), 31
        ).tolist()
        profits = profit_curve(season, totals)
        lines = [
            Line("Best without limits", totals, profits),
            Line("Optimum", [total_stock], [best["objective"]], "point"),
        ]
        if today:
            lines.append(Line("Today's policy", [today["policy"]["Q_S"]], [today["objective"]], "point"))
        return [
            allocation,
            Curves("Profit against total stock", "Total stock (units)", "Expected profit (money)", lines),
        ]
