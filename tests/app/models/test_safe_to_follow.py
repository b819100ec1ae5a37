"""Requests whose plans were once exact for the model and wrong for real stock."""

import csv
import json
import math

import numpy as np
import pytest

import jointlot
from tests.support import following, joint_equations
from tests.support.processes import ROOT
from tests.support.requests import FUZZY, changed, codes, example
from tests.support.solving import solve

JOINT, QUALITY = "joint-replenishment", "quality-investment"


def case(name, model, operation="solve"):
    return json.loads((ROOT / f"tests/data/faults/models/{name}.{model}.{operation}.json").read_text())


def test_the_papers_example_holds_the_stock_that_it_prices():
    request = case("qi-one-reorder-point", QUALITY)
    reply = solve(QUALITY, request)
    plan = reply["plan"]
    assert (plan["reorder_point_first"], plan["reorder_point_later"]) == pytest.approx((174.4, 54.1), abs=0.05)
    assert following.with_quality_investment(plan, request["parameters"], 0)[0].mean() == pytest.approx(
        reply["objective"], rel=2e-3
    )


def test_the_plan_view_has_every_decision(client):
    body = {"items": [case("qi-one-reorder-point", QUALITY)]}
    (row,) = csv.DictReader(client.post(f"/v1/{QUALITY}/batch?view=plan&format=csv", json=body).text.splitlines())
    assert {"reorder_point_first", "reorder_point_later", "production_rate", "investment"} <= row.keys()


def test_later_deliveries_meet_the_service_level_too():
    reply = solve(QUALITY, case("qi-later-service", QUALITY))
    assert reply["metrics"]["service_level_later"] == pytest.approx(0.98)
    assert reply["followed"]["service_level"] < 0.975
    assert "differs_when_followed" in codes(reply)


def test_a_mean_order_on_a_price_break_is_shown_to_lose():
    reply = solve(JOINT, case("jr-break", JOINT))
    assert reply["followed"]["saving"] < 0 < reply["current"]["saving"]
    (warning,) = (one for one in reply["warnings"] if one["code"] == "differs_when_followed")
    assert "constraints.Q.min" in warning["message"]


def test_the_remedy_for_a_price_break_earns_the_price():
    request = case("jr-break", JOINT)
    quantity = request["parameters"]["parts"][0]["price_breaks"][-1]["quantity"]
    raised = solve(JOINT, changed(request, {"parameters.parts.0.constraints.Q.min": quantity}))
    assert raised["followed"]["objective"] < solve(JOINT, request)["followed"]["objective"]


def test_a_lumpy_part_shows_its_fill_rate_and_can_be_given_one():
    request = case("jr-lumpy", JOINT)
    reply = solve(JOINT, request)
    assert (reply["parts"][1]["fill_rate"], "low_fill_rate" in codes(reply)) == (pytest.approx(0.38, abs=0.01), True)
    served = solve(JOINT, changed(request, {"constraints.fill_rate.min": 0.95}))["parts"][1]
    part, plan = request["parameters"] | request["parameters"]["parts"][1], served["plan"]
    demand = part["demand_rate"], part["demand_deviation"], plan["days_between_orders"], part["lead_time_days"]
    shelf = following.at_the_shelf(plan, *demand, 1_000_000, np.random.default_rng(0))
    assert (served["fill_rate"], shelf.fill_rate.mean()) == pytest.approx((0.95, 0.95), abs=0.005)


def test_a_part_with_a_big_pack_is_reviewed_at_every_delivery():
    assert solve(JOINT, case("jr-big-pack", JOINT))["policy"]["k"] == [1, 1]


def test_the_shelf_life_covers_the_pack():
    (part,) = solve(JOINT, case("jr-shelf-life", JOINT))["parts"]
    assert part["Q"] + part["safety_stock"] + 200 <= 300
    assert part["followed"]["expired"] < 0.01 * 3650


def test_a_pack_that_leaves_no_cycle_is_planned_with_its_expiry():
    part = {"demand_rate": 3650, "demand_deviation": 100, "unit_price": 2, "shelf_life_days": 30}
    part["constraints"] = {"Q": {"min": 200, "multiple": 100}}
    request = {"parameters": {"delivery_cost": 400, "carrying_rate": 0.25, "lead_time_days": 5, "parts": [part]}}
    reply = solve(JOINT, request)
    assert "stock_expires" in codes(reply)
    today = {name: reply["policy"][name] for name in ("T_days", "k")}
    assert solve(JOINT, request | {"current": today})["current"]["violations"] == []


def test_a_weekly_truck_need_not_have_a_part_on_every_delivery():
    reply = solve(JOINT, case("weekly-truck", JOINT))
    assert (reply["status"], reply["policy"]["T_days"], min(reply["policy"]["k"]) > 1) == ("optimal", 7, True)
    assert "empty_deliveries" in codes(reply)


