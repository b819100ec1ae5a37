"""A lower bound on the cost in a cell of counts n, sizes Q, batches R = nQ and rates u = D/P.

At a given u, holding, ordering and transport already have the shape of a `Form`. Rework and investment are concave in
R, so their chord lies below them. The cost of uncertain demand (safety stock and shortage) is concave in a = 1/R and b
= 1/Q - 1/R, and convex in L. docs/models/quality-investment.md has the proof.
"""

import math
from typing import NamedTuple

from solvers.cells import (
    Cell,
    Form,
    Lowest,
    at_most,
    chord,
    hull,
    is_empty,
    lowest,
    lowest_at,
    narrowed,
    trimmed,
    with_rates,
)
from solvers.compiled import compiled
from solvers.normal import pdf, sf
from solvers.proof import Point, Verdict, ruled_out, verdict_at
from solvers.quality_investment.cost import capital
from solvers.quality_investment.derivatives import Problem, best_beta, best_k, expand, highest_k, lowest_k
from solvers.records import TOLERANCE
from solvers.scalar import clip


class _Plane(NamedTuple):
    """The plane constant + by_a a + by_b b + by_L L, which lies below the cost of uncertain demand in a cell."""

    constant: float
    by_a: float
    by_b: float
    by_L: float
    touching: float  # if by_L is negative, a parabola replaces L, and touches it at this value


@compiled
def _tangent(problem: Problem, L: float, a: float, b: float, guess: float) -> tuple[float, float, float]:
    """Return a line in L below the least cost of safety stock and shortage: its value at L, its slope, and the best k.

    That cost is jointly convex in L and the safety stock, so the line is a lower bound even if k is inexact.
    """
    p = problem.p
    penalty, root = p.D * (p.pi + p.pi_0 * (1 - p.theta)), math.sqrt(p.T_s)
    first, later, ratio = p.h_b * (1 - p.theta) + penalty * a, penalty * b, L / root if b > 0 else 0.0
    k = best_k(problem, L, first, later, ratio, guess)
    tail, tail_2 = sf(k), sf(ratio * k)
    by_k = p.h_b - first * tail - later * tail_2
    level, slope = later * root * pdf(ratio * k), first * pdf(k)
    if by_k > 0 and lowest_k(problem, L) > problem.k_low:
        level += by_k * problem.later_floor
    else:
        slope += by_k * (problem.k_low if by_k > 0 else highest_k(problem, later, ratio))
    return p.sigma * (slope * L + level), p.sigma * slope, k


@compiled
def _longest(problem: Problem, cell: Cell) -> float:
    """Return the highest L in a cell."""
    return math.sqrt(cell.largest * cell.most_rate / problem.p.D + problem.p.T_w)


@compiled
def _uncertainty(problem: Problem, cell: Cell) -> _Plane:
    """Return the plane below the cost of uncertain demand.

    The plane starts at the cell's cheapest corner. Along each axis it takes the least slope of any parallel edge.
    """
    p = problem.p
    if p.sigma == 0:
        return _Plane(0.0, 0.0, 0.0, 0.0, 1.0)
    L = math.sqrt(cell.smallest * cell.least_rate / p.D + p.T_w)
    a_0, a_1, b_0, b_1 = 1 / cell.high, 1 / cell.low, 0.0, 0.0
    if p.T_s > 0:
        b_0 = max((1 - 1 / cell.first) / cell.largest, 1 / cell.largest - a_1)
        b_1 = max(min((1 - 1 / cell.last) / cell.smallest, 1 / cell.smallest - a_0), b_0)
    least, by_L, k = _tangent(problem, L, a_0, b_0, 2.0)
    after_a, slope, k = _tangent(problem, L, a_1, b_0, k)
    by_a, by_b, by_L = chord(a_0, least, a_1, after_a), 0.0, min(by_L, slope)
    if b_1 > b_0:
        after_both, slope, k = _tangent(problem, L, a_1, b_1, k)
        after_b, other_slope, _ = _tangent(problem, L, a_0, b_1, k)
        by_b = max(min(after_b - least, after_both - after_a) / (b_1 - b_0), 0.0)
        by_L = min(by_L, slope, other_slope)
    longest = _longest(problem, cell)
    touching = math.sqrt(L * longest)
    if not least + min(by_L, 0.0) * (longest**2 / touching + touching - 2 * L) / 2 >= 0:
        return _Plane(0.0, 0.0, 0.0, 0.0, 1.0)  # on such a wide cell, 0 is the better bound
    return _Plane(least - by_a * a_0 - by_b * b_0 - by_L * L, by_a, by_b, by_L, touching)


