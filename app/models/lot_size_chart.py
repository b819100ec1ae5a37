"""The two panels that every lot-size model draws: the stock over one cycle, and the cost at each count."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from solvers import profile
from solvers.compiled import Array
from solvers.records import DAYS_A_YEAR, MAX_COUNT

from ..formats.charts.panels import Curves, Line, Panel
from .base import Model
from .shared_types import HeldT, OutcomeT, RequestT

_COUNTS_DRAWN = 24


class StockProfile(NamedTuple):
    """The vendor's stock and the buyers' total stock at the times `t` of one cycle, which are in years."""

    t: Array
    vendor: Array
    buyers: Array


def lot_size_panels(
    model: Model[RequestT, HeldT, OutcomeT],
    request: RequestT,
    optimum: OutcomeT,
    today: OutcomeT | None,
    stock: StockProfile,
) -> list[Panel]:
    has_several_buyers = len(request["parameters"].get(model.members, ())) > 1
    days = (stock.t * DAYS_A_YEAR).tolist()
    stock_lines = [
        Line("Vendor", days, stock.vendor.tolist()),
        Line("All buyers" if has_several_buyers else "Buyer", days, stock.buyers.tolist()),
    ]

    best, best_cost = model.typical_count(optimum), optimum["objective"]
    counts = np.linspace(max(1, best // 4), min(max(2 * best, best + 5), MAX_COUNT), _COUNTS_DRAWN).round().astype(int)
    costs = {count: found["objective"] for count, found in model.at_counts(request, sorted({*counts.tolist(), best}))}
    label = "Same count for all" if has_several_buyers else "Best at each count"
    cost_lines = [Line(label, [*costs], [*costs.values()], "marked")]
    span = [min(costs, default=best), max(costs, default=best + 1)]
    if has_several_buyers:
        cost_lines.append(Line("Optimum: a count for each buyer", span, [best_cost] * 2, "dashed"))
    else:
        label = f"Optimum: {best:,} {'delivery' if best == 1 else 'deliveries'}"
        cost_lines.append(Line(label, [best], [best_cost], "point"))
    if today:
        cost_lines.append(Line("Today's policy", span, [today["objective"]] * 2, "dashed"))
    x_label = f"Deliveries a cycle, {model.count}"
    return [
        Curves("Stock over one cycle", "Time (days)", "Stock (units)", stock_lines, from_zero=True),
        Curves("Cost against deliveries", x_label, "Cost (money/year)", cost_lines, whole_x=True),
    ]


def towards_continuous(panels: list[Panel], objective: float) -> list[Panel]:
    """Return `lot_size_panels` without the cycle, which nobody would run, and with the cost that it falls towards."""
    costs = cast(Curves, panels[-1])
    by_count, optimum, *today = costs.lines
    counts = [*by_count.x, *optimum.x]
    limit = Line("Never stopping", [min(counts), max(counts)], [objective] * 2, "dashed")
    return [replace(costs, lines=[by_count, limit, *today])]


def decaying_stock(T: float, buyers: Sequence[profile.Deliveries], P: float, theta: float, T_1: float) -> StockProfile:
    """Return the exact stock over a cycle of length T, in which the vendor produces at the rate P until T_1."""
    t = profile.times(T, [buyer.n for buyer in buyers])
    buyers_stock = sum((profile.buyer_stock(t, T, buyer) for buyer in buyers), np.zeros_like(t))
    return StockProfile(t, profile.vendor_stock(t, T, buyers, P, theta, T_1), buyers_stock)


def published_stock(T: float, buyers: Sequence[profile.Deliveries], T_1: float, I_v: float, I_b: float) -> StockProfile:
    """Return the stock as the papers draw it, in straight lines that have the mean stocks I_v and I_b.

    The papers give only those means, from truncated series, so the vendor's line can go below 0.
    """
    t = profile.times(T, [buyer.n for buyer in buyers])
    buyers_stock = sum((profile.buyer_stock(t, T, buyer._replace(z=0.0)) for buyer in buyers), np.zeros_like(t))
    buyers_stock *= 2 * I_b / sum(buyer.Q for buyer in buyers)
    return StockProfile(t, profile.chain_stock(t, T, T_1, I_v + I_b) - buyers_stock, buyers_stock)
