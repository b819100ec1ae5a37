from xml.etree import ElementTree

import numpy as np
import pytest

from jointlot.analyses.sensitivity.targets import every_parameter
from jointlot.models import captions
from jointlot.models.registry import MODELS
from tests.support.instances import PARAMETERS, Dice, retailer_allocation
from tests.support.requests import CLASSIC, FUZZY, LOT_SIZE_MODELS, answered, bare, example, refused


def texts(reply):
    assert (reply.status_code, reply.headers["content-type"]) == (200, "image/svg+xml"), reply.text
    return [element.text for element in ElementTree.fromstring(reply.content).iterfind(".//{*}text")]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("name", LOT_SIZE_MODELS)
def test_the_drawn_stock_averages_to_the_reported_mean(name, seed):
    model = MODELS[name]
    given = example(name, "paper") if seed == 0 else {"parameters": PARAMETERS[name](Dice(seed), 0.3)}
    request = model.request.read(given | {"constraints": {model.count: {"max": 30}}})
    reply = model.solve(request)
    for line, mean in zip(model.panels(request, reply)[0].lines, ("I_v", "I_b"), strict=True):
        assert np.trapezoid(line.y, line.x) / line.x[-1] == pytest.approx(reply["metrics"][mean], rel=2e-3, abs=1e-6)
    if "I_mv" in reply["metrics"] and "P" in request["parameters"] and reply["formulation"] == "exact":
        assert max(model.panels(request, reply)[0].lines[0].y) == pytest.approx(reply["metrics"]["I_mv"], rel=5e-3)


@pytest.mark.parametrize("model", MODELS)
def test_solve_charts_have_titles_and_units(client, model):
    found = " ".join(texts(client.post(f"/v1/{model}/solve?format=svg", json=example(model))))
    assert all(words in found for words in (MODELS[model].title, "(units)", "(money", "Today's policy"))


@pytest.mark.parametrize(("transport", "is_said"), [(25, False), (1e-5, True)])
def test_a_chart_says_where_its_policy_is_not_proved(client, transport, is_said):
    drawn = client.post(f"/v1/{FUZZY}/solve?format=svg", json={"parameters": CLASSIC | {"C_t": transport}})
    assert (drawn.status_code, "best found (gap" in drawn.text) == (200, is_said)


def test_an_id_stays_plain_text(client):
    given = retailer_allocation(Dice(1), members=50)
    for retailer, name in zip(given["retailers"], ("<b>$x$", "_\x00\\frac{", "店"), strict=False):
        retailer["id"] = name
    found = texts(client.post("/v1/retailer-allocation/solve?format=svg", json={"parameters": given}))
    assert {"<b>$x$", "_ \\frac{", "店", "49"} <= set(found)


@pytest.mark.parametrize(
    ("fields", "query", "words"),
    [
        ({}, "", "as each input moves"),
        ({"vary": [{"parameter": "D", "values": [500, 900, 9000]}]}, "", "Cost against demand rate, D"),
        ({"vary": [{"parameter": "D", "values": [9000]}]}, "", "1 of 1 points have no solution"),
        ({"vary": [{"parameter": "D"}, {"parameter": "h"}], "combine": "grid"}, "", "over the grid"),
        ({"vary": [{"parameter": "current.q", "values": [50, 90, 200]}]}, "", "Today's policy"),
        ({"uncertain": [{"parameter": "h", "min": 1, "max": 9}], "samples": 16}, "", "Sobol index"),
        ({"uncertain": [{"parameter": "D", "min": 8e3, "max": 9e3}], "samples": 16}, "", "48 of them infeasible"),
        ({}, "&chart=curves", "6 of 7 inputs are drawn"),
    ],
)
def test_the_chart_fits_the_study(client, fields, query, words):
    reply = client.post(f"/v1/{FUZZY}/sensitivity?format=svg{query}", json={"parameters": CLASSIC} | fields)
    assert words in " ".join(texts(reply))


def words_in(client, model, operation, request):
    return " ".join(texts(client.post(f"/v1/{model}/{operation}?format=svg", json=request)))


@pytest.mark.parametrize("operation", ["solve", "sensitivity"])
@pytest.mark.parametrize(("given", "shown"), [("<b>$x$\x00&", "<b>$x$ &"), (4711, "4711"), ("x" * 500, "xxx...")])
def test_a_chart_names_the_item_and_the_decision(client, operation, given, shown):
    request = {"id": given, "parameters": CLASSIC, "constraints": {"K": {"fixed": 2}, "q": {"fixed": 200}}}
    assert f"{shown}: order 200 every 73 days; make 400 every 146 days" in words_in(client, FUZZY, operation, request)


@pytest.mark.parametrize("model", MODELS)
def test_an_id_changes_no_answer(client, model):
    path, named = f"/v1/{model}/solve", bare(model) | {"id": "007"}
    plain = answered(client.post(path, json=bare(model)))
    assert answered(client.post(path, json=named)) == plain
    assert answered(client.post(f"/v1/{model}/batch", json=[named]))["results"] == [plain | {"id": "007"}]
    assert refused(client.post(path, json=named | {"id": []}))["field"] == "id"


@pytest.mark.parametrize(
    ("model", "operation", "fields", "words"),
    [
        (FUZZY, "solve", {"current": {"q": 2500}}, "deliveries a batch (K)."),
        ("multi-buyer", "solve", {"current": {"T": 0.25, "n": [3, None, 7, None]}}, "(n) for 2 of the buyers."),
        ("retailer-allocation", "solve", {"current": {"Q": [2400, None, 960, 6000]}}, "(Q) for 1 of the retailers."),
        (FUZZY, "sensitivity", {"vary": [{"parameter": "current.K", "values": [1, 2, 3]}]}, "size of a delivery (q)."),
        (FUZZY, "solve", {"current": {"K": 2, "q": 2500}}, ""),
    ],
)
def test_todays_policy_comes_with_what_was_assumed(client, model, operation, fields, words):
    assumed = words_in(client, model, operation, bare(model) | fields).partition("assumed at their best: ")[2]
    assert words in assumed
    assert bool(assumed) == bool(words)


@pytest.mark.parametrize(
    ("model", "parameter", "label"),
    [
        (FUZZY, "h_v", "Vendor holding cost, h_v (money/unit/year)"),
        (FUZZY, "D[3]", "Demand rate, D[3] (units/year)"),
        (FUZZY, "constraints.q.min", "Minimum size of a delivery (units)"),
        ("multi-buyer", "buyers[0].beta", "Demand rate of North, beta (units/year)"),
        ("multi-buyer", "buyers[*].beta", "Demand rate, beta (units/year)"),
        ("reorder-point", "lead_time_days", "Lead time (days)"),
        ("reorder-point", "carrying_rate", "Carrying rate (1/year)"),
    ],
)
def test_an_input_is_labelled_in_words(client, model, parameter, label):
    assert label in words_in(client, model, "sensitivity", bare(model) | {"vary": [{"parameter": parameter}]})


@pytest.mark.parametrize("name", MODELS)
def test_every_parameter_has_words_of_its_own(name):
    model = MODELS[name]
    request = model.request.read(example(name))
    targets = every_parameter(model, request)
    labels = {captions.input_name(model, request, target.paths[0], target.label) for target in targets}
    assert len(labels) == len(targets)
    assert all(unit and len(words.partition(",")[0]) > 3 for words, unit in labels)
