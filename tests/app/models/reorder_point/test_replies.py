"""What reorder-point's replies, warnings and refusals promise."""

import pytest

from jointlot.core.errors import Refusal
from jointlot.models.registry import MODELS
from tests.support.instances import Dice, reorder_request
from tests.support.requests import answered, bare, changed, codes, example, refused
from tests.support.solving import seeds, solve

NAME = "reorder-point"
DIFFERS = "differs_when_followed"
FLOOR = "safety_stock_floor"
VENDOR = {"production_rate": 40000, "setup_cost": 900, "holding_cost": 0.6}


def bearings(changes):
    return solve(NAME, changed(bare(NAME), changes))


def broken(reply):
    return [fault["field"] for fault in reply["current"]["violations"]]


def study(client, request, **options):
    return answered(client.post(f"/v1/{NAME}/sensitivity", json=request | options))


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"parameters.carrying_rate": ...}, "parameters.carrying_rate", "give carrying_rate"),
        ({"parameters": {"demand_rate": 10, "unit_price": 2}}, "parameters.carrying_rate", "Give ordering_cost too"),
        ({"parameters.unit_price": ..., "parameters.price_breaks": ...}, "parameters.unit_price", "give unit_price"),
        ({"parameters.unit_price": ...}, "parameters.unit_price", "below the first"),
        ({"parameters.price_breaks.1.quantity": 2000}, "parameters.price_breaks", "two prices"),
        ({"parameters.price_breaks.0.unit_price": 0}, "parameters.price_breaks[0].unit_price", "above 0"),
        (
            {"parameters.lead_time_days": 0, "parameters.lead_time_deviation_days": 2},
            "parameters.lead_time_deviation_days",
            "give lead_time_days",
        ),
        ({"parameters.lead_time_deviation_days": 300}, "parameters.lead_time_deviation_days", "both in days"),
        ({"parameters.vendor": VENDOR | {"production_rate": 900}}, "parameters.vendor.production_rate", "keep up"),
        ({"parameters.shelf_life_days": 5}, "parameters.shelf_life_days", "minimum order of 200 lasts 6.08"),
        ({"parameters.shelf_life_days": 1, "constraints.Q.min": 0}, "parameters.shelf_life_days", "packs of 50"),
        ({"parameters.shelf_life_days": 10}, "constraints.fill_rate", "0.98 needs more stock than is used within"),
        ({"constraints.Q": {"max": 20}}, "constraints.Q", "shorten review_days"),
        ({"constraints.fill_rate.min": 98}, "constraints.fill_rate.min", "0.95 for 95%"),
        ({"constraints.n.min": 2}, "constraints.n", "add vendor"),
        ({"current.n": 2}, "current.n", "add vendor"),
    ],
)
def test_refusals(client, changes, field, words):
    fault = refused(client.post(f"/v1/{NAME}/solve", json=changed(bare(NAME), changes)))
    assert fault["field"] == field
    assert words in fault["message"]


@pytest.mark.parametrize(
    ("changes", "wanted"),
    [
        ({}, []),
        ({"constraints.fill_rate": ...}, ["default_fill_rate", FLOOR]),
        ({"constraints.fill_rate.min": 0}, ["default_fill_rate", FLOOR]),
        ({"constraints": {"Q": {"max": 200}, "fill_rate": {"min": 0.6}}}, ["low_fill_rate", FLOOR]),
        ({"constraints.fill_rate.min": 0.02}, ["suspect_unit", FLOOR]),
        ({"parameters.ordering_cost": ..., "parameters.delivery_cost": ...}, ["no_ordering_cost"]),
        ({"parameters.carrying_rate": ..., "parameters.shelf_life_days": 90}, ["no_holding_cost"]),
        ({"parameters.unit_price": 0, "parameters.price_breaks": [], "parameters.holding_cost": 1}, ["no_unit_price"]),
        ({"parameters.lead_time_days": ...}, ["no_lead_time", FLOOR]),
        ({"parameters.lead_time_days": 0}, [FLOOR]),
        ({"parameters.demand_deviation": ...}, ["certain_demand", FLOOR]),
        ({"parameters.price_breaks.1.unit_price": 0.05}, ["suspect_price_break", FLOOR]),
        ({"parameters.price_breaks.1.unit_price": 460}, ["suspect_price_break"]),
        ({"parameters.carrying_rate": 25}, ["suspect_unit"]),
        ({"parameters.lead_time_days": 0.04}, ["suspect_unit", FLOOR]),
        ({"parameters.lead_time_days": 3000}, ["suspect_unit"]),
        ({"formulation": "published"}, ["published_fill_rate", DIFFERS]),
    ],
)
def test_warnings(changes, wanted):
    assert codes(bearings(changes)) == wanted


