"""A sensitivity reply as a tornado, as curves, or as bars of Sobol indices."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ...formats.charts.panels import Bars, Chart, Curves, Line, Panel
from ...models import captions
from ...models.base import Model
from ...models.shared_types import Reply, Request
from .axes import Axis, Sweep
from .schemas import Uncertainty
from .stored_types import Analyses, Context, Point
from .targets import Target, resolve

_MOST_BARS = 40
_MOST_PANELS = 6
_MOST_LINES = 12


class Mark(NamedTuple):
    """The little that is drawn of a point. A figure that it lacks is NaN."""

    objective: float
    regret: float
    deliveries: float  # also NaN where each buyer has a count of its own
    today: float
    assumed: Sequence[str]

    @classmethod
    def of(cls, point: Point, count: str) -> "Mark":
        today, deliveries = point.get("current"), point.get("policy", {}).get(count)
        return cls(
            point.get("objective", math.nan),
            point.get("regret", math.nan),
            deliveries if isinstance(deliveries, int) else math.nan,
            today["objective"] if today else math.nan,
            today.get("assumed", ()) if today else (),  # which a job stored by an earlier release lacks
        )

    @property
    def is_solved(self) -> bool:
        return not math.isnan(self.objective)


class _Names(NamedTuple):
    """Puts inputs into words."""

    model: Model
    request: Request

    def _parts(self, target: Target) -> tuple[str, str]:
        return captions.input_name(self.model, self.request, target.paths[0], target.label)

    def with_unit(self, target: Target) -> str:
        name, unit = self._parts(target)
        return f"{name} ({unit})" if unit else name

    def of(self, axis: Axis) -> str:
        first, *others = (self._parts(moves[0].target)[0] for moves in axis)
        return " and ".join([first, *map(_lowered, others)])


def _lowered(text: str) -> str:
    return text[:1].lower() + text[1:]


def _symbol(axis: Axis) -> str:
    return axis[0][0].target.label.removeprefix("constraints.").removesuffix(".fixed")


def _step_label(axis: Axis, step: int) -> str:
    move = axis[0][step]
    return f"{move.amount:+.0%}" if move.relative else f"{move.amount:.6g}"


def _objective_label(model: Model) -> str:
    return f"{model.sense.capitalize()} ({model.reply_spec.unit})"


def _x_values(names: _Names, axis: Axis) -> tuple[str, list[float]]:
    first = axis[0][0]
    if first.relative:
        return f"Change in {_lowered(names.of(axis))} (%)", [100 * move.amount for move in axis[0]]
    others = f", with {_lowered(names.of(axis[1:]))} in step" if axis[1:] else ""
    return names.with_unit(first.target) + others, [move.amount for move in axis[0]]


def _by_step(sweep: Sweep, points: list[Mark]) -> list[dict[int, list[Mark]]]:
    found: list[dict[int, list[Mark]]] = [defaultdict(list) for _ in sweep.axes]
    for index, point in enumerate(points):
        if point.is_solved:
            for axis, step in sweep.steps(index):
                found[axis][step].append(point)
    return found


class _Swing(NamedTuple):
    """An axis at its lowest and at its highest step. In a grid, over all steps of the other axes."""

    name: str
    steps: list[str]
    objectives: list[float | None]  # means
    regrets: list[float | None]  # the worst


def _swing(names: _Names, axis: Axis, solved: dict[int, list[Mark]]) -> _Swing:
    steps = sorted(range(len(axis[0])), key=lambda step: axis[0][step].amount)
    ends: list[int | None] = [steps[0], steps[-1]]
    if len(steps) == 1:
        ends[axis[0][0].described().get("change", 1) < 0] = None
    chosen = [[] if step is None else solved.get(step, []) for step in ends]
    return _Swing(
        names.of(axis) if axis[1:] else names.with_unit(axis[0][0].target),
        [_step_label(axis, step) for step in ends if step is not None],
        [sum(point.objective for point in at) / len(at) if at else None for at in chosen],
        [max((point.regret for point in at if not math.isnan(point.regret)), default=None) for at in chosen],
    )


def _tornado(names: _Names, sweep: Sweep, base: Reply, points: list[Mark]) -> list[Panel]:
    model, middle = names.model, base["objective"]
    swings = [_swing(names, axis, solved) for axis, solved in zip(sweep.axes, _by_step(sweep, points), strict=True)]
    swings.sort(key=lambda swing: -max((abs(x - middle) for x in swing.objectives if x is not None), default=0))
    del swings[_MOST_BARS:]
    steps = swings[0].steps if swings else []
    if len(set(steps)) == 2 and all(swing.steps == steps for swing in swings) and steps[0].endswith("%"):
        sides, labels = steps, [swing.name for swing in swings]
    else:
        sides, labels = ["lower", "higher"], [f"{swing.name}: {' / '.join(swing.steps)}" for swing in swings]

    def bars(title: str, x_label: str, pairs: list[list[float | None]], start: float) -> Bars:
        series: dict[str, Sequence[tuple[float, float] | None]] = {
            f"Input {name}": [None if (x := pair[side]) is None else (start, x) for pair in pairs]
            for side, name in enumerate(sides)
        }
        return Bars(title, x_label, labels, series, reference=start)

    objectives, regrets = [swing.objectives for swing in swings], [swing.regrets for swing in swings]
    return [
        bars(f"Optimal {model.sense} as each input moves", _objective_label(model), objectives, middle),
        bars("Loss from keeping the base policy", f"Regret ({model.reply_spec.unit})", regrets, 0.0),
    ]


def _line(label: str, x: list[float], y: list[float], style: Literal["marked", "dashed"] = "marked") -> Line:
    pairs = sorted(zip(x, y, strict=True), key=lambda pair: pair[0])
    return Line(label, [pair[0] for pair in pairs], [pair[1] for pair in pairs], style)


def _is_todays(axis: Axis) -> bool:
    return axis[0][0].target.paths[0][0] == "current"


def _curves(names: _Names, sweep: Sweep, points: list[Mark]) -> list[Panel]:
    model, panels = names.model, list[Panel]()
    sign = 1 if model.sense == "cost" else -1
    for index, axis in enumerate(sweep.axes[:_MOST_PANELS]):
        along, (x_label, x) = points[sweep.starts[index] : sweep.starts[index + 1]], _x_values(names, axis)
        best = [point.objective for point in along]
        kept = [value + sign * point.regret for value, point in zip(best, along, strict=True)]
        lines = [_line("Optimised again", x, best)]
        if _is_todays(axis):
            today = [point.today for point in along]
            lines = [_line("Today's policy", x, today), _line("Optimum", x, best, "dashed")]
        elif sum(not math.isnan(value) for value in kept) > 1:
            lines.append(_line("Base policy kept", x, kept, "dashed"))
        panels.append(
            Curves(
                f"{model.sense.capitalize()} against {_lowered(names.of(axis))}",
                x_label,
                _objective_label(model),
                lines,
            )
        )
        deliveries = [point.deliveries for point in along]
        if len(sweep.axes) == 1 and not all(map(math.isnan, deliveries)):
            counts = [_line(model.count, x, deliveries)]
            panels.append(
                Curves("Best number of deliveries", x_label, f"Deliveries, {model.count}", counts, whole_y=True)
            )
    return panels


def _grid_curves(names: _Names, sweep: Sweep, points: list[Mark]) -> list[Panel]:
    model = names.model
    main = max(range(len(sweep.axes)), key=lambda axis: (sweep.lengths[axis], axis))
    x_label, x = _x_values(names, sweep.axes[main])
    lines: dict[tuple[tuple[int, int], ...], list[float]] = defaultdict(list)
    for index, point in enumerate(points):
        lines[tuple(pair for pair in sweep.steps(index) if pair[0] != main)].append(point.objective)
    drawn = [
        _line(
            ", ".join(f"{_symbol(sweep.axes[axis])} {_step_label(sweep.axes[axis], step)}" for axis, step in others),
            x,
            y,
        )
        for others, y in list(lines.items())[:_MOST_LINES]
    ]
    title = f"Optimal {model.sense} over the grid"
    if others := [names.with_unit(axis[0][0].target) for index, axis in enumerate(sweep.axes) if index != main]:
        title += f", by {'; '.join(map(_lowered, others))}"
    title += f" (first {len(drawn)} of {len(lines):,} curves)" if len(drawn) < len(lines) else ""
    return [Curves(title, x_label, _objective_label(model), drawn)]


def _sobol(names: _Names, uncertainty: Uncertainty) -> list[Panel]:
    model, request = names
    indices = sorted(uncertainty["indices"], key=lambda entry: -entry["total_order"])
    series = {
        "Alone (first order)": [(0.0, entry["first_order"]) for entry in indices],
        "With interactions (total)": [(0.0, entry["total_order"]) for entry in indices],
    }
    title = f"What drives the variance of the optimal {model.sense}"
    return [
        Bars(
            title,
            "Sobol index (share of variance)",
            [names.with_unit(resolve(model, request, entry["parameter"], "uncertain")) for entry in indices],
            {**series},
            reference=0.0,
        )
    ]


def chart_of(model: Model, context: Context, sweep: Sweep, points: list[Mark], analyses: Analyses) -> Chart:
    names, base, kind = _Names(model, context["request"]), context["base"], context.get("chart")
    is_sweep = sweep.grid or (len(sweep.axes) <= _MOST_PANELS and max(sweep.lengths, default=0) > 2)
    kind = kind or ("sobol" if "uncertainty" in analyses else "curves" if is_sweep else "tornado")
    failed, most = sum(not point.is_solved for point in points), len(sweep.axes)
    notes = [f"{failed:,} of {len(points):,} points have no solution and are not drawn."] if failed else []
    if kind == "sobol":
        drawn = analyses["uncertainty"]
        panels, notes = _sobol(names, drawn), [f"{drawn['draws']:,} draws, {drawn['infeasible']:,} of them infeasible."]
    elif kind == "tornado":
        panels, most = _tornado(names, sweep, base, points), _MOST_BARS
        if stranded := sum(point.is_solved and math.isnan(point.regret) for point in points):
            notes.append(f"At {stranded:,} point(s) the base policy is infeasible, so no regret is drawn.")
    elif sweep.grid:
        panels = _grid_curves(names, sweep, points)
    else:
        panels, most = _curves(names, sweep, points), _MOST_PANELS
        todays = [index for index, axis in enumerate(sweep.axes[:most]) if _is_todays(axis)]
        shown = (point for index in todays for point in points[sweep.starts[index] : sweep.starts[index + 1]])
        notes.append(captions.assumptions(model, [*dict.fromkeys(name for at in shown for name in at.assumed)]))
    if most < len(sweep.axes):
        notes.append(f"{most} of {len(sweep.axes):,} inputs are drawn.")
    # A job that an earlier version stored has a base with no plan.
    title = captions.title(context.get("id", ""), base.get("plan", {}))
    subtitle = f"Sensitivity of this plan. {captions.subtitle(model, base)}"
    return Chart(title, panels, " ".join(filter(None, notes)), subtitle)
