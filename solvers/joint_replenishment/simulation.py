"""Follows one part's stock through drawn demand, for the two effects that have no formula: minimums and expiry."""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, compiled, entry
from solvers.prices import ROUNDING, tier_at
from solvers.records import TOLERANCE

_EVENTS = 3  # a cycle has a review, an arrival and an expiry


class Rule(NamedTuple):
    """How a part is ordered and kept."""

    order_up_to: float
    pack: float
    minimum: float
    expires: bool


class Figures(NamedTuple):
    """What following a rule gives, on average."""

    ordered: float  # the share of the part's reviews that place an order
    price: float  # the mean price of a unit bought
    stock: float
    fill_rate: float
    service_level: float
    expired: float  # as a share of demand


class Demand(NamedTuple):
    """Drawn demand, cut at each cycle's events. The cycles before `first` only let the stock settle."""

    amounts: Array  # a row for each cycle, and a column for the time after each event
    shares: Array  # the share of a cycle that each column covers
    arrival: int  # the events from an order to its arrival
    expiry: int  # and to its expiry
    first: int


def draw(rate: float, variance: float, lead: float, life: float, cycles: int, seed: int) -> Demand:
    """Return gamma demand with this mean and variance a cycle. The lead time and the shelf life are in cycles too."""
    offsets = [0.0, lead % 1, (lead + life) % 1]
    slots, shares = np.argsort(np.argsort(offsets, kind="stable")), np.diff([*sorted(offsets), 1.0])
    first = math.ceil(lead + 2 * life) + 1
    size = (first + cycles, _EVENTS)
    if variance > 0:
        amounts = np.random.default_rng(seed).gamma(shares * rate * rate / variance, variance / rate, size)
    else:
        amounts = np.tile(shares * rate, (size[0], 1))
    return Demand(
        amounts, shares, _EVENTS * int(lead) + int(slots[1]), _EVENTS * int(lead + life) + int(slots[2]), first
    )


@compiled
def _order(rule: Rule, need: float) -> float:
    if need <= TOLERANCE * rule.order_up_to:
        return 0.0
    need = max(need, rule.minimum)
    return rule.pack * np.ceil(need / rule.pack * (1 - TOLERANCE)) if rule.pack > 0 else need


@entry
def simulate(demand: Demand, rule: Rule, tiers: Array) -> tuple[Figures, Array]:
    """Return the figures, and each order from the cycle `first` on. The oldest stock is used first."""
    amounts, shares, arrival, expiry, first = demand
    cycles, dust = len(amounts) - first, TOLERANCE * rule.order_up_to
    orders, ordered_by = np.zeros(len(amounts)), np.empty(len(amounts))
    ordered = arrived = rule.order_up_to + rule.pack / 2
    gone = 0.0  # like `ordered` and `arrived`, this counts units from the start
    lines = bought = spent = held = demanded = short = stockouts = expired = 0.0
    for step in range(amounts.size):
        cycle, slot = divmod(step, _EVENTS)
        counts = 1.0 if cycle >= first else 0.0
        if slot == 0:
            orders[cycle] = size = _order(rule, rule.order_up_to - (ordered - gone))
            ordered_by[cycle] = ordered = ordered + size
            lines, bought = lines + counts * (size > 0), bought + counts * size
            spent += counts * size * tier_at(tiers, size * (1 + TOLERANCE - ROUNDING)).price
        if step >= arrival and (step - arrival) % _EVENTS == 0:
            stockouts += counts * (gone - arrived > dust)
            arrived = ordered_by[(step - arrival) // _EVENTS]
        if rule.expires and step >= expiry and (step - expiry) % _EVENTS == 0:
            left = max(ordered_by[(step - expiry) // _EVENTS] - gone, 0.0)
            gone, expired = gone + left, expired + counts * left
        wanted, on_hand = amounts[cycle, slot], max(arrived - gone, 0.0)
        served = min(wanted, on_hand)
        held += counts * shares[slot] * (on_hand - served / 2) * (served / wanted if served < wanted else 1.0)
        gone, demanded, short = gone + wanted, demanded + counts * wanted, short + counts * (wanted - served)
    price, demanded = spent / bought if bought > 0 else tiers[0, 2], max(demanded, 1e-300)
    found = Figures(
        lines / cycles, price, held / cycles, 1 - short / demanded, 1 - stockouts / cycles, expired / demanded
    )
    return found, orders[first:]
