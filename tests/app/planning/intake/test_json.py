"""A catalogue as one JSON document."""

import json
from datetime import date

import pytest

from tests.support.plan_inputs import read, refused

WEEKS = ["2025-11-03", "2025-11-10", "2025-11-17"]


def body(*items, **others):
    return {"items": list(items), "periods": WEEKS, **others}


def test_a_whole_item():
    item = {"id": "004711", "location": "1000", "supplier": "V1", "group": "G", "parameters": {}, "current": {"Q": 9}}
    item |= {"history": [210, None, 180], "in_stock": [True, True, False], "on_hand": 620, "reserved": 20}
    item |= {"on_order": 1000, "open_orders": [{"quantity": 1000, "due": "2025-11-28"}]}
    found = read(file=body(item, defaults={"parameters": {"holding_cost": 2}}))
    assert found.facts == [("004711", "1000", "", "V1", "G", (620, 20, [(1000, date(2025, 11, 28))]), ())]
    assert (found.demand, found.in_stock, found.as_of) == ([[210, 0, 180]], [[1, 0, 0]], "2025-11-24")
    assert found.requests[0]["parameters"]["demand_rate"] == pytest.approx(195 * 365 / 7)
    assert (found.requests[0]["current"], found.items[0].name, found.codes) == ({"Q": 9}, "004711", [])


def test_json_in_the_style_of_an_erp_system():
    item = {"ID": 7, "LOCATION": 1000, "VARIANT": "", "HISTORY": ["1.000", "", "2-"], "IN_STOCK": ["X", "no", 3.5]}
    item |= {"ON_HAND": "5.0", "RESERVED": None, "OPEN_ORDERS": {"QUANTITY": "3", "DUE": "20251128"}}
    found = read(file=body(item))
    assert (found.keys, found.demand, found.in_stock) == (["7/1000"], [[1, 0, -2]], [[1, 0, 0.5]])
    assert found.stocks == [(5, 0, [(3, date(2025, 11, 28))])]


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        ({"history": [1, 2]}, "history"),
        ({"history": [1, "many", 2]}, "history[1]"),
        ({"history": [1, True, 2]}, "history[1]"),
        ({"history": [1, 10**400, 2]}, "history[1]"),
        ({"history": {"a": 1}}, "history[0]"),
        ({"in_stock": [1, 50, 1]}, "in_stock[1]"),
        ({"on_hand": "lots"}, "on_hand"),
        ({"open_orders": [{"quantity": 1, "due": "03/04/2026"}]}, "open_orders[0].due"),
        ({"parameters": {"unit_price": float("nan")}}, "parameters.unit_price"),
        ({"histroy": [1]}, "histroy"),
    ],
)
def test_a_bad_item_fails_alone(bad, field):
    good = {"id": "A", "history": [1, 2, 3], "in_stock": [1, 1, 1]}
    found = read(file=body(good, good | {"id": "B"} | bad, 5))
    assert (found.requests[1]["errors"][0]["field"], found.items[1].name) == (field, "B")
    assert ("parameters" in found.requests[0], found.in_stock[0], found.requests[2]["row"]) == (True, [1, 1, 1], 3)


@pytest.mark.parametrize("twice", ['"history": [1, 2, 3]', '"on_hand": 1', '"parameters": {}'])
def test_a_key_given_twice_fails_its_item(twice):
    text = json.dumps(body({"history": [1, 2, 3]}, {"id": "B"})).replace('"id": "B"', f"{twice}, {twice}")
    assert "errors" in read(file=text).requests[1]


def test_a_fault_in_the_whole_refuses_it():
    item = {"history": [1, 2, 3]}
    assert refused(file=body(item, periods=WEEKS[:2])).startswith("periods:")
    assert "twice" in refused(file=body(item, periods=[*WEEKS[:2], WEEKS[0]]))
    assert refused(file=body(item, defaults={"parameters": {"unit_price": -1}})).startswith("defaults.")
    assert "for tables" in refused(file=body(item), default=["unit_price:1"])
    assert "only one" in refused(file=body(item), history="id,2025-01\nA,1\n")


def test_periods_may_be_only_a_length_and_in_any_order():
    found = read(file={"items": [{"history": [1, 2]}], "dt": 1 / 12}, as_of="2025-03-01")
    assert (found.starts[0], found.codes) == ("2025-01-01", ["period_assumed"])
    assert read(file=body({"history": [1, 2, 3]}, periods=WEEKS[::-1]), as_of=WEEKS[2]).demand == [[3, 2]]


def test_items_without_history_or_stock():
    found = read(file=body({"history": [1, 2, 3], "on_hand": 0}, {"parameters": {"demand_rate": 7}}, {"history": []}))
    assert found.sales.has_history.tolist() == [True, False, False]
    assert [request["parameters"]["demand_rate"] for request in found.requests[1:]] == [7, 0]
    assert found.stocks == [(0, 0, ()), None, None]


def test_json_beside_tables():
    items = {"items": [{"id": "A"}, {"id": "B", "on_hand": 4}]}
    found = read(
        file=items, history="Store,id,2025-01,2025-02\n1,A,1,2\n2,A,5,9\n1,B,3,3\n", stock="Store,id,Qty\n2,A,8\n"
    )
    assert (found.keys, [stock.on_hand for stock in found.stocks]) == (["A/1", "A/2", "B/1"], [0, 8, 4])
