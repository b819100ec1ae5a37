"""The chart of a joint-replenishment solve: which parts come on which delivery, and the cost of other cycles."""

import numpy as np

from ...core.errors import excerpt
from ...formats.charts.panels import Calendar, Curves, Line, Recurring
from .. import limits
from ..base import Model
from ..captions import figure
from .schemas import JointHeld, JointOutcome, JointRequest, PartOutcome

_MOST_ROWS = 30
_FEWEST_DELIVERIES, _MOST_DELIVERIES = 12, 24
_RANGE_FACTOR = 3.0  # The cycles run from the optimum divided by this to the optimum times this.
_MOST_CYCLES, _FEWEST_CYCLES = 60, 10
_PARTS_SOLVED = 3_000  # Parts times cycles is kept near this, which takes about a second to solve.


def _how_often(k: int) -> str:
    if k < 2:
        return "every delivery" if k else "never"
    suffix = "th" if 10 < k % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(k % 10, "th")
    return f"every {k}{suffix}"


def _group_name(ids: list[str]) -> str:
    return f"{excerpt(ids[0], 16)} and {len(ids) - 1:,} more" if len(ids) > 1 else excerpt(ids[0], 28)


def _rows(parts: list[PartOutcome], names: list[str]) -> list[Recurring]:
    """Return a row for each part. If there are too many, return one for each k, and merge the largest values of k."""
    named = sorted(zip(names, parts, strict=True), key=lambda pair: pair[1]["k"] or np.inf)
    if len(named) <= _MOST_ROWS:
        return [
            Recurring(excerpt(name, 28), own["k"], f"{figure(own['Q'])} {_how_often(own['k'])}" if own["k"] else "none")
            for name, own in named
        ]
    groups: dict[int, list[str]] = {}
    for name, own in named:
        groups.setdefault(own["k"], []).append(name)
    rows = [Recurring(_group_name(ids), k, _how_often(k)) for k, ids in groups.items()]
    if len(rows) <= _MOST_ROWS:
        return rows
    rare = [k for k in list(groups)[_MOST_ROWS - 1 :] if k]
    merged = _group_name([name for k in rare for name in groups[k]])
    rest = Recurring(merged, rare[0], f"{_how_often(rare[0])} to {rare[-1]:,}")
    never_ordered = rows[-1:] if 0 in groups else []
    return [*rows[: _MOST_ROWS - 1], rest, *never_ordered]


def calendar_panel(optimum: JointOutcome, ids: list[str]) -> Calendar:
    policy = optimum["policy"]
    shown = min(max(max(policy["k"]) + 1, _FEWEST_DELIVERIES), _MOST_DELIVERIES)
    days = [index * policy.get("T_days", 1.0) for index in range(shown)]
    return Calendar("Deliveries, and mean orders (units)", "Day", days, _rows(optimum["parts"], ids))


def _cycles_to_draw(request: JointRequest, low: float, high: float) -> list[float]:
    count = min(max(_PARTS_SOLVED // len(request["parameters"]["parts"]), _FEWEST_CYCLES), _MOST_CYCLES)
    return [float(days) for days in np.geomspace(low, high, count)]


def cost_panel(
    model: Model[JointRequest, JointHeld, JointOutcome],
    request: JointRequest,
    optimum: JointOutcome,
    today: JointOutcome | None,
) -> Curves:
    """Draw the best cost at each length of cycle, and mark the optimum and today's policy."""
    title, axes = "Cost against the cycle", ("Days between deliveries", "Cost (money/year)")
    if "T_days" not in optimum["policy"]:
        return Curves(title, *axes, [Line("No demand, so no cost", [0, 365], [0, 0])])
    best = optimum["policy"]["T_days"]
    marked = [best, *([today["policy"]["T_days"]] if today else [])]
    # The curve runs through the cycles that the limits on T rule out, to show what those cost.
    any_cycle = limits.without(request, "", ["T_days"])
    cycles = sorted(
        {*_cycles_to_draw(request, min(best / _RANGE_FACTOR, *marked), max(best * _RANGE_FACTOR, *marked)), *marked}
    )
    costs = [
        found["objective"] if (found := model.best_if_feasible(any_cycle, {"T_days": T})) else np.nan for T in cycles
    ]
    lines = [
        Line("Any cycle, at its best", cycles, costs),
        Line("Optimum", [best], [optimum["objective"]], "point"),
    ]
    if today:
        lines.append(Line("Today's policy", marked[1:], [today["objective"]], "point"))
    return Curves(title, *axes, lines)
