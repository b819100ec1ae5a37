"""Draws an agreement for both sides to see. The chart shows how each party's costs change, but not the costs."""

from collections.abc import Sequence

from ..core.errors import excerpt, listed
from ..core.messages import refusal
from ..formats.charts.panels import Bars, Chart, Curves, Line, Panel
from . import captions
from .agreement import baseline_of, changed_price, units_bought
from .base import Model
from .common import Agreement, Party
from .continuous import as_shown
from .shared_types import Member, Outcome, Reply, Request, members_of, outcome_in

_MOST_BUYERS = 15
_MARGIN = 0.35  # The chart extends the range that suits both parties by this share of it on each side.


def _price(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 10 else f"{value:#.3g}"


def _buyers_to_draw(buyers: list[Party]) -> tuple[Sequence[int], str]:
    """Return the indices of the buyers to draw, and a note for the title if some are left out."""
    indices = range(len(buyers))
    if len(buyers) <= _MOST_BUYERS:
        return indices, ""
    largest = sorted(indices, key=lambda index: -abs(buyers[index]["receives"]))[:_MOST_BUYERS]
    return largest, f" (the {_MOST_BUYERS} of {len(buyers):,} buyers with the largest payments)"


def _gains_panel(parties: list[Party], has_names: bool) -> Bars:
    indices, title_note = _buyers_to_draw(parties[1:])
    buyers = [parties[1 + index] for index in indices]
    shown = [parties[0], *buyers]
    return Bars(
        f"What each party gains from the joint plan{title_note}",
        "Gain (money/year)",
        ["Vendor", *(excerpt(party["id"], 30) if has_names else "Buyer" for party in buyers)],
        {
            "With no payment": [(0.0, party["cost_before"] - party["cost_after"]) for party in shown],
            "With the agreement": [(0.0, party["gain"]) for party in shown],
        },
        reference=0.0,
        shown_as=captions.figure,
        is_before_and_after=True,
    )


def _discount_range_panel(deal: Agreement, units: float) -> Curves:
    (vendor, buyer), low, high = deal["parties"], deal["discount_min"], deal["discount_max"]
    ends = [low - _MARGIN * (high - low), high + _MARGIN * (high - low)]
    x_label = "Discount (money/unit). Below 0 it is a surcharge" if ends[0] < 0 else "Discount (money/unit)"
    return Curves(
        f"Both gain from a discount of {_price(low)} to {_price(high)} a unit",
        x_label,
        "Gain (money/year)",
        [
            Line("Vendor", ends, [(high - discount) * units for discount in ends]),
            Line("Buyer", ends, [(discount - low) * units for discount in ends]),
            Line(
                f"Proposed: {_price(buyer['discount'])}",
                [buyer["discount"]] * 2,
                [vendor["gain"], buyer["gain"]],
                "point",
            ),
        ],
        band=(low, high),
    )


def _discounts_panel(buyers: list[Party], members: Sequence[Member]) -> Bars:
    indices, title_note = _buyers_to_draw(buyers)
    return Bars(
        f"Each buyer's proposed orders and discount{title_note}",
        "Discount (money/unit). Below 0 it is a surcharge",
        [f"{excerpt(buyers[index]['id'], 30)}: {captions.plan_in_words(members[index]['plan'])}" for index in indices],
        {"Discount": [(0.0, buyers[index]["discount"]) for index in indices]},
        reference=0.0,
        shown_as=_price,
    )


def agreement_panels(model: Model, reply: Reply) -> list[Panel]:
    """Return each party's gain, and then the range of discounts for one buyer or the discount of each of several."""
    deal, gains = reply["agreement"], _gains_panel(reply["agreement"]["parties"], bool(model.members))
    members = members_of(reply, model.members)
    if "discount_min" not in deal:
        return [gains, _discounts_panel(deal["parties"][1:], members)]
    return [gains, _discount_range_panel(deal, units_bought(members[0]["plan"] if members else reply["plan"]))]


def _terms(request: Request, reply: Reply) -> str:
    """Say who pays whom, and how the unit price changes if the larger order earns another one."""
    vendor, *buyers = reply["agreement"]["parties"]
    paid = -vendor["receives"]
    if paid >= 0:
        payer = "The vendor pays"
    else:
        payer = "The buyer pays the vendor" if len(buyers) == 1 else "The buyers together pay the vendor"
    terms = f"{payer} {captions.figure(abs(paid))} a year."
    if prices := changed_price(request, reply):
        old, new = prices
        terms += (
            f" The order's size takes the price of a unit from {old:,.6g} to {new:,.6g}, which the discount makes "
            f"{new - buyers[0]['discount']:,.6g}."
        )
    return terms


def _index_of(buyer: str, reply: Reply, members: str) -> int:
    ids = [member["id"] for member in members_of(reply, members)]
    if ids.count(buyer) != 1:
        raise refusal(
            "solve_chart_buyer_repeated" if buyer in ids else "solve_chart_buyer_unknown",
            "buyer",
            id=buyer,
            ids=listed(ids),
        )
    return ids.index(buyer)


def buyers_chart(model: Model, reply: Reply, today: Outcome, buyer: str, item: str) -> Chart:
    """Return the chart of one buyer's terms.

    It leaves out the other buyers, and all that would tell of them: the batch, the whole saving and the vendor's gain.
    """
    index = _index_of(buyer, reply, model.members)
    party = reply["agreement"]["parties"][1 + index]
    before, after = (captions.plan_in_words(members_of(own, model.members)[index]["plan"]) for own in (today, reply))
    paid = party["receives"]
    terms = (
        f"The vendor pays you {captions.figure(paid)}" if paid > 0 else f"You pay the vendor {captions.figure(-paid)}"
    )
    terms += f" a year, which is {_price(abs(party['discount']))} a unit."
    costs = Bars(
        "Your yearly cost of deliveries and stock",
        "Cost (money/year)",
        ["Today", "Proposed, before any payment", "Proposed, with the payment"],
        {"Cost": [(0.0, party["cost_before"]), (0.0, party["cost_after"]), (0.0, party["cost_after"] - paid)]},
        reference=0.0,
        shown_as=captions.figure,
    )
    gain = f"you gain {captions.figure(party['gain'])} a year" if party["gain"] else "your cost stays the same"
    return Chart(
        title=f"{', '.join(excerpt(name, 60) for name in (item, buyer) if name)}: {gain}",
        panels=[costs],
        subtitle=f"Today: {before}. Proposed: {after}. {terms if paid else 'There is no payment.'}",
    )


def agreement_chart(model: Model, request: Request, reply: Reply, item: str) -> Chart:
    """Return the chart of a reply's agreement. `item` is the caller's name for the item, and may be empty."""
    name, baseline = baseline_of(request, reply)
    if name == "current":
        today = reply["current"]
        before = f"Today: {captions.plan_in_words(today['plan'])}."
        assumptions = captions.assumptions(model, today["assumed"])
    else:
        alone = model.plan(request, outcome_in(baseline))
        before, assumptions = f"If the buyer plans alone: {captions.plan_in_words(alone)}.", ""
    proposed = captions.plan_in_words(as_shown(reply, model.members)["plan"])
    headline = f"planning together saves {captions.figure(reply['agreement']['saving'])} a year"
    changes = "" if "continuous" in reply else captions.changes(model, baseline, reply)
    return Chart(
        title=f"{excerpt(item, 80)}: {headline}" if item else captions.capitalised(headline),
        panels=agreement_panels(model, reply),
        note=f"{changes} A discount is a rebate on each unit bought, and changes no other cost. {assumptions}".strip(),
        subtitle=f"{before} Proposed: {proposed}. {_terms(request, reply)}",
    )
