"""Checks what retailer-allocation's `optimal`, `bound` and `infeasible` promise, on wide random requests."""

import copy
import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest

from jointlot.core.deadline import Stopped
from jointlot.core.errors import Refusal
from jointlot.models.registry import MODELS
from solvers.stopping import Stop
from tests.support import allocations
from tests.support.equations import Allocation
from tests.support.instances import Dice
from tests.support.requests import changed
from tests.support.solving import seeds, solve

NAME = "retailer-allocation"
MODEL = MODELS[NAME]


def instances(count, sizes=(1, 2, 3, 5, 8, 12, 30)):
    """Yield the dice, a request, the feasible allocation around which the request was drawn, and the reply."""
    for seed in seeds(count):
        dice = Dice(seed)
        request, known = allocations.request(dice, dice.choice(sizes), packed=seed % 2 == 1)
        yield dice, request, known, solve(NAME, request)


def rounding(request, reply):
    given = request["parameters"]
    money = given["p"] + given["r"] + given["c"] + max(own["b"] for own in given["retailers"])
    return 1e-9 * money * max(reply["metrics"]["B"], reply["policy"]["Q_S"])


def allowed_error(request, *replies):
    """Return the error to allow: rounding, plus the sampling error that the replies state."""
    return rounding(request, replies[0]) + 4 * sum(reply["metrics"].get("standard_error", 0) for reply in replies)


def test_a_feasible_request_is_answered_within_its_limits_and_nearly_always_proved():
    proved = []
    for _, request, _, reply in instances(300):
        assert allocations.meets_limits(request, reply["policy"]["Q"])
        assert reply["bound"] >= reply["objective"]
        assert (reply["status"] == "optimal") == (reply["gap"] <= 1e-4)
        proved.append(reply["status"] == "optimal")
    assert np.mean(proved) >= 0.98


def test_no_allocation_in_packs_beats_the_answer_or_its_bound():
    tried = 0
    for seed in seeds(150):
        dice = Dice(seed)
        request, _ = allocations.request(dice, dice.randint(1, 3), packed=True, coarse=True)
        request["formulation"] = "published"  # the equations price this with no sampling error
        reply = solve(NAME, request)
        most = 1.5 * max(*reply["policy"]["Q"], *allocations.means_of(request["parameters"]))
        if math.prod(most / limit.get("multiple", most) + 1 for limit in allocations.limits_of(request)) > 1e6:
            continue
        tried += 1
        best = Allocation(request["parameters"], True).profit(allocations.every_allocation(request, most)).max()
        assert best <= reply["bound"] + rounding(request, reply)
        assert best == pytest.approx(reply["objective"], abs=rounding(request, reply))
    assert tried > 0.8 * len(seeds(150))


def test_a_fixed_total_is_infeasible_only_where_no_packs_add_up_to_it():
    given = allocations.parameters(Dice(3), 3)
    for own, pack in zip(given["retailers"], (6, 9, 20), strict=True):
        own |= {"D_0": 15, "constraints": {"Q": {"multiple": pack}}}
    refused = {}
    for total in range(1, 61):
        try:
            solve(NAME, {"parameters": given, "constraints": {"Q_S": {"fixed": total}}})
        except Refusal as error:
            refused[total] = error.code
    sums = {6 * a + 9 * b + 20 * c for a in range(11) for b in range(7) for c in range(4)}
    assert refused == dict.fromkeys(set(range(1, 61)) - sums, "infeasible")


def test_no_added_constraint_beats_the_bound():
    tried = 0
    for dice, request, known, reply in instances(80):
        at = dice.randrange(len(known))
        for field, value in (
            ("constraints.Q_S", math.fsum(known)),
            (f"parameters.retailers.{at}.constraints.Q", known[at]),
        ):
            if value:
                tried += 1
                # Meeting a fixed total in odd packs is a subset sum, so the search is given one way to do it.
                narrower = solve(NAME, changed(request, {f"{field}.fixed": value, "current.Q": known}))
                assert narrower["objective"] <= reply["bound"] + allowed_error(request, reply, narrower)
    assert tried > 100


def test_the_optimum_as_current_saves_nothing_and_no_comparison_saves_less():
    for _, request, known, reply in instances(60):
        again = solve(NAME, request | {"current": {"Q": reply["policy"]["Q"]}, "compare": True})
        assert again["current"]["violations"] == []
        assert again["current"]["saving"] <= rounding(request, reply) + reply["bound"] - reply["objective"]
        today = solve(NAME, request | {"current": {"Q": known}})["current"]
        assert min(other["saving"] for other in (today, again["current"], *again["comparisons"].values())) >= 0


