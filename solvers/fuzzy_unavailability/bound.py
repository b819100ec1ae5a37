"""A lower bound on the cost in a cell of counts K, sizes q and batches R = Kq.

Each corner of the fuzzy inputs costs s C + (1 - s) S D. C is the cost without outages, which has the shape of a `Form`,
and S = S_v + S_b is the cost of a lost sale. s = 1/(1 + l) is the share of the time with stock, where l is the delay
per year of sales. l is convex in R, and falls as R grows. docs/models/fuzzy-unavailability.md has the proof.
"""

import math

from solvers.cells import NOISE, Cell, Form, blend, chord, is_empty, lowest, narrowed, trimmed
from solvers.compiled import compiled
from solvers.fuzzy_unavailability.cost import (
    GRADED_MEAN,
    Parameters,
    corner_account,
    lateness,
    stock_offset,
    utilisation,
)
from solvers.proof import Point, Verdict, ruled_out, verdict_at


@compiled
def _relative_lateness(p: Parameters, j: int, R: float) -> tuple[float, float]:
    """Return l at corner j, and the rate at which it falls as R grows."""
    selling, idle_share = R / p.D[j], 1 - utilisation(p, j)
    late, chance = lateness(p.outage, selling * idle_share)
    return late / selling, (chance * idle_share + late / selling) / R


@compiled
def _corner_form(p: Parameters, published: bool, j: int, cell: Cell) -> tuple[Form, float, float]:
    """Return a form below the cost of corner j, how much s varies in the cell, and the money that s multiplies.

    With X = C - S D and s_0 the least s in the cell, s X >= s_0 X + least(X) (s - s_0). A line in R then replaces s.
    """
    D, rho = p.D[j], utilisation(p, j)
    by_size = (p.h[j] + p.h_v[j] * stock_offset(rho, published)) / 2
    reliable = Form(0.0, D * (p.A_v[j] + p.A[j]), p.h_v[j] * (1 - rho) / 2, D * p.C_t[j], by_size)
    most = _relative_lateness(p, j, cell.low)[0]
    if most == 0:
        return reliable, 0.0, 0.0
    least, fall = _relative_lateness(p, j, cell.high)
    s_0, s_1, all_lost = 1 / (1 + most), 1 / (1 + least), (p.S_v[j] + p.S_b[j]) * D
    X = lowest(reliable, cell).value - all_lost
    if X >= 0:  # bound s from below: it lies above its tangent in l, and l lies below its chord in R
        by_batch = X * s_0 * s_0 * chord(cell.low, least, cell.high, most)
        constant = -by_batch * cell.low
    else:  # bound s from above: it lies below its chord in l, and l lies above its tangent in R
        by_batch = X * s_0 * s_1 * fall
        constant = X * s_0 * s_1 * (most - least) - by_batch * cell.high
    constant += all_lost * most * s_0 * (1 - NOISE)
    return blend(Form(constant, 0.0, by_batch, 0.0, 0.0), s_0, reliable), s_1 - s_0, abs(X) + X + all_lost


@compiled
def examine(problem: tuple[Parameters, bool, float], given: Cell, _: Point, enough: float) -> Verdict:
    """Bound the graded mean cost in a cell, for `proof.certify`."""
    p, published, pack = problem
    cell = narrowed(given, pack)
    if is_empty(cell):
        return ruled_out(math.inf, cell)
    form, swing, at_stake = Form(0.0, 0.0, 0.0, 0.0, 0.0), 0.0, 0.0
    for j in range(4):
        own, own_swing, money = _corner_form(p, published, j, cell)
        form, swing, at_stake = blend(form, GRADED_MEAN[j], own), swing + own_swing, at_stake + own_swing * money
    at = lowest(form, cell)
    if at.value >= enough:
        return ruled_out(at.value, cell)
    cost = 0.0
    for j in range(4):
        cost += GRADED_MEAN[j] * corner_account(p, published, j, at.deliveries, at.size).total
    width, of_size = math.log(cell.high / cell.low) + NOISE, form.per_size / at.size + abs(form.by_size) * at.size
    weights = (swing * of_size / width, at_stake / width, 0.0)
    return verdict_at(at, trimmed(form, cell, enough), cost, 1.0, pack, weights)
