"""Between fuzzy-unavailability's requests and its solver."""

import numpy as np

from app.core.errors import refusal
from app.core.fields import Caution, Json, caution
from app.formats.charts.panels import Panel
from app.formats.reading.schema import Schema
from app.models import plans
from app.models.base import Model, is_published
from app.models.fuzzy_unavailability.schemas import PARTS, FuzzyRequest
from app.models.limits import limits_of
from app.models.pictures import lot_size_panels
from solvers import fuzzy_unavailability as solver
from solvers import profile

_NUMBERS = solver.Parameters._fields[:-1]
_NO_COST = [0.0]
_NO_OUTAGE = solver.Outage()


def _trapezoid(x: list[float]) -> solver.Fuzzy:
    return (x[0], x[0], x[0], x[0]) if len(x) == 1 else (x[0], x[1], x[-2], x[-1])


def _outage(given: Json) -> solver.Outage:
    outage = given["unavailability"]
    kind = outage["distribution"]
    scale, other = ("b", "mean") if kind == "uniform" else ("mean", "b")
    if other in outage:
        raise refusal(f"parameters.unavailability.{other}", f"The {kind} distribution takes {scale}: remove {other}")
    if scale not in outage:
        raise refusal(f"parameters.unavailability.{scale}", f"The {kind} distribution needs {scale}, in years: add it")
    for name in ("S_v", "S_b"):
        if name not in given:
            raise refusal(f"parameters.{name}", f"Outages lose sales, so {name} is needed: add it, even if it is 0")
    return solver.Outage(outage[scale], kind == "exponential")


class FuzzyUnavailability(Model):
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
    parts = PARTS
    decisions = ("K", "q")
    count = "K"

    def optimise(self, request: Json, held: Json) -> Json:
        given = request["parameters"]
        outage = _outage(given) if "unavailability" in given else _NO_OUTAGE
        p = solver.Parameters._make([*[_trapezoid(given.get(name, _NO_COST)) for name in _NUMBERS], outage])
        limits = solver.Limits._make(limits_of(request, held, solver.Limits._fields))
        found, bound = solver.solve_with_bound(p, limits, published=is_published(request))
        (K, q), costs = found.policy, found.account
        metrics = {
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
        vendor = {"setup": costs.setup, "holding": costs.vendor_holding, "lost_sales": costs.vendor_lost_sales}
        buyer = {
            "ordering": costs.ordering,
            "transport": costs.transport,
            "holding": costs.buyer_holding,
            "lost_sales": costs.buyer_lost_sales,
        }
        vendor["total"], buyer["total"] = sum(vendor.values()), sum(buyer.values())
        return {
            "objective": costs.total,
            "policy": {"K": K, "q": q},
            "breakdown": {"vendor": vendor, "buyer": buyer},
            "metrics": metrics,
            "doubt": found.doubt,
            "bound": bound,
        }

    def plan(self, request: Json, outcome: Json) -> Json:
        K, q, cycle = outcome["policy"]["K"], outcome["policy"]["q"], outcome["metrics"]["cycle_time"]
        return plans.orders(q, cycle / K) | {"deliveries_per_batch": K} | plans.batches(K * q, cycle)

    def alternatives(self, request: Json, best: Json) -> dict[str, Json | None]:
        reliable = {name: value for name, value in request["parameters"].items() if name != "unavailability"}
        blind = self.obeying(request | {"parameters": reliable}, {})
        return {"outage_blind": blind and self.obeying(request, blind["policy"])}

    def annotate(self, request: Json, reply: Json) -> list[Caution]:
        if not is_published(request) or request["parameters"]["h_v"][-1] == 0:
            return []
        message = (
            "The published model starts production a whole delivery interval before the first delivery, and so holds "
            "q (1 - D/P) more than is needed. The formulation exact starts just in time"
        )
        return [caution("published_early_start", message)]

    def panels(self, request: Json, reply: Json) -> list[Panel]:
        """One crisp cycle, with the expected outage, that has the same mean stocks as the four corners together."""
        (K, q), metrics = reply["policy"].values(), reply["metrics"]
        cycle, G = metrics["cycle_time"], metrics["I_v"] / metrics["I_b"]
        selling = cycle * 2 * metrics["I_b"] / q
        if is_published(request):
            rho = 1 - (G - 1) / K
        else:
            rho = (K - 1 - G) / (K - 2) if K != 2 else request["parameters"]["D"][0] / request["parameters"]["P"][-1]
        to, P = profile.Deliveries(K, q), K * q / (max(rho, 1e-12) * selling)
        t = profile.times(selling, [K])
        early = selling / K - q / P if is_published(request) else 0.0
        vendor = profile.vendor_stock(t, selling, [to], P, 0.0, K * q / P, early)
        buyer = profile.buyer_stock(t, selling, to)
        if cycle > selling * (1 + 1e-6):
            t = np.append(t, [selling, cycle])
            vendor, buyer = np.append(vendor, [0, 0]), np.append(buyer, [0, 0])
        return lot_size_panels(self, request, reply, t, vendor, buyer)