def test_scaling_money_changes_nothing_else():
    for dice, request, _, reply in instances(60):
        factor, scaled = dice.between(1e-3, 1e3), copy.deepcopy(request)
        for holder in (scaled["parameters"], *scaled["parameters"]["retailers"]):
            holder |= {name: holder[name] * factor for name in holder.keys() & set("pcvhsrb")}
        other = solve(NAME, scaled)
        assert other["status"] == reply["status"]
        assert other["objective"] / factor == pytest.approx(reply["objective"], abs=_leeway(request, reply))
        # Where retailers are indifferent the policy is one of many, so it is compared by what it earns.
        today = solve(NAME, request | {"current": {"Q": other["policy"]["Q"]}})["current"]
        assert today["saving"] <= _leeway(request, reply)


def _leeway(request, reply):
    return rounding(request, reply) + reply["bound"] - reply["objective"]


def test_reordering_retailers_changes_nothing_else():
    for dice, request, known, reply in instances(60):
        given, order = request["parameters"], dice.sample(range(len(known)), len(known))
        changes = {"parameters.retailers": [given["retailers"][at] for at in order]}
        if "correlation" in given:
            changes["parameters.correlation"] = np.array(given["correlation"])[np.ix_(order, order)].tolist()
        other = solve(NAME, changed(request, changes))
        leeway = allowed_error(request, reply, other) + reply["bound"] - reply["objective"]
        assert other["objective"] == pytest.approx(reply["objective"], abs=leeway)
        back = [other["policy"]["Q"][order.index(at)] for at in range(len(order))]
        assert solve(NAME, request | {"current": {"Q": back}})["current"]["saving"] <= leeway


def test_packs_meet_a_fixed_total_with_no_hint_and_no_overflow():
    request = json.loads((Path(__file__).parents[2] / "data" / "faults" / "packs-wrongly-infeasible.json").read_text())
    current = request.pop("current")
    with warnings.catch_warnings(action="error"):
        reply = solve(NAME, request)
    assert (reply["status"], sum(reply["policy"]["Q"])) == ("optimal", 10_441)
    assert allocations.meets_limits(request, reply["policy"]["Q"])
    problem = Allocation(request["parameters"], published=False)
    assert problem.profit(np.array(reply["policy"]["Q"])) >= problem.profit(np.array(current["Q"]))


def test_a_total_that_packs_meet_only_far_away_gives_up_at_the_cap():
    """The widest sweep of this search holds a quarter of a million evenly spaced sums."""
    limits = [{"multiple": 12}, {"multiple": 24}, {"fixed": 412.37}]
    retailers = [{"D_0": 500, "mu": 0, "sigma": 0.3, "b": 1, "constraints": {"Q": limit}} for limit in limits]
    given = {"T": 0.25, "p": 50, "c": 20, "v": 5, "h": 1, "s": 5, "r": 0, "retailers": retailers}
    with pytest.raises(Refusal, match="cap on effort") as refused:
        solve(NAME, {"parameters": given, "constraints": {"Q_S": {"multiple": 45.359237}}})
    assert refused.value.code == "search_gave_up"


def test_a_stopped_search_still_has_a_true_bound():
    stop, answered = Stop(), 0
    stop.set()
    for _, request, _, reply in instances(60):
        try:
            with stop.governing():
                hurried = MODEL.solve(MODEL.request.read(copy.deepcopy(request)), accept_best_so_far=True)
        except Stopped:  # the search had no policy yet
            continue
        answered += 1
        assert allocations.meets_limits(request, hurried["policy"]["Q"])
        assert hurried["bound"] >= reply["objective"] - allowed_error(request, reply, hurried)
    assert answered > 40


@pytest.mark.parametrize("seed", seeds(20))
def test_the_charts_curve_follows_solves_at_fixed_totals(seed):
    dice = Dice(seed)
    given = allocations.parameters(dice, dice.choice([1, 4, 40]))
    given["s"] = min(given["s"], 0.9 * given["c"])
    request = {"parameters": given, "formulation": dice.choice(["exact", "published"])}
    read = MODEL.request.read(copy.deepcopy(request))
    line = MODEL.panels(read, MODEL.solve(read))[1].lines[0]
    totals, profits = line.x, line.y
    solved = [solve(NAME, request | {"constraints": {"Q_S": {"fixed": total}}})["objective"] for total in totals[::3]]
    assert profits[::3] == pytest.approx(solved, abs=0.01 * np.ptp(profits))
