"""Cells of policies, and the simple function that bounds the cost in a cell.

To prove a bound, a model finds a `Form` that is at or below its cost everywhere in the cell. The least value of a form
has a closed formula.
"""

import math
from typing import NamedTuple

from solvers.branching import Box
from solvers.compiled import compiled
from solvers.scalar import SLACK, clip, inner_multiples

NOISE = 2e-14
"""The error that a hundred roundings could add to a sum, as a share of its terms. Every bound is lowered by it."""


class Cell(NamedTuple):
    """A set of policies, as ranges of the count, the size, the batch (count times size) and a model's rate, if any."""

    first: float  # the lowest count
    last: float
    smallest: float  # the smallest size
    largest: float
    low: float  # the smallest batch
    high: float
    least_rate: float
    most_rate: float


class Form(NamedTuple):
    """The function constant + per_batch/batch + by_batch batch + per_size/size + by_size size.

    The two coefficients of the batch must not both be negative, and nor must those of the size. The function then falls
    to one lowest point in each variable, and rises after it.
    """

    constant: float
    per_batch: float
    by_batch: float
    per_size: float
    by_size: float


class Lowest(NamedTuple):
    """The least value of a form in a cell, and the point that has it."""

    value: float
    deliveries: float  # may be a fraction, unless it is the cell's first or last count
    size: float


@compiled
def blend(form: Form, weight: float, other: Form) -> Form:
    """Return form + weight * other."""
    return Form(
        form[0] + weight * other[0], form[1] + weight * other[1], form[2] + weight * other[2],
        form[3] + weight * other[3], form[4] + weight * other[4],
    )  # fmt: skip


@compiled
def chord(low: float, at_low: float, high: float, at_high: float) -> float:
    """Return the slope between two points, or 0 if they coincide."""
    return (at_high - at_low) / (high - low) if high > low else 0.0


@compiled
def is_empty(cell: Cell) -> bool:
    return cell.first > cell.last or cell.smallest > cell.largest * (1 + 4 * SLACK)


@compiled
def cell_of(box: Box, least_rate: float, most_rate: float) -> Cell:
    """Return the cell that covers a box and a range of rates."""
    first, last, smallest, largest = box
    return Cell(first, last, smallest, largest, first * smallest, last * largest, least_rate, most_rate)


@compiled
def with_sizes(cell: Cell, smallest: float, largest: float) -> Cell:
    return Cell(cell[0], cell[1], smallest, largest, cell[4], cell[5], cell[6], cell[7])


@compiled
def with_rates(cell: Cell, least: float, most: float) -> Cell:
    return Cell(cell[0], cell[1], cell[2], cell[3], cell[4], cell[5], least, most)


@compiled
def narrowed(cell: Cell, pack: float) -> Cell:
    """Return the cell with each of count, size and batch cut down to what the other two allow."""
    fewest, most = inner_multiples(min(cell.low / cell.largest, 1e30), min(cell.high / cell.smallest, 1e30), 1.0)
    first, last = max(cell.first, fewest), min(cell.last, most)
    smallest, largest = inner_multiples(max(cell.smallest, cell.low / last), min(cell.largest, cell.high / first), pack)
    low, high = max(cell.low, first * smallest), min(cell.high, last * largest)
    if low > high * (1 + 4 * SLACK):
        last = 0.0
    return Cell(first, last, smallest, largest, min(low, high), high, cell.least_rate, cell.most_rate)


@compiled
def lowest_at(fixed: float, slope: float, low: float, high: float) -> float:
    """Return the x in [low, high] that minimises fixed/x + slope x. The coefficients may have any sign."""
    if fixed > 0 and slope > 0:
        return clip(math.sqrt(fixed / slope), low, high)
    return low if fixed <= slope * low * high else high


@compiled
def value_at(form: Form, batch: float, size: float) -> float:
    """Return the form's value less its possible rounding error, so that the result is never too high."""
    a, b, c, d = form.per_batch / batch, form.by_batch * batch, form.per_size / size, form.by_size * size
    return form.constant + a + b + c + d - NOISE * (abs(form.constant) + abs(a) + abs(b) + abs(c) + abs(d))


@compiled
def lowest(form: Form, cell: Cell) -> Lowest:
    """Return the form's lowest point in the cell.

    The batch and the size are minimised separately. If their ratio is outside the cell's counts, the lowest point is at
    the nearer end of the counts.
    """
    n = cell.first
    if cell.first < cell.last:
        batch = lowest_at(form.per_batch, form.by_batch, cell.low, cell.high)
        size = lowest_at(form.per_size, form.by_size, cell.smallest, cell.largest)
        if cell.first < batch / size < cell.last:
            return Lowest(value_at(form, batch, size), batch / size, size)
        n = clip(batch / size, cell.first, cell.last)
    smallest, largest = max(cell.smallest, cell.low / n), min(cell.largest, cell.high / n)
    size = lowest_at(form.per_batch / n + form.per_size, form.by_batch * n + form.by_size, smallest, largest)
    size = clip(size, cell.smallest, cell.largest)
    return Lowest(value_at(form, n * size, size), n, size)


@compiled
def at_most(fixed: float, slope: float, ceiling: float, low: float, high: float) -> tuple[float, float]:
    """Return a part of [low, high] that contains every x at which fixed/x + slope x is at most the ceiling."""
    square = ceiling * ceiling * (1 + NOISE) - 4 * fixed * slope
    if not 0 < square < math.inf or (fixed < 0 and slope < 0):
        return low, high
    half = (ceiling + math.copysign(math.sqrt(square), ceiling)) / 2  # the roots are fixed/half and half/slope
    start, end = (fixed / half, half / slope) if ceiling > 0 else (half / slope, fixed / half)
    start, end = start * (1 - SLACK), end * (1 + SLACK)
    return (clip(start, low, high) if start > 0 else low), (clip(end, low, high) if end > 0 else high)


@compiled
def trimmed(form: Form, cell: Cell, ceiling: float) -> Cell:
    """Return the cell without the batches and sizes at which the form must exceed the ceiling."""
    first, last, smallest, largest, low, high, least_rate, most_rate = cell
    batch = lowest_at(form.per_batch, form.by_batch, low, high)
    size = lowest_at(form.per_size, form.by_size, smallest, largest)
    spare = ceiling - value_at(form, batch, size)
    if first == last:
        fixed, slope = form.per_batch / first + form.per_size, form.by_batch * first + form.by_size
        of_both = form.per_batch / batch + form.by_batch * batch + form.per_size / size + form.by_size * size
        smallest, largest = at_most(fixed, slope, spare + of_both, smallest, largest)
    else:
        of_batch, of_size = form.per_batch / batch + form.by_batch * batch, form.per_size / size + form.by_size * size
        low, high = at_most(form.per_batch, form.by_batch, spare + of_batch, low, high)
        smallest, largest = at_most(form.per_size, form.by_size, spare + of_size, smallest, largest)
    return Cell(first, last, smallest, largest, low, high, least_rate, most_rate)


@compiled
def hull(one: Cell, other: Cell) -> Cell:
    """Return the smallest cell that contains two trimmed copies of one cell."""
    return Cell(
        one[0], one[1], min(one[2], other[2]), max(one[3], other[3]),
        min(one[4], other[4]), max(one[5], other[5]), one[6], one[7],
    )  # fmt: skip
