"""Between carbon-deterioration's requests and its solver."""

from operator import itemgetter

from app.core.errors import refusal
from app.core.fields import Caution, Json, caution
from app.formats.charts.panels import Panel
from app.formats.reading.schema import Schema
from app.models import plans
from app.models.base import Model, is_published
from app.models.carbon_deterioration.schemas import PARTS, CarbonRequest
from app.models.limits import limits_of
from app.models.pictures import decaying_stock, lot_size_panels
from solvers import carbon_deterioration as solver
from solvers.carbon_deterioration.cost import interval_for
from solvers.profile import Deliveries

_inputs = itemgetter(*solver.Parameters._fields)
_ROUNDING = 2e-3  # within which a current T and Q are taken to agree


def _without_both(p: solver.Parameters, published: bool, held: Json) -> Json:
    """T and Q together say no more than n and T do."""
    implied = held["T"] / interval_for(p, published, held["Q"])
    n = held.get("n", max(round(implied), 1))
    if abs(implied / n - 1) > _ROUNDING:
        raise refusal("current", f"This T and Q imply {implied:.6g} deliveries a cycle, not {n}: give only T or only Q")
    return {"n": n, "T": held["T"]}


def _paper_errors(given: Json, I_v: float) -> list[Caution]:
    stock = "The published vendor's stock leaves out what is held while the first delivery is being made"
    found = [
        caution(
            "published_vendor_stock",
            f"{stock}{', and here it is negative' if I_v < 0 else ''}; its series for decay is cut short too. "
            "Use the formulation exact to order stock",
        )
    ]
    if given["t_v"] * given["d_km"] * given["c_2"] * given["b"] > 0:
        message = "The published cost prices the load's fuel in kg against c_2 per tonne, 1,000 times too dear"
        found.append(caution("published_payload_fuel", message))
    if given["w"] * given["E"] > 0:
        message = "The published TE divides each mean stock by its cycle time again, which misstates storage emissions"
        found.append(caution("published_emissions", message))
    return found


class CarbonDeterioration(Model):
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
    request = Schema(CarbonRequest)
    parts = PARTS
    decisions = ("n", "T")
    count = "n"

    def optimise(self, request: Json, held: Json) -> Json:
        p, published = solver.Parameters._make(_inputs(request["parameters"])), is_published(request)
        held = _without_both(p, published, held) if "T" in held and "Q" in held else held
        limits = solver.Limits._make(limits_of(request, held, solver.Limits._fields))
        ((n, T, Q), costs, doubt), bound = solver.solve_with_bound(p, limits, published=published)
        stocks = costs.stocks
        vendor = {
            "setup": costs.setup,
            "transport": costs.transport,
            "fuel": costs.fuel,
            "holding": costs.vendor_holding,
            "decay": costs.vendor_decay,
            "carbon_tax": costs.vendor_tax,
        }
        vendor["total"] = sum(vendor.values())
        buyer = {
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
            },
            "doubt": doubt,
            "bound": bound,
        }

    def plan(self, request: Json, outcome: Json) -> Json:
        n, T, Q = (outcome["policy"][name] for name in ("n", "T", "Q"))
        return plans.orders(Q, T / n) | {"deliveries_per_batch": n} | plans.batches(outcome["metrics"]["R"], T)

    def assumed(self, request: Json) -> list[str]:
        """Any two of n, T and Q settle the third."""
        given = request["current"]
        return [] if len(given) > 1 else ["T" if "n" in given else "n"]

    def carried_over(self, request: Json, outcome: Json) -> Json:
        size = "Q" if request.get("constraints", {}).get("Q") else "T"
        return {"n": outcome["policy"]["n"], size: outcome["policy"][size]}

    def compared(self, best: Json, other: Json) -> Json:
        found, emitted = super().compared(best, other), other["metrics"]["TE"]
        if other["objective"] > 0:
            found["PoCR"] = 100 * found["saving"] / other["objective"]
        if emitted > 0:
            found["PoER"] = 100 * (emitted - best["metrics"]["TE"]) / emitted
        return found

    def alternatives(self, request: Json, best: Json) -> dict[str, Json | None]:
        p = solver.Parameters._make(_inputs(request["parameters"]))
        limits = solver.Limits._make(limits_of(request, {}, solver.Limits._fields))
        buyers_choice = solver.buyer_led_count(p, limits, published=is_published(request))
        blind = self.obeying(request | {"parameters": request["parameters"] | {"tx": 0.0}}, {})
        return {
            "buyer_led": self.obeying(request, {"n": buyers_choice}),
            "carbon_blind": blind and self.obeying(request, self.carried_over(request, blind)),
        }

    def annotate(self, request: Json, reply: Json) -> list[Caution]:
        return _paper_errors(request["parameters"], reply["metrics"]["I_v"]) if is_published(request) else []

    def panels(self, request: Json, reply: Json) -> list[Panel]:
        given, policy = request["parameters"], reply["policy"]
        buyers = [Deliveries(policy["n"], policy["Q"], given["theta"])]
        stock = decaying_stock(reply, buyers, given["P"], given["theta"], reply["metrics"]["T_v1"])
        return lot_size_panels(self, request, reply, *stock)
