"""Elasticities, stable ranges and Sobol indices agree with answers that are found in other ways."""

import math

import pytest

from jointlot.models.registry import MODELS
from tests.support.requests import CLASSIC, FUZZY, LOT_SIZE_MODELS, answered, bare, codes


def study(client, model, request, **fields):
    return answered(client.post(f"/v1/{model}/sensitivity", json=request | fields))


def elasticities(reply):
    return {entry["parameter"]: entry["elasticity"] for entry in reply["elasticities"]}


def classic_elasticities(given, K):
    """At K deliveries the optimal cost is sqrt(2 D fixed holding)."""
    rho = given["D"] / given["P"]
    G = K * (1 - rho) - 1 + 2 * rho
    fixed, holding = given["A_v"] / K + given["C_t"], given["h"] + given["h_v"] * G
    by_rho = given["h_v"] * (2 - K) * rho / holding / 2
    by_costs = {"A_v": given["A_v"] / K / fixed, "C_t": given["C_t"] / fixed, "h": given["h"] / holding}
    return {name: share / 2 for name, share in by_costs.items()} | {
        "h_v": given["h_v"] * G / holding / 2, "D": 0.5 + by_rho, "P": -by_rho, "A": 0,
    }  # fmt: skip


def test_elasticities_of_the_classic_joint_lot_size(client):
    reply = study(client, FUZZY, {"parameters": CLASSIC})
    assert elasticities(reply) == pytest.approx(classic_elasticities(CLASSIC, 5), abs=1e-7)
    sizes = [abs(value) for value in elasticities(reply).values()]
    assert sizes == sorted(sizes, reverse=True)


def test_elasticities_where_the_count_is_about_to_change(client):
    switch = 25 * 5 * 6 * (4 * 0.6875) / (5 + 4 * (2 * 0.3125 - 1))  # At this A_v, K = 5 and K = 6 cost the same.
    for given, K in ((CLASSIC | {"A_v": switch * (1 - 1e-8)}, 5), (CLASSIC | {"A_v": switch * (1 + 1e-8)}, 6)):
        reply = study(client, FUZZY, {"parameters": given})
        assert reply["base"]["policy"]["K"] == K
        assert elasticities(reply) == pytest.approx(classic_elasticities(given, K), abs=1e-7)
    ranges = {entry["parameter"]: entry for entry in study(client, FUZZY, {"parameters": CLASSIC})["stable_ranges"]}
    assert ranges["A_v"]["max"] == pytest.approx(switch, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "request_"),
    [
        *((model, bare(model)) for model in LOT_SIZE_MODELS),
        ("retailer-allocation", bare("retailer-allocation") | {"constraints": {"Q_S": {"max": 13_000}}}),
        ("retailer-allocation", bare("retailer-allocation", "paper")),
        ("carbon-deterioration", bare("carbon-deterioration") | {"constraints": {"TE": {"max": 110}}}),
        ("quality-investment", bare("quality-investment") | {"constraints": {"Q": {"max": 700}, "P": {"max": 45_000}}}),
    ],
)
def test_elasticities_match_optima_solved_again(client, model, request_):
    found = elasticities(study(client, model, request_, include=["elasticities"]))
    reply = study(client, model, request_, vary=[{"parameter": name, "changes": [-3e-4, 3e-4]} for name in found])
    objectives = [point["objective"] for point in reply["points"]]
    slopes = [
        (high - low) / 6e-4 / reply["base"]["objective"]
        for low, high in zip(objectives[::2], objectives[1::2], strict=True)
    ]
    assert list(found.values()) == pytest.approx(slopes, abs=1e-5)


