"""Checks the joint-replenishment solver and its bound against exhaustive search and scipy's distributions."""

import math

import numba
import numpy as np
import pytest
from scipy import special

from jointlot.core.errors import Refusal
from jointlot.models.joint_replenishment.inputs import limits_of, parameters_of
from solvers import joint_replenishment as solver
from solvers.gamma import log_quantile_over_mean
from solvers.joint_replenishment.building import catalogue_of, problem_at, problem_of
from solvers.joint_replenishment.runs import run
from solvers.joint_replenishment.safety import line_under
from solvers.stopping import Stop
from tests.support import joint_equations as equations
from tests.support import suppliers
from tests.support.instances import Dice
from tests.support.solving import seeds, solve

NAME = "joint-replenishment"
MOST_MULTIPLE = {1: 1, 2: 25, 3: 8, 4: 5}


def avoidable(reply):
    return (reply["objective"] - reply["bound"]) / reply["gap"] if reply["gap"] else 0.0


def checked(request):
    """Check a request. Return its reply, and whether an exhaustive search of small multiples found as good a policy."""
    least = equations.exhaustive(request, MOST_MULTIPLE[len(request["parameters"]["parts"])])
    try:
        reply = solve(NAME, request)
    except Refusal as error:
        if not (error.code == "no_finite_optimum" or (error.code == "infeasible" and least == math.inf)):
            raise
        return None, False
    assert equations.cost_of(request, reply["policy"]) == pytest.approx(reply["objective"], rel=1e-9)
    assert least >= reply["bound"] * (1 - 1e-12)
    assert least >= reply["objective"] * (1 - 1e-12) - 1e-6 * avoidable(reply)
    assert reply["status"] == "optimal"
    return reply, least <= reply["objective"] * (1 + 1e-7)


def test_exhaustive_search_never_beats_the_solver_or_its_bound():
    matched = {"free": 0, "tied": 0}
    for seed in seeds(150):
        dice = Dice(seed)
        request = suppliers.wide(dice, dice.choice([1, 2, 2, 3, 3, 4]))
        if seed % 5 == 0:  # two identical parts
            request["parameters"]["parts"][-1] = request["parameters"]["parts"][0]
        free, is_matched = checked(request)
        matched["free"] += is_matched
        if free:
            matched["tied"] += checked(suppliers.under_shared_limits(dice, request, free))[1]
    assert min(matched.values()) > len(seeds(150)) / 3


def _with_fill_rates(dice, request):
    for part in request["parameters"]["parts"]:
        part.pop("lead_time_deviation_days", None)
        part["demand_deviation"] = part["demand_rate"] * dice.between(0.02, 2)
        part["constraints"]["fill_rate"] = {"min": 1 - dice.between(1e-3, 0.3)}
    return request


def test_exhaustive_search_never_beats_the_bound_under_fill_rates():
    matched = 0
    for seed in seeds(30):
        dice = Dice(seed)
        request = _with_fill_rates(dice, suppliers.wide(dice, dice.choice([1, 2, 3])))
        request["constraints"]["T_days"] = {"multiple": 7, "max": 140} if seed % 3 else {"min": 2, "max": 200}
        least = equations.on_a_coarse_grid(request, 6)
        try:
            reply = solve(NAME, request)
        except Refusal as error:
            if error.code != "no_finite_optimum" and least < math.inf:
                raise
            continue
        at_stake = reply["objective"] - reply["breakdown"]["buyer"]["purchases"]
        assert equations.cost_of(request, reply["policy"], 1e-4) == pytest.approx(
            reply["objective"], abs=1e-4 * at_stake
        )
        assert (reply["status"], least >= reply["bound"] - 1e-4 * at_stake) == ("optimal", True), seed
        matched += least <= reply["objective"] + 1e-4 * at_stake
    assert matched > len(seeds(30)) / 4


