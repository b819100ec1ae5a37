"""Moves one parameter at a time near its base value, to find its elasticity and its stable range."""

from collections.abc import Callable, Sequence

from ...core.errors import Refusal
from ...core.fields import Json
from ...models.base import Model
from ...models.shared_types import Outcome, Request
from .schemas import Elasticity, StableRange
from .targets import Move, Target, moved

_STEP = 1e-5  # This is the relative step of a finite difference.
_ASYMMETRY = 0.1  # If cost is smooth, its changes on the two sides cancel to far less than this share of their sizes.
_NOISE = 1e-10  # A change below this share of the objective may be the search's own error.
_END_TOLERANCE = 1e-7  # The ends of a stable range are found to this relative precision.
_FACTORS = (1.005, 1.01, 1.02, 1.035, 1.05, 1.075, 1.1, 1.15, 1.2, 1.3, 1.4, 1.6, 1.8, 2, 2.5, 3, 4, 6, 10, 20, 50)
_FAR_FACTORS = (200, 1e3, 1e4, 1e6)
_VALUES_FROM_ZERO = tuple(10 ** (half / 2) for half in range(-18, 25))


def _rise(model: Model, request: Request, base: Outcome, move: Move, held: Json) -> float | None:
    """Return the change in the optimal objective after a move, or None if no policy is then feasible."""
    try:
        nearby = model.best_if_feasible(moved(model, request, [move]), held)
    except Refusal:  # The parameter is at the edge of its valid range, so use the other side.
        return None
    return nearby["objective"] - base["objective"] if nearby else None


def _wide_slope(model: Model, request: Request, base: Outcome, target: Target, step: float) -> float | None:
    """Return what `_slope` does, but over a wide step and with every decision optimised again."""
    if target.shape.unit == "fraction" and 0.5 < (share := target.mean or 0.0) < 1:
        step *= (1 - share) / share  # A service target moves by that part of its distance from 1.
    rises = {change: _rise(model, request, base, Move(target, change, True), {}) for change in (-step, step)}
    slopes = [found / change for change, found in rises.items() if found is not None]
    return sum(slopes) / len(slopes) if slopes else None


def _slope(model: Model, request: Request, base: Outcome, target: Target, held: Json) -> float | None:
    """Return the objective's change for a relative change of the target, or None if no nearby value is feasible.

    The result is the mean of the differences on both sides. A side is left out if it is infeasible, or if the cost
    jumps there.
    """

    def rise(change: float) -> float | None:
        return _rise(model, request, base, Move(target, change, True), held)

    def jumps(change: float, full_rise: float) -> bool:
        """Return whether half the step gives nearly the full rise, as where an order just earns a price break."""
        return abs(rise(change / 2) or 0.0) > 0.75 * abs(full_rise)

    rises = {change: found for change in (-_STEP, _STEP) if (found := rise(change)) is not None}
    if abs(sum(rises.values())) > _ASYMMETRY * sum(map(abs, rises.values())):
        steepest = max(rises, key=lambda change: abs(rises[change]))
        if abs(rises[steepest]) > _NOISE * abs(base["objective"]) and jumps(steepest, rises[steepest]):
            del rises[steepest]
    return sum(found / change for change, found in rises.items()) / len(rises) if rises else None


def elasticity(model: Model, request: Request, base: Outcome, target: Target) -> Elasticity | None:
    """Return the percent change of the optimal objective for 1% more of the target, or None if it has none.

    By the envelope theorem the discrete decisions can be held, so a nearby change of count cannot distort the
    difference. The other decisions are optimised again, so a binding constraint moves with the parameter.
    """
    if base["objective"] == 0:
        return None

    if step := model.elasticity_step(request):
        found = _wide_slope(model, request, base, target, step)
    elif (found := _slope(model, request, base, target, model.discrete_decisions(request, base))) is None:
        # The size of a pack cannot change while the order is held at a whole number of packs.
        found = _slope(model, request, base, target, {})
    return None if found is None else {"parameter": target.label, "elasticity": found / base["objective"] + 0.0}


def _last_stable(counts_at: Callable[[float], object], start: float, probes: Sequence[float]) -> float | None:
    """Return the value furthest from `start` at which the counts are still the same.

    The search tries each probe until the counts differ, and then bisects. `counts_at` returns None where there is no
    solution. The result is None if the counts never change, or hold until there is no solution.
    """
    base_counts, inside = counts_at(start), start
    for outside in probes:
        beyond = counts_at(outside)
        if beyond != base_counts:
            break
        inside = outside
    else:
        return None
    for _ in range(60):
        if abs(outside - inside) <= _END_TOLERANCE * inside:
            break
        middle = (inside + outside) / 2
        found = counts_at(middle)
        if found == base_counts:
            inside = middle
        else:
            outside, beyond = middle, found
    return None if beyond is None else inside


def stable_range(model: Model, request: Request, base: Outcome, target: Target) -> StableRange:
    """Return the range of the target in which the best counts of deliveries stay as they are."""
    value = target.mean or 0.0
    start = 1.0 if value else 0.0

    def counts_at(x: float) -> object:
        """Return the best counts with the target multiplied by x. If the base value is 0, x is the value itself."""
        if x == start:
            return base["policy"][model.count]
        try:
            return model.best(moved(model, request, [Move(target, x - start, bool(value))]))["policy"][model.count]
        except Refusal:
            return None

    factors = (*_FACTORS, *_FAR_FACTORS)
    low = _last_stable(counts_at, start, [1 / factor for factor in factors]) if value else None
    high = _last_stable(counts_at, start, factors if value else _VALUES_FROM_ZERO)
    found = StableRange(parameter=target.label, value=value)
    if low is not None:
        found["min"] = low * value
    if high is not None:
        found["max"] = high * (value or 1)
    return found
