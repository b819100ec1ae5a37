"""The overview for a director, and the changes that are worth loading."""

import csv
import io

import numpy as np
import openpyxl
import pytest

import jointlot
from tests.support import sales as made

PARTS = ("price", "ordering", "freight", "holding", "shortage")
ITEM = made.COSTS | {"demand_rate": 3650, "demand_deviation": 200, "lead_time_days": 10, "whole_units": True}


def item(name, current=None, limits=None, **fields):
    parameters = ITEM | fields.pop("parameters", {})
    found = {
        "id": name,
        "parameters": parameters,
        "constraints": {"fill_rate": {"min": 0.95}} | (limits or {}),
        **fields,
    }
    return found | ({"current": dict(zip("Qr", current, strict=True))} if current else {})


ITEMS = [
    item("=overstocked", (900, 400), parameters={"price_breaks": [{"quantity": 1000, "unit_price": 9}]}, on_hand=5000),
    item("short", (150, 20), parameters={"delivery_cost": 8, "shortage_cost": 0.1}, on_hand=0),
    item("joint", (100, 200), parameters={"vendor": {"production_rate": 9000, "setup_cost": 90, "holding_cost": 1}}),
    item("big minimum", limits={"Q": {"min": 20_000}}),
    item("dead", parameters={"demand_rate": 0}, on_hand=70),
]


def test_the_saving_adds_up_and_items_off_target_stand_apart():
    reply = jointlot.plan(ITEMS)
    overview, (over, short, joint, *_) = reply["summary"]["overview"], reply["results"]
    on, off = overview["on_target"], overview["off_target"]
    assert (on["items"], off["items"], on["saving"]["price"]) == (2, 1, pytest.approx(3650))
    assert off["saving"]["total"] == pytest.approx(short["current"]["saving"])
    assert off["current"]["fill_rate"] < 0.95 <= off["plan"]["fill_rate"]
    buyers = [one["breakdown"]["buyer"]["total"] for one in (joint["current"], joint)]
    assert on["saving"]["total"] == pytest.approx(over["current"]["saving"] + buyers[0] - buyers[1])
    for own in (on, off):
        assert sum(own["saving"][part] for part in PARTS) == pytest.approx(own["saving"]["total"])
    assert overview["current"]["cost"] - overview["plan"]["cost"] == pytest.approx(
        on["saving"]["total"] + off["saving"]["total"]
    )
    assert overview["on_hand"] == {"items": 3, "stock_value": pytest.approx(45_700), "fill_rate": pytest.approx(0.5)}


def test_a_minimum_that_lasts_for_years_and_dead_stock_are_listed():
    reply = jointlot.plan(ITEMS)
    minimum, dead = reply["summary"]["overview"]["to_review"]
    assert (minimum["name"], minimum["action"], dead["name"], dead["action"]) == (
        "big minimum",
        "renegotiate",
        "dead",
        "delist",
    )
    assert "5.5 years" in minimum["reason"]
    without = jointlot.plan([item("free")])["results"][0]["objective"]
    assert (minimum["cost"], dead["cost"]) == pytest.approx((reply["results"][3]["objective"] - without, 140))


def test_the_workbook_opens_on_the_same_words_and_figures_with_one_meaning_of_cost(client):
    overview = client.post("/v1/plan?fill_rate=0.97", json={"items": ITEMS}).json()["summary"]["overview"]
    book = openpyxl.load_workbook(
        io.BytesIO(client.post("/v1/plan?fill_rate=0.97&format=xlsx", json={"items": ITEMS}).content)
    )
    first = book.worksheets[0]
    rows = {row[0]: row[1:4] for row in first.values}
    assert rows.keys() >= set(overview["sentences"])
    assert rows["This plan"] == pytest.approx([overview["plan"][name] for name in ("stock_value", "fill_rate", "cost")])
    assert len(first._charts) == 3
    assert "=overstocked" in rows
    assert not any(cell.data_type == "f" for row in first.iter_rows() for cell in row)
    headings, *planned = book["plan"].values
    total = sum(row[headings.index("Cost a year")] for row in planned)
    assert total == pytest.approx(overview["plan"]["cost"], abs=0.05)
    named = client.post("/v1/plan?fill_rate=0.97&view=plan&format=xlsx", json={"items": ITEMS})
    summary = openpyxl.load_workbook(io.BytesIO(named.content))["summary"]
    assert dict(summary.values)["total cost [money/year]"] == pytest.approx(total, abs=0.05)


def loaded(client, items, query):
    reply = client.post(f"/v1/plan?{query}", json={"items": items})
    return [row[0] for row in csv.reader(reply.text.splitlines())][1:], reply


def test_an_import_file_holds_only_the_changes_that_are_worth_it(client):
    best = jointlot.plan([item("best")])["results"][0]["policy"]
    Q, r = best["Q"], best["r"]
    items = [
        item("same", (Q, r)),
        item("close", (Q, r + 5)),
        item("far", (Q, r + 200)),
        item("short", (Q, r - 3)),
        item("new"),
    ]
    ids, reply = loaded(client, items, "view=business-central&min_saving=25")
    assert ids == ["far", "short", "new"]
    assert (reply.headers["x-items-unchanged"], reply.headers["x-items-left-out"]) == ("2", "0")
    assert float(reply.headers["x-saving-forgone"]) == pytest.approx(5 * 2, rel=0.05)
    assert loaded(client, items, "view=sap&min_saving=0")[0] == ["close", "far", "short", "new"]
    changes = jointlot.plan(items, min_saving=25)["summary"]["changes"]
    assert (changes["loaded"], changes["unchanged"]) == (3, 2)
    book = openpyxl.load_workbook(
        io.BytesIO(client.post("/v1/plan?view=sap&min_saving=25&format=xlsx", json={"items": items}).content)
    )
    assert [row[0] for row in book["unchanged"].values] == ["id", "same", "close"]


def test_erpnext_keeps_the_unchanged_warehouse_of_a_changed_item(client):
    best = jointlot.plan([item("best")])["results"][0]["policy"]
    same = best["Q"], best["r"]
    items = [item("A", same, location="N"), item("B", same, location="N"), item("A", (900, 900), location="S")]
    rows = csv.DictReader(loaded(client, items, "view=erpnext&min_saving=25")[1].text.splitlines())
    assert [(row["item_code"], row["reorder_levels.warehouse"]) for row in rows] == [("A", "N"), ("", "S")]


@pytest.mark.parametrize("supplier", [{}, {"supplier": "V"}])
def test_next_month_few_items_change_and_the_catalogues_target_still_holds(supplier):
    sales = made.mixed_catalogue(120, 108)

    def plan(weeks, fields, **options):
        body = made.request(made.weeks(weeks), sales[:, :weeks], fields, lead_time_days=14, review_days=7)
        body |= {"suppliers": [{"id": "V", "fixed_cycle_days": 14}]} if supplier else {}
        return jointlot.plan(body, fill_rate=0.95, replay=False, **options)["results"]

    policies = [{name: one["policy"][name] for name in "Qr"} for one in plan(104, [supplier] * 120)]
    results = plan(108, [supplier | ({"current": one} if one["Q"] else {}) for one in policies], min_saving=10)
    after = [one if one["change"]["is_loaded"] else one["current"] for one in results]
    demand = [one["demand"]["demand_rate"] for one in results]
    assert sum(one["change"]["is_loaded"] for one in results) < 40
    assert np.average([one["metrics"]["fill_rate"] for one in after], weights=demand) >= 0.95 - 1e-9
