"""What every solver shares: the limits on a decision, the tolerances, and the errors for a problem with no answer."""

import math
from enum import StrEnum
from typing import NamedTuple

TOLERANCE = 1e-9
"""A limit counts as met if it is missed by no more than this share."""

PROVED_GAP = 1e-4
"""A policy is called optimal if the gap between its cost and a proved bound is at most this."""

DAYS_A_YEAR = 365

DEFAULT_MAX_COUNT = 1_000
MAX_COUNT = 10_000
ANY_COUNT = 1e15
"""Stands for no limit on a count. It is the longest cycle over the shortest, and a double still counts that far."""

SHORTEST_YEARS = 1e-9
LONGEST_YEARS = 1e6
"""A cycle with no limits is searched between these two. An optimum at either end counts as 0 or infinity."""
_USUAL_YEARS = (1.0, 1 / 12, 1 / 365, 1 / 365 / 24)  # a year, a month, a day and an hour


class Limit(NamedTuple):
    """The values that a decision may take. Equal ends fix the decision, and a `multiple` of 0 allows any value."""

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
    """The reason why a solution is only the best found, and is not proved optimal."""

    AT_SEARCH_LIMIT = "at_search_limit"
    NOT_PROVED = "not_proved"
    OUT_OF_TIME = "out_of_time"


def gap_between(objective: float, bound: float, unavoidable: float) -> float:
    """Return |objective - bound| as a share of the objective less the purchases that no policy avoids."""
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
    """The search found no policy, and did not prove that there is none. `bound` holds for any policy that exists."""

    def __init__(self, field: str, message: str, bound: float) -> None:
        super().__init__(field, message)
        self.args, self.bound = (field, message, bound), bound


class NoFiniteOptimum(Unsolvable):
    """The objective keeps improving as a decision goes to zero or to infinity."""


class OpenEnded(NoFiniteOptimum):
    """The search ran to an end of its range that the caller did not set.

    That also happens where cost does not depend on the size. To tell the two cases apart, a caller can price the
    ordinary sizes in `usual`. If one of them costs no more than `cost`, the cost is level and not falling.
    """

    def __init__(self, message: str, reached: tuple[float, float], usual: list[dict[str, float]]) -> None:
        super().__init__("parameters", message)
        self.args, (self.cost, self.bound), self.usual = (message, reached, usual), reached, usual


def _is_whole(count: float) -> bool:
    return abs(count - round(count)) <= TOLERANCE * count


def tighten(limit: Limit, field: str) -> Limit:
    """Return the limit with its ends moved inward onto its multiples. Raise `Infeasible` if no value is left."""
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
    """Return the values that both limits allow. If both have a multiple, the second limit's is used."""
    return Limit(max(first.min, second.min), min(first.max, second.max), second.multiple or first.multiple)


def count_range(limit: Limit, field: str) -> tuple[float, float]:
    """Return the first and last count of deliveries to search."""
    if limit is FREE:
        return 1.0, float(DEFAULT_MAX_COUNT)
    last = limit.max
    if last == math.inf:
        last = DEFAULT_MAX_COUNT if limit.min < DEFAULT_MAX_COUNT else MAX_COUNT
    return tighten(Limit(max(limit.min, 1), last, 1), field)[:2]


def highest_count_to_bound(limit: Limit) -> float:
    """Return the highest count that a bound must cover, which may be above the counts that are searched."""
    return float(min(limit.max * (1 + TOLERANCE), ANY_COUNT) // 1)


def doubt_about(cost: float, bound: float, beyond: float, *, at_limit: bool) -> Doubt | None:
    """Return why a policy is not proved optimal, or None if it is proved.

    `bound` covers the counts that were searched, and `beyond` covers the higher ones.
    """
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
    """For a search that found no policy, raise `GaveUp` unless both bounds are infinite, which proves there is none."""
    if bound < math.inf:
        raise gave_up(min(bound, beyond))
    if beyond < math.inf:
        message = (
            f"No policy with up to {DEFAULT_MAX_COUNT:,} deliveries a cycle meets the limits and the capacity, though "
            f"one with more may: widen the limits, or set the most deliveries allowed, which can be up to {MAX_COUNT:,}"
        )
        raise GaveUp("constraints", message, beyond)


def size_range(limit: Limit, per_year: float, field: str) -> Limit:
    """Return a positive, finite range in which to search for a size.

    `per_year` is the rate at which the size is used up. To search for a time in years, pass 1.
    """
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
    """Raise `OpenEnded` if `value` lies at an end of the searched range that the caller did not set.

    `reached` holds the cost at that value, and the bound.
    """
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
