"""Demand in whole units: a negative binomial count X with mean u and variance (1 + e) u. With e = 0 it is Poisson."""

import math

from solvers import gamma
from solvers.compiled import Array, compiled
from solvers.demand import Tail

_POISSON = 1e-12  # an excess below this is taken as 0. It is what rounding leaves of sigma^2 = D
_EPSILON = 1e-16
_MAX_TERMS = 200_000  # the fraction needs a few times the cube root of the mean, so this is enough for a mean of 1e13
# The upper tail's fraction is slow just above the mean of a lumpy count, so the lower tail's is used a little beyond
# it. At 1, the first term of that one could be 0.
_SWITCH = 0.9


@compiled
def excess_variance(D: float, sigma: float) -> float:
    """Return e, the share by which the variance exceeds the mean. Steadier demand is taken as Poisson."""
    excess = sigma * sigma / D - 1
    return excess if excess > _POISSON else 0.0


@compiled
def _chance_of(u: float, e: float, k: float) -> float:
    """Return P(X = k). It is written as a ratio of Poisson terms, which keep their digits for large counts."""
    if k == 0:
        return math.exp(-u * (math.log1p(e) / e if e > 0 else 1.0))
    if e == 0:
        return gamma.leading_term(k, u)
    size = u / e
    trials = size + k
    successes, failures = gamma.leading_term(size, trials / (1 + e)), gamma.leading_term(k, trials * e / (1 + e))
    return size / trials * successes * failures / gamma.leading_term(trials, trials)


@compiled
def _beta_fraction(a: float, bx: float, x: float, distance: float) -> float:
    """Return I_x(a, b) over x^a (1 - x)^b/B(a, b), by the even part of its continued fraction, summed as a series.

    `distance` is a - (a + b) x, which the caller knows without that subtraction. Only the product b x is needed, so
    x = 0 gives the Poisson limit.
    """
    over_last = 1 / (a + 1)
    total = term = ratio = (a + 1) / (a * (distance + 1))
    for m in range(1, _MAX_TERMS):
        over_next = 1 / (a + 2 * m + 1)
        shared = m * (bx - m * x) * over_last
        carried = shared * over_last * (a + m - 1) * ((a + m - 1) * x + bx) * ratio
        ratio = 1 / (m + shared + (a + m) * over_next * (distance + 1 + m * (2 - x)) + carried)
        term *= -carried * ratio
        total += term
        if not abs(term) > _EPSILON * total:
            break
        over_last = over_next
    return total


@compiled
def _chance_above(u: float, e: float, k: float, chance: float) -> float:
    """Return P(X > k), given P(X = k)."""
    if chance == 0:
        return 1.0 if k < u else 0.0
    if e == 0 and 2 * u > k:
        return 1 - gamma.upper(k + 1, u)[0]
    p = 1 / (1 + e)
    q, front, distance = e * p, chance * (u + e * k) * p, (k + 1 - u) * p
    if distance > _SWITCH * (q - p):
        return front * _beta_fraction(k + 1, u * p, q, distance)
    return 1 - front * _beta_fraction(u / e, (k + 1) * p, p, -distance)


@compiled
def add_chances(u: float, e: float, first: float, weight: float, chances: Array) -> Tail:
    """Add `weight` times P(X = first), P(X = first + 1), ... to `chances`, and return the tail beyond the last count.

    With k that count, G = P(X > k), and n2 the sum of E(X - y)+ over y > k:

        n1 = (u - k) G + (u + e k) P(X = k)        n2 = ((u - k + e) n1 + (1 + e) k G)/2
    """
    if not u > 0:
        chances[0] += weight if first == 0 else 0.0
        return Tail(0.0, 0.0, 0.0)
    k, chance = first, _chance_of(u, e, first)
    chances[0] += weight * chance
    for index in range(1, len(chances)):
        chance *= (u + e * k) / ((1 + e) * (k + 1))
        k += 1
        chances[index] += weight * chance
    G = _chance_above(u, e, k, chance)
    n1 = (u - k) * G + (u + e * k) * chance
    return Tail(G, n1, ((u - k + e) * n1 + (1 + e) * k * G) / 2)