def test_breaks_may_come_in_any_order():
    breaks = bare(NAME)["parameters"]["price_breaks"]
    assert bearings({"parameters.price_breaks": [*breaks[::-1], breaks[1]]}) == bearings({})


def test_the_plan_rounds_levels_up_only_for_whole_packs():
    whole, loose = bearings({}), bearings({"constraints.Q.multiple": 0.5})
    assert whole["plan"]["reorder_point"] - whole["policy"]["r"] == pytest.approx(-whole["policy"]["r"] % 1)
    assert loose["plan"]["reorder_point"] == loose["policy"]["r"]


def test_only_a_vendor_brings_a_count():
    alone = bearings({"compare": True, "current.Q": 500})
    joint = bearings({"compare": True, "current.Q": 500, "parameters.vendor": VENDOR})
    assert (list(alone["breakdown"]), alone["current"]["assumed"]) == (["buyer"], ["r"])
    assert (list(joint["breakdown"]), joint["current"]["assumed"]) == (["buyer", "vendor"], ["r", "n"])
    assert set(joint["plan"]) - set(alone["plan"]) == {"deliveries_per_batch", "batch_size", "days_between_batches"}
    assert set(joint) - set(alone) == {"by_count", "agreement"}
    assert set(joint["comparisons"]) - set(alone["comparisons"]) == {"buyer_led"}


def test_comparisons_adopt_the_simpler_problems_policy():
    found = bearings({"compare": True, "parameters.vendor": VENDOR})["comparisons"]
    assert (
        found["break_blind"]["policy"]
        == bearings({"parameters.vendor": VENDOR, "parameters.price_breaks": []})["policy"]
    )
    assert found["buyer_led"]["breakdown"]["buyer"]["total"] == pytest.approx(bearings({})["objective"])


def test_the_published_policy_is_compared_unless_it_misses_the_target():
    priced = bearings({"compare": True, "constraints.fill_rate": ..., "parameters.shortage_cost": 3})
    assert priced["comparisons"]["published"]["metrics"]["fill_rate"] == priced["metrics"]["published_fill_rate"]
    held = bearings({"compare": True})
    assert "published" not in held["comparisons"]
    assert held["metrics"]["published_fill_rate"] < 0.98


def test_a_current_order_beyond_the_shelf_life_keeps_its_service():
    reply = bearings({"parameters.shelf_life_days": 60, "current.Q": 2500})
    assert broken(reply) == ["parameters.shelf_life_days"]
    assert reply["current"]["metrics"]["fill_rate"] == pytest.approx(0.98)


def test_a_low_current_reorder_point_is_not_rescued_by_a_huge_order():
    reply = bearings({"current.r": 0})
    assert broken(reply) == ["constraints.fill_rate.min"]
    assert reply["current"]["saving"] < 0
    assert bearings({"current.r": reply["policy"]["r"]})["current"]["policy"] == pytest.approx(reply["policy"])


def test_a_floor_is_named_where_breaking_it_looks_cheaper():
    certain = {"parameters.demand_deviation": 0, "constraints.fill_rate": ..., "current.r": 100}
    assert broken(bearings(certain | {"current.Q": 2000})) == ["current.r"]
    assert broken(bearings(certain | {"current.Q": 200})) == []


@pytest.mark.parametrize("seed", seeds(60))
def test_no_policy_within_the_limits_passes_the_bound(seed):
    dice = Dice(seed)
    request = reorder_request(dice) | {"compare": True}
    today = {name: request["parameters"]["demand_rate"] * dice.between(1e-3, 2) for name in "Qr" if dice.chance(0.7)}
    try:
        reply = solve(NAME, request | {"current": today or {"r": 0}})
    except Refusal as error:
        if error.code != "infeasible" or error.faults[0]["field"].startswith("current"):
            raise
        return
    others = [reply, *reply["comparisons"].values(), *reply.get("by_count", ())]
    others += [] if broken(reply) else [reply["current"]]
    assert min(other["objective"] for other in others) >= reply["bound"]
    assert (reply["status"] == "optimal") == (reply["gap"] <= 1e-4)


