"""What a program needs in order to ask a planner about a file: words, units, open questions, and a model."""

import re

import pytest

from jointlot.models.registry import MODELS
from tests.support.processes import ROOT
from tests.support.requests import answered, codes, refused

# Worked out by hand: what 1 of each is in the field's own unit.
FACTORS = {
    ("demand_rate", "units a week"): 365 / 7,
    ("demand_deviation", "units in a month"): 12**0.5,
    ("lead_time_days", "months"): 365 / 12,
    ("carrying_rate", "% a month"): 0.12,
    ("unit_price", "per 1,000 units"): 0.001,
    ("holding_cost", "per unit a day"): 365,
    ("constraints.service_level.min", "%"): 0.01,
}


def columns_of(client, name):
    return next(one for one in client.get("/v1/models").json()["models"] if one["name"] == name)["columns"]


@pytest.mark.parametrize("name", MODELS)
def test_every_column_has_words_of_its_own(client, name):
    labels = [column["label"] for column in columns_of(client, name)]
    assert len(set(labels)) == len(labels)
    assert [label for label in labels if re.search(r"[_.\[]|\b[b-zB-Z]\b(?<!'s)", label)] == []


def test_the_units_on_offer_have_their_factors(client):
    offered = {
        (column["name"], unit["label"]): unit["factor"]
        for column in columns_of(client, "reorder-point")
        for unit in column.get("units", ())
    }
    assert {key: offered[key] for key in FACTORS} == pytest.approx(FACTORS)


@pytest.mark.parametrize("name", ["reorder-point", "carbon-deterioration", "quality-investment"])
def test_every_unit_on_offer_serves_in_a_mapping_and_in_a_default(client, name):
    headings, first, *_ = client.get(f"/v1/{name}/template").text.splitlines()
    given = dict(zip(headings.split(","), first.split(","), strict=True))
    for column in {one.get("unit"): one for one in columns_of(client, name) if given.get(one["name"])}.values():
        field, rest = column["name"], {key: cell for key, cell in given.items() if key != column["name"]}
        for unit in (one for one in column.get("units", ()) if one["name"]):
            amount = f"{float(given[field]) / unit['factor']:.12f}"
            table = f"{','.join(rest)},Own\n{','.join(rest.values())},{amount}\n"
            for query in ({"column": f"Own:{field} [{unit['name']}]"}, {"default": f"{field}:{amount} {unit['name']}"}):
                (row,) = answered(client.post(f"/v1/{name}/preview", params=query, content=table))["rows"]
                read = {value["field"]: value.get("value") for value in row["values"]}
                assert read[field] == pytest.approx(float(given[field])), query


@pytest.mark.parametrize(
    ("model", "headings", "query", "omitted"),
    [
        (
            "reorder-point",
            "x",
            "",
            "unit_price carrying_rate ordering_cost lead_time_days demand_deviation constraints.Q.multiple current.Q",
        ),
        (
            "reorder-point",
            "holding_cost,Lead Time,Std Dev per year,Pack Size,Reorder Point",
            "default=ordering_cost:1",
            "constraints.service_level.min",
        ),
        (
            "joint-replenishment",
            "Price,Carrying Rate,Lead Time,Pack Size,Order Cycle",
            "",
            "parts.ordering_cost parts.demand_deviation constraints.T_days.multiple",
        ),
        ("multi-buyer", "theta", "", ""),
    ],
)
def test_a_preview_names_what_a_plan_would_lack(client, model, headings, query, omitted):
    table = f"Note,{headings}\nx{',1' * len(headings.split(','))}\n"
    found = answered(client.post(f"/v1/{model}/preview?{query}", content=table))
    assert [one["field"] for one in found["omitted"]] == omitted.split()


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize("name", MODELS)
def test_a_template_matches_its_own_model(client, name, format):
    found = answered(
        client.post("/v1/models/match", content=client.get(f"/v1/{name}/template?format={format}").content)
    )
    assert (found["models"][0]["name"], found["models"][0]["missing"]) == (name, 0)
    assert sorted(one["name"] for one in found["models"]) == sorted(MODELS)


@pytest.mark.parametrize(
    ("headings", "model"),
    [
        ("Part,Supplier,Monthly Usage,Price,Freight", "reorder-point"),
        ("Part,Supplier,Monthly Usage,Price,Freight,Min Order Value", "joint-replenishment"),
        ("demand_rate,ordering_cost,production_rate,setup_cost,vendor_holding_cost", "fuzzy-unavailability"),
        ("id,buyers.id,Demand (2025)", "multi-buyer"),
        ("Teil,Abgang,P,K", "reorder-point"),
    ],
)
def test_the_best_match_comes_first(client, headings, model):
    found = answered(client.post("/v1/models/match", content=f"{headings}\n{',1' * 3}\n"))
    assert found["models"][0]["name"] == model


def test_a_match_shows_headings_that_no_model_knows(client):
    content = (ROOT / "tests/data/files/unknown-german.csv").read_bytes()
    columns = answered(client.post("/v1/models/match", files={"file": content}))["columns"]
    assert columns[3] == {"heading": "Wert je Stück", "first_cell": "4,80"}
    assert "is JSON" in refused(client.post("/v1/models/match", json={"items": []}))["message"]


