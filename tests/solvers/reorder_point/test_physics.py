"""Checks reorder-point's figures against a simulation of the stock, high-precision arithmetic and fine quadrature."""

import math

import mpmath
import numpy as np
import pytest

from solvers import gamma
from solvers import reorder_point as solver
from solvers.lead_time import QUADRATURE_ERROR
from tests.support.instances import Dice
from tests.support.reorder_equations import Item
from tests.support.solving import seeds, solve

_STEPS = 4_000_000

FAST = {"demand_rate": 36500, "demand_deviation": 1200, "holding_cost": 1, "ordering_cost": 30}
LUMPY = {"demand_rate": 150, "demand_deviation": 35, "holding_cost": 40, "ordering_cost": 60}
# Items with this lead time must order so seldom that one order hardly ever overtakes another.
LATE = {"lead_time_days": 14, "lead_time_deviation_days": 4}
STEADY = {"demand_rate": 3650, "holding_cost": 1, "ordering_cost": 25}


def simulated(given, Q, r):
    """Return the simulated fill rate and mean stock. Each step has a review, then arrivals, then demand."""
    random, review, lead_time = np.random.default_rng(0), given["review_days"], given["lead_time_days"]
    late = given.get("lead_time_deviation_days", 0)
    days = 1 if late else math.gcd(review, lead_time)
    mean, lump = given["demand_rate"] * days / 365, given.get("demand_deviation", 0) ** 2 / given["demand_rate"]
    demand = random.gamma(mean / lump, lump, _STEPS) if lump else np.full(_STEPS, mean)
    used = np.cumsum(demand) - demand

    reviews = np.arange(0, _STEPS, review // days)
    orders = np.diff(used[reviews] // Q, prepend=0)  # from r + Q, each Q used brings the stock and orders down to r
    placed, sizes = reviews[orders > 0], Q * orders[orders > 0]
    waits = random.gamma((lead_time / late) ** 2, late**2 / lead_time, len(placed)) if late else lead_time
    due = np.maximum.accumulate(placed + np.rint(waits / days).astype(int))
    net = r + Q + np.cumsum(np.bincount(due, sizes, _STEPS)[:_STEPS]) - used

    before, after = np.maximum(net, 0), np.maximum(net - demand, 0)
    return (before - after).sum() / demand.sum(), (before + after).mean() / 2


@pytest.mark.parametrize("review_days", [1, 7])
@pytest.mark.parametrize(
    "item",
    [FAST, LUMPY, FAST | LATE | {"ordering_cost": 150}, LUMPY | LATE | {"ordering_cost": 400}, STEADY | LATE],
    ids=["fast", "lumpy", "fast and late", "lumpy and late", "only late"],
)
def test_the_stock_reaches_the_promised_fill_rate(item, review_days):
    given, promised = {"lead_time_days": 21, "review_days": review_days} | item, 0.98 if item is LUMPY else 0.99
    reply = solve("reorder-point", {"parameters": given, "constraints": {"fill_rate": {"min": promised}}})
    fill_rate, stock = simulated(given, reply["policy"]["Q"], reply["policy"]["r"])
    assert reply["metrics"]["fill_rate"] >= promised
    assert fill_rate == pytest.approx(reply["metrics"]["fill_rate"], abs=0.003)
    assert stock == pytest.approx(reply["metrics"]["I_b"], rel=0.01)


def test_the_textbooks_policy_falls_as_short_as_the_reply_says():
    given = LUMPY | {"lead_time_days": 21, "review_days": 7}
    request = {"parameters": given, "constraints": {"fill_rate": {"min": 0.98}}, "compare": True}
    textbook = solve("reorder-point", request | {"formulation": "published"})["policy"]
    reached = solve("reorder-point", request)["metrics"]["published_fill_rate"]
    assert simulated(given, textbook["Q"], textbook["r"])[0] == pytest.approx(reached, abs=0.003)
    assert reached < 0.95


@pytest.mark.parametrize("seed", seeds(60))
def test_the_gamma_tail_against_long_arithmetic(seed):
    dice = Dice(seed)
    a = dice.between(1e-6, 1e4)
    y = dice.choice([dice.between(1e-6, 40), abs(a + math.sqrt(a) * dice.uniform(-8, 8))])
    with mpmath.workdps(60):
        G, g = mpmath.gammainc(a, y, regularized=True), mpmath.mpf(y) ** a * mpmath.exp(-y) / mpmath.factorial(a)
    assert gamma.upper(a, y) == pytest.approx((float(G), float(g)), rel=1e-12, abs=1e-100)


@pytest.mark.parametrize("seed", seeds(60))
def test_the_mean_over_a_varying_lead_time_against_fine_quadrature(seed):
    dice = Dice(seed)
    given = {
        "demand_rate": 1000.0,
        "demand_deviation": dice.between(1, 1500, 0.1),
        "lead_time_days": dice.between(1, 200),
        "review_days": dice.between(0.25, 30),
    }
    given["lead_time_deviation_days"] = given["lead_time_days"] * dice.between(0.01, 10)
    item = Item(given)
    Q, r = item.D * item.R + item.deviation * dice.between(0.1, 30), item.pipeline + item.deviation * dice.uniform(0, 4)
    r *= dice.choice([1, 1, 1, dice.random()])
    found = solver.account(solver.Parameters(**given), solver.Policy(Q, r))
    fill_rate, service_level, stock = item.service(Q, r)
    assert (1 - found.fill_rate, 1 - found.service_level, found.stock / (r + Q)) == pytest.approx(
        (1 - fill_rate, 1 - service_level, stock / (r + Q)), rel=QUADRATURE_ERROR, abs=1e-10
    )
