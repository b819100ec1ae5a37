"""Converts carbon-deterioration's requests for its solver, and the solver's results for the reply."""

from operator import itemgetter
from typing import cast

from solvers import carbon_deterioration as solver
from solvers.carbon_deterioration.cost import interval_for
from solvers.profile import Deliveries
from solvers.records import LONGEST_YEARS

from ...core.messages import WarningRecord, refusal, warning
from ...formats.charts.panels import Panel
from ...formats.reading.schema import Schema
from .. import plans
from ..base import Model
from ..continuous import LongRun
from ..limits import limits_of
from ..lot_size_chart import decaying_stock, lot_size_panels, published_stock
from ..plans import OrderPlan
from ..shared_types import Priced, add_up, is_published, replaced
from .schemas import (
    REPLY_SPEC,
    CarbonBuyerCosts,
    CarbonComparison,
    CarbonCurrent,
    CarbonOutcome,
    CarbonParameters,
    CarbonRequest,
    CarbonVendorCosts,
)

_inputs = itemgetter(*solver.Parameters._fields)
_ROUNDING = 2e-3  # Today's T and Q agree if they imply a whole number of deliveries to this relative tolerance.

_VENDOR_STOCK = warning("carbon_published_vendor_stock")
_NEGATIVE_VENDOR_STOCK = warning("carbon_published_vendor_stock_negative")
_PAYLOAD_FUEL = warning("carbon_published_payload_fuel")
_STORAGE_EMISSIONS = warning("carbon_published_emissions")


def _as_count_and_cycle(p: solver.Parameters, published: bool, held: CarbonCurrent) -> CarbonCurrent:
    """Replace a held T and Q by the n and T that they imply. Refuse them if they imply no whole n."""
    implied = held["T"] / interval_for(p, published, held["Q"])
    n = held.get("n", max(round(implied), 1))
    if abs(implied / n - 1) > _ROUNDING:
        raise refusal("carbon_current_decisions_disagree", "current", implied=implied, count=n)
    return {"n": n, "T": held["T"]}


def _published_warnings(given: CarbonParameters, I_v: float) -> list[WarningRecord]:
    """Return a warning for each error of the paper that affects this request."""
    found = [_NEGATIVE_VENDOR_STOCK if I_v < 0 else _VENDOR_STOCK]
    if given["t_v"] * given["d_km"] * given["c_2"] * given["b"] > 0:
        found.append(_PAYLOAD_FUEL)
    if given["w"] * given["E"] > 0:
        found.append(_STORAGE_EMISSIONS)
    return found


