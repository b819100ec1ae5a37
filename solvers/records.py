"""What every solver shares: limits on a decision, and the ways in which a search can fall short."""

import math
from enum import StrEnum
from typing import NamedTuple

TOLERANCE = 1e-9
"""Relative slack within which a limit counts as met."""

PROVED_GAP = 1e-4
"""The widest gap between a policy and a proved bound at which the policy is called optimal."""

DAYS_A_YEAR = 365

DEFAULT_MAX_COUNT = 1_000
MAX_COUNT = 10_000

SHORTEST_YEARS = 1e-9
LONGEST_YEARS = 1e6
"""An open range of cycles is searched this far. An optimum at either end is taken to be at 0 or infinity."""
_USUAL_YEARS = (1.0, 1 / 12, 1 / 365, 1 / 365 / 24)


class Limit(NamedTuple):
    """The values a decision may take. Equal ends fix it, and a `multiple` of 0 means any value."""

    min: float = 0.0
    max: float = math.inf
    multiple: float = 0.0

    @classmethod
    def fixed(cls, value: float) -> "Limit":
        return cls(value, value)

    def allows(self, value: float) -> bool:
        if not self.min * (1 - TOLERANCE) <= value <= self.max * (1 + TOLERANCE):
            return False
        return not self.multiple or _is_whole(value / self.multiple)


FREE = Limit()


class Doubt(StrEnum):
    """Why a solution is only the best found."""

    AT_SEARCH_LIMIT = "at_search_limit"
    NOT_PROVED = "not_proved"
    OUT_OF_TIME = "out_of_time"


def gap_between(objective: float, bound: float, unavoidable: float) -> float:
    """Their distance, as a share of the objective less the purchases that no policy avoids."""
    distance = abs(objective - bound)
    if distance == math.inf:
        return 1.0
    return distance / max(abs(objective - unavoidable), distance) if distance else 0.0


class Unsolvable(ValueError):
    """The inputs have no answer.

    `field` is the path of the field at fault, such as `parameters.P` or `constraints.Q`. Write the message with each
    name of a request field in backticks. `marked_message` keeps the backticks, so that a caller can find the names
    without parsing English. `message` and `str(error)` are plain text.
    """

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.marked_message = message
        self.message = message.replace("`", "")

    def __str__(self) -> str:
        return self.message


class Infeasible(Unsolvable):
    """It is proved that no policy meets the capacity and the limits."""


class GaveUp(Unsolvable):
    """The search ended with neither a policy nor a proof that there is none. `bound` holds for any that there is."""

    def __init__(self, field: str, message: str, bound: float) -> None:
        super().__init__(field, message)
        self.args, self.bound = (field, message, bound), bound


class NoFiniteOptimum(Unsolvable):
    """The objective keeps improving as a decision goes to zero or to infinity."""


class OpenEnded(NoFiniteOptimum):
    """The search ran to an end of its range. If a `usual` size costs no more, cost is level and not falling."""

    def __init__(self, message: str, reached: tuple[float, float], usual: list[dict[str, float]]) -> None:
        super().__init__("parameters", message)
        self.args, (self.cost, self.bound), self.usual = (message, reached, usual), reached, usual


def _is_whole(count: float) -> bool:
    return abs(count - round(count)) <= TOLERANCE * count


def tighten(limit: Limit, field: str) -> Limit:
    """Move the ends of a limit inward, onto its multiples."""
    low, high, step = limit
    if step > 0:
        low = step * (round if _is_whole(low / step) else math.ceil)(low / step)
        if high < math.inf:
            high = step * (round if _is_whole(high / step) else math.floor)(high / step)
    if low > high * (1 + TOLERANCE):
        wanted = f"multiple of {step:.10g}" if step else "value"
        raise Infeasible(
            field, f"No {wanted} is at least {limit.min:.10g} and at most {limit.max:.10g}: widen the limits"
        )
    return Limit(float(min(low, high)), float(high), float(step))


