"""Checks retailer-allocation against general searches of its equations, plain sampling and the newsvendor formula."""

import itertools
import math

import numpy as np
import pytest
from scipy import optimize, stats

from jointlot.core.errors import Refusal
from tests.support import brute_force
from tests.support.equations import Allocation
from tests.support.instances import Dice, retailer_allocation
from tests.support.requests import bare, changed
from tests.support.solving import seeds, solve

NAME = "retailer-allocation"


def request(given, published, **limits):
    return {"parameters": given, "formulation": "published" if published else "exact", "constraints": limits}


def best_by_slsqp(problem, low, high, total):
    B, scale = problem.B, problem.B * problem.p.p
    rows = optimize.LinearConstraint(np.ones(len(low)), total.get("min", 0) / B, total.get("max", np.inf) / B)
    found = optimize.minimize(
        lambda x: -problem.profit(x * B) / scale,
        np.clip(problem.means, low, high) / B,
        bounds=optimize.Bounds(low / B, high / B),
        constraints=[rows],
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 300},
    )
    return problem.profit(found.x * B) if brute_force.allows(total, found.x.sum() * B) else -math.inf


@pytest.mark.parametrize("published", [True, False])
@pytest.mark.parametrize("seed", seeds(20))
def test_no_general_search_does_better(seed, published):
    dice = Dice(seed)
    given = retailer_allocation(dice, members=1 + seed % 6)
    problem = Allocation(given, published)
    low, high, total = np.zeros_like(problem.means), np.full_like(problem.means, np.inf), {}
    if seed % 2:
        low[0] = problem.means[0] * dice.uniform(0, 1.5)
        high[0] = low[0] + problem.means[0] * dice.uniform(0, 0.5)
        given["retailers"][0]["constraints"] = {"Q": {"min": low[0].item(), "max": high[0].item()}}
        total = {"max": float(low[0] + problem.B * dice.uniform(0.1, 1))}
    reply = solve(NAME, request(given, published, Q_S=total))
    Q, stakes = np.array(reply["policy"]["Q"]), given["p"] * problem.B

    assert reply["status"] == "optimal"
    assert np.all((low * (1 - 1e-9) <= Q) & (high * (1 + 1e-9) >= Q))
    assert brute_force.allows(total, Q.sum())
    # 1e-5 p B is the sampling error of the check itself.
    error = 1e-9 * stakes if published else 4 * reply["metrics"]["standard_error"] + 1e-5 * stakes
    assert reply["objective"] == pytest.approx(problem.profit(Q), abs=error)
    assert best_by_slsqp(problem, low, high, total) <= problem.profit(Q) + 1e-6 * stakes


@pytest.mark.parametrize("seed", seeds(30))
def test_packs_match_exhaustive_search(seed):
    dice, published = Dice(seed), seed % 3 > 0
    given = retailer_allocation(dice, members=1 + seed % 3)
    problem = Allocation(given, published, log2_points=15)
    unit = float(np.ceil(problem.B / 60))
    packs = [unit * dice.randint(1, 7) for _ in given["retailers"]]
    for retailer, pack in zip(given["retailers"], packs, strict=True):
        retailer["constraints"] = {"Q": {"multiple": pack}}
    total = dice.choice([{}, {"max": 0.8 * float(problem.B)}, {"multiple": 5 * unit}, {"fixed": 53 * unit}])
    Q = (
        np.array(list(itertools.product(*(np.arange(0, 130 * unit, pack) for pack in packs)))).T
        if seed % 3 < 2
        else None
    )
    if Q is None:
        Q = np.array(np.meshgrid(*(np.arange(0, 90 * unit, pack) for pack in packs))).reshape(3, -1)
    best = problem.profit(Q[:, brute_force.allows(total, Q.sum(axis=0))]).max(initial=-np.inf)

    if best == -np.inf:
        with pytest.raises(Refusal, match="No allocation meets"):
            solve(NAME, request(given, published, Q_S=total))
        return
    reply = solve(NAME, request(given, published, Q_S=total))
    found = reply["policy"]["Q"]
    assert all(brute_force.allows({"multiple": pack}, size) for pack, size in zip(packs, found, strict=True))
    assert brute_force.allows(total, sum(found))
    assert problem.profit(np.array(found)) >= best - 1e-6 * given["p"] * problem.B


@pytest.mark.parametrize("published", [True, False])
def test_one_retailer_is_the_newsvendor(published):
    given = {"T": 0.5, "p": 100, "c": 60, "v": 15, "h": 2, "s": 10, "r": 50}
    given["retailers"] = [{"D_0": 1000, "mu": 0.2, "sigma": 0.4, "b": 0}]
    demand = stats.lognorm(0.4 * math.sqrt(0.5), scale=1000 * math.exp((0.2 - 0.08) * 0.5))
    Q = demand.ppf((125 - 52) / 125)
    profit = 75 * demand.mean() - 52 * Q - 125 * demand.expect(lambda d: d - Q, lb=Q)
    reply = solve(NAME, request(given, published))
    assert reply["policy"]["Q_S"] == pytest.approx(Q, rel=1e-7)
    assert reply["objective"] == pytest.approx(profit, rel=1e-8)


def test_certain_demand_is_met_exactly():
    given = retailer_allocation(Dice(1), zeros=0) | {"adjustment": "absolute"}
    for retailer in given["retailers"]:
        retailer["sigma"] = 0
    reply = solve(NAME, {"parameters": given})
    assert reply["policy"]["Q"] == pytest.approx([retailer["expected_demand"] for retailer in reply["retailers"]])
    margin = given["p"] - given["v"] - given["c"] - given["h"]
    assert reply["objective"] == pytest.approx(margin * reply["metrics"]["B"])


def test_risk_matches_a_plain_simulation():
    given = retailer_allocation(Dice(5), zeros=0) | {"adjustment": "absolute"}
    reply = solve(NAME, {"parameters": given, "risk": True})
    problem, Q = Allocation(given, published=False), np.array(reply["policy"]["Q"])
    p, total = problem.p, problem.demand.sum(axis=1)
    sold = np.minimum(total, Q.sum())
    profit = (p.p - p.v) * sold + p.s * (Q.sum() - sold) - (p.c + p.h) * Q.sum() - p.r * (total - sold)
    profit -= abs(Q - problem.demand) @ [retailer["b"] for retailer in p.retailers]
    assert reply["metrics"]["chance_of_loss"] == pytest.approx((profit < 0).mean(), abs=0.003)
    quantiles = list(reply["metrics"]["profit_quantiles"].values())
    assert quantiles == pytest.approx(np.quantile(profit, [0.05, 0.25, 0.5, 0.75, 0.95]), abs=0.02 * profit.std())


def test_the_examples_standard_error_is_small_and_honest():
    given = changed(bare(NAME, "paper"), {"parameters.sigma_X": ...})["parameters"]
    reply = solve(NAME, {"parameters": given})
    error = reply["metrics"]["standard_error"]
    assert 0 < error < 5e-6 * given["p"] * reply["metrics"]["B"]
    sampled = Allocation(given, published=False, log2_points=21).profit(np.array(reply["policy"]["Q"]))
    assert reply["objective"] == pytest.approx(sampled, abs=3 * error)