class CarbonDeterioration(Model[CarbonRequest, CarbonCurrent, CarbonOutcome]):
    name = "carbon-deterioration"
    title = "Carbon and deterioration"
    purpose = (
        "One vendor and one buyer of an item that decays, with emissions from transport, storage and waste that are "
        "taxed or capped. Chooses the cycle and the deliveries."
    )
    paper = (
        "Y. Daryanto and H.-M. Wee, Single vendor-buyer integrated inventory model for deteriorating items "
        "considering carbon emission"
    )
    regret_note = (
        "`regret` keeps the number of deliveries and the cycle, or the size of a delivery if that has a limit. `kept` "
        "always keeps the size."
    )
    request = Schema(CarbonRequest)
    reply_spec = REPLY_SPEC
    decisions = ("n", "T")
    count = "n"

    def optimise(self, request: CarbonRequest, held: CarbonCurrent) -> CarbonOutcome:
        p, published = solver.Parameters._make(_inputs(request["parameters"])), is_published(request)
        held = _as_count_and_cycle(p, published, held) if "T" in held and "Q" in held else held
        limits = solver.Limits._make(limits_of(request, held, solver.Limits._fields))
        ((n, T, Q), costs, doubt), bound = solver.solve_with_bound(p, limits, published=published)
        stocks = costs.stocks
        vendor: CarbonVendorCosts = {
            "setup": costs.setup,
            "transport": costs.transport,
            "fuel": costs.fuel,
            "holding": costs.vendor_holding,
            "decay": costs.vendor_decay,
            "carbon_tax": costs.vendor_tax,
            "total": 0.0,
        }
        add_up(vendor)
        buyer: CarbonBuyerCosts = {
            "ordering": costs.ordering,
            "receiving": costs.receiving,
            "holding": costs.buyer_holding,
            "decay": costs.buyer_decay,
            "carbon_tax": costs.buyer_tax,
            "total": costs.buyer,
        }
        return {
            "objective": costs.total,
            "policy": {"n": n, "T": T, "Q": Q},
            "breakdown": {"vendor": vendor, "buyer": buyer},
            "metrics": {
                "TE": costs.TE,
                "TE_transport": costs.TE_transport,
                "TE_warehouse": costs.TE_warehouse,
                "TE_disposal": costs.TE_disposal,
                "R": p.P * stocks.T_v1,
                "T_v1": stocks.T_v1,
                "T_v2": max(T - stocks.T_v1, 0.0),
                "T_b": T / n,
                "I_v": stocks.I_v,
                "I_b": stocks.I_b,
                "units_lost": stocks.lost_b + stocks.lost_v,
                "fuel": costs.litres,
                "e_1": p.tx * p.V * p.c_1,
                "e_2": p.tx * p.V * p.c_2 * p.b / 1000,
                "w_e": p.tx * p.w * p.E,
                "d_eb": p.tx * p.b_de,
                "d_ev": p.tx * p.v_de,
            },
            "doubt": doubt,
            "bound": bound,
        }

    def plan(self, request: CarbonRequest, outcome: CarbonOutcome) -> OrderPlan:
        n, T, Q = outcome["policy"]["n"], outcome["policy"]["T"], outcome["policy"]["Q"]
        batches = plans.batches(outcome["metrics"]["R"], T)
        return {**plans.orders(Q, T / n), "deliveries_per_batch": n, **batches, "emissions": outcome["metrics"]["TE"]}

    def price_plan(self, made_for: CarbonRequest, planned: Priced, request: CarbonRequest) -> CarbonOutcome:
        return self.best(self.unconstrained(request), {"n": planned["policy"]["n"], "Q": planned["policy"]["Q"]})

    def long_run(self, request: CarbonRequest, best: CarbonOutcome, count: int) -> LongRun | None:
        """So many deliveries take longer than the million years at which a search for T ends by default."""
        constraints = request.get("constraints", {})
        cycles = constraints.get("T", {}) | {"max": count * LONGEST_YEARS}
        return super().long_run(replaced(request, constraints=constraints | {"T": cycles}), best, count)

    def sufficient_rate(self, request: CarbonRequest, outcome: CarbonOutcome) -> float:
        return request["parameters"]["D"] + request["parameters"]["theta"] * outcome["policy"]["Q"]

    def assumed_decisions(self, request: CarbonRequest) -> list[str]:
        """Return the decision that is still open. Any two of n, T and Q determine the third."""
        given = request["current"]
        return [] if len(given) > 1 else ["T" if "n" in given else "n"]

    def decisions_to_keep(self, request: CarbonRequest, outcome: CarbonOutcome) -> CarbonCurrent:
        """Keep n and T. If Q has a constraint, keep n and Q instead, so that the kept policy still meets it."""
        policy, has_size_limit = outcome["policy"], request.get("constraints", {}).get("Q")
        return {"n": policy["n"], "Q": policy["Q"]} if has_size_limit else {"n": policy["n"], "T": policy["T"]}

    def comparison(self, best: CarbonOutcome, other: CarbonOutcome) -> CarbonComparison:
        """Add the paper's percentages of cost reduction (PoCR) and of emission reduction (PoER)."""
        found, emitted = cast(CarbonComparison, super().comparison(best, other)), other["metrics"]["TE"]
        if other["objective"] > 0:
            found["PoCR"] = 100 * found["saving"] / other["objective"]
        if emitted > 0:
            found["PoER"] = 100 * (emitted - best["metrics"]["TE"]) / emitted
        return found

    def alternatives(self, request: CarbonRequest, best: CarbonOutcome) -> dict[str, CarbonOutcome | None]:
        p = solver.Parameters._make(_inputs(request["parameters"]))
        limits = solver.Limits._make(limits_of(request, {}, solver.Limits._fields))
        buyers_choice = solver.buyer_led_count(p, limits, published=is_published(request))
        untaxed = replaced(request, parameters=request["parameters"] | {"tx": 0.0})
        return {
            "buyer_led": self.best_if_feasible(request, {"n": buyers_choice}),
            "carbon_blind": self.price_optimum_of(request, untaxed),
        }

    def annotate(self, request: CarbonRequest, best: CarbonOutcome, plan: OrderPlan) -> list[WarningRecord]:
        return _published_warnings(request["parameters"], best["metrics"]["I_v"]) if is_published(request) else []

    def panels(self, request: CarbonRequest, best: CarbonOutcome, today: CarbonOutcome | None = None) -> list[Panel]:
        given, policy, metrics = request["parameters"], best["policy"], best["metrics"]
        buyers = [Deliveries(policy["n"], policy["Q"], given["theta"])]
        if is_published(request):
            stock = published_stock(policy["T"], buyers, metrics["T_v1"], metrics["I_v"], metrics["I_b"])
        else:
            stock = decaying_stock(policy["T"], buyers, given["P"], given["theta"], metrics["T_v1"])
        return lot_size_panels(self, request, best, today, stock)
