"""A plan by every way in, and in every form."""

import csv
import io
import json
import subprocess
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

import jointlot
from jointlot.demand import learning
from jointlot.formats.reading.schema import Schema
from jointlot.planning import preparation
from jointlot.planning.schemas import PlanReply
from tests.support import sales as made
from tests.support.processes import JOINTLOT, ROOT, clean_environment, job_result

SAMPLE = ROOT / "examples/plan"
FILES = {"file": "items.csv", "history": "sales.csv", "stock": "stock.csv", "open_orders": "open-orders.csv"}
FLAGS = ["items.csv", "--history", "sales.csv", "--stock", "stock.csv", "--open-orders", "open-orders.csv"]


def post(client, query="", path="/v1/plan"):
    return client.post(f"{path}?{query}", files={name: (SAMPLE / file).read_bytes() for name, file in FILES.items()})


def run(*words):
    return subprocess.run([*JOINTLOT, *words], cwd=SAMPLE, env=clean_environment(), capture_output=True, text=True)


def rows_of(reply):
    assert reply.status_code == 200, reply.text
    return list(csv.DictReader(reply.text.splitlines()))


@pytest.fixture(scope="module")
def planned(client):
    return post(client).json()


@pytest.fixture(scope="module")
def job(client):
    accepted = post(client, "async=true")
    job_result(client, accepted)
    return f"/v1/jobs/{accepted.json()['id']}"


def test_the_sample_is_planned_as_its_schema_says_and_beats_both_rivals(planned):
    Schema(PlanReply).check(planned)
    replay = planned["summary"]["replay"]
    assert replay["fill_rate"] >= replay["target_fill_rate"] == 0.95
    for rival in (replay["from_mean"], replay["current"]):
        assert replay["fill_rate"] > rival["fill_rate"]
        assert replay["cost"] < rival["cost"]
    assert planned["summary"]["orders"]["value"] == pytest.approx(
        sum(one["order"]["value"] for one in planned["results"])
    )


def test_a_job_the_command_and_the_library_give_the_same_plan(client, planned, job):
    assert client.get(f"{job}/result").json() == planned
    assert client.get(job.replace("jobs", "plan")).json() == planned
    further = {name: SAMPLE / file for name, file in FILES.items()}
    assert jointlot.plan(further.pop("file"), **further) == planned
    done = run("plan", *FLAGS)
    assert (done.returncode, json.loads(done.stdout)) == (0, planned)
    assert f"such plans served {planned['summary']['replay']['fill_rate']:.1%}" in done.stderr


@pytest.mark.parametrize("unit", [1, 0.37])
def test_solve_on_an_items_request_repeats_its_result(client, unit):
    fields = [
        {"current": {"Q": 40, "r": 20.5}},
        {"constraints": {"Q": {"multiple": 2.5}}},
        {"constraints": {"Q": {"min": 900}}},
    ]
    body = made.request(made.weeks(80), unit * made.mixed_catalogue(3, 80), fields, lead_time_days=14)
    accepted = client.post("/v1/plan?async=true", json=body)
    results = job_result(client, accepted).json()["results"]
    assert [one["demand"]["whole_units"] for one in results] == [unit == 1, False, unit == 1]
    assert results[2]["plan"]["safety_stock"] < 0  # A plan has no floor under the safety stock.
    for number, result in enumerate(results, 1):
        request = client.get(f"/v1/jobs/{accepted.json()['id']}/items/{number}/request").json()
        assert request["parameters"].items() >= result["demand"].items()
        assert client.post("/v1/reorder-point/solve", json=request).json().items() <= result.items()


