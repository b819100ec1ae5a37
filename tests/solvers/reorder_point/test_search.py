"""Checks reorder-point against a brute-force search, which shares neither its method nor its special functions."""

import math

import pytest

from jointlot.core.errors import Refusal
from tests.support.brute_force import allows
from tests.support.instances import Dice, reorder_request
from tests.support.reorder_equations import Item
from tests.support.reorder_search import least_cost, targets
from tests.support.solving import seeds, solve

NAME = "reorder-point"


def check(request):
    """Check a request. Return how much more the brute-force policy costs, as a share of the avoidable cost."""
    given, limits, published = request["parameters"], request["constraints"], request["formulation"] == "published"
    least = least_cost(given, limits, published)
    try:
        reply = solve(NAME, request)
    except Refusal as error:
        if (error.code, least) != ("infeasible", math.inf):
            raise
        return None
    item, (Q, r, n) = Item(given, published), reply["policy"].values()
    purchases = item.D * float(item.price(Q))
    avoidable = reply["objective"] - (0 if "vendor" in given else purchases)
    rounding = 1e-13 * purchases

    assert reply["status"] == "optimal" or reply["warnings"][0]["code"] == "at_search_limit"
    assert reply["objective"] <= least + 1e-6 * avoidable + rounding
    assert reply["bound"] <= least + 1e-8 * avoidable + rounding
    assert reply["objective"] == pytest.approx(item.cost(Q, r, n), rel=0, abs=1e-6 * avoidable + rounding)

    fill_rate, service_level, _ = item.service(Q, r)
    least_fill, least_level = targets(given, limits)
    assert fill_rate >= least_fill - 1e-7
    assert service_level >= least_level - 1e-7 or item.deviation == 0
    assert allows(limits["Q"], Q)
    assert allows(limits.get("n", {}), n)
    assert allows({"min": item.D * item.R}, Q)
    assert allows({"min": item.pipeline}, r)
    assert allows({"max": item.pipeline + item.D * given.get("shelf_life_days", math.inf) / 365}, Q + r)
    return (least - reply["objective"]) / avoidable


@pytest.mark.parametrize("seed", seeds(60))
def test_no_brute_force_does_better_or_passes_the_bound(seed):
    check(reorder_request(Dice(seed)) | {"formulation": "published" if seed % 5 == 4 else "exact"})
