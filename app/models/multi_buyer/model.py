"""Between multi-buyer's requests and its solver."""

import math

from app.core.errors import refusal
from app.core.fields import Caution, Json, caution
from app.formats.charts.panels import Panel
from app.formats.reading.schema import Schema
from app.models import plans
from app.models.base import Model, is_published
from app.models.limits import limits_of, member_limits
from app.models.multi_buyer.schemas import PARTS, MultiBuyerRequest
from app.models.pictures import decaying_stock, lot_size_panels
from solvers import multi_buyer as solver
from solvers.multi_buyer.cost import Costs
from solvers.profile import Deliveries
from solvers.records import gap_between

_SERIES_RANGE = 0.3  # of z T


def _buyers(given: Json) -> list[solver.Buyer]:
    buyers = []
    for index, own in enumerate(given["buyers"]):
        try:
            C_pb = own["C_pb"] if "C_pb" in own else given["C_pb"]
            C_hb = own["C_hb"] if "C_hb" in own else given["C_hb"]
            C_sb = own["C_sb"] if "C_sb" in own else given["C_sb"]
        except KeyError as error:
            name = error.args[0]
            raise refusal(
                f"parameters.buyers[{index}].{name}", f"{name} is missing: give it for this buyer, or once for all"
            ) from None
        buyers.append(solver.Buyer(own["alpha"], own["beta"], C_pb, C_hb, C_sb))
    return buyers


def _terms(costs: Costs) -> Json:
    HC, DC, SC, _ = costs
    return {"HC": HC, "DC": DC, "SC": SC, "total": HC + DC + SC}


def _proof(cost: float, bound: float) -> Json:
    return {"lower_bound": min(bound, cost), "gap": gap_between(cost, min(bound, cost), 0.0)}


class MultiBuyer(Model):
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
    parts = PARTS
    decisions = ("T", "n")
    count = "n"
    members = "buyers"

    def optimise(self, request: Json, held: Json) -> Json:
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
        metrics = {"I_v": costs.vendor.I, "I_b": costs.buyers.I}
        if not published:
            T_1 = min(costs.T_1, T)
            metrics |= {"T_1": T_1, "T_2": T - T_1, "I_mv": found.I_mv, "induced_sales": costs.induced_sales}
        metrics |= _proof(costs.total, found.lower_bound if published else max(found.lower_bound, 0.0))
        return {
            "objective": costs.total,
            "policy": {"T": T, "n": counts, "Q": sizes},
            "breakdown": {"vendor": _terms(costs.vendor), "buyer": _terms(costs.buyers)},
            "metrics": metrics,
            "buyers": [
                {"n": n, "Q": Q, "delivery_interval": T / n, "I_b": own.I, **_terms(own)}
                for n, Q, own in zip(counts, sizes, found.buyers, strict=True)
            ],
            "doubt": found.doubt,
            "bound": bound,
            "is_level": found.account.total == 0,  # then no cost is charged at all
        }

    def plan(self, request: Json, outcome: Json) -> Json:
        T, made = outcome["policy"]["T"], 0.0
        for own in outcome["buyers"]:
            own["plan"] = plans.orders(own["Q"], own["delivery_interval"]) | {"deliveries_per_batch": own["n"]}
            made += own["n"] * own["Q"]
        if not is_published(request):  # a run also makes what decays at the vendor
            made += request["parameters"]["theta"] * outcome["metrics"]["I_v"] * T
        return plans.batches(made, T)

    def promoted(self, rival: Json, found: Json) -> Json:
        within = found.get("metrics", {}).get("lower_bound", found["bound"])
        outcome = super().promoted(rival, found)
        outcome["metrics"] |= _proof(outcome["objective"], within)
        return outcome

    def alternatives(self, request: Json, best: Json) -> dict[str, Json | None]:
        return {"common_n": self.obeying(request, {"common_n": True})}

    def annotate(self, request: Json, reply: Json) -> list[Caution]:
        if not is_published(request):
            return []
        given, found = request["parameters"], []
        zT = (given["theta"] + sum(buyer["alpha"] for buyer in given["buyers"])) * reply["policy"]["T"]
        if zT > _SERIES_RANGE:
            message = (
                f"The published cost is a series in (theta + alpha) T, good up to about {_SERIES_RANGE}, and here "
                f"that is {zT:.3g}. Use the formulation exact to order stock"
            )
            found.append(caution("published_series_range", message))
        if zT > 0:
            message = "The published cost charges stock-induced sales as decay, and the buyers' decay twice"
            found.append(caution("published_decay_cost", message))
        if "P" in given:
            message = "The published vendor's stock leaves out what is held while the first deliveries are being made"
            found.append(caution("published_vendor_stock", message))
        return found

    def panels(self, request: Json, reply: Json) -> list[Panel]:
        given, policy = request["parameters"], reply["policy"]
        P, theta = given.get("P", math.inf), given["theta"]
        buyers = [
            Deliveries(n, Q, theta + buyer["alpha"])
            for n, Q, buyer in zip(policy["n"], policy["Q"], given["buyers"], strict=True)
        ]
        T_1 = reply["metrics"].get("T_1", policy["T"] * sum(buyer["beta"] for buyer in given["buyers"]) / P)
        return lot_size_panels(self, request, reply, *decaying_stock(reply, buyers, P, theta, T_1))