@pytest.mark.parametrize("model", LOT_SIZE_MODELS)
def test_the_count_changes_just_outside_a_stable_range_and_not_inside(client, model):
    reply, count = study(client, model, bare(model), include=["stable_ranges"]), MODELS[model].count
    ends = [
        (entry, end, side)
        for entry in reply["stable_ranges"]
        for end, side in (("min", -1), ("max", 1))
        if end in entry
    ]
    assert len(ends) > 10
    for entry, end, side in ends:
        factor = entry[end] / entry["value"]
        changes = [factor * (1 + side * 1e-5) - 1, factor * (1 - side * 1e-5) - 1, (factor - 1) / 2]
        points = study(client, model, bare(model), vary=[{"parameter": entry["parameter"], "changes": changes}])[
            "points"
        ]
        assert [point["policy"][count] == reply["base"]["policy"][count] for point in points] == [False, True, True]


def test_a_parameter_at_zero_has_a_stable_range_too(client):
    ranges = {entry["parameter"]: entry for entry in study(client, FUZZY, {"parameters": CLASSIC})["stable_ranges"]}
    assert ranges["A"] == {"parameter": "A", "value": 0, "max": pytest.approx(ranges["A_v"]["max"] - 400, rel=1e-5)}


def test_sobol_indices_of_a_product_with_a_known_answer(client):
    """With one delivery and only these two costs, the optimum is sqrt(2 D A h)."""
    request = {"parameters": CLASSIC | {"A_v": 0, "C_t": 0, "h_v": 0, "A": 50}, "constraints": {"K": {"fixed": 1}}}
    ranges = {"A": (1, 100), "h": (2, 8)}
    uncertain = [
        {"parameter": name, "min": low, "max": high} for name, (low, high) in (ranges | {"P": (2e3, 9e3)}).items()
    ]
    found = study(client, FUZZY, request, uncertain=uncertain, samples=2000)["uncertainty"]
    squared_means = [((high**1.5 - low**1.5) / 1.5 / (high - low)) ** 2 for low, high in ranges.values()]
    mean_squares = [(low + high) / 2 for low, high in ranges.values()]
    variance = math.prod(mean_squares) - math.prod(squared_means)
    for i, entry in enumerate(found["indices"][:2]):
        own = mean_squares[i] - squared_means[i]
        assert entry["first_order"] == pytest.approx(own * squared_means[1 - i] / variance, abs=0.005)
        assert entry["total_order"] == pytest.approx(own * mean_squares[1 - i] / variance, abs=0.005)
    assert found["indices"][2] == {"parameter": "P", "first_order": pytest.approx(0), "total_order": pytest.approx(0)}
    assert (found["samples"], found["infeasible"], found["counts"]) == (2048, 0, [{"count": [1], "share": 1}])


def test_quantiles_and_counts_with_one_input(client):
    fields = {"uncertain": [{"parameter": "A_v", "min": -0.5, "max": 0.5, "relative": True}], "samples": 512}
    reply = study(client, FUZZY, {"parameters": CLASSIC}, **fields)
    found = reply["uncertainty"]
    assert found["indices"][0]["total_order"] == pytest.approx(1, abs=0.02)
    assert found["objective"]["p50"] == pytest.approx(reply["base"]["objective"], rel=1e-3)
    assert 0 <= found["regret"]["p05"] < found["regret"]["p95"]
    switch = 25 * 4 * 5 * 2.75 / 3.5  # Here the best K changes from 4 to 5.
    assert sum(entry["share"] for entry in found["counts"] if entry["count"] < [5]) == pytest.approx(
        (switch - 200) / 400, abs=0.005
    )
    assert reply == study(client, FUZZY, {"parameters": CLASSIC}, **fields)
    assert reply != study(client, FUZZY, {"parameters": CLASSIC}, **fields, seed=1)


@pytest.mark.parametrize(("low", "share"), [(2200, 0.5), (3300, 1)])
def test_infeasible_draws_are_counted_and_warned_of(client, low, share):
    reply = study(
        client, FUZZY, {"parameters": CLASSIC}, uncertain=[{"parameter": "D", "min": low, "max": 4200}], samples=64
    )
    assert reply["uncertainty"]["infeasible"] == share * reply["uncertainty"]["draws"]
    assert "infeasible_draws" in codes(reply)
