"""Tests the cases of the multi-buyer search that a grid of small counts cannot reach."""

import numpy as np
import pytest

from jointlot.models.registry import MODELS
from tests.support import brute_force, equations, wide
from tests.support.instances import Dice, multi_buyer
from tests.support.requests import bare, changed
from tests.support.solving import seeds, solve

NAME = "multi-buyer"


def least_over_cycles(given, counts):
    return brute_force.zoom(lambda T: equations.multi_buyer(given, False, counts, T)[0], [(1e-3, 2e3)], 300, 7)


@pytest.mark.parametrize("seed", [22, 220, 416, 568])
def test_continuous_production_is_found_with_a_tight_bound(seed):
    given = multi_buyer(Dice(seed), zeros=0)
    reply = solve(NAME, {"parameters": given})
    assert (reply["status"], max(reply["policy"]["n"])) == ("best_found", 1000)
    assert reply["metrics"]["gap"] < 1e-6
    counts, random = np.array(reply["policy"]["n"]), np.random.default_rng(seed)
    others = [
        np.clip(counts * random.uniform(0.5, 1.1) + random.integers(-9, 10, 3), 1, 1000).round() for _ in range(30)
    ]
    others += [np.clip(counts + random.integers(-3, 4, 3), 1, 1000) for _ in range(30)]
    assert min(least_over_cycles(given, other) for other in others) >= reply["metrics"]["lower_bound"]


@pytest.mark.parametrize("seed", seeds(6))
def test_no_single_change_of_a_count_beats_the_bound_with_many_buyers(seed):
    given = multi_buyer(Dice(seed), members=25)
    reply = solve(NAME, {"parameters": given})
    counts = np.array(reply["policy"]["n"])
    neighbours = np.clip(counts + np.vstack([np.eye(25), -np.eye(25)]), 1, 1000)
    assert min(least_over_cycles(given, other) for other in neighbours) >= reply["metrics"]["lower_bound"] * (1 - 1e-9)


@pytest.mark.parametrize("seed", seeds(10))
def test_common_n_is_the_best_of_all_common_counts(seed):
    model = MODELS[NAME]
    request = model.request.read({"parameters": multi_buyer(Dice(seed), members=4), "constraints": {"n": {"max": 80}}})
    found = model.best(request, {"common_n": True})
    assert found["doubt"] is None
    assert found["objective"] == pytest.approx(
        min(other["objective"] for _, other in model.at_counts(request, range(1, 81))), rel=1e-8
    )


@pytest.mark.parametrize("free", [0, 1e-300])
def test_a_buyer_whose_deliveries_are_free_gets_the_most(free):
    changes = {"constraints": {}, "parameters.buyers.0.C_sb": free, "parameters.buyers.1.C_sb": 1e9}
    assert solve(NAME, changed(bare(NAME), changes))["policy"]["n"][0] == 1000
    assert solve(NAME, changed(bare(NAME), {"parameters.buyers.3.C_sb": free}))["policy"]["n"][3] == 12


def test_a_multiple_of_T_just_above_a_cut_is_searched():
    request, step = {"parameters": wide.multi_buyer(Dice(1740), members=1)}, 0.137014577499612
    stepped = solve(NAME, request | {"constraints": {"T": {"multiple": step}}})
    fixed = solve(NAME, request | {"constraints": {"T": {"fixed": 2 * step}}})
    assert stepped["bound"] <= stepped["objective"] == pytest.approx(fixed["objective"], rel=1e-9)
    assert stepped["objective"] == pytest.approx(634.97, abs=0.005)
