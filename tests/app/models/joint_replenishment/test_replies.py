"""The replies of joint-replenishment: plans, today's policy, comparisons, warnings and refusals."""

import math

import pytest

from jointlot.core.errors import Refusal
from jointlot.models.registry import MODELS
from tests.support import joint_equations, suppliers
from tests.support.instances import Dice
from tests.support.requests import answered, bare, changed, codes, example, refused
from tests.support.solving import seeds, solve

NAME = "joint-replenishment"
TWO = {
    "parameters": {
        "delivery_cost": 100,
        "ordering_cost": 10,
        "carrying_rate": 0.25,
        "lead_time_days": 7,
        "parts": [
            {"id": "resin", "demand_rate": 3650, "unit_price": 8},
            {"id": "dye", "demand_rate": 365, "unit_price": 1},
        ],
    }
}
RESIN, DYE = "parameters.parts.0", "parameters.parts.1"


def two(**changes):
    return solve(NAME, changed(TWO, changes))


def test_the_plan_is_in_words_and_in_whole_units_where_packs_are():
    reply = two(**{f"{DYE}.demand_deviation": 30, f"{DYE}.constraints.Q.multiple": 5, "constraints.T_days.multiple": 7})
    T, dye = reply["policy"]["T_days"], reply["parts"][1]
    assert T % 7 == 0
    assert reply["plan"] == {"orders_per_year": pytest.approx(365 / T), "days_between_orders": T}
    assert dye["plan"]["days_between_orders"] == pytest.approx(dye["k"] * T) == dye["plan"]["order_quantity"]
    assert dye["plan"]["order_up_to"] == math.ceil(dye["order_up_to"]) != dye["order_up_to"]
    assert sum(own["total"] for own in reply["parts"]) + 36_500 / T == pytest.approx(reply["objective"])


def test_a_part_with_no_demand_is_never_ordered_whatever_its_limits():
    idle = {"id": "old", "demand_rate": 0, "shelf_life_days": 3, "constraints": {"Q": {"min": 9, "max": 2}}}
    reply = two(**{"parameters.parts": [*TWO["parameters"]["parts"], idle], "current": {"T_days": 30, "k": [1, 2, 0]}})
    assert reply["objective"] == two()["objective"]
    assert (reply["policy"]["k"][2], reply["policy"]["Q"][2], reply["current"]["assumed"]) == (0, 0, [])
    assert "'old'" in reply["warnings"][0]["message"]


@pytest.mark.parametrize("current", [{}, {"current": {"T_days": 7}}, {"current": {"k": [1]}}])
def test_a_supplier_with_no_demand_has_no_cycle(client, current):
    request = {"parameters": {"delivery_cost": 5, "parts": [{"demand_rate": 0}]}, "compare": True, **current}
    reply = MODELS[NAME].reply.check(solve(NAME, request))
    assert (reply["objective"], "T_days" in reply["policy"], codes(reply)) == (0, False, ["no_demand"])
    assert client.post(f"/v1/{NAME}/solve?format=svg", json=request).status_code == 200
    assert answered(client.post(f"/v1/{NAME}/sensitivity", json=request))["points"]


def test_a_parts_own_figures_replace_the_common_ones_and_its_limits_add_to_them():
    own = two(**{f"{RESIN}.carrying_rate": 0.1, f"{DYE}.carrying_rate": 0.1})
    assert own["objective"] == two(**{"parameters.carrying_rate": 0.1})["objective"]
    uncertain = {f"{RESIN}.demand_deviation": 200, f"{DYE}.demand_deviation": 20, "constraints.service_level.min": 0.9}
    reply = two(
        **uncertain, **{f"{RESIN}.constraints.service_level.min": 0.8, f"{DYE}.constraints.service_level.min": 0.99}
    )
    assert [part["service_level"] for part in reply["parts"]] == pytest.approx([0.9, 0.99])


