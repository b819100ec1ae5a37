"""Tables for joint-replenishment: a supplier is an item, and its parts are rows."""

import csv

import pytest

from tests.support.processes import ROOT
from tests.support.requests import answered, codes, refused
from tests.support.solving import solve

NAME = "joint-replenishment"
COSTS = "default=carrying_rate:25%25&default=ordering_cost:10&default=lead_time_days:7"
HEADINGS = "Supplier,Part,Annual Usage,Unit Price,Freight"


def post(client, table, query=COSTS, route="batch"):
    return client.post(f"/v1/{NAME}/{route}?{query}", content=table)


def groups(reply):
    return [(one.get("id"), [part["id"] for part in one.get("parts", ())]) for one in answered(reply)["results"]]


def as_read(client, table, query=COSTS):
    found = answered(post(client, table, query, "preview"))
    assert found["errors"] == []
    return {value["field"]: value.get("value") for value in found["rows"][0]["values"]}


def test_an_export_gives_what_its_request_does(client):
    table = (
        "Part Number;Vendor;Monthly Usage;Unit Cost;Freight;Min Order Value;MOQ;Break 2 Qty;Break 2 Price;Shelf Life;"
        "Order Cycle (weeks);Current Order Qty\n"
        "007;Acme;300;8,5;100;900;0;;;45;4;300\n"
        "x;Other;10;1;5;;;;;;;\n"
        "008;Acme;30;1;100;900;50;200;0,9;;4;30\n"
    )
    parts = [
        {"id": "007", "demand_rate": 3600, "unit_price": 8.5, "shelf_life_days": 45},
        {"id": "008", "demand_rate": 360, "unit_price": 1, "constraints": {"Q": {"min": 50}}}
        | {"price_breaks": [{"quantity": 200, "unit_price": 0.9}]},
    ]
    common = {"delivery_cost": 100, "carrying_rate": 0.25, "ordering_cost": 10, "lead_time_days": 7}
    request = {"parameters": common | {"parts": parts}, "constraints": {"order_value": {"min": 900}}}
    reply = answered(post(client, table))
    assert reply["results"][0] == {"id": "Acme"} | solve(NAME, request | {"current": {"T_days": 28}})
    assert (reply["summary"]["solved"], reply["summary"]["ignored_columns"]) == (2, ["Current Order Qty"])
    assert "near_miss_column" not in codes(reply["summary"])


def test_a_cell_is_its_own_rows_unless_headings_tell_parts_from_the_supplier(client):
    rows = "\nAcme,a,100,5,30\nAcme,b,100,5,\n"
    flat = as_read(client, f"supplier,id,demand_rate,unit_price,shelf_life_days{rows}")
    assert [name for name in flat if "shelf" in name] == ["parts[0].shelf_life_days"]
    nested = as_read(client, f"id,parts.id,parts.demand_rate,parts.unit_price,shelf_life_days{rows}")
    assert [name for name in nested if "shelf" in name] == ["shelf_life_days"]


def test_mappings_and_defaults_are_each_parts(client):
    table = "Firma,Teil,demand_rate,unit_price,Dauer,Service Level\nA,a,100,5,3,90%\nA,b,100,5,9,\n"
    query = f"{COSTS}&column=Firma:id&column=Teil:parts.id&column=Dauer:lead_time_days [days]"
    found = as_read(client, table, f"{query}&default=constraints.service_level.min:0.98")
    assert [found[f"parts[{at}].lead_time_days"] for at in (0, 1)] == [3, 9]
    assert [found[f"parts[{at}].constraints.service_level.min"] for at in (0, 1)] == [0.9, 0.98]


def test_a_part_with_no_supplier_joins_nobodys_truck(client):
    reply = post(client, f"{HEADINGS}\nAcme,a,100,5,9\nAcme,b,100,5,9\n,made here,100,5,\nOther,c,100,5,9\n,d,1,1,\n")
    assert groups(reply) == [("Acme", ["a", "b"]), (None, []), ("Other", ["c"])]
    assert "'Supplier': 4, 6" in reply.json()["results"][1]["error"]["message"]


@pytest.mark.parametrize(
    "rows",
    [
        "Acme Ltd,a,100,5,9\n,b,200,5,\nOther Ltd,c,150,5,9\n,d,70,5,\n",
        "Acme Ltd\n,a,100,5,9\n,b,200,5,9\nOther Ltd\n,c,150,5,9\n,d,70,5,9\n",
        "Acme Ltd,a,100,5,9\n,b,200,5,\nTotal,,300,,\nOther Ltd,c,150,5,9\n,d,70,5,\nTotal,,220,,\n",
    ],
)
def test_a_grouped_list_names_each_supplier_once(client, rows):
    reply = post(client, f"{HEADINGS}\n{rows}")
    assert groups(reply) == [("Acme Ltd", ["a", "b"]), ("Other Ltd", ["c", "d"])]
    assert "supplier_assumed" in codes(reply.json()["summary"])


