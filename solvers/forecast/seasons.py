"""Seasonal factors for one cycle, in three steps: the catalogue's shape, each group's, and each item's own.

Every step compares sales with what was expected without it, and keeps only the part of the difference that repeats from
one cycle to the next. That is an analysis of variance, with the shape shrunk towards none.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, allocating, compiled, entry
from solvers.forecast.history import Cycle, Indices

_SHARED_Z = 3.5  # a shared shape must be this many deviations beyond what chance gives
_OWN_Z = 4.0  # an item's own shape needs more, because a catalogue has thousands of items
_LEAST_REPEATS = 3  # the number of periods that must repeat an earlier phase
_LEAST_SALES = 4  # with fewer periods of sales, a few that fall in one phase by chance would pass for a season
_MANY_SALES = 8  # a pool with so many sales of single items needs only two periods that have any
_FULL_WINDOW = 0.7  # a cycle in which the item was on sale for a smaller share gives no baseline
_STRENGTH_VARIANCE = 0.25  # the variance between items of how strongly they follow the shared shape
_LOWEST_FACTOR = 0.02  # dividing by a smaller factor would turn one stray sale into a high level
_COMMON_NOISE = 0.1  # added to each item's squared relative noise, so that no very steady item dominates


class Season(NamedTuple):
    """What the catalogue shows about one cycle."""

    shapes: Array  # a row of factors by phase for each group. Row 0 is for the items in none
    own_shares: tuple[float, float]  # how much to keep of any item's own smooth shape, and of its peaks


@compiled
def _baseline(demand: Array, exposure: Array, length: int, sums: Array, expected: Array) -> None:
    """Fill `expected` with the sales that the item's level alone explains, or 0 where the level is not known.

    The level is the mean over the nearest whole cycle. Near the ends of the history that cycle is off centre, so the
    level is extended along its latest slope. Otherwise growth would look like a season.
    """
    periods, sold, counted = len(demand), sums[0], sums[1]
    sold[0] = counted[0] = 0.0
    first = periods
    for t in range(periods):
        sold[t + 1], counted[t + 1] = sold[t] + demand[t] * (exposure[t] > 0), counted[t] + exposure[t]
        first = min(first, t) if exposure[t] > 0 else first
        expected[t] = 0.0
    last = periods - length  # the start of the last whole cycle
    if last <= first:
        return
    means = sums[2]
    for start in range(first, last + 1):
        count = counted[start + length] - counted[start]
        means[start] = (sold[start + length] - sold[start]) / count if count >= _FULL_WINDOW * length else math.nan
    reach = min(length, last - first)
    early, late = (means[first + reach] - means[first]) / reach, (means[last] - means[last - reach]) / reach
    for t in range(first, periods):
        centred = t - length // 2
        start = min(max(centred, first), last)
        slope = early if centred < first else late
        level = means[start] + (slope * (centred - start) if slope == slope else 0.0)
        if level == level:
            expected[t] = exposure[t] * min(max(level, means[start] / 2), means[start] * 1.5)


@entry
def baselines(demand: Array, exposure: Array, length: int) -> Array:
    """Return the sales that each item's level explains in each period."""
    expected, sums = np.empty(demand.shape), np.empty((3, demand.shape[1] + 1))
    for item in range(len(demand)):
        _baseline(demand[item], exposure[item], length, sums, expected[item])
    return expected


@compiled
def _share_to_keep(ratio: float, count: float, repeats: float, z: float) -> float:
    """Return the share of a variance that is signal, given its F ratio to the noise, or 0 if chance may explain it.

    The test is Paulson's normal approximation to the F distribution with `count` and `repeats` degrees of freedom.
    """
    if not (ratio > 1 and count > 0):
        return 0.0
    above, below, root = 2 / (9 * count), 2 / (9 * repeats), min(ratio, 1e12) ** (1 / 3)
    deviations = ((1 - below) * root - (1 - above)) / math.sqrt(above + below * root * root)
    # With few repeats the approximation never reaches z, so most of what it can reach is enough.
    return 1 - 1 / ratio if deviations > min(z, 0.85 * (1 - below) / math.sqrt(below)) else 0.0


class Evidence(NamedTuple):
    """The F ratios of a shape's smooth part and of its peaks, with their degrees of freedom."""

    smooth: float
    smooth_count: float
    smooth_repeats: float
    peaks: float
    peaks_count: float
    repeats: float


@compiled
def _noise(
    sales: Array, expected: Array, phase_of: Indices, sold: Array, due: Array, mean: float, width: int
) -> tuple[float, float]:
    """Return the sum of the squares of what does not repeat, and the same for its slow part alone.

    The slow part is an exponential mean over `width` phases, scaled so that the two sums agree for pure noise. The
    variance of sales is taken to grow with their mean.
    """
    decay, slow, squares, slow_squares = 1 - 1 / width, 0.0, 0.0, 0.0
    for t in range(len(sales)):
        if expected[t] > 0:
            miss = (sales[t] - expected[t] * sold[phase_of[t]] / due[phase_of[t]]) / math.sqrt(expected[t] * mean)
            slow = slow * decay + miss
            squares, slow_squares = squares + miss * miss, slow_squares + slow * slow
    return squares, slow_squares * (1 - decay * decay)


