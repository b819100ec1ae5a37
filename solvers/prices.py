"""A price list with quantity breaks, as tiers. Within a tier, an order of Q costs `fixed` + `price` Q."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, compiled
from solvers.records import Unsolvable

ROUNDING = 1e-13
"""Relative slack by which three packs of 0.1 still earn a break at 0.3, and still fit a truck of 0.3."""


class PriceBreak(NamedTuple):
    quantity: float
    unit_price: float


class Tier(NamedTuple):
    start: float
    end: float  # where the next one starts
    price: float
    fixed: float  # what the units below `start` cost beyond `price`, under an incremental discount


def require_first_price(unit_price: float, breaks: Sequence[PriceBreak], owner: str) -> None:
    """`owner` is the path of the item or part."""
    if breaks and not unit_price:
        raise Unsolvable(
            f"{owner}.unit_price",
            "There are `price_breaks`, but no price for an order below the first of them: give `unit_price`",
        )


def price_tiers(unit_price: float, breaks: Sequence[PriceBreak], field: str, *, incremental: bool = False) -> Array:
    """A row for each `Tier`, rising. The breaks may come in any order, and the same one twice."""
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
    """An order of exactly a break's quantity earns it."""
    index = len(tiers) - 1
    while index > 0 and tiers[index][0] > Q * (1 + ROUNDING):
        index -= 1
    row = tiers[index]
    return Tier(row[0], row[1], row[2], row[3])


@compiled
def mean_price(tier: Tier, Q: float) -> float:
    """c(Q)"""
    return tier.price + tier.fixed / Q
