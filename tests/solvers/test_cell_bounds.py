"""Tests the bound on one cell: no policy drawn from the cell costs less than its floor, or is trimmed off wrongly.

The bounds run here as plain Python. The costs come from `equations`, which shares no code with them.
"""

import math

import numpy as np
import pytest

from jointlot.models.multi_buyer.inputs import parameters_of
from solvers import carbon_deterioration as carbon
from solvers import fuzzy_unavailability as fuzzy
from solvers import quality_investment as quality
from solvers.carbon_deterioration import bound as carbon_bound
from solvers.cells import Cell
from solvers.fuzzy_unavailability import bound as fuzzy_bound
from solvers.multi_buyer.buyers import vendor_and_table
from solvers.multi_buyer.pieces import cycle_floor
from solvers.multi_buyer.policies import Search
from solvers.proof import Point
from solvers.quality_investment import bound as quality_bound
from solvers.quality_investment.derivatives import Problem
from tests.support import equations, wide
from tests.support.instances import Dice
from tests.support.solving import seeds

_DRAWS, _CELLS = 200, 12
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def _range(dice, middle):
    """Return a range that starts at `middle`, and is from 0.1% to a hundred times wider."""
    return np.array([middle, middle * (1 + dice.between(1e-3, 100))])


def _draws(dice, ends):
    return np.array([dice.choice([*ends, *[dice.between(*ends)] * 2]) for _ in range(_DRAWS)])


