"""An agreement as a chart for both sides to see. It shows how costs change, and not what they are."""

from collections.abc import Sequence

from ..core.errors import excerpt
from ..formats.charts.panels import Bars, Chart, Curves, Line, Panel
from . import captions
from .agreement import baseline_of, changed_price, units_bought
from .base import Model
from .common import Agreement, Party
from .shared_types import Member, Reply, Request, members_of, outcome_in

_MOST_BUYERS = 15
_MARGIN = 0.35  # of the range that suits both, drawn on each side of it


def _price(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 10 else f"{value:#.3g}"


def _shown(buyers: list[Party]) -> tuple[Sequence[int], str]:
    """The places of those that are drawn, and a note if they are not all."""
    places = range(len(buyers))
    if len(buyers) <= _MOST_BUYERS:
        return places, ""
    largest = sorted(places, key=lambda place: -abs(buyers[place]["receives"]))[:_MOST_BUYERS]
    return largest, f" (the {_MOST_BUYERS} of {len(buyers):,} buyers with the largest payments)"


def _gains(parties: list[Party], has_names: bool) -> Bars:
    places, which = _shown(parties[1:])
    buyers = [parties[1 + place] for place in places]
    shown = [parties[0], *buyers]
    return Bars(
        f"What each party gains from the joint plan{which}",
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


def _range(deal: Agreement, units: float) -> Curves:
    (vendor, buyer), low, high = deal["parties"], deal["discount_min"], deal["discount_max"]
    ends = [low - _MARGIN * (high - low), high + _MARGIN * (high - low)]
    return Curves(
        f"Both gain from a discount of {_price(low)} to {_price(high)} a unit",
        "Discount (money/unit)" + ". Below 0 it is a surcharge" * (ends[0] < 0),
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


def _discounts(buyers: list[Party], members: Sequence[Member]) -> Bars:
    places, which = _shown(buyers)
    return Bars(
        f"Each buyer's proposed orders and discount{which}",
        "Discount (money/unit). Below 0 it is a surcharge",
        [f"{excerpt(buyers[place]['id'], 30)}: {captions.decision(members[place]['plan'])}" for place in places],
        {"Discount": [(0.0, buyers[place]["discount"]) for place in places]},
        reference=0.0,
        shown_as=_price,
    )


def agreement_panels(model: Model, reply: Reply) -> list[Panel]:
    deal, gains = reply["agreement"], _gains(reply["agreement"]["parties"], bool(model.members))
    members = members_of(reply, model.members)
    if "discount_min" not in deal:
        return [gains, _discounts(deal["parties"][1:], members)]
    return [gains, _range(deal, units_bought(members[0]["plan"] if members else reply["plan"]))]


def agreement_chart(model: Model, request: Request, reply: Reply, item: str) -> Chart:
    deal, saving = reply["agreement"], captions.figure(reply["agreement"]["saving"])
    name, baseline = baseline_of(request, reply)
    if name == "current":
        today = reply["current"]
        before, note = f"Today: {captions.decision(today['plan'])}.", captions.assumptions(model, today["assumed"])
    else:
        alone = model.plan(request, outcome_in(baseline))
        before, note = f"If the buyer plans alone: {captions.decision(alone)}.", ""
    changes = captions.changes(model, baseline, reply)
    if prices := changed_price(request, reply):
        net = prices[1] - deal["parties"][1]["discount"]
        said = f"from {prices[0]:,.6g} to {prices[1]:,.6g}, which the discount makes {net:,.6g}"
        price = f" The order's size takes the price of a unit {said}."
    else:
        price = ""
    paid = -deal["parties"][0]["receives"]
    buyers = "the buyer pays" if len(deal["parties"]) == 2 else "the buyers together pay"
    terms = "The vendor pays" if paid >= 0 else f"{buyers.capitalize()} the vendor"
    return Chart(
        f"{excerpt(item, 80)}: planning together saves {saving} a year"
        if item
        else f"Planning together saves {saving} a year",
        agreement_panels(model, reply),
        f"{changes} A discount is a rebate on each unit bought, and changes no other cost. {note}".strip(),
        f"{before} Proposed: {captions.decision(reply['plan'])}. {terms} {captions.figure(abs(paid))} a year.{price}",
    )