def test_the_figures_do_not_depend_on_how_the_items_are_split(monkeypatch):
    monkeypatch.setattr(learning, "_MOST_ITEMS", 25)
    fields = [{"group": f"G{at % 3}", "on_hand": 20} for at in range(60)]
    body = made.request(made.weeks(110), made.mixed_catalogue(60, 110), fields, lead_time_days=9)
    whole = jointlot.plan(body)
    monkeypatch.setattr(preparation, "_ITEMS_A_CHUNK", 7)
    split = jointlot.plan(body)
    assert split["results"] == whole["results"]
    assert split["summary"]["replay"]["shortest"] == whole["summary"]["replay"]["shortest"]
    assert split["summary"]["replay"]["cost"] == pytest.approx(whole["summary"]["replay"]["cost"], rel=1e-12)


def test_a_bad_item_fails_alone_and_one_with_no_history_keeps_its_own_figures():
    own = {"demand_rate": 1200, "lead_time_days": 30}
    body = made.request(made.months(30), np.full((3, 30), 50.0), lead_time_days=30)
    body["items"][0]["parameters"] = {"lead_time_days": 0, "lead_time_deviation_days": 3}
    body["items"][1]["formulation"] = "published"
    body["items"].append({"id": "own", "parameters": own})
    reply = jointlot.plan(body)
    assert [one["status"] for one in reply["results"]] == ["error", "error", "optimal", "optimal"]
    assert reply["results"][3]["plan"] == jointlot.solve("reorder-point", {"parameters": made.COSTS | own})["plan"]
    assert reply["summary"]["replay"]["items"] == 1
    assert "not_replayed" in [one["code"] for one in reply["summary"]["warnings"]]


def test_the_workbook_has_the_replay_and_the_plan_and_the_orders(client, planned):
    book = openpyxl.load_workbook(io.BytesIO(post(client, "format=xlsx").content))
    assert book.sheetnames == ["overview", "plan", "orders", "summary"]
    served = dict(book["summary"].values)["In replay, the plan served"]
    assert served.startswith(f"{planned['summary']['replay']['fill_rate']:.1%} of demand")
    headings, *rows = book["plan"].iter_rows(values_only=True)
    for row, result in zip(rows, planned["results"], strict=True):
        cells = dict(zip(headings, row, strict=True))
        assert (cells["Item"], cells["Order today"]) == (result["id"], result["order"]["quantity"])
        assert cells["Forecast demand a year"] == pytest.approx(result["demand"]["demand_rate"], rel=1e-3)
        assert cells["Mean stock value"] == pytest.approx(result["metrics"]["stock_value"], abs=0.005)
        assert cells["Fill rate"] == pytest.approx(result["metrics"]["fill_rate"], abs=1e-4)
    assert book["orders"].max_row > planned["summary"]["orders"]["lines"] > 0


def test_a_job_gives_any_view_later(client, planned, job):
    for query in ("view=orders", "view=plan", "view=sap", "format=csv"):
        assert client.get(f"{job}/result?{query}").text == post(client, query).text
    whole = rows_of(post(client, "format=csv"))
    assert [float(row["order.quantity"]) for row in whole] == [one["order"]["quantity"] for one in planned["results"]]
    assert client.get(f"{job}/items").json()["total"] == len(whole)


def test_each_location_is_an_item_in_the_views(client):
    sales = (
        "Store,Part,"
        + ",".join(made.months(12))
        + "".join(f"\n{store},A" + f",{units}" * 12 for store, units in (("N", 10), ("S", 90)))
    )
    query = "default=holding_cost:2&default=ordering_cost:5&default=lead_time_days:30"
    for view, heading in (("plan", "location"), ("sap", "Plant"), ("business-central", "Location Code")):
        reply = client.post(f"/v1/plan?{query}&view={view}", files={"history": sales})
        assert [row[heading] for row in rows_of(reply)] == ["N", "S"]
        assert "place_missing" not in reply.headers["x-warnings"]