def _cell_and_policies(dice, sizes, rates=(1.0, 1.0)):
    first = dice.choice([1, 1, 2, round(dice.between(1, 300))])
    last = first + dice.choice([0, 1, round(dice.between(1, 300))])
    n, size = _draws(dice, (first, last)).round(), _draws(dice, sizes)
    batches = np.sort(n * size)[[dice.choice([0, _DRAWS // 3]), dice.choice([-1, _DRAWS // 2])]]
    inside = (n * size >= batches[0]) & (n * size <= batches[1])
    cell = Cell(*np.array([first, last, *sizes, *batches, *rates], float))
    return cell, n[inside], size[inside], _draws(dice, rates)[inside]


def _check(dice, examine, problem, cell, policies, costs):
    """Check one cell. Return its floor over its least cost, so that a caller can reject a useless floor."""
    (n, size, rate), costs = policies, np.asarray(costs, float)
    if not np.isfinite(costs).any():
        return 0.0
    least, enough = costs.min(), np.quantile(costs[np.isfinite(costs)], dice.random())
    verdict = examine(problem, cell, Point(enough, n[0], size[0] * dice.between(0.5, 2), 1.0), enough)
    assert not verdict.floor > least + 1e-9 * abs(least)
    cheaper, rest = costs < enough - 1e-9 * abs(enough), verdict.rest
    for values, low, high in ((size, *rest[2:4]), (n * size, *rest[4:6]), (rate, *rest[6:])):
        assert (values[cheaper] >= low * (1 - 1e-9)).all()
        assert (values[cheaper] <= high * (1 + 1e-9)).all()
    return verdict.floor / least


def _least_over_safety_factors(cost, low, high):
    """Return the least cost over k_1 by ternary search, which works because cost is convex in k_1."""
    for _ in range(70):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        is_falling = cost(left) > cost(right)
        low, high = np.where(is_falling, left, low), np.where(is_falling, high, right)
    return cost(low)


@pytest.mark.parametrize("seed", seeds(25))
def test_quality_investment(seed):
    dice = Dice(seed)
    given = wide.quality_investment(dice)
    p, closeness = quality.Parameters(*np.array(list(given.values()))), []
    k_low, k_high = dice.choice([(0.0, 1e4), (0.0, 1.0), (2.0, 3.0), (1.5, 1e4)])
    problem = Problem(p, p.P_min, p.P_max, k_low, k_high, p.beta_0 * (p.lambda_ == 0), p.beta_0)
    for _ in range(_CELLS):
        rates = sorted(p.D / dice.between(p.P_min, p.P_max) for _ in range(2))
        cell, n, Q, u = _cell_and_policies(dice, _range(dice, p.D * dice.between(1e-4, 1)), rates)
        beta = np.minimum(2 * p.alpha / (p.lambda_ * p.w * n * Q * p.D), p.beta_0)
        costs = _least_over_safety_factors(
            lambda k, n=n, Q=Q, u=u, beta=beta: equations.quality_cost(given, n, Q, k, p.D / u, beta), k_low, k_high
        )
        closeness.append(_check(dice, quality_bound.examine, (problem, 0.0), cell, (n, Q, u), costs))
    assert max(closeness) > 0.9


@pytest.mark.parametrize("seed", seeds(25))
def test_fuzzy_unavailability(seed):
    dice, published = Dice(seed), seed % 3 == 0
    given = wide.fuzzy_unavailability(dice)
    outage, closeness = given.get("unavailability", {}), []
    corners = {name: (x[0], x[len(x) > 1], x[-1 - (len(x) > 1)], x[-1]) for name, x in given.items() if x is not outage}
    p = fuzzy.Parameters(**corners, outage=fuzzy.Outage(outage.get("b", outage.get("mean", 0.0)), "mean" in outage))
    for _ in range(_CELLS):
        cell, K, q, ones = _cell_and_policies(dice, _range(dice, p.D[0] * dice.between(1e-5, 1)))
        costs = equations.fuzzy_cost(given, published, K, q)
        closeness.append(_check(dice, fuzzy_bound.examine, (p, published, 0.0), cell, (K, q, ones), costs))
    assert max(closeness) > 0.9


@pytest.mark.parametrize("seed", seeds(40))
def test_carbon_deterioration(seed):
    dice, published = Dice(seed), seed % 3 == 0
    given = wide.carbon_deterioration(dice)
    p, closeness = carbon.Parameters(*np.array(list(given.values()))), []
    longest = min(1 / 600 if published else math.log(p.P / p.D), 0.5) / (p.theta + 0.01)
    for _ in range(_CELLS):
        taus = _range(dice, 1.0)
        cell, n, tau, ones = _cell_and_policies(dice, taus * longest / taus[1] * dice.between(0.01, 1))
        costs, TE, _ = equations.carbon(given, published, n, n * tau)
        cap = dice.choice([math.inf, abs(float(dice.choice(TE)))])
        problem = carbon_bound.Problem(p, published, 0.0, math.inf, cap, 0.0)
        costs = np.where(cap >= TE, costs, np.inf)
        closeness.append(_check(dice, carbon_bound.examine, problem, cell, (n, tau, ones), costs))
    assert max(closeness) > 0.9


@pytest.mark.parametrize("seed", seeds(40))
def test_multi_buyer_with_settled_counts(seed):
    dice, published = Dice(seed), seed % 5 == 0
    given = wide.multi_buyer(dice, members=1 + seed % 4)
    v, table = vendor_and_table(parameters_of({"parameters": given}), published)
    P, theta, (alphas, B) = given.get("P", math.inf), given["theta"], table[:, :2].sum(axis=0)
    longest, closeness = min(math.log(P / B), 3) / (2 * theta + alphas + 0.1), []
    for _ in range(_CELLS):
        n = np.array([round(dice.between(1, 30)) for _ in table], float)
        ends = _range(dice, 1.0)
        ends *= longest * n.min() / ends[1] * dice.between(0.05, 1)
        least = float(equations.multi_buyer(given, published, n, np.geomspace(*ends, _DRAWS))[0].min())
        search = Search(v, table, *[None] * 7, n, None, None)
        floor = cycle_floor(search, *ends[:: dice.choice([1, -1])])
        assert not floor > least + 1e-9 * abs(least)
        closeness.append(floor / least)
    assert max(closeness) > 0.99
