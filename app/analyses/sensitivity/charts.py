"""Draws a sensitivity reply as a tornado, as curves, or as bars of Sobol indices."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, cast

from ...core.fields import Json
from ...formats.charts.panels import Bars, Chart, Curves, Line, Panel
from ...models import captions
from ...models.base import Model
from ...models.limits import constrained_names
from ...models.shared_types import Reply, Request
from .axes import Axis, Sweep
from .schemas import Uncertainty
from .stored_types import Analyses, Context, Point
from .targets import Target, resolve

_MOST_BARS = 40
_MOST_PANELS = 6
_MOST_LINES = 12
_ROUNDING = 1e-6


class ChartPoint(NamedTuple):
    """The figures of a point that a chart needs. A figure that the point lacks is NaN."""

    objective: float
    kept: float  # This is the objective of the base plan.
    service: float  # This is the base plan's service, in percent.
    deliveries: float  # This is also NaN if each buyer has a count of its own.
    today: float
    assumed: Sequence[str]

    @classmethod
    def of(cls, point: Point, count: str, sign: int, measure: str) -> "ChartPoint":
        """`sign` is 1 for a cost and -1 for a profit. `measure` names the metric of service."""
        today, deliveries = point.get("current"), point.get("policy", {}).get(count)
        objective, kept = point.get("objective", math.nan), point.get("kept")
        return cls(
            objective,
            kept.get("objective", math.nan) if kept else objective + sign * point.get("regret", math.nan),
            _service(kept or {}, measure),
            deliveries if isinstance(deliveries, int) else math.nan,
            today["objective"] if today else math.nan,
            today.get("assumed", ()) if today else (),  # A job stored by an earlier release lacks this field.
        )

    @property
    def is_solved(self) -> bool:
        return not math.isnan(self.objective)


def _service(priced: Json, measure: str) -> float:
    """Return in percent the service that a reply's plan, or a kept one, really gives."""
    return float(100 * {**priced.get("metrics", {}), **priced.get("followed", {})}.get(measure, math.nan))


def _sign_of(model: Model) -> int:
    return 1 if model.sense == "cost" else -1


def _measure_of(model: Model, request: Request) -> str:
    """Return the metric of service to draw: the fill rate, unless the request has a target only for the other."""
    names = constrained_names(request, model.members)
    return "service_level" if "service_level" in names and "fill_rate" not in names else "fill_rate"


def chart_points(model: Model, request: Request, points: Iterable[Point]) -> list[ChartPoint]:
    count, sign, measure = model.count_to_choose(request), _sign_of(model), _measure_of(model, request)
    return [ChartPoint.of(point, count, sign, measure) for point in points]


def _service_label(names: "_InputNames") -> str:
    model = names.model
    lowest = f", lowest of the {model.members}" if model.members and model.sense == "cost" else ""
    return f"{captions.capitalised(_measure_of(*names).replace('_', ' '))}{lowest} (%)"


class _InputNames(NamedTuple):
    """Puts the inputs of a request into words."""

    model: Model
    request: Request

    def _name_and_unit(self, target: Target) -> tuple[str, str]:
        return captions.input_name(self.model, self.request, target.paths[0], target.label)

    def with_unit(self, target: Target) -> str:
        name, unit = self._name_and_unit(target)
        return f"{name} ({unit})" if unit else name

    def of_axis(self, axis: Axis) -> str:
        first, *others = (self._name_and_unit(moves[0].target)[0] for moves in axis)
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


def _x_values(names: _InputNames, axis: Axis) -> tuple[str, list[float]]:
    """Return the label of the x axis, and its value at each step."""
    first = axis[0][0]
    if first.relative:
        return f"Change in {_lowered(names.of_axis(axis))} (%)", [100 * move.amount for move in axis[0]]
    others = f", with {_lowered(names.of_axis(axis[1:]))} in step" if axis[1:] else ""
    return names.with_unit(first.target) + others, [move.amount for move in axis[0]]


def _by_step(sweep: Sweep, points: list[ChartPoint]) -> list[dict[int, list[ChartPoint]]]:
    """Group the solved points by their step along each axis."""
    found: list[dict[int, list[ChartPoint]]] = [defaultdict(list) for _ in sweep.axes]
    for index, point in enumerate(points):
        if point.is_solved:
            for axis, step in sweep.steps(index):
                found[axis][step].append(point)
    return found


