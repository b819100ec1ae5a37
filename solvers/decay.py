"""The formulas for decaying stock, arranged to lose no digits near theta = 0 and not to overflow for large theta T.

A buyer with the stock I(t) sells at the rate beta + alpha I(t), and loses theta I(t) to decay. Write z = theta + alpha.
S is the sum of one shipment to each buyer. U is the steady outflow that would drain the vendor as much as all the
shipments do. docs/models/multi-buyer.md gives the equations in their plain form.
"""

import math
from typing import NamedTuple

from solvers.compiled import compiled

_SERIES = tuple(1 / math.factorial(order) for order in range(12, 1, -1))


@compiled
def f2(x: float) -> float:
    """Return (exp(x) - 1 - x)/x^2, by its series near 0."""
    if abs(x) > 0.2:
        return (math.expm1(x) - x) / (x * x)
    total = 0.0
    for coefficient in _SERIES:
        total = total * x + coefficient
    return total


@compiled
def f1(x: float) -> float:
    """Return (exp(x) - 1)/x."""
    return math.expm1(x) / x if abs(x) > 0.2 else 1 + x * f2(x)


@compiled
def log_ratio(x: float) -> float:
    """Return ln(1 + x)/x."""
    return math.log1p(x) / x if x != 0 else 1.0


class Shipment(NamedTuple):
    """What follows from sending one buyer a shipment at regular intervals."""

    Q: float  # the size of a shipment, which is also the buyer's peak stock
    I: float  # the buyer's mean stock
    U: float  # this buyer's share of the vendor's steady outflow
    W: float  # how much less the vendor holds on average than it would under that steady outflow


@compiled
def shipment(beta: float, alpha: float, theta: float, tau: float) -> Shipment:
    """Return one buyer's shipment, sent every tau years.

    Q = beta (exp(z tau) - 1)/z              I = (Q/tau - beta)/z
    U = theta Q/(exp(theta tau) - 1)         W = U tau f2(theta tau)
    """
    x, y = (theta + alpha) * tau, theta * tau
    f2_x = f2(x)
    f2_y = f2(y) if alpha > 0 else f2_x
    Q = beta * tau * (1 + x * f2_x)
    U = beta * (1 + x * f2_x) / (1 + y * f2_y)
    return Shipment(Q, beta * tau * f2_x, U, U * tau * f2_y)


@compiled
def interval_for(Q: float, beta: float, z: float) -> float:
    """Return the years that a shipment of Q lasts: tau = ln(1 + z Q/beta)/z."""
    return Q / beta * log_ratio(z * Q / beta) if math.inf > Q else Q


@compiled
def g_over_r(r: float, x: float) -> float:
    """Return g(r, x)/r, where g = (ln(1 - r + r exp(x)) - r x)/x^2. It is finite even at r = 0 (unlimited P)."""
    if x > 500 and r > 0:
        return ((1 - r) * x + math.log(r + (1 - r) * math.exp(-x))) / (x * x * r)
    m_over_r = (1 - r) * (r * f2(-r * x) + (1 - r) * f2((1 - r) * x))
    return m_over_r * log_ratio(x * x * r * m_over_r)


@compiled
def pipeline_stock(P: float, theta: float, T: float, S: float, U: float) -> float:
    """Return the vendor's mean stock plus the buyers' W. This sum depends on the buyers only through S and U.

        I_v + sum W = P T g(r, theta T) + r S,   where r = U/(P - theta S)

    The vendor must have the capacity, which means U + theta S <= P.
    """
    draw = U / (1 - theta * S / P)
    r = min(draw / P, 1.0)
    return T * draw * g_over_r(r, theta * T) + r * S


@compiled
def pipeline_slopes(P: float, theta: float, T: float, S: float, r: float) -> tuple[float, float]:
    """Return the derivatives of `pipeline_stock` by S and by U, where r = U/(P - theta S)."""
    x = theta * T
    if r == 0:  # the general formula loses its digits here when x is large
        return 0.0, T * f2(x)
    damping = r + (1 - r) * math.exp(-x)
    share = f1(-x) / damping / (1 - theta * S / P)
    return r * share, S / P * share + T * ((1 - r) * f1(-x) - f2(-x)) / damping


@compiled
def run_rates(r: float, x: float) -> tuple[float, float]:
    """Return the first and second derivatives of x^2 g(r, x) by x, divided by r (1 - r) x and by r (1 - r).

    Neither has a local minimum in x, so over a range each is least at one of the ends.
    """
    kept = math.exp(-x)
    damping = r + (1 - r) * kept
    return f1(-x) / damping, kept / damping / damping


@compiled
def parabola_over(T: float, value: float, slope: float, curvature: float) -> tuple[float, float, float]:
    """Return the (a, b, c) for which t (a + b/t + c t) is the parabola with this value, slope and curvature at T."""
    return slope - curvature * T, value - slope * T + curvature * T * T / 2, curvature / 2


@compiled
def run_stock_below(
    draw: float, r: float, theta: float, T: float, low: float, high: float
) -> tuple[float, float, float]:
    """Return the (a, b, c) of a lower bound a + b/t + c t on P t g(r, theta t), the first term of `pipeline_stock`.

    The bound holds for t in [low, high], and is exact at t = T.
    """
    curvature = min(run_rates(r, theta * low)[1], run_rates(r, theta * high)[1])
    curvature = curvature if curvature < math.inf else 0.0
    value, slope = T * T * draw * g_over_r(r, theta * T), draw * (1 - r) * T * run_rates(r, theta * T)[0]
    return parabola_over(T, value, slope, draw * (1 - r) * curvature)
