"""What a policy gives when it is followed order by order, where the search prices only the mean order.

Each order pays the price that its own size earns, is raised to the minimum, and can be empty. Stock is counted on
hand, and can expire. A delivery is paid for only if something is on it, and once for each truck that it needs.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, Row, Rows, compiled, entry
from solvers.demand import gamma_tail
from solvers.joint_replenishment.building import catalogue_of, own_minimum, problem_at
from solvers.joint_replenishment.fill_rate import backlog, shortfall, stocked
from solvers.joint_replenishment.problem import Problem, Terms
from solvers.joint_replenishment.simulation import Figures, Rule, draw, simulate
from solvers.joint_replenishment.supplier_types import Parameters, Part, Policy
from solvers.records import DAYS_A_YEAR, TOLERANCE
from solvers.scalar import clip
from solvers.stopping import is_stopped

_NEGLIGIBLE = 1e-5  # a minimum or a shelf life that touches a smaller share of the orders is not simulated
# The cycles simulated, and the most for lumpy demand, which needs more to show the same number of lumps.
_CYCLES, _MOST_CYCLES = 4_000, 100_000
_SLICES = 8  # of a cycle, over which Simpson's rule averages the backorders
_FIGURES = len(Figures._fields)


class FollowedPart(NamedTuple):
    total: float  # the yearly cost, without a share of the deliveries
    purchases: float
    stock: float
    fill_rate: float
    service_level: float
    expired: float  # units a year


class Followed(NamedTuple):
    total: float
    trucks: float  # for each delivery that is due, on average. An empty one needs none
    empty: float  # the share of the deliveries that have nothing on them
    parts: list[FollowedPart]


_NEVER_ORDERED = FollowedPart(0.0, 0.0, 0.0, 1.0, 1.0, 0.0)


@compiled
def _orders_from(mean: float, variance: float, pack: float, size: float) -> tuple[float, float]:
    """Return the chance that an order is at least this size, and the share of all units that come in such orders."""
    size *= 1 - TOLERANCE
    if pack <= TOLERANCE * mean:
        tail = gamma_tail(mean, variance, size)
        return tail.chance, (tail.n1 + size * tail.chance) / mean
    size = pack * max(np.ceil(size / pack), 1.0)
    beyond = gamma_tail(mean, variance, size).n1
    chance = clip((gamma_tail(mean, variance, size - pack).n1 - beyond) / pack, 0.0, 1.0)
    return chance, (beyond + size * chance) / mean


@compiled
def _by_formula(problem: Problem, row: Row, tau: float, S: float) -> Figures:
    """Return the exact figures of a part that has no minimum and does not expire."""
    part, tiers = stocked(problem, row), problem.tiers[row.first_tier : row.end_tier]
    (D, sigma, L, _, _), pack = part
    mean, variance, price = D * tau, sigma * sigma * tau, tiers[0, 2]
    for at in range(1, len(tiers)):
        price += (tiers[at, 2] - tiers[at - 1, 2]) * _orders_from(mean, variance, pack, tiers[at, 0])[1]
    owed = 0.0
    for point in range(_SLICES + 1):
        weight = 1 if point in (0, _SLICES) else 2 + 2 * (point % 2)
        owed += weight / (3 * _SLICES) * backlog(part, tau * point / _SLICES, S).units
    return Figures(
        _orders_from(mean, variance, pack, 0.0)[0] if pack > 0 else 1.0,
        price,
        max(S + pack / 2 - D * (L + tau / 2) + owed, 0.0),
        clip(1 - shortfall(part, tau, S), 0.0, 1.0),
        clip(1 - backlog(part, tau, S * (1 + TOLERANCE / 1000)).chance, 0.0, 1.0),
        0.0,
    )


@entry
def _all_by_formula(parts: Rows, tiers: Array, rules: Array, terms: Terms, cycles: Array, levels: Array) -> Array:
    """Return each part's `Figures`, and then about what share of its orders a minimum or expiry touches."""
    problem, found = Problem(parts, tiers, rules, terms), np.empty((len(parts), _FIGURES + 2))
    for index in range(len(parts)):
        part, tau, S = parts[index], cycles[index], levels[index]
        for place, figure in enumerate(_by_formula(problem, part, tau, S)):
            found[index, place] = figure
        minimum, kept = part.minimum, part.L + part.shelf_life
        found[index, _FIGURES] = (
            1 - _orders_from(part.D * tau, part.sigma**2 * tau, part.pack, minimum)[0] if minimum else 0
        )
        most = (S + part.pack + minimum) * (1 - TOLERANCE)
        found[index, _FIGURES + 1] = (
            1 - gamma_tail(part.D * kept, part.sigma**2 * kept, most).chance if kept < math.inf else 0
        )
    return found


