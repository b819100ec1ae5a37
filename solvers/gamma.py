"""The gamma distribution's upper tail and quantile, for any shape a. Cached machine code cannot call scipy's.

G(a, y) is the upper regularised gamma function, and g(a, y) = y^a exp(-y)/Gamma(a + 1).
"""

import math
from fractions import Fraction

from solvers.compiled import compiled

_EPSILON = 1e-16
_LARGE_SHAPE = 16.0  # from this shape on, the terms kept of Stirling's and Temme's series are exact to rounding
_TEMME_TERMS = 26
_SMALL_SHAPE = 0.01  # below this shape, computing 1 + a would round away digits of a
_SERIES_REACH = 2.0  # for y below this, the continued fraction converges slowly
_MAX_TERMS = 200  # no series in this module needs half as many
_NEARLY_NORMAL = 1e8  # from this shape on, three terms of the Cornish-Fisher expansion are exact to rounding
_NEGLIGIBLE_LOG = -40.0  # for ln(y) below this, the lower tail equals the first term of its series

_STIRLING = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)
_ODD_RECIPROCALS = tuple(1 / odd for odd in range(23, 1, -2))
# The coefficients of ln Gamma(1 + a) as a series in -a: zeta(k)/k from k = 8 down to 2, then Euler's constant.
_LOG_FACTORIAL = (
    1.0040773561979444 / 8,
    1.0083492773819228 / 7,
    math.pi**6 / 945 / 6,
    1.0369277551433699 / 5,
    math.pi**4 / 90 / 4,
    1.2020569031595942 / 3,
    math.pi**2 / 6 / 2,
    0.5772156649015329,
)


def _temme_coefficients() -> tuple[float, ...]:
    """Return the coefficients of eta/mu as a series in eta, where eta^2/2 = mu - ln(1 + mu).

    They run from the highest power down to the first.
    """
    mu = [Fraction(0), Fraction(1)]  # the series of mu in eta, which follows from mu mu' = eta (1 + mu)
    for k in range(2, _TEMME_TERMS + 2):
        mu.append(mu[k - 1] / (k + 1) - sum((mu[j] * mu[k + 1 - j] for j in range(2, k)), Fraction(0)) / 2)
    ratio = [Fraction(1)]
    for k in range(1, _TEMME_TERMS + 1):
        ratio.append(-sum((mu[j + 1] * ratio[k - j] for j in range(1, k + 1)), Fraction(0)))
    return tuple(map(float, ratio[:0:-1]))


_TEMME = _temme_coefficients()


@compiled
def _excess_over_log(a: float, y: float) -> float:
    """Return mu - ln(1 + mu) at mu = y/a - 1. Near mu = 0 a series avoids the loss of digits."""
    mu = (y - a) / a
    if abs(mu) > 0.3:
        return mu - math.log(y / a) if y / a > 0 else math.inf
    t, total = mu / (2 + mu), 0.0
    for coefficient in _ODD_RECIPROCALS:
        total = total * t * t + coefficient
    return mu * t - 2 * t * t * t * total


@compiled
def _log_factorial(a: float) -> float:
    """Return ln Gamma(1 + a)."""
    if a > _SMALL_SHAPE:
        return math.lgamma(1 + a)
    total = 0.0
    for coefficient in _LOG_FACTORIAL:
        total = (total + coefficient) * -a
    return total


@compiled
def _stirling_remainder(a: float) -> float:
    """Return the difference between ln Gamma(1 + a) and Stirling's approximation of it."""
    total, inverse = 0.0, 1 / a
    for coefficient in _STIRLING:
        total = total * inverse * inverse + coefficient
    return total * inverse


@compiled
def _temme_sum(a: float, eta: float) -> float:
    """Return the sum of b_k eta^k, where b_k = f_(k+1) + (k + 2) b_(k+2)/a and f are the coefficients in `_TEMME`."""
    total = following = after_that = 0.0
    order, inverse = _TEMME_TERMS + 1.0, 1 / a
    for coefficient in _TEMME:
        following, after_that = coefficient + order * inverse * after_that, following
        total = total * eta + following
        order -= 1
    return total