def test_an_items_chart_is_the_same_directly_and_from_a_job(client, planned, job):
    result = planned["results"][1]
    chart = post(client, f"format=svg&item={result['id']}")
    assert chart.content == client.get(f"{job}/items/2/chart").content
    text = " ".join(ElementTree.fromstring(chart.content).itertext())
    assert "Stock in the replay" in text
    assert f"served {result['replay']['fill_rate']:.1%}" in text


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("fill_rate=95", "fill_rate"),
        ("stock_budget=0", "stock_budget"),
        ("weight=kg", "weight"),
        ("format=svg&item=nothing", "item"),
        ("item=G1007", "item"),
        ("format=svg&item=G1007&async=true", "async"),
        ("replan_days=0", "replan_days"),
        ("view=orders&format=json", "view"),
    ],
)
def test_options_that_cannot_be_met_are_refused(client, query, field):
    reply = post(client, query)
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, field)


def test_a_batch_has_no_orders(client):
    reply = client.post("/v1/reorder-point/batch?view=orders", content=(ROOT / "examples/items.csv").read_bytes())
    assert reply.status_code == 422
    assert "send the files to plan" in reply.text


def test_a_preview_takes_the_plans_own_query(client):
    assert post(client, "lost_sales=true&view=orders&async=true", "/v1/plan/preview").json()["ready"]
    done = run("plan", *FLAGS, "--preview")
    assert (done.returncode, json.loads(done.stdout)["ready"]) == (0, True)


def test_a_history_in_several_files_gives_the_same_plan(tmp_path):
    names, sales = made.weeks(104), made.mixed_catalogue(4, 104)
    paths = [tmp_path / f"{year}.csv" for year in range(2)]
    for year, path in enumerate(paths):
        path.write_bytes(made.wide_table(names[52 * year :][:52], sales[:, 52 * year :][:, :52]))
    whole = jointlot.plan(io.BytesIO(made.wide_table(names, sales)), default=made.COSTS)["results"]
    assert jointlot.plan(history=paths, default=made.COSTS)["results"] == whole
    flags = [word for name, value in made.COSTS.items() for word in ("--default", f"{name}:{value}")]
    assert json.loads(run("plan", "--history", paths[0], "--history", paths[1], *flags).stdout)["results"] == whole


def test_the_forecast_command_gives_what_the_library_does():
    done = run("forecast", "sales.csv", "--horizon", "3")
    assert json.loads(done.stdout) == jointlot.forecast(SAMPLE / "sales.csv", horizon=3)


@pytest.mark.parametrize("seed", range(6))
def test_no_history_however_odd_fails_an_item(seed):
    dice = np.random.default_rng(seed)
    names = (made.months(50), made.weeks(110), made.days(90))[seed % 3]
    shape, since = (150, len(names)), np.arange(len(names))
    fading = np.exp(dice.normal(0, 0.08, (150, 1)) * (since - dice.integers(0, len(names), (150, 1))))
    sizes = dice.lognormal(dice.normal(2, 3, (150, 1)), dice.uniform(0, 2, (150, 1)), shape) * np.minimum(fading, 50)
    sales = (
        sizes * (dice.random(shape) < dice.random((150, 1)) ** 3) * (since < dice.integers(1, 2 * len(names), (150, 1)))
    )
    sales[::2] = sales[::2].round()
    fields = [
        {
            "parameters": {"lead_time_days": int(dice.choice([0, 3, 30, 400]))},
            "on_hand": 5,
            "in_stock": (row < 0.9).tolist(),
        }
        for row in dice.random(shape)
    ]
    reply = jointlot.plan(made.request(names, sales, fields), lost_sales=seed > 2)
    assert [one["error"]["message"] for one in reply["results"] if one["status"] == "error"] == []
    Schema(PlanReply).check(reply)


def test_the_library_plans_rows_that_it_must_read_twice():
    rows = [{"Part": "A", "Monthly Usage": 100}, {"Part": "B", "Monthly Usage": 400}]
    results = jointlot.plan(rows, default={"ordering_cost": 50, "holding_cost": 3})["results"]
    assert [round(one["plan"]["order_quantity"]) for one in results] == [200, 400]
