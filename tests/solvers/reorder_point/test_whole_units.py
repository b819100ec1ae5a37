"""Whole units, against enumeration and against a simulation that follows the stock."""

import math

import numpy as np
import pytest

from jointlot.core.errors import Refusal
from jointlot.models.reorder_point.inputs import limits_of, parameters_of
from solvers import reorder_point as solver
from solvers.lead_time import QUADRATURE_ERROR
from solvers.stopping import Stop
from tests.support.brute_force import allows
from tests.support.instances import Dice
from tests.support.solving import seeds, solve
from tests.support.whole_units import CountedItem, whole_request

NAME = "reorder-point"
COSTS = {"unit_price": 10, "carrying_rate": 0.25, "ordering_cost": 45, "whole_units": True}


def tolerance(given):
    return QUADRATURE_ERROR if given.get("lead_time_deviation_days") else 1e-8


@pytest.mark.parametrize("seed", seeds(120))
def test_the_optimum_is_that_of_enumeration(seed):
    request = whole_request(Dice(seed))
    given, limits = request["parameters"], request["constraints"]
    try:
        reply = solve(NAME, request)
    except Refusal as error:
        if (error.code, CountedItem(given, 1500).least_cost(limits)) != ("infeasible", math.inf):
            raise
        return
    Q, r, n = reply["policy"].values()
    item = CountedItem(given, int(2 * (Q + r) + given["demand_rate"] / 2) + 50)
    least, purchases = item.least_cost(limits), item.D * float(item.price(Q))
    allowed = tolerance(given) * (least - (0 if "vendor" in given else purchases)) + 1e-11 * purchases

    assert reply["status"] == "optimal"
    assert (Q % 1, r % 1) == (0, 0)
    assert allows(limits["Q"], Q)
    assert reply["objective"] == pytest.approx(least, rel=0, abs=allowed)
    assert reply["objective"] == pytest.approx(item.cost(Q, r, n), rel=0, abs=allowed)
    assert reply["bound"] <= least + 1e-11 * purchases
    figures = [reply["metrics"][name] for name in ("fill_rate", "service_level", "I_b")]
    assert figures == pytest.approx(item.service(Q, r), rel=tolerance(given), abs=tolerance(given))


@pytest.mark.parametrize("seed", seeds(40))
def test_the_best_order_for_a_held_reorder_point_is_that_of_enumeration(seed):
    dice = Dice(seed)
    request = whole_request(dice)
    given = {name: value for name, value in request["parameters"].items() if name not in ("shelf_life_days", "vendor")}
    given.pop("lead_time_deviation_days", None)
    target, p = dice.choice([0, 0.5, 0.9]), parameters_of({"parameters": given})
    r = round(p.demand_rate * p.lead_time_days / 365 * dice.between(0.3, 2)) - 1
    found = solver.solve(p, solver.Limits(fill_rate=target), r=r)

    item = CountedItem(given, int(3 * found.policy.Q + p.demand_rate) + r + 50)
    sizes = np.arange(math.ceil(item.D * item.R), int(3 * found.policy.Q + p.demand_rate) + 49)
    fill_rate, _, stock = item.service(sizes, r)
    assert found.doubt is None
    assert found.account.total == pytest.approx(
        item.buyer_cost(sizes, fill_rate, stock)[fill_rate >= target].min(), 1e-9
    )


@pytest.mark.parametrize("lump", [0, 1.001, 30, 3000])
@pytest.mark.parametrize("D", [1e5, 1e7])
def test_a_fast_mover_is_proved_and_beats_its_neighbours(D, lump):
    given = COSTS | {"demand_rate": D, "demand_deviation": math.sqrt(lump * D), "lead_time_days": 7, "review_days": 0.2}
    reply = solve(NAME, {"parameters": given, "constraints": {"fill_rate": {"min": 0.98}}})
    Q, r, _ = reply["policy"].values()
    item = CountedItem(given, int(Q + r) + 600)
    sizes, levels = np.meshgrid(Q + np.arange(-300, 300), r + np.arange(-300, 300))
    fill_rate, _, stock = item.service(sizes, levels)
    costs = item.buyer_cost(sizes, fill_rate, stock)[(fill_rate >= 0.98) & (sizes >= D * item.R)]

    assert reply["status"] == "optimal"
    assert reply["objective"] - 10 * D == pytest.approx(costs.min() - 10 * D, rel=1e-8)


@pytest.mark.parametrize(("D", "lump", "review_days"), [(4, 1, 7), (30, 6, 1), (900, 25, 7)])
def test_the_stock_does_what_the_reply_says(D, lump, review_days):
    lead_reviews, reviews = 3, 2_000_000
    times = {"review_days": review_days, "lead_time_days": lead_reviews * review_days}
    given = COSTS | times | {"demand_rate": D, "demand_deviation": math.sqrt(lump * D)}
    reply = solve(NAME, {"parameters": given, "constraints": {"fill_rate": {"min": 0.9}}})
    Q, r, _ = reply["policy"].values()

    random, mean = np.random.default_rng(0), D * review_days / 365
    used = random.poisson(random.gamma(mean / (lump - 1), lump - 1, reviews) if lump > 1 else mean, reviews)
    used_before = np.cumsum(used) - used
    ordered = Q * (used_before // Q)  # starting from r + Q, every Q units used take the position down to r
    net = r + Q + ordered[:-lead_reviews] - used_before[lead_reviews:]
    opening, closing = np.maximum(net, 0), np.maximum(net - used[lead_reviews:], 0)

    assert (opening - closing).sum() / used.sum() == pytest.approx(reply["metrics"]["fill_rate"], abs=0.006)
    assert (opening + closing).mean() / 2 == pytest.approx(reply["metrics"]["I_b"], rel=0.01)


@pytest.mark.parametrize("seed", seeds(20))
def test_a_stopped_search_has_a_valid_bound(seed):
    request = whole_request(Dice(seed), 1e8)
    request["parameters"].pop("shelf_life_days", None)
    request["constraints"]["Q"] = {}
    p, limits, stop = parameters_of(request), limits_of(request, {}), Stop()
    stop.set()
    with stop.governing():
        early = solver.solve(p, limits)
    best = solver.solve(p, limits)
    assert best.doubt is None
    assert early.bound <= best.account.total <= early.account.total * (1 + 1e-12)