@compiled
def _lower_series(a: float, y: float) -> float:
    """Return (1 - G)/g, by its power series."""
    total = term = 1.0
    for k in range(1, _MAX_TERMS):
        term *= y / (a + k)
        total += term
        if term < _EPSILON * total:
            break
    return total


@compiled
def _near_zero(a: float, y: float) -> float:
    """Return G for a small shape. G is then about as small as a, so 1 minus the lower tail would lose its digits."""
    total, term = 0.0, 1.0
    for k in range(1, _MAX_TERMS):
        term *= -y / k
        total += term / (a + k)
        if abs(term) < _EPSILON:
            break
    log_power = a * math.log(y) - _log_factorial(a)
    return -math.expm1(log_power) - a * math.exp(log_power) * total


@compiled
def _continued_fraction(a: float, y: float) -> float:
    """Return G/(a g), by Legendre's continued fraction summed as a series."""
    total = term = ratio = 1 / (y + 1 - a)
    for k in range(1, _MAX_TERMS):
        carried = k * (k - a) * ratio
        ratio = 1 / (y + 1 - a + 2 * k - carried)
        term *= carried * ratio
        total += term
        if abs(term) < _EPSILON * total:
            break
    return total


@compiled
def leading_term(a: float, y: float) -> float:
    """Return g(a, y) for a, y > 0. It equals the density times y/a."""
    if a >= _LARGE_SHAPE:
        return math.exp(-a * _excess_over_log(a, y) - _stirling_remainder(a)) / math.sqrt(2 * math.pi * a)
    return math.exp(a * math.log(y) - _log_factorial(a) - y)


@compiled
def upper(a: float, y: float) -> tuple[float, float]:
    """Return G(a, y) and g(a, y), for a, y > 0."""
    g = leading_term(a, y)
    if a < 1 and y < _SERIES_REACH:
        return _near_zero(a, y), g
    if g == 0:
        return (1.0 if y < a else 0.0), 0.0
    half_square = _excess_over_log(a, y) if a >= _LARGE_SHAPE else math.inf
    if half_square <= 0.5:
        eta = math.copysign(math.sqrt(2 * half_square), y - a)
        return 0.5 * math.erfc(eta * math.sqrt(a / 2)) + g * _temme_sum(a, eta), g
    if y < a + 1:
        return 1 - g * _lower_series(a, y), g
    return a * g * _continued_fraction(a, y), g


@compiled
def log_quantile_over_mean(a: float, tail: float, z: float) -> float:
    """Return ln(y/a) for the y at which G(a, y) = tail < 1/2. `z` is the standard normal quantile for that tail."""
    root = math.sqrt(a)
    if a > _NEARLY_NORMAL:
        return math.log1p((z + (z * z - 1) / (3 * root) + z * (z * z - 7) / (36 * a)) / root)
    log_y = (math.log1p(-tail) + _log_factorial(a)) / a
    found = log_y - math.log(a)
    if log_y < _NEGLIGIBLE_LOG:
        return found
    if a > 0.1:  # start from the Wilson-Hilferty approximation if that is better
        found = max(found, 3 * math.log(max(1 - 1 / (9 * a) + z / (3 * root), _EPSILON)))
    for _ in range(_MAX_TERMS):  # ln G is concave in ln y, so Newton's method overshoots at most once
        y = a * math.exp(found)
        G, g = upper(a, y)
        step = math.log(G / tail) * G / (a * g)
        bend = step * (a - y + a * g / G) / 2
        found += min(step / (1 + bend) if abs(bend) < 0.25 else step, 1.0)  # Halley's step, once near the root
        if abs(step) * (1 + root) < 1e-5 and abs(bend) < 1e-5:
            break
    return found
