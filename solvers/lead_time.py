"""The tail of demand over a lead time that is gamma, computed by averaging over the lead time."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers import gamma
from solvers.compiled import Array, compiled
from solvers.counts import add_chances, excess_variance
from solvers.demand import Tail, gamma_tail
from solvers.records import DAYS_A_YEAR, Unsolvable

QUADRATURE_ERROR = 1e-6
"""The relative error to allow in a shortfall or a mean stock. The most seen against tanh-sinh quadrature is 3e-7."""

_WIDEST = 10  # the largest deviation over mean. Nine lead times in ten are then under a hundredth of the mean
_STEADY = 1e-9  # a lead time that varies by less than this share of its mean is taken as fixed
_NODES = 32
# Gauss nodes for the whole range of lead times lie about half a deviation apart. They are accurate only if the noise in
# demand smooths over that spacing. It does while the lead time adds at most this many times demand's own variance.
_MAX_VARIANCE_RATIO = 2.0
_NEGLIGIBLE = 1e-18  # a node with less weight than this is skipped
_EXPONENT = 28.0  # outcomes of demand with a chance below exp(-28), which is 7e-13, are ignored
_FEW_LUMPS = 400.0  # below this many lumps of demand, counts are too skewed for one rule to cover their range


class Supply(NamedTuple):
    """Demand at the rate D with the yearly deviation sigma, and a lead time with mean L and deviation sigma_L."""

    D: float
    sigma: float
    L: float
    sigma_L: float
    rules: Array  # from `quadrature_rules`


def require_valid_lead_time(days: float, deviation: float, owner: str) -> None:
    """Refuse a deviation that is too large for its lead time. `owner` is the path of the item or part."""
    if deviation > 0 and days == 0:
        raise Unsolvable(
            f"{owner}.lead_time_deviation_days",
            f"A lead time of 0 days cannot vary by {deviation:.10g} days: give `lead_time_days`, the mean lead time",
        )
    if deviation > _WIDEST * days:
        raise Unsolvable(
            f"{owner}.lead_time_deviation_days",
            f"`lead_time_deviation_days` ({deviation:.10g}) is over {_WIDEST} times `lead_time_days` ({days:.10g}), "
            "which would mean that most orders arrive immediately: give both in days",
        )


def lead_time_in_years(days: float, deviation: float) -> tuple[float, float]:
    """Return L and sigma_L in years. A negligible deviation becomes 0."""
    return days / DAYS_A_YEAR, deviation / DAYS_A_YEAR if deviation > _STEADY * days else 0.0


def _gauss(diagonal: Array, beside: Array) -> tuple[Array, Array]:
    """Return Gauss nodes and weights from the recurrence of the orthogonal polynomials (Golub and Welsch's method)."""
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
    return nodes, vectors[0] ** 2


def _on_unit_range(shape: float) -> Array:
    """Return the Gauss-Jacobi rule for x^(shape - 1) times a smooth function on (0, 1), as rows of node and weight."""
    k = np.arange(1.0, _NODES)
    order = 2 * k - 1 + shape
    diagonal = np.append(shape / (shape + 1), 0.5 + (shape - 1) ** 2 / (2 * order * (order + 2)))
    nodes, chances = _gauss(diagonal, k * (k - 1 + shape) / order / np.sqrt((2 * k - 2 + shape) * (order + 1)))
    return np.column_stack([nodes, chances / shape * nodes ** (1 - shape)])


def _on_whole_range(shape: float) -> Array:
    """Return the Gauss-Laguerre rule. Each row is a lead time, as a multiple of the mean, and its probability."""
    k = np.arange(float(_NODES))
    offsets, chances = _gauss(2 * k, np.sqrt(k[1:] * (k[:-1] + shape)))
    return np.column_stack([np.maximum(1 + offsets / shape, 0.0), chances])


_WHOLE, _FROM_ZERO, _INNER = range(3)
_PLAIN = _on_unit_range(1.0)
_NO_RULES = np.empty((0, _NODES, 2))


@lru_cache(maxsize=256)
def quadrature_rules(L: float, sigma_L: float) -> Array:
    """Return three Gauss rules: for all lead times, for a range that starts at 0, and for any other range.

    A range that starts at 0 needs its own rule, because the density is not smooth there.
    """
    if sigma_L == 0:
        return _NO_RULES
    shape = (L / sigma_L) ** 2
    rough_part = shape if shape < 1 else 1 + shape % 1  # whole powers of the lead time are smooth
    return np.array([_on_whole_range(shape), _on_unit_range(rough_part), _PLAIN])


@compiled
def _is_noisy(supply: Supply, extra: float, sigma: float) -> bool:
    """Return whether demand with the deviation `sigma` is so noisy that one rule can cover all lead times."""
    D, _, L, sigma_L, _ = supply
    # A lead time whose deviation exceeds its mean has a long tail. The scale of that tail then replaces the mean.
    scale = sigma_L * sigma_L / L
    reach = max(L, scale)
    return D * D * scale * reach <= _MAX_VARIANCE_RATIO * sigma * sigma * (reach + extra)


@compiled
def _plus(total: Tail, weight: float, tail: Tail) -> Tail:
    return Tail(total.chance + weight * tail.chance, total.n1 + weight * tail.n1, total.n2 + weight * tail.n2)


@compiled
def _node_between(supply: Supply, first: float, last: float, index: int) -> tuple[float, float]:
    """Return one lead time of the rule for a range of lead times, and its probability."""
    _, _, L, sigma_L, rules = supply
    rule, shape = _INNER if first > 0 else _FROM_ZERO, (L / sigma_L) * (L / sigma_L)
    t = first + (last - first) * rules[rule, index, 0]
    return t, (last - first) * rules[rule, index, 1] * gamma.leading_term(shape, shape * t / L) * shape / t


@compiled
def _tail_when_late(supply: Supply, extra: float, x: float, lump: float, last: float) -> Tail:
    """Return the part of the tail that comes from lead times above `last`, in which demand is sure to pass x.

    `lump` is the variance of demand over its mean.
    """
    D, _, L, sigma_L, _ = supply
    later, used = gamma_tail(D * L, (D * sigma_L) * (D * sigma_L), D * last), D * (last + extra)
    over, chance = used - x, later.chance
    n2 = later.n2 + over * later.n1 + (over * over * chance + lump * (later.n1 + used * chance)) / 2
    return Tail(chance, later.n1 + over * chance, n2)


@compiled
def _noisy_demand_tail(supply: Supply, extra: float, x: float) -> Tail:
    """Return the tail where demand is noisy, so that one rule can cover all lead times."""
    D, sigma, L, _, rules = supply
    total = Tail(0.0, 0.0, 0.0)
    for index in range(_NODES):
        t, weight = L * rules[_WHOLE, index, 0] + extra, rules[_WHOLE, index, 1]
        if weight > _NEGLIGIBLE:
            total = _plus(total, weight, gamma_tail(D * t, sigma * sigma * t, x))
    return total


@compiled
def _steady_demand_tail(supply: Supply, extra: float, x: float) -> Tail:
    """Return the tail where demand is steady, so that it passes x within a short range of lead times.

    Only that range needs quadrature. For shorter lead times the tail is 0, and for longer ones it is a polynomial.
    """
    D, sigma = supply.D, supply.sigma
    lump = sigma * sigma / D
    # The range comes from Bernstein's inequality, applied to the Poisson count that is dual to a gamma tail.
    square, skew = 2 * _EXPONENT * lump * x, _EXPONENT * lump / 3
    first = max((x - math.sqrt(square)) / D - extra, 0.0)
    last = max((x + skew + math.sqrt(skew * skew + square)) / D - extra, 0.0)

    total = _tail_when_late(supply, extra, x, lump, last)
    for index in range(_NODES if first < last else 0):
        t, weight = _node_between(supply, first, last, index)
        if weight > _NEGLIGIBLE:
            total = _plus(total, weight, gamma_tail(D * (t + extra), sigma * sigma * (t + extra), x))
    return total


@compiled
def lead_time_tail(supply: Supply, extra: float, x: float) -> Tail:
    """Return the tail beyond x >= 0 of gamma demand over a lead time plus `extra` years."""
    D, sigma, L, sigma_L, _ = supply
    if sigma_L == 0:
        return gamma_tail(D * (L + extra), sigma * sigma * (L + extra), x)
    if _is_noisy(supply, extra, sigma):
        return _noisy_demand_tail(supply, extra, x)
    return _steady_demand_tail(supply, extra, x)


@compiled
def _steady_counts(supply: Supply, extra: float, excess: float, lowest: float, chances: Array) -> Tail:
    """Do what `lead_time_counts` does where demand is steady, in the way of `_steady_demand_tail`."""
    D, lump, highest = supply.D, 1 + excess, lowest + len(chances) - 1
    # The range comes from Chernoff's bounds on a compound Poisson count. It is wider than that of gamma demand.
    reach = _EXPONENT * lump
    first = max((lowest - math.sqrt(2 * reach * lowest)) / D - extra, 0.0)
    last = max((highest + reach + math.sqrt(reach * (reach + 2 * highest))) / D - extra, 0.0)

    late = _tail_when_late(supply, extra, highest, lump, last)
    total = Tail(late.chance, late.n1, late.n2 - late.n1 / 2)  # n2 is a sum here, and not an integral
    parts = 2 if lowest < _FEW_LUMPS * lump else 1
    width = (last - first) / parts
    for part in range(parts if first < last else 0):
        for index in range(_NODES):
            t, weight = _node_between(supply, first + part * width, first + (part + 1) * width, index)
            if weight > _NEGLIGIBLE:
                total = _plus(total, weight, add_chances(D * (t + extra), excess, lowest, weight, chances))
    return total


@compiled
def lead_time_counts(supply: Supply, extra: float, lowest: float, chances: Array) -> Tail:
    """Describe demand in whole units over a lead time plus `extra` years.

    Fill `chances` with the probabilities of the counts from `lowest` up, and return the tail beyond the last of them.
    """
    D, sigma, L, sigma_L, rules = supply
    excess = excess_variance(D, sigma)
    for index in range(len(chances)):
        chances[index] = 0.0
    if sigma_L == 0:
        return add_chances(D * (L + extra), excess, lowest, 1.0, chances)
    if not _is_noisy(supply, extra, math.sqrt(D * (1 + excess))):
        return _steady_counts(supply, extra, excess, lowest, chances)
    total = Tail(0.0, 0.0, 0.0)
    for index in range(_NODES):
        t, weight = L * rules[_WHOLE, index, 0] + extra, rules[_WHOLE, index, 1]
        if weight > _NEGLIGIBLE:
            total = _plus(total, weight, add_chances(D * t, excess, lowest, weight, chances))
    return total