def test_a_count_at_the_limit_is_not_called_optimal():
    reply = bearings({"parameters.vendor": VENDOR | {"holding_cost": 0}})
    assert (reply["status"], codes(reply)) == ("best_found", ["at_search_limit", "continuous_production", "long_cycle"])
    assert reply["bound"] < reply["objective"] - 1


@pytest.mark.parametrize("name", ["realistic", "joint"])
def test_no_demand_is_an_answer(client, name):
    request = changed(example(NAME, name), {"parameters.demand_rate": 0})
    reply = MODELS[NAME].reply.check(solve(NAME, request))
    assert (reply["status"], reply["objective"], codes(reply)) == ("optimal", 0, ["no_demand"])
    assert reply["plan"] == {"order_quantity": 0, "orders_per_year": 0}
    assert (reply["current"]["saving"], broken(reply)) == (0, [])
    assert reply["current"]["plan"]["order_quantity"] == request["current"]["Q"]
    assert {point["objective"] for point in study(client, request)["points"]} == {0}
    point = study(client, request, vary=[{"parameter": "demand_rate", "values": [9000]}])["points"][0]
    assert (point["status"], "regret" in point) == ("optimal", False)
    for route in ("solve", "sensitivity"):
        assert client.post(f"/v1/{NAME}/{route}?format=svg", json=request).status_code == 200


def test_paths_reach_into_breaks_and_the_vendor(client):
    request = changed(bare(NAME), {"parameters.vendor": VENDOR})
    paths = {"price_breaks[0].unit_price": "price_breaks.0.unit_price", "vendor.setup_cost": "vendor.setup_cost"}
    points = study(client, request, vary=[{"parameter": path, "values": [4.5]} for path in paths])["points"]
    wanted = [solve(NAME, changed(request, {f"parameters.{path}": 4.5}))["objective"] for path in paths.values()]
    assert [point["objective"] for point in points] == wanted
    ranged = {entry["parameter"] for entry in study(client, request)["stable_ranges"]}
    assert {"price_breaks[*].quantity", "vendor.setup_cost"} <= ranged
    assert study(client, bare(NAME))["stable_ranges"] == []


@pytest.mark.parametrize("changes", [{}, {"parameters.truck_capacity": 2000}])
def test_a_jump_in_cost_is_not_an_elasticity(client, changes):
    reply = study(client, changed(bare(NAME), changes))
    assert reply["base"]["policy"]["Q"] == 2000
    found = {entry["parameter"]: entry["elasticity"] for entry in reply["elasticities"]}
    assert [found["price_breaks[*].quantity"], found.get("truck_capacity", 0)] == pytest.approx([0, 0], abs=1e-9)
    assert 0.9 < found["price_breaks[*].unit_price"] < 1


def slow_item(changes):
    parameters = {"demand_rate": 12, "demand_deviation": 3, "unit_price": 50, "lead_time_days": 14}
    request = {
        "parameters": parameters | {"carrying_rate": 0.22, "ordering_cost": 45, "shelf_life_days": 150},
        "constraints": {"Q": {"multiple": 1}, "service_level": {"min": 0.8}},
    }
    return solve(NAME, changed(request, changes))


def test_a_plan_that_rounding_takes_past_the_shelf_life_says_so():
    reply = slow_item({})
    assert codes(reply) == ["rounded_past_shelf_life", DIFFERS]
    as_planned = slow_item({"current": {"Q": reply["plan"]["order_quantity"], "r": reply["plan"]["reorder_point"]}})
    assert broken(as_planned) == ["parameters.shelf_life_days"]
    assert codes(slow_item({"constraints.Q.max": 3})) == [DIFFERS]


def test_a_saving_that_rounding_takes_back_says_so():
    lasting = {"parameters.shelf_life_days": ...}
    plan = slow_item(lasting)["plan"]
    today = {"Q": plan["order_quantity"], "r": plan["reorder_point"]}
    assert codes(slow_item(lasting | {"current": today})) == ["already_planned", DIFFERS]
    assert codes(slow_item(lasting | {"current": today | {"r": today["r"] + 1}})) == [DIFFERS]


def test_a_safety_stock_of_many_years_is_warned_of():
    assert "large_safety_stock" in codes(
        slow_item({"parameters.shelf_life_days": ..., "parameters.demand_deviation": 739})
    )
