"""The most profitable allocation: the root of the first-order conditions, and branch and bound where packs apply."""

import heapq
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array
from solvers.records import FREE, TOLERANCE, Doubt, Infeasible, Limit, NoFiniteOptimum, Unsolvable, tighten
from solvers.retailer_allocation.allocate import COST, HIGH, LOW, MEAN, PACK, SPREAD, Market, allocate
from solvers.retailer_allocation.profit import Account, Parameters, Policy, account
from solvers.retailer_allocation.total import Published, Shortage, Simulated, Total

_MAX_GROWTH, _MAX_SPREAD = 20.0, 5.0
_PROVED = 1e-9  # of the sums at stake


class Limits(NamedTuple):
    Q_S: Limit = FREE
    Q: Sequence[Limit] = ()  # one for each retailer, or none


class Solution(NamedTuple):
    policy: Policy
    account: Account
    doubt: Doubt | None
    adjustments: list[float]  # each retailer's expected cost
    shortage: Shortage


class Season:
    """The demand that some parameters describe. Making it is most of a solve, so several can share one."""

    def __init__(self, p: Parameters, *, published: bool = False) -> None:
        self.p, self.published = p, published
        for i, retailer in enumerate(p.retailers):
            if abs(retailer.mu * p.T) > _MAX_GROWTH or retailer.sigma**2 * p.T > _MAX_SPREAD**2:
                raise Unsolvable(
                    f"parameters.retailers[{i}]",
                    f"With mu {retailer.mu:.6g} and sigma {retailer.sigma:.6g} over T = {p.T:.6g} years, demand could "
                    "be almost anything. Give both as fractions a year (0.15 for 15%), and T in years",
                )
        root_T = math.sqrt(p.T)
        self.table = np.array(
            [(D_0 * math.exp(mu * p.T), sigma * root_T, b, 0.0, math.inf, 0.0) for D_0, mu, sigma, b in p.retailers]
        )
        self.means, self.spreads = self.table[:, MEAN].copy(), self.table[:, SPREAD].copy()
        self.B, self.widest_spread = sum(self.means.tolist()), max(self.spreads.tolist())

    @cached_property
    def sigma_X(self) -> float:
        if self.published and self.p.sigma_X is not None:
            return self.p.sigma_X
        loadings = self.p.correlation.loadings(self.means * self.spreads)
        return math.sqrt(loadings @ loadings / self.p.T) / self.B

    @cached_property
    def total(self) -> Total:
        if not self.published and self.widest_spread > 1e-12:
            return Simulated(self.means, self.spreads, self.p.correlation)
        log_median = -float(self.means @ self.spreads**2) / (2 * self.B)
        return Published(self.B, log_median, self.sigma_X * math.sqrt(self.p.T))


class _Box(NamedTuple):
    table: Array
    low: float  # limits on the total
    high: float


class _Relaxed(NamedTuple):
    profit: float
    Q: Array
    costs: Array
    total: float


def _relax(season: Season, box: _Box) -> _Relaxed | None:
    """Solve against the tail near a guess at the total, until the answer lies where that tail holds."""
    p, demand = season.p, season.total
    least, most = box.table[:, LOW : HIGH + 1].sum(axis=0).tolist()
    low, high = max(box.low, least), min(box.high, most)
    if low > high * (1 + TOLERANCE):
        return None
    guess, tried = min(max(season.B, low), high), []
    for _ in range(200):
        tail = demand.tail_near(guess)
        Q, costs = allocate(box.table, Market(p.underage, p.overage, p.surplus_only, min(low, high), high), tail)
        total = sum(Q.tolist())
        if high - low <= 1e-12 * high or (abs(total - guess) < guess and demand.tail_near(total) is tail):
            break
        low, high = (guess, high) if total > guess else (low, guess)
        tried.append(tail)
        guess = min(total, 4 * guess or total)
        if demand.tail_near(guess) in tried or not low <= guess <= high:
            guess = math.sqrt(low * high) if 0 < 4 * low < high else (low + high) / 2
    profit = account(p, season.B, total, demand.units_short(total), sum(costs.tolist())).total
    return _Relaxed(profit, Q, costs, total)