def test_a_cycle_that_meets_a_minimum_within_the_tolerance_keeps_it():
    reply = two(**{f"{RESIN}.constraints.Q.min": 3650 / 12, "constraints.T_days.fixed": 30.4166666666})
    assert reply["policy"]["k"][0] == 1


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        (
            {f"{RESIN}.constraints.Q.min": 900, f"{DYE}.constraints.Q.min": 180, "constraints.load.max": 1000},
            "constraints.load",
            ["'resin'", "minimum order of 900", "1080", "1000"],
        ),
        (
            {f"{DYE}.shelf_life_days": 20, "constraints.T_days.min": 28},
            "parameters.parts[1].shelf_life_days",
            ["'dye'", "28 days", "is 20"],
        ),
        (
            {f"{DYE}.shelf_life_days": 5, "constraints.T_days.multiple": 7},
            "parameters.parts[1].shelf_life_days",
            ["'dye'", "7 days", "is 5"],
        ),
        (
            {f"{DYE}.shelf_life_days": 90, f"{DYE}.constraints.Q.multiple": 120},
            "parameters.parts[1].shelf_life_days",
            ["'dye'", "pack of 120 lasts 120 days", "is 90"],
        ),
        (
            {f"{DYE}.shelf_life_days": 90, f"{DYE}.constraints.Q.min": 80, f"{DYE}.demand_deviation": 100},
            "parameters.parts[1].shelf_life_days",
            ["'dye'", "80 days", "safety stock", "is 90"],
        ),
        (
            {f"{RESIN}.constraints.Q.max": 50, "constraints.T_days.min": 14},
            "parameters.parts[0].constraints.Q",
            ["'resin'", "140 units", "order of 50"],
        ),
        (
            {f"{DYE}.constraints.Q.min": 100, "constraints.T_days.max": 10, "constraints.k.max": 3},
            "parameters.parts[1].constraints.Q",
            ["'dye'", "100 days", "30 days"],
        ),
        (
            {f"{DYE}.shelf_life_days": 20, "constraints.order_value.min": 5000},
            "constraints.order_value",
            ["'dye'", "shelf life of 20", "1620", "5000"],
        ),
        (
            {"constraints.order_value.min": 8100, "constraints.load.max": 1000},
            "constraints.load",
            ["'resin'", "8100", "1100", "1000"],
        ),
        (
            {f"{DYE}.constraints.Q": {"min": 8, "max": 13}, "constraints.T_days.multiple": 7},
            "parameters.parts[1]",
            ["'dye'", "at least 8 days", "at most 13 days", "multiple of 7"],
        ),
        (
            {f"{DYE}.constraints.Q.min": 60, f"{RESIN}.shelf_life_days": 20, "constraints.k.max": 2},
            "parameters.parts[1]",
            ["'dye'", "at least 60 days", "'resin'", "at most 20 days"],
        ),
        (
            {f"{DYE}.constraints.Q.min": 60, f"{RESIN}.shelf_life_days": 20, f"{RESIN}.constraints.k.min": 2},
            "constraints.T_days",
            ["'dye'", "at least 60 days", "'resin'", "fix T_days"],
        ),
        ({"constraints.k.min": 2}, "constraints.k", ["allow a k of 1"]),
        ({f"{DYE}.constraints.Q": {"min": 9, "max": 2}}, "parameters.parts[1].constraints.Q", ["'dye'", "9", "2"]),
    ],
)
def test_limits_that_clash_are_refused_with_the_part_and_both_figures(client, changes, field, words):
    fault = refused(client.post(f"/v1/{NAME}/solve", json=changed(TWO, changes)), code="infeasible")
    assert fault["field"] == field
    assert [word for word in words if word not in fault["message"]] == [], fault["message"]


@pytest.mark.parametrize(
    ("changes", "code", "field"),
    [
        ({"parameters.carrying_rate": ...}, "no_finite_optimum", "parameters.parts[0].carrying_rate"),
        ({"parameters.delivery_cost": 0, "parameters.ordering_cost": 0}, "no_finite_optimum", "parameters"),
        (
            {f"{DYE}.lead_time_days": 0, f"{DYE}.lead_time_deviation_days": 2},
            "invalid_input",
            "parameters.parts[1].lead_time_deviation_days",
        ),
        ({"current.k": [1]}, "invalid_input", "current.k"),
    ],
)
def test_other_refusals_name_their_field(client, changes, code, field):
    assert refused(client.post(f"/v1/{NAME}/solve", json=changed(TWO, changes)), code=code)["field"] == field


