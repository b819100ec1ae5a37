"""The cost at the best k_1 and beta, as a function of (ln n, ln Q, ln P), with its first and second derivatives."""

import math
from typing import NamedTuple

from solvers.compiled import compiled
from solvers.normal import pdf, sf
from solvers.quality_investment.cost import Parameters, capital
from solvers.records import TOLERANCE
from solvers.scalar import clip

Vector = tuple[float, float, float]

_NO_SHORTAGE = 37.0  # the normal tail underflows soon after this k


class Problem(NamedTuple):
    """The parameters, with the allowed ranges of P, k_1 and beta."""

    p: Parameters
    P_low: float
    P_high: float
    k_low: float
    k_high: float
    beta_low: float
    beta_high: float
    later_floor: float = 0.0  # the least k_1 L that gives later shipments their service level


class Expansion(NamedTuple):
    """The cost at a point, the best k_1 there, and the cost's derivatives by (ln n, ln Q, ln P)."""

    cost: float
    k_1: float
    gradient: Vector
    hessian: tuple[Vector, Vector, Vector]


@compiled
def best_beta(problem: Problem, batch: float) -> float:
    """Return the best beta for a batch nQ: 2 alpha/(lambda w n Q D), within its limits."""
    p = problem.p
    if p.w * p.lambda_ == 0:
        return problem.beta_high
    return clip(2 * p.alpha / (p.lambda_ * p.w * batch * p.D), problem.beta_low, problem.beta_high)


@compiled
def lowest_k(problem: Problem, L: float) -> float:
    """Return the least k_1 that gives every shipment its service level. It may be above the limit on k_1."""
    return max(problem.k_low, problem.later_floor / L)


@compiled
def highest_k(problem: Problem, later: float, ratio: float) -> float:
    """Return the k_1 beyond which no shortage is left to avoid.

    It is large where later shipments take far longer than the first.
    """
    return clip(_NO_SHORTAGE / (min(ratio, 1.0) if later > 0 else 1.0), problem.k_low, problem.k_high)


@compiled
def best_k(problem: Problem, L: float, first: float, later: float, ratio: float, guess: float) -> float:
    """Return the best k_1, which solves first sf(k) + later sf(ratio k) = h_b within the limits on k.

    Newton's method is applied to the logarithm of that equation.
    """
    low, high = lowest_k(problem, L), highest_k(problem, later, ratio)
    if low >= high or first + later == 0 or problem.p.sigma == 0 == problem.p.h_b:
        return low
    if problem.p.h_b == 0:
        return high
    k = clip(guess, low, high)
    below, above = -math.inf, math.inf
    for _ in range(100):
        saving = first * sf(k) + later * sf(ratio * k)
        below, above = (k, above) if saving > problem.p.h_b else (below, k)
        step = math.log(saving / problem.p.h_b) * saving / (first * pdf(k) + later * ratio * pdf(ratio * k))
        following = clip(k + step, low, high)
        if abs(following - k) * max(1.0, ratio if later > 0 and ratio * k < 10 else 0.0) < 1e-6:
            return following
        k = following if below < following < above else 0.5 * (max(below, low) + min(above, high))
    return k


@compiled
def expand(problem: Problem, n: float, Q: float, P: float, k_guess: float) -> Expansion:
    """Return the cost of `cost.account` at the best k_1 and beta, with its derivatives."""
    p = problem.p
    batch = n * Q
    beta = best_beta(problem, batch)
    rework = p.w * batch * p.D * beta / 2
    rework_curve = 0.0 if problem.beta_low < beta < problem.beta_high else rework

    # Each of these terms is a product of powers, so its derivative by a logarithm is the term times an exponent.
    per_batch = p.D * (p.K + p.A) / batch
    per_shipment = p.D * p.F / Q
    held = p.h_v * batch / 2
    held_early = held * p.D / P
    held_first = p.h_v * Q * p.D / P
    held_shipment = (p.h_b - p.h_v) * Q / 2
    slow, fast = p.a_1 * p.D / P, p.a_2 * P * p.D
    cost = p.h_v * Q / 2 * ((n - 1) * (1 - p.D / P) + p.D / P) + p.h_b * Q / 2
    cost += per_batch + per_shipment + rework + p.alpha * capital(p, beta) + slow + fast

    # Safety stock and shortage cost sigma L (h_b k + (h_b (1 - theta) + a) psi(k)) + b G, where G is the expected
    # shortage of a later shipment.
    L = math.sqrt(Q / P + p.T_w)
    a = p.D * (p.pi + p.pi_0 * (1 - p.theta)) / batch
    b, ratio = (a * (n - 1), L / math.sqrt(p.T_s)) if p.T_s > 0 else (0.0, 0.0)
    first = p.h_b * (1 - p.theta) + a
    k = best_k(problem, L, first, b, ratio, k_guess)
    k_2, scale = ratio * k, p.sigma * L
    tail, density = sf(k), pdf(k)
    tail_2, density_2 = (sf(k_2), pdf(k_2)) if p.T_s > 0 else (0.0, 0.0)
    short = scale * (density - k * tail)
    G = p.sigma * math.sqrt(p.T_s) * (density_2 - k_2 * tail_2)
    G_k = -scale * tail_2
    G_kk = scale * density_2 * ratio
    proportional = p.h_b * k * scale + first * short
    cost += proportional + b * G if k <= problem.k_high * (1 + TOLERANCE) else math.inf

    # These are that cost's partial derivatives by ln n, ln Q, l = ln L and k.
    s_n = a * (G - short)
    s_q = -a * short - b * G
    s_l = proportional + b * G_k * k
    s_ll = s_l + b * G_kk * k * k
    s_nl = a * (G_k * k - short)
    s_ql = -a * short - b * G_k * k
    is_at_later_floor = problem.k_low < k == lowest_k(problem, L)
    if is_at_later_floor:  # the safety stock then stays the same as L changes, and k moves instead
        s_l, s_nl = first * scale * density, -a * scale * density
        s_ll, s_ql = s_l * (1 + k * k), s_nl
    m = Q / P / (2 * L * L)  # dl/d(ln Q), and -dl/d(ln P)
    bend = s_ll * m * m + s_l * m * (1 - 2 * m)

    by_batch = held - held_early - per_batch + rework
    curve = held - held_early + per_batch + rework_curve - s_n
    gradient = (
        by_batch + s_n,
        by_batch - per_shipment + held_first + held_shipment + s_q + s_l * m,
        held_early - held_first - slow + fast - s_l * m,
    )
    nn = curve
    nq = curve + s_nl * m
    np_ = held_early - s_nl * m
    qq = curve + s_n + per_shipment + held_first + held_shipment - s_q + 2 * s_ql * m + bend
    qp = held_early - held_first - s_ql * m - bend
    pp = held_first - held_early + slow + fast + bend

    # Where k is not at a limit, it moves with the other variables. That takes a rank-one term off the Hessian.
    s_kk = first * scale * density + b * G_kk
    k_n = k_q = k_p = 0.0
    if problem.k_low < k < problem.k_high and s_kk > 0 and not is_at_later_floor:
        root = math.sqrt(s_kk)
        s_kl = b * G_kk * k
        k_n = a * (G_k + scale * tail) / root
        k_q = (a * scale * tail - b * G_k + s_kl * m) / root
        k_p = -s_kl * m / root
    nq, np_, qp = nq - k_n * k_q, np_ - k_n * k_p, qp - k_q * k_p
    return Expansion(cost, k, gradient, ((nn - k_n**2, nq, np_), (nq, qq - k_q**2, qp), (np_, qp, pp - k_p**2)))