@pytest.mark.parametrize(("query", "rows"), [("", [602, 603]), ("items_checked=601", [602]), ("items_checked=600", [])])
def test_a_preview_can_look_for_faults_in_the_first_items_alone(client, query, rows):
    table = "demand_rate,holding_cost\n" + "1,1\n" * 600 + "many,1\n" * 2
    found = answered(client.post(f"/v1/reorder-point/preview?{query}", content=table))
    assert (found["items"], [fault["row"] for fault in found["errors"]]) == (602, rows)


@pytest.mark.parametrize(("model", "prefix"), [("reorder-point", ""), ("joint-replenishment", "parts.")])
def test_a_preview_counts_the_rows_that_lack_a_figure(client, model, prefix):
    table = (
        "Part,Supplier,Annual Usage,Price,Carrying Rate,Holding Cost,Order Cost,Lead Time (days),Pack Size\n"
        "A,S,10,5,0.2,,45,7,1\nB,S,10,5,,1,,0,\nC,S,10,5,0.2,,,,\nD,S,0,,,,,,\n"
    )
    for query, gaps in (
        ("", {"ordering_cost": 2, "lead_time_days": 1}),
        ("default=ordering_cost:9", {"lead_time_days": 1}),
    ):
        found = answered(client.post(f"/v1/{model}/preview?{query}", content=table))["omitted"]
        assert {one["field"].removeprefix(prefix): one["rows"] for one in found if "rows" in one} == gaps


def test_the_default_service_target_is_told_as_it_is(client):
    figures = {
        "demand_rate": 1200,
        "demand_deviation": 120,
        "lead_time_days": 14,
        "holding_cost": 2,
        "ordering_cost": 90,
    }
    assert client.post("/v1/reorder-point/solve", json={"parameters": figures}).json()["metrics"]["service_level"] < 0.6
    table = f"{','.join(figures)}\n{','.join(map(str, figures.values()))}\n"
    omitted = {one["field"]: one for one in client.post("/v1/reorder-point/preview", content=table).json()["omitted"]}
    assert "every other cycle" in omitted["constraints.service_level.min"]["otherwise"]


@pytest.mark.parametrize(("stated", "warned"), [("per week", True), ("per month", False), ("pcs", False)])
def test_a_mapped_unit_that_a_row_of_units_contradicts_is_warned_of(client, stated, warned):
    table = f"id,Out,Lead Time\n,{stated},days\nA,10,14\n"
    found = client.post("/v1/reorder-point/preview?column=Out:demand_rate [per month]", content=table).json()
    assert (found["columns"][1]["first_value"], "unit_overridden" in codes(found)) == (120, warned)


def test_a_cell_that_only_ends_like_a_unit_is_quoted_whole(client):
    found = client.post("/v1/reorder-point/preview", content="id,demand_rate\nA,1\nB,n.a.\n").json()
    assert "'n.a.' is not a number" in found["errors"][0]["message"]


def test_a_unit_in_wide_brackets_is_read(client):
    found = client.post("/v1/reorder-point/preview", content="id,demand_rate\uff08monthly\uff09\nA,10\n").json()
    assert found["columns"][1]["first_value"] == 120


def previewed(client, table, *columns):
    return answered(client.post("/v1/reorder-point/preview", params={"column": columns}, content=table))


@pytest.mark.parametrize(
    ("table", "mapping", "before", "after"),
    [
        ("Usage (thousands)\n12\n", "Usage (thousands):demand_rate [per month]", 144, 144_000),
        ("Usage (thousands)\n12\n", "Usage (thousands) * 2:demand_rate [per year]", 24, 24_000),
        ("Monthly Cases\n100\n", "Monthly Cases * 10:demand_rate", 1_000, 12_000),
    ],
)
def test_a_mapping_that_may_lose_a_scale_or_a_period_is_warned_of_with_its_remedy(
    client, table, mapping, before, after
):
    found = previewed(client, table, mapping)
    (warning,) = found["warnings"]
    mended = previewed(client, table, warning["remedies"][-1]["value"])
    assert (found["columns"][0]["first_value"], mended["columns"][0]["first_value"]) == (before, after)
    assert mended["warnings"] == []


def test_the_remedy_for_a_missing_period_keeps_the_scale(client):
    (fault,) = previewed(client, "id,Usage (thousands)\nA,12\n")["errors"]
    assert "[x1000 per month]" in fault["message"]


@pytest.mark.parametrize(("other", "warned"), [("100", True), ("1", False)])
def test_an_empty_price_unit_beside_larger_ones_is_warned_of(client, other, warned):
    found = previewed(client, f"id,demand_rate,Price,Price unit,Freight\nA,1,450,{other},9\nB,1,450,,\nC,1,,,9\n")
    assert [one["message"][:32] for one in found["warnings"]] == ["'Price unit' is empty in row 3, "] * warned
    assert {one["field"]: one.get("rows") for one in found["omitted"]}["delivery_cost"] == 1
