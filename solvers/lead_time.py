"""Gamma demand over a lead time that is itself gamma: its tail, as a mean over the lead time."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers import gamma
from solvers.compiled import Array, compiled
from solvers.demand import Tail, gamma_tail
from solvers.records import DAYS_A_YEAR, Unsolvable

QUADRATURE_ERROR = 1e-6
"""Allow this, relatively, in a shortfall or a mean stock. The most seen against tanh-sinh quadrature is 3e-7."""

_WIDEST = 10  # deviation over mean, at which nine lead times in ten are under a hundredth of the mean
_STEADY = 1e-9  # a lead time that varies by less than this share of its mean moves no figure
_NODES = 32
# Gauss nodes for the whole lead time lie about half a deviation apart. They serve only where demand's own noise blurs
# them together, which it does while the lead time adds at most this many times demand's variance.
_BLURRED = 2.0
_NEGLIGIBLE = 1e-18  # the chance of a node that is not worth a tail
_EXPONENT = 28.0  # demand is taken never to do what has a chance below exp(-28), which is 7e-13


class Supply(NamedTuple):
    """Demand at the rate D, with the deviation sigma in a year, and a lead time of mean L and deviation sigma_L."""

    D: float
    sigma: float
    L: float
    sigma_L: float
    rules: Array  # from `quadrature_rules`


def require_sound_lead_time(days: float, deviation: float, owner: str) -> None:
    """`owner` is the path of the item or part."""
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
    """L and sigma_L"""
    return days / DAYS_A_YEAR, deviation / DAYS_A_YEAR if deviation > _STEADY * days else 0.0


def _gauss(diagonal: Array, beside: Array) -> tuple[Array, Array]:
    """Nodes and their chances, from the recurrence of a distribution's orthogonal polynomials (Golub and Welsch)."""
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
    return nodes, vectors[0] ** 2


def _on_unit_range(shape: float) -> Array:
    """Jacobi's rule: rows of a node and a weight, for x^(shape - 1) times a smooth function on (0, 1)."""
    k = np.arange(1.0, _NODES)
    order = 2 * k - 1 + shape
    diagonal = np.append(shape / (shape + 1), 0.5 + (shape - 1) ** 2 / (2 * order * (order + 2)))
    nodes, chances = _gauss(diagonal, k * (k - 1 + shape) / order / np.sqrt((2 * k - 2 + shape) * (order + 1)))
    return np.column_stack([nodes, chances / shape * nodes ** (1 - shape)])


def _on_whole_range(shape: float) -> Array:
    """Laguerre's rule: rows of a lead time over its mean, and its chance."""
    k = np.arange(float(_NODES))
    offsets, chances = _gauss(2 * k, np.sqrt(k[1:] * (k[:-1] + shape)))
    return np.column_stack([np.maximum(1 + offsets / shape, 0.0), chances])


_WHOLE, _FROM_ZERO, _INNER = range(3)
_PLAIN = _on_unit_range(1.0)
_NO_RULES = np.empty((0, _NODES, 2))


@lru_cache(maxsize=256)
def quadrature_rules(L: float, sigma_L: float) -> Array:
    """Gauss rules for all lead times, for a stretch from 0, where the density is not smooth, and for any other."""
    if sigma_L == 0:
        return _NO_RULES
    shape = (L / sigma_L) ** 2
    rough_part = shape if shape < 1 else 1 + shape % 1  # whole powers of the lead time are smooth
    return np.array([_on_whole_range(shape), _on_unit_range(rough_part), _PLAIN])


@compiled
def _blurred_tail(supply: Supply, extra: float, x: float) -> Tail:
    D, sigma, L, _, rules = supply
    chance = n1 = n2 = 0.0
    for index in range(_NODES):
        t, weight = L * rules[_WHOLE, index, 0] + extra, rules[_WHOLE, index, 1]
        if weight > _NEGLIGIBLE:
            tail = gamma_tail(D * t, sigma * sigma * t, x)
            chance, n1, n2 = chance + weight * tail.chance, n1 + weight * tail.n1, n2 + weight * tail.n2
    return Tail(chance, n1, n2)


@compiled
def _sharp_tail(supply: Supply, extra: float, x: float) -> Tail:
    """Demand passes x within a short stretch of lead times. Before it the tail is 0, and after it a polynomial."""
    D, sigma, L, sigma_L, rules = supply
    lump, shape = sigma * sigma / D, (L / sigma_L) * (L / sigma_L)
    # Bernstein's bounds on the Poisson count that is dual to a gamma tail.
    square, skew = 2 * _EXPONENT * lump * x, _EXPONENT * lump / 3
    first = max((x - math.sqrt(square)) / D - extra, 0.0)
    last = max((x + skew + math.sqrt(skew * skew + square)) / D - extra, 0.0)

    later, used = gamma_tail(D * L, (D * sigma_L) * (D * sigma_L), D * last), D * (last + extra)
    over, chance = used - x, later.chance
    n1 = later.n1 + over * chance
    n2 = later.n2 + over * later.n1 + (over * over * chance + lump * (later.n1 + used * chance)) / 2

    rule = _INNER if first > 0 else _FROM_ZERO
    for index in range(_NODES if first < last else 0):
        t = first + (last - first) * rules[rule, index, 0]
        weight = (last - first) * rules[rule, index, 1] * gamma.leading_term(shape, shape * t / L) * shape / t
        if weight > _NEGLIGIBLE:
            tail = gamma_tail(D * (t + extra), sigma * sigma * (t + extra), x)
            chance, n1, n2 = chance + weight * tail.chance, n1 + weight * tail.n1, n2 + weight * tail.n2
    return Tail(chance, n1, n2)


@compiled
def lead_time_tail(supply: Supply, extra: float, x: float) -> Tail:
    """How far the demand over a lead time and `extra` years more goes beyond x >= 0."""
    D, sigma, L, sigma_L, _ = supply
    if sigma_L == 0:
        return gamma_tail(D * (L + extra), sigma * sigma * (L + extra), x)
    # A lead time that varies by more than its mean has a long tail, whose scale then counts in place of the mean.
    scale = sigma_L * sigma_L / L
    reach = max(L, scale)
    is_blurred = D * D * scale * reach <= _BLURRED * sigma * sigma * (reach + extra)
    return _blurred_tail(supply, extra, x) if is_blurred else _sharp_tail(supply, extra, x)