def test_the_safety_stock_for_a_fill_rate_lies_above_its_line():
    line = numba.njit(lambda problem, shortest, longest: line_under(problem, problem.parts[0], shortest, longest))
    for seed in seeds(150):
        dice = Dice(seed)
        request = _with_fill_rates(dice, suppliers.wide(dice, 1))
        (given,) = request["parameters"]["parts"]
        given["constraints"]["Q"] = {"multiple": given["demand_rate"] * dice.between(0.001, 0.2, 0.5) or 1e-12}
        problem = problem_at(catalogue_of(parameters_of(request), request["formulation"] == "published"))
        part, shortest = problem.parts.view(np.recarray)[0], dice.between(1e-3, 2)
        tau = np.linspace(shortest, shortest * (1 + dice.between(1e-3, 10)), 12)
        level, slope, _ = line(problem, tau[0], tau[-1])
        above = equations.safety_stock(request, given, tau) - level - slope * tau
        assert (above >= -1e-4 * part.sigma * np.sqrt(tau + part.L)).all(), seed


def test_one_part_has_the_economic_order_quantity():
    found = solver.solve(solver.Parameters([solver.Part(1200, holding_cost=6, ordering_cost=40)], delivery_cost=60))
    assert (found.account.parts[0].Q, found.account.total) == pytest.approx((200, 1200), rel=1e-12)
    assert (
        solver.account(solver.Parameters([solver.Part(365, holding_cost=2)], 1), solver.Policy(10, [1])).total == 46.5
    )


def _many_parts(dice):
    """Return a wide random request, without the limits that so many parts would never all meet."""
    request = suppliers.wide(dice, dice.choice([50, 80]))
    for part in request["parameters"]["parts"]:
        part.pop("shelf_life_days", None)
        part["constraints"].pop("k", None)
        part["constraints"].get("Q", {}).pop("max", None)
        # A part that is free to hold and has no maximum would be refused.
        if not (part["carrying_rate"] or part["holding_cost"]):
            part["carrying_rate"] = 1e-3
    return request


def test_the_survey_of_many_parts_agrees_with_boxes_alone_and_with_a_scan():
    for seed in seeds(12):
        dice = Dice(seed)
        request = _many_parts(dice) if seed % 2 else suppliers.typical(dice, 60)
        catalogue = catalogue_of(parameters_of(request), request.get("formulation") == "published")
        surveyed = run(problem_of(catalogue, limits_of(request)))
        # Any limit on the load turns the survey off.
        boxed = run(problem_of(catalogue, limits_of(request)._replace(load=1e200)))
        assert surveyed.bound <= boxed.cost * (1 + 1e-12)
        assert surveyed.cost <= boxed.cost * (1 + 1e-6)
        if "T_days" not in request.get("constraints", {}):
            reply, k = solve(NAME, request), np.arange(1.0, 301)[:, None]
            T = reply["policy"]["T_days"] / 365 * np.geomspace(0.5, 2, 25)
            costs = np.array([equations.part_figures(request, part, k, T)[0] for part in equations.parts_of(request)])
            least = costs.min(axis=1).clip(max=1e300)
            with_leader = least.sum(axis=0) + (costs[:, 0] - least).min(axis=0)
            assert min(with_leader + request["parameters"]["delivery_cost"] / T) >= reply["bound"] * (1 - 1e-12)


@pytest.mark.parametrize("seed", seeds(3))
def test_200_parts_are_proved_and_come_near_under_shared_limits(seed):
    dice = Dice(seed)
    request = suppliers.typical(dice, 200)
    free = solve(NAME, request)
    assert free["status"] == "optimal"
    kinds = (["load"], ["order_value"], ["load", "order_value"])[seed % 3]
    tied = suppliers.under_shared_limits(dice, request, free, kinds)
    reply = solve(NAME, tied)
    assert reply["gap"] <= 0.005
    assert free["bound"] <= equations.cost_of(tied, reply["policy"]) == pytest.approx(reply["objective"], rel=1e-9)


def test_ten_parts_are_proved_under_shared_limits():
    statuses = []
    for seed in seeds(40):
        dice = Dice(seed)
        request = suppliers.typical(dice, 10)
        try:
            statuses.append(solve(NAME, suppliers.under_shared_limits(dice, request, solve(NAME, request)))["status"])
        except Refusal as error:
            statuses.append(error.code)
    assert set(statuses) <= {"optimal", "infeasible"}
    assert statuses.count("optimal") > 0.8 * len(statuses)


