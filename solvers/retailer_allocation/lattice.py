"""Works out which totals whole packs can add up to."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from solvers.compiled import Array
from solvers.records import Limit
from solvers.retailer_allocation.allocate import HIGH, LOW, PACK

_MAX_DENOMINATOR = 10**6  # allows packs with six decimals, and any simple fraction
_STEPS_TRIED = 5_000  # the totals on each side that are tested against the packs' common step, in one array


def _fraction(size: float) -> Fraction:
    """Return the simple fraction that a float stands for, such as 1/10 for 0.1."""
    simple = Fraction(size).limit_denominator(_MAX_DENOMINATOR)
    return simple if abs(float(simple) - size) <= 4 * math.ulp(size) else Fraction(size)


def common_steps(sizes: Sequence[float], finest: float) -> list[float]:
    """Return the greatest common divisor of the first k sizes, for k = 0, 1, 2 and so on.

    The divisor of no sizes is 0. Every other divisor is at least `finest`.
    """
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
    """Return whether [low, high] contains a multiple of `step`."""
    return np.asarray(np.floor(high / step) * step >= low)


def split_totals(table: Array, total: Limit, near: float, slack: float) -> list[Limit]:
    """Split a limit in multiples into ranges: the nearest possible total on each side of `near`, then all beyond those.

    The totals between the two nearest ones are left out, because the retailers' packs cannot add up to them.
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
