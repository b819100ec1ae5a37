"""Lower bounds on a short range of one variable: a buyer's interval, or the cycle once every count is fixed.

Q, I and W are convex in the interval, so each lies between its tangents and its chord. The error of these bounds grows
with the square of the range's length, so a few short ranges cover a long one.
"""

import math
from typing import NamedTuple

from solvers import decay
from solvers.cells import NOISE, lowest_at
from solvers.compiled import compiled
from solvers.multi_buyer.cost import Outlet, Vendor, account, buyer_at, extra_cost, load_of
from solvers.multi_buyer.policies import Search


class Priced(NamedTuple):
    """One buyer, at a given utilisation of the vendor and a given price of the draw."""

    v: Vendor
    b: Outlet
    r: float  # the vendor's utilisation
    mu: float  # the price of the draw


@compiled
def share(at: Priced, tau: float) -> float:
    """Return one buyer's part of the cost at the interval tau, with its load on the vendor priced at mu."""
    v, b, r, mu = at
    Q, I, U, W = decay.shipment(b.beta, b.alpha, v.theta, tau)
    held = b.C_pb * (b.C_hb + v.theta) * I + v.C_pv * (v.C_hv + v.theta) * (r * Q - W)
    extra = extra_cost(v, b, tau)
    return b.C_sb / tau + held + extra.level + extra.slope * tau + mu * (U - b.beta + v.theta * r * Q)


@compiled
def _line(at: Priced, near: float, far: float) -> tuple[float, float]:
    """Return the intercept and slope of a line below `share` without its delivery cost. The two touch at `near`."""
    v, b, r, mu = at
    z = v.theta + b.alpha
    here, there = decay.shipment(b.beta, b.alpha, v.theta, near), decay.shipment(b.beta, b.alpha, v.theta, far)
    # The terms are rearranged with U - beta = z I - theta W. Where alpha is 0, W equals I.
    by_pipeline = max(v.C_pv * (v.C_hv + v.theta) + mu * v.theta, 0.0)
    by_I, by_W = b.C_pb * (b.C_hb + v.theta) + mu * z, -by_pipeline
    if b.alpha == 0:
        by_I, by_W = by_I + by_W, 0.0
    over = 1 / (far - near) if far != near else 0.0
    slope = by_I * ((here.Q - here.I) / near if by_I > 0 else (there.I - here.I) * over)
    slope += by_pipeline * r * (b.beta + z * here.Q) + by_W * (there.W - here.W) * over
    of_I, of_Q, of_W = by_I * here.I, by_pipeline * r * here.Q, by_W * here.W
    noise = NOISE * (abs(of_I) + abs(of_Q) + abs(of_W))
    extra = extra_cost(v, b, near)
    return of_I + of_Q + of_W - noise - slope * near + extra.level, slope + extra.slope


@compiled
def lowest_price(v: Vendor) -> float:
    """Return the lowest usable price of the draw. No true marginal cost is lower, and `_line` is invalid below it."""
    return -v.C_pv * (v.C_hv + v.theta) / v.theta if v.theta > 0 else -math.inf


@compiled
def _least(constant: float, fixed: float, slope: float, near: float, far: float) -> float:
    """Return the least of constant + fixed/x + slope x between `near` and `far`, less its rounding error."""
    x = lowest_at(fixed, slope, min(near, far), max(near, far))
    return constant + fixed / x + slope * x - NOISE * (abs(constant) + abs(fixed) / x + abs(slope) * x)


@compiled
def share_floor(at: Priced, near: float, far: float) -> float:
    """Return a lower bound on `share` for the intervals between `near` and `far`."""
    constant, slope = _line(at, near, far)
    return _least(constant, at.b.C_sb, slope, near, far)


@compiled
def _draw(s: Search, T: float) -> tuple[float, float]:
    """Return y and S for the counts `s.n` at the cycle T."""
    load, S = load_of(s.v, s.table, s.n, T)
    return min((load - s.v.theta * S) / (1 - s.v.theta * S / s.v.P), s.v.P), S


@compiled
def cycle_floor(s: Search, near: float, far: float) -> float:
    """Return a lower bound on the cost of the counts `s.n`, for the cycles between `near` and `far`.

    With a price on the draw, cost is concave in the draw, so it is least at one of the draw's two ends.
    """
    v = s.v
    if v.published:
        costs = account(v, s.table, s.n, near)
        fixed = costs.vendor.SC + costs.buyers.SC
        return _least(0.0, fixed * near, (costs.total - fixed) / near, near, far)
    holding, (y_near, S), y_far = v.C_pv * (v.C_hv + v.theta), _draw(s, near), _draw(s, far)[0]
    mu = holding * decay.pipeline_slopes(v.P, v.theta, near, S, y_near / v.P)[1] if holding > 0 else 0.0
    floor, mu = math.inf, max(mu, lowest_price(v))
    # With unlimited P, cost is linear in the draw. At the shortest cycle's price, it never falls as the draw grows.
    for y in (y_near, y_near if v.P == math.inf and near < far else y_far):
        constant, fixed, slope = mu * (v.B - y), v.C_sv, 0.0
        if holding > 0:
            level, over_T, by_T = decay.run_stock_below(y, y / v.P, v.theta, near, min(near, far), max(near, far))
            constant, fixed, slope = constant + holding * level, fixed + holding * over_T, holding * by_T
        for i in range(len(s.n)):
            b, n = buyer_at(s.table, i), s.n[i]
            at_zero, by_tau = _line(Priced(v, b, y / v.P, mu), near / n, far / n)
            constant, fixed, slope = constant + at_zero, fixed + n * b.C_sb, slope + by_tau / n
        at_draw = _least(constant, fixed, slope, near, far)
        floor = min(floor, at_draw if at_draw == at_draw else -math.inf)
    return floor