def test_without_suppliers_all_parts_share_deliveries_and_that_is_said(client):
    reply = post(client, "Part,Annual Usage,Unit Price,Freight\na,100,5,9\nb,100,5,9\n")
    assert (groups(reply), codes(reply.json()["summary"])) == ([(None, ["a", "b"])], ["no_id"])


def test_several_plants_are_warned_of(client):
    reply = answered(post(client, f"{HEADINGS},Plant\nAcme,a,100,5,9,1000\nAcme,b,100,5,9,2000\n"))
    assert codes(reply["summary"]) == ["several_places"]


@pytest.mark.parametrize(
    ("more", "cells", "column", "words"),
    [
        ("MOQ,Shelf Life (days)", (",", "500,30"), "Shelf Life (days)", "Part 'b'"),
        ("Break 2 Qty,Break 2 Price", (",", "9,-1"), "Break 2 Price", "above 0"),
        ("Min Order Value", ("5", "6"), "Min Order Value", "'6' differs from '5' in row 2"),
    ],
)
def test_a_fault_has_its_row_and_column(client, more, cells, column, words):
    table = f"{HEADINGS},{more}\nAcme,a,100,5,9,{cells[0]}\nOther,c,100,5,9,{cells[0]}\nAcme,b,100,5,9,{cells[1]}\n"
    failed, solved = answered(post(client, table))["results"]
    assert (failed["error"]["row"], failed["error"]["column"], solved["status"]) == (4, column, "optimal")
    assert words in failed["error"]["message"]


def test_loads_are_never_converted_and_must_have_one_measure(client):
    def table(weight, truck):
        return f"{HEADINGS},{weight},{truck}\nAcme,a,100,5,9,2.5,800\n"

    mapped = f"{COSTS}&column=Weight:parts.load"
    found = as_read(client, table("Weight (kg)", "Max Load (kg)"), mapped)
    assert (found["parts[0].load"], found["constraints.load.max"]) == (2.5, 800)
    assert (
        "is in t, but 'Weight (kg)'" in refused(post(client, table("Weight (kg)", "Max Load (t)"), mapped))["message"]
    )
    assert "Weight:parts.load" in refused(post(client, table("Weight", "Max Load (kg)")))["message"]
    assert as_read(client, table("Weight", "Truck Capacity (pcs)"))["constraints.load.max"] == 800


def test_a_history_gives_each_part_its_demand_by_its_plant(client):
    sales = "Item,Plant,Month,Qty\n" + "".join(
        f"{part},{plant},2026-0{month},{size}\n"
        for part, plant, size in (("a", 1, 10), ("a", 2, 99), ("b", 1, 20))
        for month in (1, 2, 3)
    )
    items = "Supplier,Part,Unit Price,Freight,Plant\nAcme,a,5,9,1\nAcme,b,5,9,1\nAcme,new,5,9,1\n"
    (plan,) = answered(client.post(f"/v1/{NAME}/batch?{COSTS}", files={"file": items, "history": sales}))["results"]
    assert [own["purchases"] / 5 for own in plan["parts"]] == pytest.approx([120, 240, 0])
    assert "not_in_history" in codes(plan)


def test_the_plan_view_has_a_row_for_each_part(client):
    rows = list(
        csv.DictReader(post(client, (ROOT / "tests/data/files/parts.xlsx").read_bytes(), "view=plan").text.splitlines())
    )
    assert (len(rows), len({row["id"] for row in rows}), sum(bool(row["cost"]) for row in rows)) == (300, 12, 12)
    first = rows[0]
    assert list(first.items())[1:3] == [("parts.id", "0010000"), ("Description", "Hex bolt M8x30 rev A")]
    cycle = int(first["parts.every_nth_delivery"]) * float(first["days_between_orders"])
    assert float(first["parts.days_between_orders"]) == pytest.approx(cycle, abs=0.03)