@pytest.mark.parametrize("limits", [{"load": {"max": 30_000}}, {"load": {"max": 30_000}, "order_value": {"min": 5500}}])
def test_alike_parts_take_different_multiples_to_fill_a_truck(limits):
    part = {"demand_rate": 3650, "unit_price": 1, "ordering_cost": 2, "holding_cost": 0.1}
    limits = limits | {"T_days": {"fixed": 7}}
    reply = solve(NAME, {"parameters": {"delivery_cost": 50, "parts": [part] * 200}, "constraints": limits})
    # The truck holds 428 part-weeks of supply. After the parts with k = 1 (79, or none), the others share them evenly.
    leaders = 79 if "order_value" in limits else 0
    each, with_more = divmod(428 - leaders, 200 - leaders)
    assert sorted(reply["policy"]["k"]) == [1] * leaders + [each] * (200 - leaders - with_more) + [each + 1] * with_more
    assert reply["status"] == "optimal"


def test_erratic_parts_are_proved_under_shared_limits():
    for seed in seeds(10):
        dice = Dice(seed)
        request = _many_parts(dice)
        del request["parameters"]["parts"][dice.choice([10, 30]) :]
        try:
            reply = solve(NAME, suppliers.under_shared_limits(dice, request, solve(NAME, request), ["load"]))
        except Refusal as error:
            reply = {"status": error.code}
        assert reply["status"] in ("optimal", "infeasible")


def test_a_stopped_search_ends_with_a_policy_and_a_true_bound():
    request = suppliers.typical(Dice(0), 45)
    request = suppliers.under_shared_limits(Dice(0), request, solve(NAME, request), ["load"])
    problem, stop = problem_of(catalogue_of(parameters_of(request), False), limits_of(request)), Stop()
    whole = run(problem)
    stop.set()
    with stop.governing():
        cut_short = run(problem)
    assert cut_short.bound < whole.bound <= whole.cost <= cut_short.cost < math.inf


def test_the_gamma_quantile_is_scipys():
    for seed in seeds(2000):
        dice = Dice(seed)
        shape, tail = dice.between(1e-3, 1e5), dice.between(1e-9, 0.499)
        found = shape * math.exp(log_quantile_over_mean(shape, tail, -special.ndtri(tail)))
        assert found == pytest.approx(special.gammainccinv(shape, tail), rel=1e-9, abs=1e-300)


@pytest.mark.parametrize("tail", [0.4, 0.05, 1e-6])
def test_the_gamma_quantile_does_not_jump_where_an_expansion_takes_over(tail):
    below, above = (log_quantile_over_mean(1e8 * side, tail, -special.ndtri(tail)) for side in (1 - 1e-12, 1 + 1e-12))
    assert below == pytest.approx(above, rel=1e-10)


def test_the_safety_stock_lies_between_its_line_and_that_plus_the_error():
    sharp = 0
    for seed in seeds(1500):
        dice = Dice(seed)
        request = suppliers.wide(dice, 1)
        (given,), is_normal = equations.parts_of(request), request["formulation"] == "published"
        given.get("constraints", {}).pop("Q", None)
        problem = problem_at(catalogue_of(parameters_of(request), is_normal))
        part = problem.parts.view(np.recarray)[0]
        shortest = dice.between(1e-4, 3)
        tau = np.linspace(shortest, shortest * (1 + dice.between(1e-4, 30)), 30)
        with np.errstate(all="ignore"):
            level, slope, error = line_under(problem, part, tau[0], tau[-1])
        above, noise = equations.safety_stock(request, given, tau) - level - slope * tau, 1e-9 * part.D * (tau + part.L)
        assert (above >= -noise).all()
        assert (above <= error + noise).all()
        sharp += 0 < error < 1e-4 * part.D * shortest
    assert sharp > len(seeds(1500)) / 10