def test_todays_policy_is_priced_as_given_and_each_broken_limit_is_named():
    limits = {"T_days": {"multiple": 7}, "load": {"max": 900}, "order_value": {"min": 500}, "k": {"max": 4}}
    changes = {f"{DYE}.shelf_life_days": 200, f"{RESIN}.constraints.Q": {"min": 450, "multiple": 420}}
    reply = two(**changes, constraints=limits, current={"T_days": 20, "k": [2, 30]})
    stock = 0.25 * (8 * (200 + 210) + 300)
    assert reply["current"]["objective"] == pytest.approx(365 * (100 / 20 + 10 / 42 + 10 / 600) + 29_565 + stock)
    assert {fault["field"] for fault in reply["current"]["violations"]} == {
        "constraints.T_days.multiple",
        "constraints.load.max",
        "constraints.order_value.min",
        "constraints.k.max",
        "current.k",
        "parameters.parts[0].constraints.Q.min",
        "parameters.parts[1].shelf_life_days",
    }


def test_what_today_leaves_open_is_chosen_with_the_packs_and_service_that_were_asked_for():
    changes = {f"{DYE}.demand_deviation": 30, f"{DYE}.shelf_life_days": 100, "constraints.Q.multiple": 10}
    changes |= {"constraints.service_level.min": 0.99, "constraints.load.max": 700}
    partial = two(**changes, current={"T_days": 120, "k": [1, None]})["current"]
    assert (partial["assumed"], partial["policy"]["k"]) == (["k[1]"], [1, 1])
    assert partial["objective"] == two(**changes, current={"T_days": 120, "k": [1, 1]})["current"]["objective"]
    assert two(current={"k": [1, 1]})["current"]["assumed"] == ["T_days"]
    assert two(current={"T_days": 9})["current"]["assumed"] == ["k"]


def test_comparisons_have_their_textbook_costs():
    reply = two(compare=True)
    apart, together = (reply["comparisons"][name] for name in ("separate", "all_together"))
    assert apart["objective"] == pytest.approx(29_565 + math.sqrt(220 * 3650 * 2) + math.sqrt(220 * 365 / 4))
    assert together["objective"] == pytest.approx(29_565 + math.sqrt(240 * (3650 * 2 + 365 / 4)))
    assert (list(apart["policy"]), "by_count" in reply) == (["Q", "order_up_to"], False)
    assert "separate" not in two(compare=True, constraints={"load": {"max": 1e6}})["comparisons"]
    weekly = two(compare=True, constraints={"T_days": {"multiple": 7}})["comparisons"]["separate"]["policy"]["Q"]
    assert (weekly[0] % 70, weekly[1] % 7) == (0, 0)


def test_parts_that_are_cheaper_apart_keep_their_shared_plan_and_say_so():
    reply = two(compare=True, **{"parameters.delivery_cost": 0})
    assert (reply["objective"], codes(reply)) == (
        two(**{"parameters.delivery_cost": 0})["objective"],
        ["cheaper_apart"],
    )
    assert reply["comparisons"]["separate"]["saving"] < 0


@pytest.mark.parametrize(
    ("changes", "code", "words"),
    [
        ({"parameters.delivery_cost": ..., "constraints.T_days.multiple": 1}, "no_delivery_cost", "delivery_cost"),
        ({"parameters.lead_time_days": ..., f"{RESIN}.lead_time_days": 3}, "no_lead_time", "for 'dye':"),
        ({f"{DYE}.unit_price": ..., f"{DYE}.shelf_life_days": 400}, "no_holding_cost", "for 'dye',"),
        ({f"{DYE}.unit_price": 1e-7}, "rarely_ordered", "for 'dye'."),
        ({"constraints.load.max": 900, f"{DYE}.load": 2}, "no_load", "for 'resin'."),
        ({f"{DYE}.demand_deviation": 9}, "default_service_level", "for 'dye',"),
        ({"constraints.service_level.min": 0.9}, "certain_demand", "every part"),
        ({f"{DYE}.demand_deviation": 1200, "constraints.service_level.min": 0.999}, "large_safety_stock", "'dye'"),
        ({f"{DYE}.demand_deviation": 9, f"{DYE}.constraints.Q.min": 400}, "orders_on_a_limit", "break for 'dye'"),
        ({f"{DYE}.demand_deviation": 9, "constraints.load.max": 200}, "orders_on_a_limit", "truck"),
        ({f"{RESIN}.demand_deviation": 9, "constraints.order_value.min": 2e4}, "orders_on_a_limit", "order value"),
        ({f"{DYE}.price_breaks": [{"quantity": 9, "unit_price": 2}]}, "suspect_price_break", "Part 'dye'"),
        ({f"{RESIN}.demand_rate": 1e9}, "several_deliveries_a_day", "multiple"),
        ({f"{DYE}.carrying_rate": 25}, "suspect_unit", "parts[1].carrying_rate"),
    ],
)
def test_a_warning_names_its_parts(changes, code, words):
    assert codes(two()) == []
    assert words in next(one["message"] for one in two(**changes)["warnings"] if one["code"] == code)


