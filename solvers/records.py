"""What every solver shares: limits on a decision, and the ways in which a problem has no answer."""

import math
from typing import NamedTuple

TOLERANCE = 1e-9
"""Relative slack within which a limit counts as met."""


class Limit(NamedTuple):
    """The values a decision may take. Equal ends fix it, and a `multiple` of 0 means any value."""

    min: float = 0.0
    max: float = math.inf
    multiple: float = 0.0


class Unsolvable(ValueError):
    """The inputs have no answer. `field` is a path such as `parameters.P` or `constraints.Q`."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return self.message


class Infeasible(Unsolvable):
    """No policy meets the capacity and the limits."""


class NoFiniteOptimum(Unsolvable):
    """The objective keeps improving as a decision goes to zero or to infinity."""


def tighten(limit: Limit, field: str) -> Limit:
    """Move the ends of a limit inward, onto its multiples."""
    low, high, step = limit
    if step > 0:
        low = step * multiples_to_reach(low, step)
        high = step * multiples_within(high, step) if high < math.inf else high
    if low > high * (1 + TOLERANCE):
        wanted = f"multiple of {step:.10g}" if step else "value"
        raise Infeasible(field, f"No {wanted} lies between {limit.min:.10g} and {limit.max:.10g}: widen the limits")
    return Limit(float(min(low, high)), float(high), float(step))


def multiples_to_reach(value: float, step: float) -> int:
    count = value / step
    return round(count) if abs(count - round(count)) <= TOLERANCE * count else math.ceil(count)


def multiples_within(value: float, step: float) -> int:
    count = value / step
    return round(count) if abs(count - round(count)) <= TOLERANCE * count else math.floor(count)
