"""Sweeps give the right points in every format, and faulty ones are refused."""

import csv
import io
import re

import openpyxl
import pytest

from jointlot.analyses.sensitivity.schemas import reply_schema
from jointlot.models.examples import examples_of
from jointlot.models.registry import MODELS
from tests.support.processes import ROOT
from tests.support.requests import CLASSIC, FUZZY, answered, bare, changed, example, refused
from tests.support.solving import solve


def study(client, model, request, **fields):
    return client.post(f"/v1/{model}/sensitivity", json=request | fields)


@pytest.mark.parametrize(("model", "name"), [(m, name) for m in MODELS for name in examples_of(m, "sensitivity")])
def test_an_example_runs_in_every_format(client, model, name):
    path, request = f"/v1/{model}/sensitivity", example(model, name, "sensitivity")
    reply = reply_schema(MODELS[model]).check(answered(client.post(path, json=request)))
    objectives = [point["objective"] for point in reply["points"]]
    rows = list(csv.DictReader(io.StringIO(client.post(f"{path}?format=csv", json=request).text)))
    assert [float(row["objective"]) for row in rows if row.get("objective")] == objectives
    book = openpyxl.load_workbook(io.BytesIO(client.post(f"{path}?format=xlsx", json=request).content))
    assert book.sheetnames[0] == ("points" if objectives else "indices")


def test_a_point_is_the_solve_of_its_request(client):
    request = example("multi-buyer")
    vary = [{"parameter": "buyers[*].beta", "changes": [0.5]}, {"parameter": "buyers[1].C_sb", "values": [50]}]
    first, second = answered(study(client, "multi-buyer", request, vary=vary))["points"]
    scaled = {
        f"parameters.buyers.{i}.beta": 1.5 * buyer["beta"] for i, buyer in enumerate(request["parameters"]["buyers"])
    }
    for point, changes in ((first, scaled), (second, {"parameters.buyers.1.C_sb": 50})):
        alone = solve("multi-buyer", changed(request, changes))
        assert all(point[name] == alone[name] for name in ("objective", "policy", "metrics", "current", "comparisons"))
    assert first["varied"] == [{"parameter": "buyers[*].beta", "change": 0.5}]
    assert second["varied"] == [{"parameter": "buyers[1].C_sb", "value": 50, "change": 50 / 320 - 1}]


def test_changes_scale_every_corner(client):
    request = bare(FUZZY)
    (point,) = answered(study(client, FUZZY, request, vary=[{"parameter": "demand_rate", "changes": [1]}]))["points"]
    doubled = changed(request, {"parameters.D": [2 * corner for corner in request["parameters"]["D"]]})
    assert point["objective"] == solve(FUZZY, doubled)["objective"]


def test_regret_is_the_loss_from_keeping_the_base_policy(client):
    vary = [{"parameter": "h", "values": [5, 20]}, {"parameter": "constraints.K.max", "values": [2]}]
    reply = answered(study(client, FUZZY, {"parameters": CLASSIC}, vary=vary))
    same, dearer, ruled_out = reply["points"]
    kept = reply["base"]["objective"] + 15 * reply["base"]["policy"]["q"] / 2
    assert (same["regret"], dearer["regret"]) == (0, pytest.approx(kept - dearer["objective"]))
    assert "regret" not in ruled_out


def test_a_point_that_cannot_be_solved_costs_no_other(client):
    reply = answered(
        study(client, FUZZY, {"parameters": CLASSIC}, vary=[{"parameter": "D", "values": [-1, 5000, 900]}])
    )
    assert [point["status"] for point in reply["points"]] == ["error", "error", "optimal"]
    assert "cannot keep up" in reply["points"][1]["error"]["message"]


def test_the_multi_buyer_papers_grid(client):
    points = answered(study(client, "multi-buyer", example("multi-buyer", "paper", "sensitivity")))["points"]
    assert len(points) == 81
    assert [entry["value"] for entry in points[28]["varied"]] == [11, 9, 1, 1.5, 0.5]
    changes = {"parameters.C_pb": 11, "parameters.C_pv": 9, "parameters.theta": 0.5}
    assert points[28]["policy"] == solve("multi-buyer", changed(bare("multi-buyer", "paper"), changes))["policy"]


def test_the_allocation_papers_total_stock_at_fixed_shares(client):
    request = example("retailer-allocation", "total-stock", "sensitivity")
    first = answered(study(client, "retailer-allocation", request))["points"][0]["current"]
    assert (first["policy"]["Q_S"], first["objective"]) == (pytest.approx(90_000), pytest.approx(-172_583, abs=150))


def test_the_default_moves_every_parameter(client):
    reply = answered(study(client, FUZZY, {"parameters": CLASSIC}))
    moved = [(point["varied"][0]["parameter"], point["varied"][0]["change"]) for point in reply["points"]]
    assert moved == [(name, change) for name in CLASSIC for change in (-0.2, 0.2)]
    assert len(reply["elasticities"]) == len(reply["stable_ranges"]) == len(CLASSIC)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"vary": [{"parameter": "buyers[0].betta"}]}, "did you mean buyers[*].beta"),
        ({"vary": [{"parameter": "constraints.n.fix", "values": [1]}]}, "did you mean constraints.n.fixed"),
        ({"vary": [{"parameter": "buyers[9].beta"}]}, "has 4 entries"),
        ({"vary": [{"parameter": "buyers[0].id"}]}, "not the path of a number"),
        ({"vary": [{"parameter": "constraints.T.max"}]}, "has no value"),
        ({"vary": [{"parameter": "P", "values": [1], "changes": [1]}]}, "keep one"),
        (
            {"vary": [{"parameter": "P", "group": "g"}, {"parameter": "theta", "values": [1], "group": "g"}]},
            "give every entry of a group the same number",
        ),
        ({"vary": [{"parameter": "buyers[*].beta"}, {"parameter": "buyers[1].beta"}], "combine": "grid"}, "twice"),
        (
            {"vary": [{"parameter": p, "values": [1] * 1000} for p in ("P", "theta", "C_sv")], "combine": "grid"},
            "1,000,000,000",
        ),
        ({"uncertain": [{"parameter": "P", "min": 1, "max": 2}], "samples": 2**20}, "3,145,728"),
        ({"uncertain": [{"parameter": "P", "min": 2, "max": 1}]}, "swap"),
    ],
)
def test_refusals(client, fields, words):
    assert words in refused(study(client, "multi-buyer", bare("multi-buyer"), **fields))["message"]


def test_the_docs_example_gives_the_figures_in_its_table(client):
    page = (ROOT / "docs/sensitivity.md").read_text()
    path, body = re.search(r"\$URL(\S+) -d '(.*?)'", page, re.DOTALL).groups()
    reply = answered(client.post(path, content=body))
    assert f"| `base` | 1200 | {reply['base']['policy']['Q']:.0f} | {reply['base']['objective']:.2f} | |" in page
    for point in reply["points"]:
        demand, size = point["varied"][0]["value"], point["policy"]["Q"]
        assert f"| {demand:.0f} | {size:.0f} | {point['objective']:.2f} | {point['regret']:.2f} |" in page