@compiled
def _quality(problem: Problem, batch: float) -> float:
    """Return the yearly cost of rework and investment for a batch, at the best beta."""
    p, beta = problem.p, best_beta(problem, batch)
    return p.w * batch * p.D * beta / 2 + p.alpha * capital(p, beta)


@compiled
def _form(problem: Problem, cell: Cell, plane: _Plane, quality: tuple[float, float], u: float) -> Form:
    """Return a form below the cost at one u, leaving out the term a_2 P D."""
    p = problem.p
    if plane.by_L >= 0:  # L is concave in Q, so its chord is below it
        shortest = math.sqrt(cell.smallest * u / p.D + p.T_w)
        L_by_size = u / p.D / (shortest + math.sqrt(cell.largest * u / p.D + p.T_w))
        L = shortest - L_by_size * cell.smallest
    else:
        L, L_by_size = (p.T_w / plane.touching + plane.touching) / 2, u / p.D / (2 * plane.touching)
    return Form(
        p.a_1 * u + quality[0] + plane.constant + plane.by_L * L,
        p.D * (p.K + p.A) + plane.by_a - plane.by_b,
        p.h_v * (1 - u) / 2 + quality[1],
        p.D * p.F + plane.by_b,
        (p.h_b + p.h_v * (2 * u - 1)) / 2 + plane.by_L * L_by_size,
    )


@compiled
def examine(packed: tuple[Problem, float], given: Cell, _: Point, enough: float) -> Verdict:
    """Bound the cost in a cell, for `proof.certify`.

    Apart from the term a_2 P D, the floor is concave in u. So it lies above its chord between the two ends of u.
    """
    (problem, pack), p = packed, packed[0].p
    cell = narrowed(given, pack)
    if is_empty(cell) or lowest_k(problem, _longest(problem, cell)) > problem.k_high * (1 + TOLERANCE):
        return ruled_out(math.inf, cell)
    plane, at_low = _uncertainty(problem, cell), _quality(problem, cell.low)
    by_batch = max(chord(cell.low, at_low, cell.high, _quality(problem, cell.high)), 0.0)
    quality, u_0, u_1 = (at_low - by_batch * cell.low, by_batch), cell.least_rate, cell.most_rate
    fast, slow = _form(problem, cell, plane, quality, u_0), _form(problem, cell, plane, quality, u_1)
    at_fast, at_slow = lowest(fast, cell), lowest(slow, cell)
    speed, by_u = p.a_2 * p.D * p.D, chord(u_0, at_fast.value, u_1, at_slow.value)
    u = lowest_at(speed, by_u, u_0, u_1)
    at = at_fast if u - u_0 <= u_1 - u else at_slow
    floor = at.value + by_u * (u - (u_0 if u - u_0 <= u_1 - u else u_1)) + speed / u
    if floor >= enough:
        return ruled_out(floor, cell)

    spare = enough - floor
    rest = hull(trimmed(fast, cell, at_fast.value + spare), trimmed(slow, cell, at_slow.value + spare))
    rest = with_rates(rest, *at_most(speed, by_u, spare + speed / u + by_u * u, u_0, u_1))
    n, Q = at.deliveries, at.size
    cost = expand(problem, n, Q, clip(p.D / u, problem.P_low, problem.P_high), 2.0).cost
    of_L = abs(plane.by_L) * Q * u / p.D / math.sqrt(Q * u / p.D + p.T_w) / 2
    of_counts = plane.by_a / (n * Q) + plane.by_b / Q
    weights = (of_counts + of_L, of_counts + by_batch * n * Q, of_L + p.h_v * Q * abs(n - 2) * u / 2)
    return verdict_at(Lowest(floor, n, Q), rest, cost, u, pack, weights)
