"""What every model's reply promises."""

import pytest

from jointlot.api.routers.catalogue import parameters_of
from jointlot.models.examples import examples_of
from jointlot.models.registry import MODELS
from tests.support.requests import CLASSIC, FUZZY, LOT_SIZE_MODELS, bare, changed, codes, example
from tests.support.solving import solve


@pytest.mark.parametrize(("model", "name"), [(m, name) for m in MODELS for name in examples_of(m, "solve")])
def test_an_example_fits_its_schema_and_adds_up(model, name):
    reply = solve(model, example(model, name))
    MODELS[model].reply.check(reply)
    assert reply["status"] == ("best_found" if name == "continuous" else "optimal")
    for priced in (reply, *reply.get("comparisons", {}).values(), *reply.get("by_count", ())):
        parties = priced["breakdown"].values()
        assert sum(party["total"] for party in parties) == pytest.approx(priced["objective"], rel=1e-12)
        assert all(sum(party.values()) == pytest.approx(2 * party["total"], rel=1e-9) for party in parties)
        assert priced.get("saving", 0) >= 0


@pytest.mark.parametrize("model", MODELS)
def test_the_first_example_is_the_papers_if_there_is_one(model):
    first = next(iter(examples_of(model, "solve").values()))["value"]
    assert first.get("formulation", "exact") == ("published" if MODELS[model].paper else "exact")


@pytest.mark.parametrize("model", MODELS)
def test_the_optimum_as_current_saves_nothing(model):
    best = solve(model, bare(model))
    current = solve(model, bare(model) | {"current": MODELS[model].decisions_to_keep(bare(model), best)})["current"]
    assert (current["saving"], current["violations"]) == (pytest.approx(0, abs=1e-6), [])


def test_current_is_priced_even_where_it_breaks_the_constraints():
    limits = {"K": {"max": 3}, "q": {"multiple": 48}}
    reply = solve(FUZZY, {"parameters": CLASSIC, "constraints": limits, "current": {"K": 5, "q": 110}})
    assert reply["current"]["objective"] == pytest.approx(1000 * 525 / 550 + 55 * (5 + 4 * (5 * 0.6875 - 0.375)))
    assert reply["current"]["saving"] < 0
    assert [fault["field"] for fault in reply["current"]["violations"]] == [
        "constraints.K.max",
        "constraints.q.multiple",
    ]


def test_what_current_leaves_out_is_optimised_within_the_constraints():
    model = "quality-investment"
    current = solve(model, bare(model) | {"current": {"n": 2}})["current"]
    assert current["policy"] == solve(model, changed(bare(model), {"constraints.n.fixed": 2}))["policy"]


def test_a_low_current_safety_factor_keeps_the_other_constraints():
    current = solve("quality-investment", bare("quality-investment") | {"current": {"k_1": 0.5}})["current"]
    assert [fault["field"] for fault in current["violations"]] == ["constraints.service_level.min"] * 2
    assert current["policy"]["Q"] % 120 == 0


def test_a_current_rate_outside_the_range_is_priced_and_reported():
    current = solve("quality-investment", bare("quality-investment") | {"current": {"P": 30000}})["current"]
    assert (current["policy"]["P"], current["violations"][0]["field"]) == (30000, "parameters.P_min")


def test_a_members_own_constraint_is_named_when_broken():
    reply = solve("multi-buyer", bare("multi-buyer") | {"current": {"T": 0.25, "n": [3, None, 1, None]}})
    assert [fault["field"] for fault in reply["current"]["violations"]] == ["parameters.buyers[2].constraints.Q.max"]
    assert reply["current"]["policy"]["n"][::2] == [3, 1]


@pytest.mark.parametrize("model", LOT_SIZE_MODELS)
def test_a_comparison_that_breaks_the_constraints_is_left_out(model):
    count = MODELS[model].count
    reply = solve(model, changed(bare(model), {f"constraints.{count}": {"min": 3}, "compare": True}))
    assert "single_delivery" not in reply["comparisons"]
    assert min(MODELS[model].typical_count(other) for other in reply["by_count"]) >= 3


def test_the_published_policy_is_priced_exactly():
    reply = solve("carbon-deterioration", example("carbon-deterioration", "paper") | {"formulation": "exact"})
    assert (reply["policy"]["n"], reply["comparisons"]["published"]["policy"]["n"]) == (11, 8)
    assert 0 < reply["comparisons"]["published"]["saving"] < 0.02 * reply["objective"]


def test_the_carbon_papers_percentages():
    found = solve("carbon-deterioration", example("carbon-deterioration", "paper"))["comparisons"]
    assert [found["buyer_led"]["PoCR"], found["buyer_led"]["PoER"]] == pytest.approx([3.31, 4.98], abs=0.01)
    assert [found["carbon_blind"]["PoCR"], found["carbon_blind"]["PoER"]] == pytest.approx([0.021, 0.854], abs=0.002)


