"""`agreement`: the payments that make a joint plan suit every party, for any model with a vendor."""

import math
from typing import Literal, cast

from ..core.messages import WarningRecord
from ..core.wording import caution
from .common import Agreement, LotSizeOptions, Party
from .plans import OrderPlan
from .shared_types import Comparison, Member, Outcome, Reply, Request, members_of

_USUAL_SHARE = 0.5


class NothingToShare(Exception):
    """Says why."""


def baseline_of(request: Request, reply: Reply) -> tuple[Literal["current", "buyer_led"], Comparison]:
    """Its name, and its entry in the reply."""
    if "vendor" not in reply["breakdown"]:
        raise NothingToShare("There is no vendor to agree with: add parameters.vendor")
    if not request.get("compare"):
        raise NothingToShare("An agreement comes only with compare: set it to true")
    today = reply.get("current")
    name: Literal["current", "buyer_led"]
    baseline: Comparison
    if today and not today["violations"]:
        name, baseline = "current", today
    elif "buyer_led" in reply.get("comparisons", ()):
        name, baseline = "buyer_led", reply["comparisons"]["buyer_led"]
    elif today:
        broken = today["violations"][0]["message"]
        raise NothingToShare(f"Today's policy is no baseline, since it breaks a limit ({broken}): correct one of them")
    else:
        raise NothingToShare("An agreement needs the policy that holds without one: give current")
    if baseline["saving"] <= 0:
        raise NothingToShare(f"The policy {name} is already the best for all together, so there is nothing to share")
    return name, baseline


def units_bought(plan: OrderPlan) -> float:
    """A year, with those that decay, and without sales that are lost."""
    return plan["order_quantity"] * plan["orders_per_year"]


def changed_price(request: Request, reply: Reply) -> tuple[float, float] | None:
    """A unit's price under the baseline and under the joint plan, if their orders earn different ones."""
    before, after = (own["breakdown"]["buyer"].get("purchases", 0.0) for own in (baseline_of(request, reply)[1], reply))
    if math.isclose(before, after, rel_tol=1e-6):
        return None
    return before / units_bought(reply["plan"]), after / units_bought(reply["plan"])


def warnings(request: Request, reply: Reply) -> list[WarningRecord]:
    if not (prices := changed_price(request, reply)):
        return []
    message = (
        f"The joint plan's order earns a price of {prices[1]:,.6g}, in place of {prices[0]:,.6g}. The agreement's "
        f"discounts are off {prices[1]:,.6g}"
    )
    return [caution("discount_off_new_price", message)]


def _party(name: str, before: float, after: float, receives: float, gain: float) -> Party:
    return {"id": name, "cost_before": before, "cost_after": after, "receives": receives + 0.0, "gain": gain}


def between_parties(request: Request, reply: Reply, today: Outcome | None, members: str) -> Agreement:
    """`today` is the outcome of `current`, which has each buyer's costs. Raises NothingToShare."""
    name, baseline = baseline_of(request, reply)
    saving, before, after = baseline["saving"], baseline["breakdown"], reply["breakdown"]
    if members and today:
        buyers, costs = members_of(reply, members), [own["total"] for own in members_of(today, members)]
    else:
        buyers = [Member(id="buyer", plan=reply["plan"], total=after["buyer"]["total"])]
        costs = [before["buyer"]["total"]]
    weights = [max(cost, 0.0) for cost in costs] if max(costs) > 0 else [1.0] * len(costs)
    kept = cast(LotSizeOptions, request).get("vendor_share", _USUAL_SHARE) * saving
    each = (saving - kept) / math.fsum(weights)

    parties = list[Party]()
    for buyer, cost, weight in zip(buyers, costs, weights, strict=True):
        party = _party(buyer["id"], cost, buyer["total"], each * weight + buyer["total"] - cost, each * weight)
        parties.append(party | {"discount": party["receives"] / units_bought(buyer["plan"])})
    paid = math.fsum(party["receives"] for party in parties)
    vendor = _party("vendor", before["vendor"]["total"], after["vendor"]["total"], -paid, kept)
    found: Agreement = {"baseline": name, "saving": saving, "parties": [vendor, *parties]}
    if len(buyers) == 1:
        units = units_bought(buyers[0]["plan"])
        found["discount_min"] = (parties[0]["cost_after"] - parties[0]["cost_before"]) / units
        found["discount_max"] = (vendor["cost_before"] - vendor["cost_after"]) / units
    return found
