"""The chart of a reorder-point solve: the stock over time, and the cost of other order sizes."""

import math

import numpy as np

from solvers.records import DAYS_A_YEAR

from ...formats.charts.panels import Curves, Line
from .. import limits
from ..base import Model
from .inputs import in_whole_units, review_days
from .schemas import ReorderCurrent, ReorderOutcome, ReorderParameters, ReorderRequest

_CYCLES_DRAWN = 3
_SIZES_DRAWN = 60
_RANGE_FACTOR = 3.0  # The sizes run from the optimum divided by this to the optimum times this.
_JUMP_MARGIN = 1e-6  # The other side of a jump in cost is drawn at this relative distance from it.
_MOST_TRUCKS = 20  # With more trucks than this, the jump for each one is too small to see.


def stock_panel(request: ReorderRequest, optimum: ReorderOutcome) -> Curves:
    """Draw the stock under steady demand, starting at a delivery.

    On average, the review that sends an order finds the stock half a review's demand below r.
    """
    given, Q, r = request["parameters"], optimum["policy"]["Q"], optimum["policy"]["r"]
    title, axes = "Stock if demand is steady", ("Time (days)", "Stock (units)")
    if Q == 0:
        return Curves(title, *axes, [Line("No demand, so no stock", [0, DAYS_A_YEAR], [0, 0])], from_zero=True)
    daily, lead_time = given["demand_rate"] / DAYS_A_YEAR, given.get("lead_time_days", 0.0)
    cycle, at_order = Q / daily, r - daily * review_days(request) / 2
    if in_whole_units(request):  # Steps from r + Q down to r + 1 lie half a unit above a slope from r + Q down to r.
        at_order += 0.5
    span = [0.0, _CYCLES_DRAWN * cycle]

    def sawtooth(label: str, low: float, first_rise: float) -> Line:
        rises = [first_rise + index * cycle for index in range(_CYCLES_DRAWN)]
        edge = low + daily * first_rise
        days = [span[0], *(day for day in rises for _ in range(2)), span[1]]
        return Line(label, days, [edge, *[low, low + Q] * _CYCLES_DRAWN, edge])

    lines = [
        sawtooth("On hand", at_order - daily * lead_time, 0.0),
        sawtooth("On hand and on order", at_order, -lead_time % cycle),
        Line("Reorder point", span, [r, r], "dashed"),
        Line("Safety stock", span, [optimum["metrics"]["safety_stock"]] * 2, "dashed"),
    ]
    return Curves(title, *axes, lines, from_zero=True)


def _sizes_to_draw(given: ReorderParameters, low: float, high: float, marked: list[float]) -> list[float]:
    """Return sizes spread over the range, the marked ones, and one on each side of every jump in cost."""
    jumps = [
        size
        for entry in given.get("price_breaks", ())
        for size in (entry["quantity"] * (1 - _JUMP_MARGIN), entry["quantity"])
    ]
    capacity = given.get("truck_capacity", math.inf)
    if high <= _MOST_TRUCKS * capacity:
        jumps += [trucks * capacity * side for trucks in range(1, _MOST_TRUCKS + 1) for side in (1, 1 + _JUMP_MARGIN)]
    return sorted({*np.geomspace(low, high, _SIZES_DRAWN).tolist(), *marked, *(Q for Q in jumps if low <= Q <= high)})


def cost_panel(
    model: Model[ReorderRequest, ReorderCurrent, ReorderOutcome],
    request: ReorderRequest,
    optimum: ReorderOutcome,
    today: ReorderOutcome | None,
) -> Curves:
    """Draw the cost of each order size at its best reorder point, and mark the optimum and today's policy."""
    best = optimum["policy"]["Q"]
    marked = [Q for Q in (best, today["policy"]["Q"] if today else 0.0) if Q]
    lines = [Line(f"Optimum: order {best:,.6g}", [best], [optimum["objective"]], "point")]
    if best:
        # The curve runs through the sizes that the packs and the minimum rule out, to show what those cost.
        any_size = limits.without(request, "", ["Q"])
        sizes = _sizes_to_draw(
            request["parameters"], min(best / _RANGE_FACTOR, *marked), max(best * _RANGE_FACTOR, *marked), marked
        )
        if in_whole_units(request):
            sizes = sorted({float(rounded(Q)) for Q in sizes for rounded in (math.floor, math.ceil)} - {0.0})
        costs = {Q: found["objective"] for Q in sizes if (found := model.best_if_feasible(any_size, {"Q": Q}))}
        lines.insert(0, Line("Each size, at its best reorder point", [*costs], [*costs.values()]))
    if today:
        lines.append(Line("Today's policy", [today["policy"]["Q"]], [today["objective"]], "point"))
    return Curves("Cost against order size", "Order size (units)", "Cost (money/year)", lines)