@pytest.mark.parametrize(
    ("model", "name", "changes", "code"),
    [
        (FUZZY, "classic", {"parameters.C_t": 0}, "at_search_limit"),
        (FUZZY, "paper", {}, "published_early_start"),
        ("quality-investment", "paper", {"parameters.sigma": 400}, "poor_normal_fit"),
        ("carbon-deterioration", "paper", {"parameters.tx": 61.8}, "suspect_unit"),
        ("carbon-deterioration", "paper", {}, "published_payload_fuel"),
        ("multi-buyer", "paper", {}, "published_series_range"),
        ("multi-buyer", "realistic", {"parameters.buyers.1.id": "North"}, "repeated_id"),
        ("retailer-allocation", "paper", {"parameters.covariance.1.2": 0.02625}, "matrix_repaired"),
    ],
)
def test_warnings(model, name, changes, code):
    reply = solve(model, changed(bare(model, name), changes))
    assert code in codes(reply)
    assert reply["status"] == ("best_found" if code == "at_search_limit" else "optimal")


# Each of these changes gives effect to a parameter that has none in the realistic example.
_VENDOR = {"parameters.vendor": {"production_rate": 40000, "setup_cost": 900, "holding_cost": 0.6}}
_BUYER = "parameters.buyers.0"
_NUDGES = {
    "whole_units": [{"parameters.whole_units": True}],
    "unit_price": [{"parameters.unit_price": 4.5}],
    "lead_time_deviation_days": [{"parameters.lead_time_deviation_days": 3}],
    "review_days": [{"parameters.review_days": 7}],
    "discount": [{"parameters.discount": "incremental"}],
    "holding_cost": [{"parameters.holding_cost": 0.5}],
    "truck_capacity": [{"parameters.truck_capacity": 800}],
    "shortage_cost": [{"parameters.shortage_cost": 2}],
    "shelf_life_days": [{"parameters.shelf_life_days": 45}],
    ("joint-replenishment", "shelf_life_days"): [{"parameters.shelf_life_days": days} for days in (9999, 270)],
    "parts[*].unit_price": [{"parameters.parts.1.unit_price": 0.06}],
    "parts[*].price_breaks[*].quantity": [{"parameters.parts.0.price_breaks.0.quantity": 25000}],
    "parts[*].lead_time_deviation_days": [{"parameters.parts.0.lead_time_deviation_days": 3}],
    "parts[*].holding_cost": [{"parameters.parts.0.holding_cost": 0.5}],
    "parts[*].shelf_life_days": [{"parameters.parts.0.shelf_life_days": 90}],
    "parts[*].load": [{"constraints.load.max": 60000, "parameters.parts.0.load": load} for load in (1, 2)],
    **{
        f"vendor.{name}": [_VENDOR, _VENDOR | {f"parameters.vendor.{name}": 1.1 * value}]
        for name, value in _VENDOR["parameters.vendor"].items()
    },
    "buyers[*].sigma": [{f"{_BUYER}.sigma": 9000}],
    "buyers[*].lead_time_days": [{f"{_BUYER}.sigma": 9000, f"{_BUYER}.lead_time_days": days} for days in (5, 30)],
    "buyers[*].review_days": [{f"{_BUYER}.sigma": 9000, f"{_BUYER}.review_days": days} for days in (1, 14)],
    "transfers": [{"parameters.transfers": False}],
    "P_min": [{"parameters.P_min": 70000}],
    "P_max": [{"parameters.P_max": 40000}],
    "unavailability.distribution": [{"parameters.unavailability": {"distribution": "uniform", "b": 0.9}}],
    "unavailability.b": [{"parameters.unavailability": {"distribution": "uniform", "b": b}} for b in (0.8, 0.9)],
    "adjustment": [{"parameters.adjustment": "surplus"}],
    "sigma_X": [{"formulation": "published", "parameters.sigma_X": sigma} for sigma in (0.2, 0.3)],
    "correlation": [
        {"parameters.rho": ..., "parameters.correlation": [[0.5 + (i == j) / 2 for j in range(4)] for i in range(4)]}
    ],
    "covariance": [
        {"parameters.rho": ..., "parameters.covariance": [[v * (i == j) for j in range(4)] for i in range(4)]}
        | {f"parameters.retailers.{i}.sigma": ... for i in range(4)}
        for v in (0.1, 0.2)
    ],
}


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (name, entry["name"])
        for name, model in MODELS.items()
        for entry in parameters_of(model.request.shape.fields["parameters"])
        if not entry["name"].endswith(".id")
    ],
)
def test_every_parameter_moves_the_objective(model, name):
    request, path = bare(model), name.replace("[*]", ".0")
    node = given = request["parameters"]
    if name not in _NUDGES:
        for step in path.split("."):
            node = node[0] if step == "0" else node.get(step, given.get(step))
        node = [1.1 * corner for corner in node] if isinstance(node, list) else 1.1 * node
    before, after = [{}, *_NUDGES.get((model, name), _NUDGES.get(name, [{f"parameters.{path}": node}]))][-2:]
    assert solve(model, changed(request, before))["objective"] != pytest.approx(
        solve(model, changed(request, after))["objective"], rel=1e-9
    )