@pytest.mark.parametrize("name", ["#N/A", "#REF!", "#DIV/0!", "#NV", "NULL", "-", "n/a", "FALSE", "Unknown"])
@pytest.mark.parametrize("again", ["Acme", ""])
def test_a_word_for_no_supplier_is_no_supplier(client, name, again):
    rows = f"Acme,a,100,5,9\n{again},b,70,5,9\n{name},x,40,5,9\n{name},y,50,5,9\n#1 Tools,c,100,5,9\n"
    reply = post(client, f"{HEADINGS}\n{rows}")
    assert groups(reply) == [("Acme", ["a", "b"]), (None, []), ("#1 Tools", ["c"])]
    assert "'Supplier': 4, 5" in reply.json()["results"][1]["error"]["message"]


@pytest.mark.parametrize(
    ("rows", "code", "words"),
    [
        ("Acme,a,100,5,9\nACME,b,70,5,9", "ids_differ", "'ACME' and 'Acme'"),
        ("00123,a,100,5,9\n123,b,70,5,9", "ids_differ", "'00123' and '123'"),
        ("Acme,a,100,5,9\nAcme,b,70,5,9\nOther,a,100,4,9", "repeated_id", "suppliers: a."),
        (",a,100,5,9\n,b,70,5,9", "no_id", "'Supplier' is empty"),
        ("Acme,a,100,5,9\nAcme,,70,5,9", "possible_total", "row 3"),
    ],
)
def test_a_doubtful_grouping_is_warned_of(client, rows, code, words):
    (warning,) = answered(post(client, f"{HEADINGS}\n{rows}\n"))["summary"]["warnings"]
    assert (warning["code"], words in warning["message"]) == (code, True)


def test_a_part_may_have_another_supplier_in_another_plant(client):
    assert codes(answered(post(client, f"{HEADINGS},Plant\nAcme,a,100,5,9,1\nOther,a,70,5,9,2\n"))["summary"]) == []


@pytest.mark.parametrize("label", ["", " Total"])
def test_the_subtotal_of_a_single_part_is_no_part(client, label):
    rows = f"Acme,a,100,5,9\nAcme,b,70,5,9\nAcme{label},,170,,\nOther,c,40,5,9\nOther{label},,40,,\n"
    reply = post(client, f"{HEADINGS}\n{rows}")
    assert groups(reply) == [("Acme", ["a", "b"]), ("Other", ["c"])]
    assert [one["row"] for one in reply.json()["summary"]["skipped_rows"]] == [4, 6]


def test_a_supplier_has_one_currency(client):
    table = f"{HEADINGS},Currency\nAcme,a,100,5,9,USD\nOther,c,70,5,9,EUR\nAcme,b,30,5,9,JPY\nOther,d,20,5,9,eur\n"
    failed, solved = answered(post(client, table))["results"]
    assert (failed["error"]["row"], "in JPY" in failed["error"]["message"], solved["status"]) == (4, True, "optimal")
    assert answered(post(client, table, f"{COSTS}&column=Currency:ignore"))["summary"]["failed"] == 0
    (failed,) = answered(post(client, f"{HEADINGS},Carrying Rate\nA,a,100,$5,9,20%\nA,b,70,€5,9,20%\n"))["results"]
    assert (failed["error"]["column"], "20%" in str(failed["error"])) == ("Unit Price", False)


@pytest.mark.parametrize(
    ("truck", "units", "is_warned_of"),
    [("Max Load", ("KG", "TO"), True), ("Max Load (kg)", ("G", "G"), True), ("Max Load (kg)", ("KG", "kg"), False)],
)
def test_a_column_of_weight_units_must_agree(client, truck, units, is_warned_of):
    table = f"{HEADINGS},Gross Weight,Weight Unit,{truck}\nA,a,100,5,9,2,{units[0]},900\nA,b,70,5,9,3,{units[1]},900\n"
    summary = answered(post(client, table, f"{COSTS}&column=Gross Weight:parts.load"))["summary"]
    assert codes(summary) == ["unit_column_not_read"] * is_warned_of


def test_headings_that_mean_something_else_for_a_supplier(client):
    def table(heading, cell):
        return f"{HEADINGS},{heading}\nAcme,a,100,5,9,{cell}\n"

    assert as_read(client, table("Minimum Order ($)", 200))["constraints.order_value.min"] == 200
    assert as_read(client, table("Order Cycle", "Weekly"))["current.T_days"] == 7
    assert as_read(client, table("Fill Rate", "99%"))["parts[0].constraints.fill_rate.min"] == 0.99
    (warning,) = answered(post(client, table("Minimum Order", 20)))["summary"]["warnings"]
    assert warning["message"].endswith(mapping := "Minimum Order:constraints.order_value.min")
    assert codes(answered(post(client, table("Minimum Order", 20), f"{COSTS}&column={mapping}"))["summary"]) == []
