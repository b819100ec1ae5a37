"""The two panels that every lot-size model draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers import profile
from solvers.compiled import Array
from solvers.records import DAYS_A_YEAR, MAX_COUNT

from ..formats.charts.panels import Curves, Line, Panel
from .base import Model
from .shared_types import HeldT, OutcomeT, RequestT

_COUNTS_DRAWN = 24


class StockProfile(NamedTuple):
    """Over one cycle."""

    t: Array
    vendor: Array
    buyers: Array


def lot_size_panels(
    model: Model[RequestT, HeldT, OutcomeT],
    request: RequestT,
    optimum: OutcomeT,
    today: OutcomeT | None,
    held: StockProfile,
) -> list[Panel]:
    several, (t, vendor, buyers) = len(request["parameters"].get(model.members, ())) > 1, held
    days = (t * DAYS_A_YEAR).tolist()
    stock = [Line("Vendor", days, vendor.tolist()), Line("All buyers" if several else "Buyer", days, buyers.tolist())]

    best = model.typical_count(optimum)
    counts = np.linspace(max(1, best // 4), min(max(2 * best, best + 5), MAX_COUNT), _COUNTS_DRAWN).round().astype(int)
    costs = {count: found["objective"] for count, found in model.at_counts(request, sorted({*counts.tolist(), best}))}
    lines = [Line("Same count for all" if several else "Best at each count", [*costs], [*costs.values()], "marked")]
    span = [min(costs, default=best), max(costs, default=best + 1)]
    if several:
        lines.append(Line("Optimum: a count for each buyer", span, [optimum["objective"]] * 2, "dashed"))
    else:
        lines.append(
            Line(
                f"Optimum: {best:,} {'delivery' if best == 1 else 'deliveries'}",
                [best],
                [optimum["objective"]],
                "point",
            )
        )
    if today:
        lines.append(Line("Today's policy", span, [today["objective"]] * 2, "dashed"))
    return [
        Curves("Stock over one cycle", "Time (days)", "Stock (units)", stock, from_zero=True),
        Curves(
            "Cost against deliveries", f"Deliveries a cycle, {model.count}", "Cost (money/year)", lines, whole_x=True
        ),
    ]


def decaying_stock(T: float, buyers: Sequence[profile.Deliveries], P: float, theta: float, T_1: float) -> StockProfile:
    t = profile.times(T, [to.n for to in buyers])
    held = sum((profile.buyer_stock(t, T, to) for to in buyers), np.zeros_like(t))
    return StockProfile(t, profile.vendor_stock(t, T, buyers, P, theta, T_1), held)


def published_stock(T: float, buyers: Sequence[profile.Deliveries], T_1: float, I_v: float, I_b: float) -> StockProfile:
    """The papers give only means, by series. Their figures are straight lines, and the vendor's can go below 0."""
    t = profile.times(T, [to.n for to in buyers])
    held = sum((profile.buyer_stock(t, T, to._replace(z=0.0)) for to in buyers), np.zeros_like(t))
    held *= 2 * I_b / sum(to.Q for to in buyers)
    return StockProfile(t, profile.chain_stock(t, T, T_1, I_v + I_b) - held, held)
