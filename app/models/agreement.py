"""Works out `agreement`: the payments after which the vendor and every buyer gain from the joint plan."""

import math
from typing import Literal, cast

from ..core.messages import Message, WarningRecord, phrase, warning
from .common import Agreement, LotSizeOptions, Party
from .plans import OrderPlan
from .shared_types import Comparison, Member, Outcome, Reply, Request, members_of

_DEFAULT_VENDOR_SHARE = 0.5
_ROUNDING = 1e-12


class NothingToShare(Exception):
    """There can be no agreement, for the given reason."""

    def __init__(self, reason: Message) -> None:
        super().__init__(reason)
        self.reason = reason


def is_asked_for(request: Request) -> bool:
    return "vendor_share" in request or "share_by" in request


def baseline_of(request: Request, reply: Reply) -> tuple[Literal["current", "buyer_led"], Comparison]:
    """Return the name and the reply's entry of the policy that would be run without an agreement.

    Raise `NothingToShare` if there is no such policy, or if the joint plan saves nothing against it.
    """
    if "vendor" not in reply["breakdown"]:
        raise NothingToShare(phrase("agreement_needs_vendor"))
    if not request.get("compare"):
        raise NothingToShare(phrase("agreement_needs_compare"))
    today = reply.get("current")
    name: Literal["current", "buyer_led"]
    baseline: Comparison
    if today and not today["violations"]:
        name, baseline = "current", today
    elif "buyer_led" in reply.get("comparisons", ()):
        name, baseline = "buyer_led", reply["comparisons"]["buyer_led"]
    elif today:
        raise NothingToShare(phrase("agreement_baseline_breaks_limit", violation=today["violations"][0]))
    else:
        raise NothingToShare(phrase("agreement_needs_baseline"))
    if baseline["saving"] <= 0:
        raise NothingToShare(phrase("agreement_has_no_saving", baseline=name))
    return name, baseline


def units_bought(plan: OrderPlan) -> float:
    """Return the units bought in a year. They include those that decay, and exclude lost sales."""
    return plan["order_quantity"] * plan["orders_per_year"]


def changed_price(request: Request, reply: Reply) -> tuple[float, float] | None:
    """Return the unit price under the baseline and under the joint plan, or None if it is the same."""
    before, after = (own["breakdown"]["buyer"].get("purchases", 0.0) for own in (baseline_of(request, reply)[1], reply))
    if math.isclose(before, after, rel_tol=1e-6):
        return None
    return before / units_bought(reply["plan"]), after / units_bought(reply["plan"])


def price_change_warnings(request: Request, reply: Reply) -> list[WarningRecord]:
    if not (prices := changed_price(request, reply)):
        return []
    return [warning("agreement_changes_price", old=prices[0], new=prices[1])]


def _party(name: str, before: float, after: float, receives: float, gain: float) -> Party:
    # Adding 0.0 turns -0.0 into 0.0.
    return {"id": name, "cost_before": before, "cost_after": after, "receives": receives + 0.0, "gain": gain}


def between_parties(
    request: Request, reply: Reply, today: Outcome | None, members: str, contributions: list[float] | None
) -> Agreement:
    """Split the saving between the vendor and the buyers, or raise `NothingToShare`.

    The buyers share their part in proportion to their `contributions`, or else to their costs under the baseline. If
    none contributes, the vendor keeps all. `today` is the outcome of `current`, which has each buyer's costs.
    """
    name, baseline = baseline_of(request, reply)
    saving, before, after = baseline["saving"], baseline["breakdown"], reply["breakdown"]
    if members and today:
        buyers, costs = members_of(reply, members), [own["total"] for own in members_of(today, members)]
    else:
        buyers = [Member(id="buyer", plan=reply["plan"], total=after["buyer"]["total"])]
        costs = [before["buyer"]["total"]]
    weights = contributions or ([max(cost, 0.0) for cost in costs] if max(costs) > 0 else [1.0] * len(costs))
    vendor_gain, gain_per_weight = saving, 0.0
    if any(weights):
        vendor_gain *= cast(LotSizeOptions, request).get("vendor_share", _DEFAULT_VENDOR_SHARE)
        gain_per_weight = (saving - vendor_gain) / math.fsum(weights)

    parties = list[Party]()
    for buyer, cost, weight in zip(buyers, costs, weights, strict=True):
        gain = gain_per_weight * weight
        extra_cost = 0.0 if math.isclose(buyer["total"], cost, rel_tol=_ROUNDING) else buyer["total"] - cost
        party = _party(buyer["id"], cost, buyer["total"], gain + extra_cost, gain)
        parties.append(party | {"discount": party["receives"] / units_bought(buyer["plan"])})
    paid = math.fsum(party["receives"] for party in parties)
    vendor = _party("vendor", before["vendor"]["total"], after["vendor"]["total"], -paid, vendor_gain)
    found: Agreement = {"baseline": name, "saving": saving, "parties": [vendor, *parties]}
    if len(buyers) == 1:
        units = units_bought(buyers[0]["plan"])
        found["discount_min"] = (parties[0]["cost_after"] - parties[0]["cost_before"]) / units
        found["discount_max"] = (vendor["cost_before"] - vendor["cost_after"]) / units
    return found