def test_steady_demand_on_a_limit_needs_no_topping_up():
    assert codes(two(**{f"{DYE}.constraints.Q.min": 400})) == []


def test_the_optimum_as_current_saves_nothing_and_order_and_money_change_nothing():
    tried = 0
    for seed in seeds(60):
        dice = Dice(500 + seed)
        request = suppliers.wide(dice, dice.randint(2, 8))
        try:
            request = suppliers.under_shared_limits(dice, request, solve(NAME, request)) if seed % 2 else request
            reply, tried = solve(NAME, request), tried + 1
        except Refusal:
            continue
        again = solve(NAME, request | {"current": MODELS[NAME].decisions_to_keep(request, reply), "compare": True})
        assert (again["current"]["saving"], again["current"]["violations"]) == (0, [])
        assert all(other["saving"] >= 0 for name, other in again["comparisons"].items() if name != "separate")
        turned = changed(request, {"parameters.parts": request["parameters"]["parts"][::-1]})
        assert solve(NAME, turned)["objective"] == pytest.approx(reply["objective"], rel=1e-6)
        any_cycle = {"T_days": reply["policy"]["T_days"] * dice.between(0.03, 30)}
        today = solve(NAME, request | {"current": any_cycle})["current"]
        assert (joint_equations.cost_of(request, today["policy"]) == math.inf) == bool(today["violations"])
        assert today["violations"] or today["objective"] >= reply["bound"]
    assert tried > len(seeds(60)) / 3


def test_sensitivity_reaches_the_breaks_of_the_parts_that_have_them(client):
    request = bare(NAME)
    reply = answered(client.post(f"/v1/{NAME}/sensitivity", json=request))
    slopes = {one["parameter"]: one["elasticity"] for one in reply["elasticities"]}
    prices = slopes["parts[*].unit_price"] + slopes["parts[*].price_breaks[*].unit_price"]
    assert prices + slopes["delivery_cost"] + slopes["ordering_cost"] == pytest.approx(1)  # These are all the prices.
    assert min(point.get("regret", 0) for point in reply["points"]) >= 0
    vary = {"vary": [{"parameter": "parts[*].price_breaks[0].unit_price", "changes": [-0.5]}]}
    point = answered(client.post(f"/v1/{NAME}/sensitivity", json=request | vary))["points"][0]
    assert point["breakdown"]["buyer"]["purchases"] == pytest.approx(92_966 - (17_444 + 20_540) / 2)


def test_the_most_parts_can_each_have_ten_breaks(client):
    breaks = [{"quantity": 10 * step, "unit_price": 5 - step / 100} for step in range(1, 11)]
    part = {"demand_rate": 900, "unit_price": 5, "price_breaks": breaks, "constraints": {"Q": {"multiple": 2}}}
    request = changed(TWO, {"parameters.parts": [part] * 5000})
    assert answered(client.post(f"/v1/{NAME}/solve", json=request))["status"] == "optimal"


def test_the_calendar_has_every_part_on_its_deliveries():
    model = MODELS[NAME]
    request = model.request.read(example(NAME))
    reply = model.solve(request)
    calendar, costs = model.panels(request, reply)
    assert {row.label: row.every for row in calendar.rows} == {own["id"]: own["k"] for own in reply["parts"]}
    assert calendar.days[:3] == [0, 42, 84]
    assert dict(zip(costs.lines[0].x, costs.lines[0].y, strict=True))[42] == pytest.approx(reply["objective"])


def test_a_calendar_of_many_parts_has_a_row_for_each_multiple():
    model = MODELS[NAME]
    request = model.request.read(suppliers.typical(Dice(1), 1500, uncertain=False))
    rows = model.panels(request, model.solve(request))[0].rows
    assert len(rows) == 30
    assert all(row.label.startswith("P") for row in rows)
    assert sum(1 + int(row.label.split()[2].replace(",", "")) if " " in row.label else 1 for row in rows) == 1500


def test_one_part_with_no_price_is_not_ordered_for_centuries():
    with pytest.raises(Refusal, match="Part 'dye' costs nothing to hold") as refusal:
        two(**{f"{DYE}.unit_price": ...})
    assert (refusal.value.code, refusal.value.faults[0]["field"]) == (
        "no_finite_optimum",
        "parameters.parts[1].unit_price",
    )
