"""A price list with quantity breaks, held as tiers. Within a tier, an order of Q costs `fixed` + `price` Q."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, compiled
from solvers.records import Unsolvable

ROUNDING = 1e-13
"""The relative slack that lets three packs of 0.1 earn a break at 0.3, and fit a truck of 0.3, despite rounding."""


class PriceBreak(NamedTuple):
    """The unit price that applies from this order quantity on."""

    quantity: float
    unit_price: float


class Tier(NamedTuple):
    """The order sizes from one break to the next."""

    start: float
    end: float  # the start of the next tier
    price: float
    fixed: float  # under an incremental discount, what the units below `start` cost in excess of `price`


def require_first_price(unit_price: float, breaks: Sequence[PriceBreak], owner: str) -> None:
    """Refuse price breaks that come without a base price. `owner` is the path of the item or part."""
    if breaks and not unit_price:
        raise Unsolvable(
            f"{owner}.unit_price",
            "There are `price_breaks`, but no price for an order below the first of them: give `unit_price`",
        )


def price_tiers(unit_price: float, breaks: Sequence[PriceBreak], field: str, *, incremental: bool = False) -> Array:
    """Return a row for each `Tier`, by rising quantity. The breaks may come in any order, and may be repeated."""
    rows = [[0.0, math.inf, unit_price, 0.0]]
    for quantity, price in sorted(set(breaks)):
        start, _, before, fixed = rows[-1]
        if quantity == start:
            raise Unsolvable(
                field, f"The quantity {quantity:.10g} has two prices, {before:.10g} and {price:.10g}: keep one of them"
            )
        rows[-1][1] = quantity
        rows.append([quantity, math.inf, price, fixed + (before - price) * quantity if incremental else 0.0])
    return np.array(rows, dtype=float)


@compiled
def tier_at(tiers: Array, Q: float) -> Tier:
    """Return the tier of an order of Q. An order of exactly a break's quantity gets that break's price."""
    index = len(tiers) - 1
    while index > 0 and tiers[index][0] > Q * (1 + ROUNDING):
        index -= 1
    row = tiers[index]
    return Tier(row[0], row[1], row[2], row[3])


@compiled
def mean_price(tier: Tier, Q: float) -> float:
    """Return c(Q) = price + fixed/Q, the mean price of a unit in an order of Q."""
    return tier.price + tier.fixed / Q
