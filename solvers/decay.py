"""Stock that decays, in forms that neither cancel near theta = 0 nor overflow for large theta T.

A buyer sells at beta + alpha I(t) and loses theta I(t), and z = theta + alpha. Over all buyers, S is the
sum of their shipments, and U the steady outflow that drains the vendor as much as those shipments do.
"""

import math
from typing import NamedTuple

from solvers.compiled import compiled

_SERIES = tuple(1 / math.factorial(order) for order in range(12, 1, -1))


@compiled
def f2(x: float) -> float:
    """(exp(x) - 1 - x)/x^2"""
    if abs(x) > 0.2:
        return (math.expm1(x) - x) / (x * x)
    total = 0.0
    for coefficient in _SERIES:
        total = total * x + coefficient
    return total


@compiled
def f1(x: float) -> float:
    """(exp(x) - 1)/x"""
    return math.expm1(x) / x if abs(x) > 0.2 else 1 + x * f2(x)


@compiled
def log_ratio(x: float) -> float:
    """ln(1 + x)/x"""
    return math.log1p(x) / x if x != 0 else 1.0


class Shipment(NamedTuple):
    Q: float  # its size, and the buyer's peak stock
    I: float  # the buyer's mean stock
    U: float  # its share of the vendor's steady outflow
    W: float  # how far the vendor's mean stock lies below what that steady outflow would leave


@compiled
def shipment(beta: float, alpha: float, theta: float, tau: float) -> Shipment:
    """One buyer's shipment, sent every tau years."""
    x, y = (theta + alpha) * tau, theta * tau
    f2_x = f2(x)
    f2_y = f2(y) if alpha > 0 else f2_x
    Q = beta * tau * (1 + x * f2_x)
    U = beta * (1 + x * f2_x) / (1 + y * f2_y)
    return Shipment(Q, beta * tau * f2_x, U, U * tau * f2_y)


@compiled
def interval_for(Q: float, beta: float, z: float) -> float:
    """How long a shipment of Q lasts."""
    return Q / beta * log_ratio(z * Q / beta) if math.inf > Q else Q


@compiled
def g_over_r(r: float, x: float) -> float:
    """g(r, x)/r, where g = (ln(1 - r + r exp(x)) - r x)/x^2. It stays finite at r = 0, where P is unlimited."""
    if x > 500 and r > 0:
        return ((1 - r) * x + math.log(r + (1 - r) * math.exp(-x))) / (x * x * r)
    m_over_r = (1 - r) * (r * f2(-r * x) + (1 - r) * f2((1 - r) * x))
    return m_over_r * log_ratio(x * x * r * m_over_r)


@compiled
def pipeline_stock(P: float, theta: float, T: float, S: float, U: float) -> float:
    """I_v + sum W, which depends on the buyers through S and U alone. It needs U + theta S <= P."""
    draw = U / (1 - theta * S / P)
    r = min(draw / P, 1.0)
    return T * draw * g_over_r(r, theta * T) + r * S


@compiled
def pipeline_slopes(P: float, theta: float, T: float, S: float, r: float) -> tuple[float, float]:
    """The derivatives of `pipeline_stock` by S and by U, where r = U/(P - theta S)."""
    x = theta * T
    if r == 0:  # the general form cancels for a large x
        return 0.0, T * f2(x)
    damping = r + (1 - r) * math.exp(-x)
    share = f1(-x) / damping / (1 - theta * S / P)
    return r * share, S / P * share + T * ((1 - r) * f1(-x) - f2(-x)) / damping


@compiled
def run_rates(r: float, x: float) -> tuple[float, float]:
    """Factors of the first two derivatives of x^2 g(r, x). Neither has a trough in x, so each is least at an end."""
    kept = math.exp(-x)
    damping = r + (1 - r) * kept
    return f1(-x) / damping, kept / damping / damping


@compiled
def parabola_over(T: float, value: float, slope: float, curvature: float) -> tuple[float, float, float]:
    """The (a, b, c) for which t (a + b/t + c t) is the parabola with this value, slope and curvature at T."""
    return slope - curvature * T, value - slope * T + curvature * T * T / 2, curvature / 2


@compiled
def run_stock_below(
    draw: float, r: float, theta: float, T: float, low: float, high: float
) -> tuple[float, float, float]:
    """An a + b/t + c t that equals the first term of `pipeline_stock` at T, and is below it for t in [low, high]."""
    curvature = min(run_rates(r, theta * low)[1], run_rates(r, theta * high)[1])
    curvature = curvature if curvature < math.inf else 0.0
    value, slope = T * T * draw * g_over_r(r, theta * T), draw * (1 - r) * T * run_rates(r, theta * T)[0]
    return parabola_over(T, value, slope, draw * (1 - r) * curvature)