def _off_pack(Q: Array, packs: Array) -> Array:
    """How far each quantity is from a whole number of packs, in units."""
    steps = np.where(packs > 0, packs, 1.0)
    distance: Array = abs(Q - np.round(Q / steps) * steps)
    return distance * ((packs > 0) & (distance > 1e-10 * np.maximum(Q, packs)))


def _rounded(box: _Box, Q: Array) -> _Box:
    """Fix every packed quantity at a whole number, carrying each rounding error on to the next."""
    table, carried = box.table.copy(), 0.0
    for i in np.flatnonzero(table[:, PACK]).tolist():
        pack = table[i, PACK]
        below, above = pack * math.floor(Q[i] / pack + 1e-9), pack * math.ceil(Q[i] / pack - 1e-9)
        table[i, LOW] = table[i, HIGH] = above if Q[i] + carried > (below + above) / 2 else below
        carried += Q[i] - table[i, LOW]
    return box._replace(table=table)


def _halves(box: _Box, relaxed: _Relaxed, step: float) -> list[_Box]:
    """Two boxes that exclude the relaxed answer, the likelier last; or none if that answer is whole."""
    if _off_pack(np.array([relaxed.total]), np.array([step]))[0]:
        below = relaxed.total // step * step
        halves, nearer_below = (
            [box._replace(high=below), box._replace(low=below + step)],
            relaxed.total % step < step / 2,
        )
    elif (off := _off_pack(relaxed.Q, box.table[:, PACK])).any():
        i = int(off.argmax())
        pack, lower, upper = box.table[i, PACK], box.table.copy(), box.table.copy()
        lower[i, HIGH] = relaxed.Q[i] // pack * pack
        upper[i, LOW] = lower[i, HIGH] + pack
        halves, nearer_below = [box._replace(table=lower), box._replace(table=upper)], relaxed.Q[i] % pack < pack / 2
    else:
        return []
    return halves[::-1] if nearer_below else halves