class _Swing(NamedTuple):
    """One row of a tornado: the results at the lowest and at the highest step of an axis.

    In a grid, many points share a step. The row then shows their mean objective, and their worst loss and service.
    """

    name: str
    steps: list[str]
    objectives: list[float | None]
    losses: list[float | None]
    services: list[float | None]


def _known(values: Iterable[float]) -> list[float]:
    return [value for value in values if not math.isnan(value)]


def _swing(names: _InputNames, axis: Axis, solved: dict[int, list[ChartPoint]]) -> _Swing:
    steps = sorted(range(len(axis[0])), key=lambda step: axis[0][step].amount)
    ends: list[int | None] = [steps[0], steps[-1]]
    if len(steps) == 1:
        # A single step is drawn on the side to which it moves the input.
        is_decrease = axis[0][0].described().get("change", 1) < 0
        ends = [steps[0], None] if is_decrease else [None, steps[0]]
    chosen = [[] if step is None else solved.get(step, []) for step in ends]
    return _Swing(
        names.of_axis(axis) if axis[1:] else names.with_unit(axis[0][0].target),
        [_step_label(axis, step) for step in ends if step is not None],
        [sum(point.objective for point in at) / len(at) if at else None for at in chosen],
        [
            max(_known(_sign_of(names.model) * (point.kept - point.objective) for point in at), default=None)
            for at in chosen
        ],
        [min(_known(point.service for point in at), default=None) for at in chosen],
    )


def _tornado(names: _InputNames, sweep: Sweep, base: Reply, points: list[ChartPoint]) -> list[Panel]:
    """Draw the objective, and the base plan's loss and service, at both ends of each axis, largest effect first."""
    model, middle = names.model, base["objective"]
    swings = [_swing(names, axis, solved) for axis, solved in zip(sweep.axes, _by_step(sweep, points), strict=True)]
    swings.sort(key=lambda swing: -max((abs(x - middle) for x in swing.objectives if x is not None), default=0))
    del swings[_MOST_BARS:]
    steps = swings[0].steps if swings else []
    # If every input moves by the same two percentages, the legend gives them. Otherwise each label gives its own steps.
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

    objectives, losses = [swing.objectives for swing in swings], [swing.losses for swing in swings]
    panels: list[Panel] = [
        bars(f"Optimal {model.sense} as each input moves", _objective_label(model), objectives, middle),
        bars("Loss from keeping the base plan", f"Loss ({model.reply_spec.unit})", losses, 0.0),
    ]
    if _known(point.service for point in points) and not math.isnan(planned := _service(base, _measure_of(*names))):
        services = [swing.services for swing in swings]
        panels.append(bars("Service if the base plan is kept", _service_label(names), services, planned))
    return panels


def _line(label: str, x: list[float], y: list[float], style: Literal["marked", "dashed"] = "marked") -> Line:
    """Return a line through the points, in rising order of x."""
    pairs = sorted(zip(x, y, strict=True), key=lambda pair: pair[0])
    return Line(label, [pair[0] for pair in pairs], [pair[1] for pair in pairs], style)


def _moves_current(axis: Axis) -> bool:
    """Return whether the axis moves today's policy, and not an input of the optimum."""
    return axis[0][0].target.paths[0][0] == "current"


def _curves(names: _InputNames, sweep: Sweep, base: Reply, points: list[ChartPoint]) -> list[Panel]:
    """Draw a panel for each axis, and one for the service if that moves. A single axis also gets the best count."""
    model, panels = names.model, list[Panel]()
    (at_base,) = chart_points(model, names.request, [cast(Point, {**base, "kept": base})])
    for index, axis in enumerate(sweep.axes[:_MOST_PANELS]):
        along, (x_label, x) = points[sweep.starts[index] : sweep.starts[index + 1]], _x_values(names, axis)
        # Without a point at no change, the line would be drawn straight past the base's own figures.
        if axis[0][0].relative and min(x) < 0 < max(x) and 0 not in x:
            along, x = [*along, at_base], [*x, 0.0]
        best = [point.objective for point in along]
        kept, services = [point.kept for point in along], [point.service for point in along]
        lines = [_line("Optimised again", x, best)]
        if _moves_current(axis):
            today = [point.today for point in along]
            lines = [_line("Today's policy", x, today), _line("Optimum", x, best, "dashed")]
        elif len(_known(kept)) > 1:
            lines.append(_line("Base plan kept", x, kept, "dashed"))
        panels.append(
            Curves(
                f"{model.sense.capitalize()} against {_lowered(names.of_axis(axis))}",
                x_label,
                _objective_label(model),
                lines,
            )
        )
        if len(set(_known(services))) > 1:
            lines = [_line("Base plan kept", x, services)]
            panels.append(Curves("Service if the base plan is kept", x_label, _service_label(names), lines))
        deliveries = [point.deliveries for point in along]
        if len(sweep.axes) == 1 and not all(map(math.isnan, deliveries)):
            counts = [_line(model.count, x, deliveries)]
            panels.append(
                Curves("Best number of deliveries", x_label, f"Deliveries, {model.count}", counts, whole_y=True)
            )
    return panels


