"""A grid search of the equations beats neither a lot-size solver nor its bound, and agrees on the policy's cost."""

import math

import pytest

from jointlot.core.errors import Refusal
from tests.support import brute_force, equations, instances, wide
from tests.support.solving import seeds, solve


def priced(name, given, published, policy):
    if name == "quality-investment":
        return equations.quality_cost(given, **policy)
    if name == "carbon-deterioration":
        return equations.carbon(given, published, policy["n"], policy["T"])[0]
    if name == "fuzzy-unavailability":
        return equations.fuzzy_cost(given, published, **policy)
    return equations.multi_buyer(given, published, policy["n"], policy["T"])[0]


def has_a_zero(value):
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else None
    return value == 0 if parts is None else any(map(has_a_zero, parts))


def check(name, given, limits, published):
    request = {"parameters": given, "constraints": limits, "formulation": "published" if published else "exact"}
    least = brute_force.SEARCHES[name](given, limits, published)
    try:
        reply = solve(name, request)
    except Refusal as error:
        is_open = error.code == "no_finite_optimum" and (published or has_a_zero(given))
        if not is_open and not (error.code in ("infeasible", "search_gave_up") and least == math.inf):
            raise
        return None
    assert reply["objective"] <= least + 1e-6 * abs(reply["objective"])
    assert reply["objective"] == pytest.approx(float(priced(name, given, published, reply["policy"])), rel=1e-8)
    assert sum(party["total"] for party in reply["breakdown"].values()) == pytest.approx(reply["objective"], rel=1e-12)
    assert max(reply["bound"], reply["metrics"].get("lower_bound", -math.inf)) <= least + 1e-8 * abs(reply["objective"])
    for field, limit in limits.items():
        value = (reply["metrics"] | reply["policy"])[field]
        assert all(brute_force.allows(limit, each) for each in (value if isinstance(value, list) else [value]))
    return reply


@pytest.mark.parametrize(("source", "seed"), [*((wide, n) for n in seeds(40)), *((instances, n) for n in seeds(10))])
@pytest.mark.parametrize("name", brute_force.SEARCHES)
def test_no_grid_search_does_better(name, source, seed):
    dice, published = instances.Dice(seed), seed % 4 == 3
    given = source.multi_buyer(dice, members=1 + seed % 3) if name == "multi-buyer" else source.PARAMETERS[name](dice)
    if free := check(name, given, {}, published):
        for _ in range(2):
            check(name, given, brute_force.random_limits(dice, given, free), published)
