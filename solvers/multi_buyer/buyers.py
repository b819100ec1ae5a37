"""Converts the caller's buyers into the table that the compiled code takes, and works out their reorder points."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers import decay
from solvers.compiled import Array, entry
from solvers.multi_buyer.cost import COLUMNS, Buyer, Parameters, Vendor, buyer_at
from solvers.multi_buyer.safety import extra_stock, lowest_level, reorder_level
from solvers.records import DAYS_A_YEAR, Unsolvable
from solvers.scalar import clip, eoq_minimum
from solvers.service import FixedLead, fixed_lead_service, instant

_BETA, _LOWEST = COLUMNS.index("beta"), COLUMNS.index("lowest")
_USUAL_INTERVALS = (1 / DAYS_A_YEAR, 1.0)


class Level(NamedTuple):
    """One buyer's reorder point, and the service and the extra stock that it gives."""

    reorder_point: float
    safety_stock: float
    extra_stock: float  # the mean stock beyond the cycle stock
    fill_rate: float
    service_level: float


_FIGURES = len(Level._fields)


def _row(b: Buyer, published: bool) -> tuple[float, ...]:
    """Return a buyer's `COLUMNS`. Until `_prepare` has run, `lowest` holds the allowed chance of a stock-out."""
    sigma, L = 0.0 if published else b.sigma, b.lead_time_days / DAYS_A_YEAR
    R = max(b.review_days / DAYS_A_YEAR, instant(b.beta, sigma, L)) if sigma else 0.0
    return b.alpha, b.beta, b.C_pb, b.C_hb, b.C_sb, b.beta, sigma, L, R, 1 - b.service_level, 1 - b.fill_rate


@entry
def _prepare(table: Array, theta: float) -> None:
    """Set each buyer's lowest reorder point, and add to its beta what its extra stock loses and sells.

    That stock is taken at the buyer's own economic interval, so that beta does not depend on the policy.
    """
    for i in range(len(table)):
        table[i, _LOWEST] = lowest_level(buyer_at(table, i).need.demand, table[i, _LOWEST])
        b = buyer_at(table, i)
        tau = eoq_minimum(b.C_sb, b.C_pb * (b.C_hb + theta) * b.beta / 2, _USUAL_INTERVALS[0], _USUAL_INTERVALS[1])
        level, slope = extra_stock(b.need, tau)
        table[i, _BETA] += (theta + b.alpha) * (level + slope * tau)


def vendor_and_table(p: Parameters, published: bool) -> tuple[Vendor, Array]:
    """Return the parameters as the compiled code takes them. Raise `Unsolvable` if the vendor cannot keep up."""
    table = np.array([_row(b, published) for b in p.buyers], float)
    _prepare(table, float(p.theta))
    B, z_1 = sum(table[:, _BETA].tolist()), p.theta + sum(b.alpha for b in p.buyers)
    if p.P <= B:
        with_stock = ", with what their safety stock loses and sells" if sum(b.beta for b in p.buyers) < p.P else ""
        raise Unsolvable(
            "parameters.P",
            f"`P` ({p.P:.10g}) is not above the buyers' total `beta`{with_stock} ({B:.10g}), so the vendor cannot "
            "keep up: raise `P`, or leave it out for unlimited production",
        )
    return Vendor._make([*map(float, (*p[:5], B, z_1)), published]), table


def depletion(v: Vendor, b: Buyer) -> float:
    """Return z, the share of a buyer's stock that goes in a year beyond beta. The published sizes leave it out."""
    return 0.0 if v.published else v.theta + b.alpha


def base_rates(table: Array) -> list[float]:
    """Return the rate at which each buyer's stock falls when only its extra stock is left."""
    return table[:, _BETA].tolist()  # type: ignore[no-any-return]


@entry
def _levels(v: Vendor, table: Array, intervals: Array, given: Array) -> Array:
    found = np.empty((len(table), _FIGURES))
    for i in range(len(table)):
        b, tau = buyer_at(table, i), intervals[i]
        (D, sigma, L, R), z = b.need.demand, 0.0 if v.published else v.theta + b.alpha
        # The stock ahead of an order is the deliveries on their way, and what is left of the one that is being sold.
        on_the_way, rest = divmod(L + R, tau)
        covered = b.beta * (on_the_way * tau * decay.f1(z * tau) + rest * decay.f1(z * rest))
        safety_stock = reorder_level(b.need, tau) - D * (L + R) if math.isnan(given[i]) else given[i] - covered
        reviewed = FixedLead(D, sigma, L, R if sigma > 0 else instant(D, 0.0, L))
        at = fixed_lead_service(reviewed, D * tau, D * (L + reviewed.R) + safety_stock)
        is_exact = sigma == 0 and safety_stock >= 0
        found[i, 0], found[i, 1] = covered + safety_stock, safety_stock
        found[i, 2] = safety_stock if is_exact else at.stock - D * tau / 2
        found[i, 3] = 1.0 if is_exact else clip(1 - at.shortfall, 0.0, 1.0)
        found[i, 4] = 1.0 if is_exact else clip(1 - at.stockout_chance, 0.0, 1.0)
    return found


def levels(
    p: Parameters, intervals: Sequence[float], reorder_points: Sequence[float] = (), *, published: bool = False
) -> list[Level]:
    """Return each buyer's figures at these intervals, with the given reorder points or else with the best ones."""
    given = np.array(reorder_points or [math.nan] * len(intervals), float)
    return [*map(Level._make, _levels(*vendor_and_table(p, published), np.array(intervals, float), given).tolist())]