def _search_packs(season: Season, whole: _Box, step: float) -> tuple[_Relaxed | None, bool]:
    """The best whole allocation, and whether the search was complete. It dives until it has one, then goes by bound."""
    best: _Relaxed | None = None
    slack = _PROVED * season.B * (season.p.underage + abs(season.p.overage))
    frontier, budget = [(-math.inf, 0, whole)], min(max(20_000 // len(whole.table), 40), 2_000)
    for count in range(budget * 4):
        if not frontier or (best and -frontier[0][0] <= best.profit + slack):
            return best, True
        if best and count > budget:
            break
        box = (heapq.heappop(frontier) if best else frontier.pop())[2]
        relaxed = _relax(season, box)
        if relaxed is None or (best and relaxed.profit <= best.profit + slack):
            continue
        halves = _halves(box, relaxed, step)
        frontier += [(-relaxed.profit, 2 * count + side + 1, half) for side, half in enumerate(halves)]
        candidate = _relax(season, _rounded(box, relaxed.Q)) if halves else relaxed
        if candidate and not _halves(box, candidate, step) and (best is None or candidate.profit > best.profit):
            best = candidate
        if best:
            heapq.heapify(frontier)
    return best, False


def _total_step(table: Array, multiple: float) -> float:
    """The step of the total: its own multiple, and whatever the retailers' packs have in common."""
    free = table[:, LOW] < table[:, HIGH]
    if not table[free, PACK].all() or not free.any():
        return multiple
    sizes = {*table[free, PACK].tolist(), *table[~free, LOW].tolist(), multiple} - {0.0}
    fractions = {size: Fraction(size).limit_denominator(10_000) for size in sizes}
    if any(abs(fraction - size) > 1e-13 * size for size, fraction in fractions.items()):
        return multiple
    unit = Fraction(1, math.lcm(*(fraction.denominator for fraction in fractions.values())))
    held = {*table[free, PACK].tolist(), *table[~free, LOW].tolist()} - {0.0}
    common = reduce(math.gcd, (int(fractions[size] / unit) for size in held))
    return float(unit * (math.lcm(common, int(fractions[multiple] / unit)) if multiple else common))


def _require_optimum(season: Season, table: Array, total: Limit) -> None:
    p = season.p
    if p.underage < 0:
        raise Unsolvable(
            "parameters.p",
            f"A sale brings less than salvage does: p + r - v ({p.p + p.r - p.v:.10g}) is below s ({p.s:.10g}). "
            "Check these four values",
        )
    if p.overage > 0 or total.max < math.inf:
        return
    for i in np.flatnonzero(table[:, HIGH] == math.inf).tolist():
        margin = p.overage + table[i, COST]
        if margin < 0 or (margin == 0 and season.spreads.any()):
            raise NoFiniteOptimum(
                "parameters.s",
                f"Profit keeps rising with stock, because the salvage value s ({p.s:.10g}) covers c + h and retailer "
                f"{i}'s b: lower s, or set constraints.Q_S.max",
            )


def solve(season: Season, limits: Limits = Limits()) -> Solution:
    table, total = season.table.copy(), tighten(limits.Q_S, "constraints.Q_S")
    if limits.Q:
        table[:, LOW:] = [tighten(limit, "constraints.Q") for limit in limits.Q]
    _require_optimum(season, table, total)
    # Open ends lie beyond any demand, and in proportion to it, so that indifferent retailers share by size.
    packed = total.multiple > 0 or (bool(limits.Q) and table[:, PACK].any())
    widest = max(season.widest_spread, min(season.sigma_X * math.sqrt(season.p.T), _MAX_SPREAD))
    reach = 2 * (
        season.B * math.exp(8 * widest) + total.min + total.multiple + sum(Q.min + Q.multiple for Q in limits.Q)
    )
    reach = max(reach, total.max) if season.p.overage <= 0 and total.max < math.inf else reach
    ends = season.means * (reach / min(season.means.tolist()))
    if packed:
        ends = np.where(table[:, PACK] > 0, np.ceil(ends / np.maximum(table[:, PACK], 1e-300)) * table[:, PACK], ends)
    table[:, HIGH] = np.where(table[:, HIGH] == math.inf, ends, table[:, HIGH]) if limits.Q else ends

    whole = _Box(table, total.min, total.max)
    if packed:
        found, complete = _search_packs(season, whole, _total_step(table, total.multiple))
    else:
        found, complete = _relax(season, whole), True
    if found is None:
        verdict = "meets" if complete else "was found, in a search that had to stop short, that meets"
        least = f"The retailers' minimums add up to {table[:, LOW].sum():.10g}"
        most = f", and their maximums to {sum(Q.max for Q in limits.Q):.10g}" if (table[:, HIGH] < ends).all() else ""
        raise Infeasible(
            "constraints.Q_S",
            f"No allocation {verdict} the limits on Q and Q_S together. {least}{most}: widen the limits",
        )
    Q = found.Q
    if packed:
        Q = np.where(table[:, PACK] > 0, np.round(Q / np.maximum(table[:, PACK], 1e-300)) * table[:, PACK], Q)
    Q_S = sum(Q.tolist())
    Q_S = next((end for end in total[:2] if abs(Q_S - end) <= 1e-13 * Q_S), Q_S)
    shortage = season.total.shortage(Q_S)
    costs = account(season.p, season.B, Q_S, shortage.units, sum(found.costs.tolist()))
    return Solution(
        Policy(Q.tolist(), Q_S), costs, None if complete else Doubt.NOT_PROVED, found.costs.tolist(), shortage
    )