def _by_formulas(p: Parameters, policy: Policy, levels: Sequence[float]) -> tuple[list[int], Problem, Array]:
    catalogue = catalogue_of(p, False)
    problem, places = problem_at(catalogue), catalogue.places
    cycles = np.array(policy.k, float)[places] * policy.T_days / DAYS_A_YEAR
    return places, problem, _all_by_formula(*problem, cycles, np.array(levels, float)[places])


def services(p: Parameters, policy: Policy, levels: Sequence[float]) -> list[tuple[float, float]]:
    """Return each part's fill rate and service level at these order-up-to levels, before any minimum or expiry."""
    found = [(1.0, 1.0)] * len(p.parts)
    if any(policy.k):
        places, _, rows = _by_formulas(p, policy, levels)
        for place, row in zip(places, rows.tolist(), strict=True):
            figures = Figures._make(row[:_FIGURES])
            found[place] = figures.fill_rate, figures.service_level
    return found


def _simulated(part: Part, tiers: Array, tau: float, rule: Rule, exact: Figures, seed: int) -> tuple[Figures, Array]:
    """Correct the exact figures by what the minimum and expiry change in a simulation. Also return its orders.

    Both runs see the same demand, so most of the noise cancels. The lead time is at its mean.
    """
    mean, variance, days = part.demand_rate * tau, part.demand_deviation**2 * tau, DAYS_A_YEAR * tau
    lead, life = part.lead_time_days / days, part.shelf_life_days / days if rule.expires else 0.0
    cycles = int(min(_CYCLES * max(variance / mean**2, life / 10, 1), _MOST_CYCLES))
    if lead + life > _MOST_CYCLES:  # cycles this short are far below any that is run
        return exact, np.full(cycles, mean)
    demand = draw(mean, variance, lead, life, cycles, seed)
    (real, orders), (plain, _) = (
        simulate(demand, own, tiers) for own in (rule, rule._replace(minimum=0.0, expires=False))
    )
    ordered, price, stock, fill_rate, service_level, expired = np.add(exact, np.subtract(real, plain)).clip(0).tolist()
    return Figures(min(ordered, 1.0), price, stock, min(fill_rate, 1.0), min(service_level, 1.0), expired), orders


def _priced(part: Part, tau: float, figures: Figures) -> FollowedPart:
    expired = part.demand_rate * figures.expired
    purchases = (part.demand_rate + expired) * figures.price
    holding = (part.holding_cost + part.carrying_rate * figures.price) * figures.stock
    total = purchases + part.ordering_cost * figures.ordered / tau + holding
    return FollowedPart(total, purchases, figures.stock, figures.fill_rate, figures.service_level, expired)


def followed(p: Parameters, policy: Policy, levels: Sequence[float], capacity: float = math.inf) -> Followed:
    """Return what a policy gives with these order-up-to levels and trucks. Some part must have demand."""
    places, problem, rows = _by_formulas(p, policy, levels)
    T, parts = policy.T_days / DAYS_A_YEAR, [_NEVER_ORDERED] * len(p.parts)
    # The calendar repeats after a common multiple of all k, and a long part of it stands for the whole.
    period = math.lcm(*filter(None, set(policy.k)))
    deliveries = _CYCLES // period * period or _CYCLES
    loads, chances_of_none = np.zeros(deliveries), np.ones(deliveries)
    for place, row, (*by_formula, topped_up, outlived) in zip(places, problem.parts, rows.tolist(), strict=True):
        part, k, figures = p.parts[place], policy.k[place], Figures._make(by_formula)
        if (max(topped_up, outlived) > _NEGLIGIBLE or capacity < math.inf) and not is_stopped():
            rule = Rule(float(levels[place]), float(part.Q.multiple), own_minimum(part), outlived > _NEGLIGIBLE)
            tiers = problem.tiers[row["first_tier"] : row["end_tier"]]
            figures, orders = _simulated(part, tiers, k * T, rule, figures, place)
            loads[::k] += part.load * orders[: len(loads[::k])]
        chances_of_none[::k] *= 1 - figures.ordered
        parts[place] = _priced(part, k * T, figures)
    by_load = np.ceil(loads / capacity * (1 - TOLERANCE))
    empty = float(chances_of_none.mean())
    trucks = float(1 - empty + np.maximum(by_load - 1, 0).mean())
    return Followed(math.fsum([p.delivery_cost * trucks / T, *(own.total for own in parts)]), trucks, empty, parts)