def intersect(first: Limit, second: Limit) -> Limit:
    """The values that both allow. Where both have a multiple, the second one's holds."""
    return Limit(max(first.min, second.min), min(first.max, second.max), second.multiple or first.multiple)


def count_range(limit: Limit, field: str) -> tuple[float, float]:
    """The first and last count to search."""
    if limit is FREE:
        return 1.0, float(DEFAULT_MAX_COUNT)
    last = limit.max
    if last == math.inf:
        last = DEFAULT_MAX_COUNT if limit.min < DEFAULT_MAX_COUNT else MAX_COUNT
    return tighten(Limit(max(limit.min, 1), last, 1), field)[:2]


def most_counts(limit: Limit) -> float:
    """The highest count that a bound must cover: any that a request could name, searched or not."""
    return float(min(limit.max * (1 + TOLERANCE), MAX_COUNT) // 1)


def doubt_about(cost: float, bound: float, beyond: float, *, at_limit: bool) -> Doubt | None:
    """`bound` covers the counts searched, and `beyond` the higher ones."""
    if at_limit:
        return Doubt.AT_SEARCH_LIMIT
    if gap_between(cost, min(bound, cost), 0.0) > PROVED_GAP:
        return Doubt.NOT_PROVED
    return Doubt.AT_SEARCH_LIMIT if gap_between(cost, min(beyond, cost), 0.0) > PROVED_GAP else None


def gave_up(bound: float) -> GaveUp:
    """Return the error for a search that ended with no policy and no proof that there is none."""
    return GaveUp(
        "constraints",
        "The search gave up before it found a policy within the limits, and it has not proved that there is none: "
        "loosen the limits a little, or give a policy that meets them as `current`",
        bound,
    )


def require_proof_of_none(bound: float, beyond: float) -> None:
    """For a search that found no policy. Only infinite bounds say that there is none."""
    if bound < math.inf:
        raise gave_up(min(bound, beyond))
    if beyond < math.inf:
        message = (
            f"No policy with up to {DEFAULT_MAX_COUNT:,} deliveries a cycle meets the limits and the capacity, though "
            f"one with more may: widen the limits, or set the most deliveries allowed, which can be up to {MAX_COUNT:,}"
        )
        raise GaveUp("constraints", message, beyond)


def size_range(limit: Limit, per_year: float, field: str) -> Limit:
    """A positive, finite range to search for a size that is used up at `per_year`, or for a time if that is 1."""
    if limit is FREE:
        return Limit(SHORTEST_YEARS * per_year, LONGEST_YEARS * per_year)
    low, high, step = tighten(Limit(max(limit.min, limit.multiple), limit.max, limit.multiple), field)
    if high <= 0:
        raise Infeasible(field, "The largest value allowed is 0: allow a positive one")
    low = low or min(SHORTEST_YEARS * per_year, high * 1e-3)
    if high == math.inf:
        high = max(LONGEST_YEARS * per_year, low * 1e3)
        high = step * math.ceil(high / step) if step else high
    return Limit(low, high, step)


def require_finite(
    value: float, reached: tuple[float, float], searched: Limit, limit: Limit, name: str, per_year: float
) -> None:
    """Refuse a solution that ran to an end which the caller did not set. `reached` is its cost and the bound."""
    if value <= searched.min * 1.001 and limit.min == 0 and limit.multiple == 0:
        message = (
            f"Cost keeps falling as {name} shrinks to 0, because orders, setups and deliveries cost (almost) nothing: "
            f"give one of them a cost, or set `constraints.{name}.min`"
        )
    elif value >= searched.max * 0.999 and limit.max == math.inf:
        message = (
            f"Cost keeps falling as {name} grows, because stock costs (almost) nothing to hold: "
            f"give it a holding cost, or set `constraints.{name}.max`"
        )
    else:
        return
    sizes = [per_year * years for years in _USUAL_YEARS]
    sizes = [searched.multiple * round(size / searched.multiple) for size in sizes] if searched.multiple else sizes
    raise OpenEnded(message, reached, [{name: min(max(size, searched.min), searched.max)} for size in sizes])