@compiled
def _analyse(sales: Array, expected: Array, phase_of: Indices, parts: Array, least_sales: float) -> Evidence:
    """Put a shape's smooth part in parts[0] and its peaks in parts[1], each less 1 or 0, and return the evidence."""
    smooth, peaks, sold, due = parts[0], parts[1], parts[2], parts[3]
    phases = len(smooth)
    for phase in range(phases):
        smooth[phase] = peaks[phase] = sold[phase] = due[phase] = 0.0
    repeats = all_sold = all_due = with_sales = 0.0
    for t in range(len(sales)):
        if expected[t] > 0:
            repeats += due[phase_of[t]] > 0
            sold[phase_of[t]] += sales[t]
            due[phase_of[t]] += expected[t]
            all_sold, all_due = all_sold + sales[t], all_due + expected[t]
            with_sales += sales[t] > 0
    if repeats < _LEAST_REPEATS or with_sales < least_sales:
        return Evidence(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    mean, width = all_sold / all_due, phases // 12 + 1  # the smooth part is a mean over about a month to each side
    noise, wander = _noise(sales, expected, phase_of, sold, due, mean, width)
    noise = (noise + 1e-12 * all_sold) / repeats
    smooth_squares = peak_squares = seen = 0.0
    for phase in range(phases):
        near_sold = near_due = 0.0
        for step in range(1 - width, width):
            other = phase + step + phases * ((phase + step < 0) - (phase + step >= phases))
            near_sold += (width - abs(step)) * sold[other]
            near_due += (width - abs(step)) * due[other]
        near = near_sold / near_due if near_due > 0 else mean
        own = sold[phase] / due[phase] if due[phase] > 0 else near
        smooth[phase], peaks[phase] = near / mean - 1, (own - near) / mean
        smooth_squares += due[phase] * (near - mean) ** 2 / mean
        peak_squares += due[phase] * (own - near) ** 2 / mean
        seen += due[phase] > 0
    kernel_squares = (2 * width * width + 1) / (3 * width**3)
    smooth_count, peaks_count = seen * kernel_squares - 1, seen * (1 - 2 / width + kernel_squares)
    # A level that wanders gives any one year a smooth shape. Two whole cycles show how much, if in few figures.
    is_wandering = repeats >= phases - 1 and wander > noise * repeats
    return Evidence(
        smooth_squares / smooth_count / (wander / repeats if is_wandering else noise) if smooth_count > 0 else 0.0,
        smooth_count,
        max(repeats * kernel_squares, _LEAST_REPEATS) if is_wandering else repeats,
        peak_squares / peaks_count / noise if width > 1 else 0.0,
        peaks_count,
        repeats,
    )


@compiled
def _reshape(shape: Array, parts: Array, found: Evidence, z: float, least: tuple[float, float]) -> None:
    """Multiply a shape by the parts that the evidence supports. `least` is kept of each part without evidence."""
    smooth = max(_share_to_keep(found.smooth, found.smooth_count, found.smooth_repeats, z), least[0])
    peaks = max(_share_to_keep(found.peaks, found.peaks_count, found.repeats, z), least[1])
    for phase in range(len(shape)):
        shape[phase] *= max(1 + smooth * parts[0, phase] + peaks * parts[1, phase], 0.0)


@allocating
def _pooled(demand: Array, expected: Array, groups: Indices, count: int) -> Array:
    """Return each group's sales, expected sales and items that sold, by period. Steadier items count for more."""
    sums = np.zeros((count, 3, demand.shape[1]))
    for item in range(len(demand)):
        total = squares = 0.0
        for t in range(demand.shape[1]):
            if expected[item, t] > 0:
                total += expected[item, t]
                squares += (demand[item, t] - expected[item, t]) ** 2 + _COMMON_NOISE * expected[item, t] ** 2
        for t in range(demand.shape[1]):
            if expected[item, t] > 0:
                sums[groups[item], 0, t] += demand[item, t] * total / squares
                sums[groups[item], 1, t] += expected[item, t] * total / squares
                sums[groups[item], 2, t] += demand[item, t] > 0
    return sums


@compiled
def _reshape_pool(shape: Array, sums: Array, phase_of: Indices, parts: Array) -> None:
    sales = 0.0
    for t in range(sums.shape[1]):
        sales += sums[2, t]
    found = _analyse(sums[0], sums[1], phase_of, parts, 2.0 if sales >= _MANY_SALES else float(_LEAST_SALES))
    _reshape(shape, parts, found, _SHARED_Z, (0.0, 0.0))


@entry
def _shared_shapes(
    demand: Array, expected: Array, groups: Indices, count: int, phase_of: Indices, phases: int
) -> Array:
    sums, parts = _pooled(demand, expected, groups, count), np.empty((4, phases))
    whole, shapes = np.zeros((3, demand.shape[1])), np.ones((count, phases))
    for group in range(count):
        for t in range(demand.shape[1]):
            for row in range(len(whole)):
                whole[row, t] += sums[group, row, t]
    _reshape_pool(shapes[0], whole, phase_of, parts)
    for group in range(1, count):
        for phase in range(phases):
            shapes[group, phase] = shapes[0, phase]
        for t in range(demand.shape[1]):
            sums[group, 1, t] *= shapes[0, phase_of[t]]
        _reshape_pool(shapes[group], sums[group], phase_of, parts)
    return shapes


@compiled
def _strength(demand: Array, expected: Array, shape: Array, phase_of: Indices) -> float:
    """Return how strongly an item follows a shape: the slope of a regression on it, shrunk towards 1."""
    signal = agreement = squares = count = 0.0
    for t in range(len(demand)):
        if expected[t] > 0 and shape[phase_of[t]] > _LOWEST_FACTOR:
            fitted = expected[t] * shape[phase_of[t]]
            swing, miss = fitted - expected[t], demand[t] - fitted
            signal, agreement = signal + swing * swing / fitted, agreement + swing * miss / fitted
            squares, count = squares + miss * miss / fitted, count + 1
    if signal == 0 or count < _LEAST_REPEATS:
        return 1.0
    noise = max(squares - agreement * agreement / signal, 0.0) / (count - 1)
    return 1 + agreement / (signal + noise / _STRENGTH_VARIANCE)


@entry
def _own_shapes(demand: Array, expected: Array, shapes: Array, phase_of: Indices, least: tuple[float, float]) -> Array:
    """Turn each item's row of `shapes` from its group's shape into its own. Return the evidence for each item."""
    evidence, parts = np.zeros((len(demand), 6)), np.empty((4, shapes.shape[1]))
    relative, fitted = np.empty(demand.shape[1]), np.empty(demand.shape[1])
    for item in range(len(demand)):
        shape = shapes[item]
        strength = _strength(demand[item], expected[item], shape, phase_of)
        for phase in range(len(shape)):
            if shape[phase] > _LOWEST_FACTOR:  # a day on which everything is closed is closed for every item
                shape[phase] = max(1 + strength * (shape[phase] - 1), min(shape[phase], 1.0) / 4)
        for t in range(len(fitted)):  # sales are taken relative to the level, or one huge order would be a season
            is_known = expected[item, t] > 0
            relative[t], fitted[t] = (
                (demand[item, t] / expected[item, t], shape[phase_of[t]]) if is_known else (0.0, 0.0)
            )
        found = _analyse(relative, fitted, phase_of, parts, float(_LEAST_SALES))
        if found.repeats >= len(shape) - 1:  # an item's own shape needs two whole cycles
            _reshape(shape, parts, found, _OWN_Z, least)
            for index in range(len(found)):
                evidence[item, index] = found[index]
    return evidence


def _typical_share(ratios: Array, counts: Array, repeats: Array) -> float:
    """Return the share to keep of any item's own shape, which is above 0 if the items as a whole have their own."""
    is_tested = (repeats > 0) & (counts > 1e-9)
    if is_tested.sum() < 2:
        return 0.0
    # The median ignores the few items whose own shape is strong. They pass their own test.
    counts, repeats = counts[is_tested], repeats[is_tested]
    by_chance = ((1 - 2 / (9 * counts)) / (1 - 2 / (9 * repeats))) ** 3
    ratio = float(np.median(ratios[is_tested] / by_chance))
    error = 1.25 * math.sqrt(np.mean(2 / counts + 2 / repeats) / len(counts))
    return 1 - 1 / ratio if ratio > 1.25 + _SHARED_Z * error else 0.0


def learn_season(demand: Array, expected: Array, groups: Indices, group_count: int, cycle: Cycle) -> Season:
    shapes = _shared_shapes(demand, expected, groups, group_count + 1, cycle.phase_of, cycle.phases)
    smooth, smooth_count, smooth_repeats, peaks, peaks_count, repeats = _own_shapes(
        demand, expected, shapes[groups], cycle.phase_of, (0.0, 0.0)
    ).T
    shares = _typical_share(smooth, smooth_count, smooth_repeats), _typical_share(peaks, peaks_count, repeats)
    return Season(shapes, shares)


def item_shapes(demand: Array, expected: Array, groups: Indices, cycle: Cycle, season: Season) -> Array:
    """Return each item's factor for each phase. A factor is 0 where the item does not sell."""
    shapes = season.shapes[groups]
    _own_shapes(demand, expected, shapes, cycle.phase_of, season.own_shares)
    shapes[shapes < _LOWEST_FACTOR] = 0.0
    return shapes
