"""`kept` is the base plan followed unchanged, with its stock levels."""

from contextlib import closing

import numpy as np
import pytest

import jointlot
from jointlot.analyses.sensitivity.analysis import plan_sensitivity
from jointlot.models.registry import MODELS
from tests.support import following
from tests.support.requests import bare, changed
from tests.support.solving import solve


def point_at(model, request, parameter, change):
    study = jointlot.sensitivity(model, request | {"vary": [{"parameter": parameter, "changes": [change]}]})
    return study["base"], study["points"][0]


@pytest.mark.parametrize("model", MODELS)
def test_every_point_has_it_and_none_within_the_limits_beats_the_optimum(model):
    study, sign = jointlot.sensitivity(model, bare(model)), 1 if MODELS[model].sense == "cost" else -1
    for point in study["points"]:
        # With another T_s, the kept reorder points have two safety stocks, where the paper allows only one.
        if not point["kept"]["violations"] and "objective" in point and point["varied"][0]["parameter"] != "T_s":
            assert sign * (point["kept"]["objective"] - point["objective"]) >= -1e-3 * abs(point["objective"])
    assert sum("objective" in point["kept"] for point in study["points"]) > len(study["points"]) / 2


@pytest.mark.parametrize(
    ("model", "name", "parameter"),
    [
        ("reorder-point", "joint", "demand_rate"),
        ("joint-replenishment", "truck", "delivery_cost"),
        ("quality-investment", "paper", "D"),
        ("carbon-deterioration", "realistic", "D"),
        ("fuzzy-unavailability", "realistic", "A_v"),
        ("multi-buyer", "realistic", "theta"),
        ("multi-buyer", "uncertain", "C_sv"),
        ("retailer-allocation", "realistic", "p"),
    ],
)
def test_with_no_change_it_is_the_base(model, name, parameter):
    request = {key: value for key, value in bare(model, name).items() if key != "share_by"}
    base, point = point_at(model, request, parameter, 0.0)
    assert (point["kept"]["objective"], point["kept"]["violations"]) == (pytest.approx(base["objective"], rel=5e-4), [])


def test_a_kept_reorder_point_gives_what_a_simulation_does():
    request = bare("reorder-point")
    base, point = point_at("reorder-point", request, "demand_rate", 0.2)
    shelf = following.at_the_shelf(base["plan"], 14_400, 900, 1, 21, 1_000_000, np.random.default_rng(0))
    metrics = point["kept"]["metrics"]
    assert (shelf.fill_rate.mean(), shelf.stock.mean()) == pytest.approx(
        (metrics["fill_rate"], metrics["I_b"]), rel=3e-3
    )
    assert [fault["field"] for fault in point["kept"]["violations"]] == ["constraints.fill_rate.min"]


def test_a_buyers_kept_reorder_point_gives_what_a_simulation_does():
    request = {key: value for key, value in bare("multi-buyer", "uncertain").items() if key != "share_by"}
    base, point = point_at("multi-buyer", request, "buyers[1].beta", 0.3)
    shelf = following.at_the_shelf(base["buyers"][1]["plan"], 52_000, 4200, 1, 14, 1_000_000, np.random.default_rng(0))
    assert shelf.fill_rate.mean() == pytest.approx(point["kept"]["metrics"]["fill_rate"], abs=2e-3)
    assert [fault["field"] for fault in point["kept"]["violations"]] == ["constraints.fill_rate.min"]


def test_more_demand_costs_quality_investment_its_service():
    base, point = point_at("quality-investment", bare("quality-investment"), "D", 0.2)
    assert point["kept"]["metrics"]["service_level"] < base["metrics"]["service_level"] - 0.1
    assert "constraints.service_level.min" in {fault["field"] for fault in point["kept"]["violations"]}


def test_a_plan_that_cannot_be_run_says_why():
    request = bare("carbon-deterioration")
    _, point = point_at("carbon-deterioration", request, "D", 3)
    assert "objective" not in point["kept"]
    assert "cannot be run" in point["kept"]["violations"][0]["message"]


def test_kept_stock_is_priced_as_todays_policy_would_be():
    request = bare("retailer-allocation")
    base, point = point_at("retailer-allocation", request, "p", -0.2)
    cheaper = changed(request, {"parameters.p": point["varied"][0]["value"], "current.Q": base["policy"]["Q"]})
    assert point["kept"]["objective"] == pytest.approx(solve("retailer-allocation", cheaper)["current"]["objective"])


@pytest.mark.parametrize("chart", ["tornado", "curves"])
def test_charts_show_the_service(client, chart):
    request = bare("reorder-point") | {"vary": [{"parameter": "demand_rate", "changes": [-0.2, 0.2]}]}
    drawn = client.post(f"/v1/reorder-point/sensitivity?format=svg&chart={chart}", json=request).text
    assert "Service if the base plan is kept" in drawn


@pytest.mark.parametrize(
    ("model", "parameter"), [("quality-investment", "D"), ("joint-replenishment", "delivery_cost")]
)
def test_where_the_cost_is_an_approximation_it_is_also_followed(model, parameter):
    base, point = point_at(model, bare(model), parameter, 0.0)
    assert point["kept"]["followed"] == pytest.approx(base["followed"])


def test_a_curve_passes_through_the_base():
    model = MODELS["reorder-point"]
    request = bare("reorder-point") | {"vary": [{"parameter": "demand_rate", "changes": [-0.3, 0.3]}]}
    with closing(plan_sensitivity(model, request, "curves")) as plan:
        chart = plan.work.as_chart(plan.work.run(chunk.payload) for chunk in plan)
    cost, service = (panel.lines[-1] for panel in chart.panels[:2])
    assert (cost.x[1], cost.y[1], service.y[1]) == pytest.approx((0, plan.work.base["objective"], 98), abs=0.05)
