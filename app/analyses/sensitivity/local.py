"""One parameter at a time, near the base: its elasticity, and the range in which the counts stay put."""

from collections.abc import Callable, Sequence

from ...core.errors import Refusal
from ...core.fields import Json
from ...models.base import Model
from ...models.shared_types import Outcome, Request
from .schemas import Elasticity, StableRange
from .targets import Move, Target, moved

_STEP = 1e-5
_LOPSIDED = 0.1  # a smooth cost's rises on the two sides cancel to far less than this share of their sizes
_NOISE = 1e-10  # of the objective: a smaller rise may be the search's own
_SHARPNESS = 1e-7  # of an end of a range, relative
_FACTORS = (1.005, 1.01, 1.02, 1.035, 1.05, 1.075, 1.1, 1.15, 1.2, 1.3, 1.4, 1.6, 1.8, 2, 2.5, 3, 4, 6, 10, 20, 50)
_FAR = (200, 1e3, 1e4, 1e6)
_FROM_ZERO = tuple(10 ** (half / 2) for half in range(-18, 25))


def _slope(model: Model, request: Request, base: Outcome, target: Target, held: Json) -> float | None:
    def rise(change: float) -> float | None:
        try:
            nearby = model.best_if_feasible(moved(model, request, [Move(target, change, True)]), held)
        except Refusal:  # at the edge of its domain, so the other side must serve
            return None
        return nearby["objective"] - base["objective"] if nearby else None

    def jumps(change: float, whole: float) -> bool:
        """Half the step gives half the rise, unless cost jumps there, as where an order just earns a price break."""
        return abs(rise(change / 2) or 0.0) > 0.75 * abs(whole)

    rises = {change: found for change in (-_STEP, _STEP) if (found := rise(change)) is not None}
    if abs(sum(rises.values())) > _LOPSIDED * sum(map(abs, rises.values())):
        steepest = max(rises, key=lambda change: abs(rises[change]))
        if abs(rises[steepest]) > _NOISE * abs(base["objective"]) and jumps(steepest, rises[steepest]):
            del rises[steepest]
    return sum(found / change for change, found in rises.items()) / len(rises) if rises else None


def elasticity(model: Model, request: Request, base: Outcome, target: Target) -> Elasticity | None:
    """By the envelope theorem the whole-number decisions can be held, which keeps a near switch out of the difference.

    The rest are optimised again, so a binding constraint moves with the parameter.
    """
    if base["objective"] == 0:
        return None

    found = _slope(model, request, base, target, model.discrete_decisions(request, base))
    if found is None:  # a pack's own size cannot move while the packs are held
        found = _slope(model, request, base, target, {})
    return None if found is None else {"parameter": target.label, "elasticity": found / base["objective"] + 0.0}


def _last_stable(counts_at: Callable[[float], object], start: float, probes: Sequence[float]) -> float | None:
    """Walk away from `start` until the counts differ, and then bisect. `counts_at` gives None where none exist."""
    kept, inside = counts_at(start), start
    for outside in probes:
        beyond = counts_at(outside)
        if beyond != kept:
            break
        inside = outside
    else:
        return None
    for _ in range(60):
        if abs(outside - inside) <= _SHARPNESS * inside:
            break
        middle = (inside + outside) / 2
        found = counts_at(middle)
        if found == kept:
            inside = middle
        else:
            outside, beyond = middle, found
    return None if beyond is None else inside


def stable_range(model: Model, request: Request, base: Outcome, target: Target) -> StableRange:
    value = target.mean or 0.0
    start = 1.0 if value else 0.0

    def counts_at(x: float) -> object:
        """x is a factor, or the value itself where no factor can move it from 0."""
        if x == start:
            return base["policy"][model.count]
        try:
            return model.best(moved(model, request, [Move(target, x - start, bool(value))]))["policy"][model.count]
        except Refusal:
            return None

    factors = (*_FACTORS, *_FAR)
    low = _last_stable(counts_at, start, [1 / factor for factor in factors]) if value else None
    high = _last_stable(counts_at, start, factors if value else _FROM_ZERO)
    found = StableRange(parameter=target.label, value=value)
    if low is not None:
        found["min"] = low * value
    if high is not None:
        found["max"] = high * (value or 1)
    return found