def test_the_cycles_beside_a_hole_in_the_shelf_life_are_proved():
    request = case("shelf-hole", JOINT)
    reply = solve(JOINT, request)
    assert reply["status"] == "optimal"
    assert joint_equations.cost_of(request, reply["policy"]) == pytest.approx(reply["objective"])
    assert joint_equations.exhaustive(request, 1) >= reply["bound"]


def test_rounding_does_not_beat_a_bound():
    request = case("bound-beaten-current", "reorder-point")
    today = solve("reorder-point", request)["current"]
    del request["current"]
    assert (today["violations"], solve("reorder-point", request)["bound"] <= today["objective"]) == ([], True)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("limit-random", "carbon-deterioration"),
        ("limit-random", "multi-buyer"),
        ("limit-bound", "carbon-deterioration"),
        ("limit-bound", FUZZY),
    ],
)
@pytest.mark.parametrize("most", [None, 10_000])
def test_a_line_that_should_never_stop_says_so(name, model, most):
    request = case(name, model)
    reply = solve(model, changed(request, {f"constraints.{'K' if model == FUZZY else 'n'}.max": most} if most else {}))
    never_stopping = reply["continuous"]
    assert {"continuous_production", "long_cycle"} <= {*codes(reply)}
    assert never_stopping["objective"] < reply["objective"]
    if not most:
        assert reply["bound"] <= never_stopping["objective"] * (1 + 1e-9) <= reply["bound"] * 1.001


def test_continuous_production_is_the_steady_state():
    """A line that never stops holds the stock at which decay takes its whole surplus."""
    given = case("limit-random", "multi-buyer")["parameters"]
    found = solve("multi-buyer", {"parameters": given})["continuous"]
    theta, shipped, cost = given["theta"], 0.0, 0.0
    for own, plan in zip(given["buyers"], found["buyers"], strict=True):
        stock = following.sell_one_delivery(plan, own["beta"], theta + own["alpha"])
        cost += own["C_sb"] * plan["orders_per_year"] + given["C_pb"] * (given["C_hb"] + theta) * stock
        shipped += plan["order_quantity"] * plan["orders_per_year"]
    cost += given["C_pv"] * (given["C_hv"] + theta) * (given["P"] - shipped) / theta
    assert cost == pytest.approx(found["objective"], rel=1e-6)
    # At the sufficient rate, one interval's output less its decay makes up each delivery.
    needed = sum(
        one["order_quantity"] * theta / -math.expm1(-theta / one["orders_per_year"]) for one in found["buyers"]
    )
    assert shipped < needed <= found["production_rate"] < given["P"]


def test_views_and_charts_show_continuous_production_in_place_of_the_cycle(client):
    request, route = case("limit-random", "carbon-deterioration"), "/v1/carbon-deterioration"
    (row,) = csv.DictReader(
        client.post(f"{route}/batch?view=plan&format=csv", json={"items": [request]}).text.splitlines()
    )
    assert ("days_between_batches" in row, float(row["production_rate"])) == (False, pytest.approx(14354, abs=1))
    assert "never stop producing" in client.post(f"{route}/solve?format=svg", json=request).text


def test_any_cycle_of_many_years_is_warned_of():
    reply = solve("reorder-point", {"parameters": {"demand_rate": 10, "ordering_cost": 500, "holding_cost": 1}})
    assert ("long_cycle" in codes(reply), "continuous" in reply) == (True, False)


def test_the_kept_plan_shows_the_service_that_regret_hides():
    request = case("regret", JOINT, "sensitivity") | {"vary": [{"parameter": "parts[*].demand_rate", "changes": [0.2]}]}
    (point,) = jointlot.sensitivity(JOINT, request)["points"]
    assert point["kept"]["metrics"]["service_level"] < 0.95
    assert "constraints.service_level.min" in {fault["field"] for fault in point["kept"]["violations"]}


def test_the_papers_derived_figures_are_reported():
    carbon = solve("carbon-deterioration", example("carbon-deterioration", "paper"))["metrics"]
    printed = {"e_1": 0.048, "e_2": 2.89e-6, "w_e": 3.09, "d_eb": 0.31, "d_ev": 0.25}
    assert {name: carbon[name] for name in printed} == pytest.approx(printed, rel=0.012)
    request = example("multi-buyer", "paper")
    reply, given = solve("multi-buyer", request), request["parameters"]
    demand, T_1 = sum(buyer["beta"] for buyer in given["buyers"]), reply["metrics"]["T_1"]
    assert given["P"] * T_1 == pytest.approx(demand * reply["policy"]["T"])
    assert reply["metrics"]["I_mv"] == pytest.approx((given["P"] - demand) * T_1)


def test_a_low_limit_on_the_count_is_obeyed_in_place_of_continuous_production():
    reply = solve(
        "carbon-deterioration", case("limit-random", "carbon-deterioration") | {"constraints": {"n": {"max": 200}}}
    )
    assert ("continuous" in reply, "long_cycle" in codes(reply)) == (False, True)