def _grid_curves(names: _InputNames, sweep: Sweep, points: list[ChartPoint]) -> list[Panel]:
    """Draw a grid in one panel. Its longest axis is x, and each combination of the other axes is a line."""
    model = names.model
    longest = max(range(len(sweep.axes)), key=lambda axis: (sweep.lengths[axis], axis))
    x_label, x = _x_values(names, sweep.axes[longest])
    lines: dict[tuple[tuple[int, int], ...], list[float]] = defaultdict(list)
    for index, point in enumerate(points):
        lines[tuple(pair for pair in sweep.steps(index) if pair[0] != longest)].append(point.objective)
    drawn = [
        _line(
            ", ".join(f"{_symbol(sweep.axes[axis])} {_step_label(sweep.axes[axis], step)}" for axis, step in others),
            x,
            y,
        )
        for others, y in list(lines.items())[:_MOST_LINES]
    ]
    title = f"Optimal {model.sense} over the grid"
    if others := [names.with_unit(axis[0][0].target) for index, axis in enumerate(sweep.axes) if index != longest]:
        title += f", by {'; '.join(map(_lowered, others))}"
    if len(drawn) < len(lines):
        title += f" (first {len(drawn)} of {len(lines):,} curves)"
    return [Curves(title, x_label, _objective_label(model), drawn)]


def _sobol(names: _InputNames, uncertainty: Uncertainty) -> list[Panel]:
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


def _default_kind(sweep: Sweep, analyses: Analyses) -> str:
    if "uncertainty" in analyses:
        return "sobol"
    has_few_long_axes = len(sweep.axes) <= _MOST_PANELS and max(sweep.lengths, default=0) > 2
    return "curves" if sweep.grid or has_few_long_axes else "tornado"


def chart_of(model: Model, context: Context, sweep: Sweep, points: list[ChartPoint], analyses: Analyses) -> Chart:
    """Return the chart that the request asks for, or else the kind that suits its analysis."""
    names, base = _InputNames(model, context["request"]), context["base"]
    kind = context.get("chart") or _default_kind(sweep, analyses)
    failed, most_axes = sum(not point.is_solved for point in points), len(sweep.axes)
    notes = [f"{failed:,} of {len(points):,} points have no solution and are not drawn."] if failed else []
    if kind == "sobol":
        drawn = analyses["uncertainty"]
        panels, notes = _sobol(names, drawn), [f"{drawn['draws']:,} draws, {drawn['infeasible']:,} of them infeasible."]
    elif kind == "tornado":
        panels, most_axes = _tornado(names, sweep, base, points), _MOST_BARS
        if without_loss := sum(point.is_solved and math.isnan(point.kept) for point in points):
            counted = "1 point" if without_loss == 1 else f"{without_loss:,} points"
            notes.append(f"At {counted} the base plan cannot be run, so no loss is drawn.")
        if any(_sign_of(model) * (point.objective - point.kept) > _ROUNDING * abs(point.objective) for point in points):
            notes.append("A loss below 0 means that the base plan misses a target, a limit or a rule of the model.")
    elif sweep.grid:
        panels = _grid_curves(names, sweep, points)
    else:
        panels, most_axes = _curves(names, sweep, base, points), _MOST_PANELS
        todays = [index for index, axis in enumerate(sweep.axes[:most_axes]) if _moves_current(axis)]
        shown = (point for index in todays for point in points[sweep.starts[index] : sweep.starts[index + 1]])
        notes.append(captions.assumptions(model, [*dict.fromkeys(name for at in shown for name in at.assumed)]))
    if most_axes < len(sweep.axes):
        notes.append(f"{most_axes} of {len(sweep.axes):,} inputs are drawn.")
    title = captions.title_of(model, context.get("id", ""), base)
    subtitle = f"Sensitivity of this plan. {captions.subtitle(model, base)}"
    return Chart(title, panels, " ".join(filter(None, notes)), subtitle)
