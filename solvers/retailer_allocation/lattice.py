"""What whole packs can add up to."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from solvers.compiled import Array
from solvers.records import Limit
from solvers.retailer_allocation.allocate import HIGH, LOW, PACK

_MAX_DENOMINATOR = 10**6  # packs to six decimals, and any simple fraction
_STEPS_TRIED = 5_000  # totals on each side that are tested against the packs' common step, all at once


def _fraction(size: float) -> Fraction:
    """What was meant: a tenth by 0.1."""
    simple = Fraction(size).limit_denominator(_MAX_DENOMINATOR)
    return simple if abs(float(simple) - size) <= 4 * math.ulp(size) else Fraction(size)


def common_steps(sizes: Sequence[float], finest: float) -> list[float]:
    """The greatest common divisor of the first none, one, two and so on. 0 for none, and `finest` at the least."""
    steps, common, seen = [0.0], Fraction(0), {0.0}
    for size in sizes:
        if size in seen or 0 < steps[-1] <= finest:
            steps.append(steps[-1])
            continue
        seen.add(size)
        new = _fraction(size)
        whole = math.gcd(common.numerator * new.denominator, new.numerator * common.denominator)
        common = Fraction(whole, common.denominator * new.denominator)
        steps.append(max(float(common), finest))
    return steps


def holds_multiple(low: Array | float, high: Array | float, step: float) -> Array:
    return np.asarray(np.floor(high / step) * step >= low)


def split_totals(table: Array, total: Limit, near: float, slack: float) -> list[Limit]:
    """A total in multiples, as the likeliest one on each side of `near`, and then the ranges beyond these.

    The totals between the two are no sum of the retailers' packs.
    """
    step, packed = total.multiple, table[:, PACK] > 0
    common = common_steps(table[packed, PACK].tolist(), slack)[-1]
    least, most = table[~packed, LOW : HIGH + 1].sum(axis=0).tolist()
    nearest, beyond = [], []
    for way in (-1, 1):
        totals = step * (near // step + (way > 0) + way * np.arange(_STEPS_TRIED))
        possible = holds_multiple(totals - most - slack, totals - least + slack, common or slack)
        first = float(totals[possible.argmax() if possible.any() else -1])
        if total.min - slack <= first <= total.max + slack:
            nearest.append(Limit.fixed(min(max(first, total.min), total.max)))
        low, high = (total.min, min(first - step, total.max)) if way < 0 else (max(first + step, total.min), total.max)
        if low <= high + slack:
            beyond.append(Limit(low, high, step) if low < high - slack else Limit.fixed(max(low, high)))
    return sorted(nearest, key=lambda limit: abs(limit.min - near)) + beyond
