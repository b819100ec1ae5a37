"""Which items a plan has, and what each one's request holds."""

import pytest

from tests.support.plan_inputs import read, refused

MASTER = "Part,Unit Cost\nA,4\nB,5\n"
BY_STORE = "Store,Product,2025-01,2025-02,2025-03\n0,A,1,2,3\n1,A,40,50,61\n0,B,7,9,8\n"
LINES = "Date,Item,Qty,Unit Price\n2025-01-06,A,1,9\n2025-01-13,A,2,9\n2025-01-13,B,5,3\n2025-01-20,A,3,9\n"


def test_a_master_holds_its_history_beside_each_item():
    file = "Our ref,NAME OF IT,Lead Time (months),PRICE (£),JAN96,FEB96,MAR96\n7,Gouge,12,6.75,6,2,1\n8,Saw,0,2,0,0,3\n"
    found = read(file=file, default=["carrying_rate:20%"])
    assert (found.keys, found.demand, found.as_of) == (["7", "8"], [[6, 2, 1], [0, 0, 3]], "1996-04-01")
    expected = {"demand_rate": 36, "demand_deviation": 84**0.5, "lead_time_days": 365, "unit_price": 6.75}
    assert found.requests[0]["parameters"] == pytest.approx(expected | {"carrying_rate": 0.2})
    assert [column.get("field") for column in found.notes["columns"]][-3:] == ["history"] * 3
    assert (found.notes["ignored_columns"], found.codes) == (["NAME OF IT"], [])


def test_a_master_gives_labels_and_stock_and_still_carries_its_plant():
    file = "Material,Plant,Vendor,Material Group,Annual Usage,Unrestricted,On Order\nA,10,V1,G,90,5,2\nA,20,V2,G,8,,\n"
    found = read(file=file, keep=["Vendor:Who"])
    assert [fact[:5] for fact in found.facts] == [("A", "10", "", "V1", "G"), ("A", "20", "", "V2", "G")]
    assert found.stocks == [(5, 0, [(2, None)]), (0, 0, ())]
    assert found.requests[0]["parameters"] == {"demand_rate": 90}
    assert [one["name"] for one in found.context["carried"]] == ["Plant", "Material Group", "Who"]
    assert (found.codes, found.items[0].warnings, found.starts) == ([], [], [])


def test_without_a_master_the_items_are_the_series():
    found = read(history=BY_STORE, default=["unit_price:3", "on_hand:4"])
    assert found.keys == ["A/0", "A/1", "B/0"]
    assert found.requests[2]["parameters"]["unit_price"] == 3
    assert found.stocks[0].on_hand == 4


@pytest.mark.parametrize(
    "sales", [BY_STORE, LINES, "Date,4711,4712,4713\n2025-01-06,1,5,2\n2025-01-13,2,9,1\n2025-01-20,3,4,4\n"]
)
def test_sales_sent_as_the_file_are_the_history(sales):
    as_file, as_history = read(file=sales), read(history=sales)
    assert (as_file.keys, as_file.demand) == (as_history.keys, as_history.demand)


def test_sales_lines_are_never_an_item_each():
    assert "no item master" in refused(file=LINES, history=BY_STORE)
    assert "no item master" in refused(file="Item,Annual Usage\n" + "A,1\nB,2\n" * 3)
    odd = "Wann,Was,Wieviel\n2025-01-06,A,1\n2025-01-13,A,2\n2025-01-20,A,4\n"
    assert read(file=odd, column=["Was:id", "Wieviel:demand"]).demand == [[1, 2, 4]]


def test_a_master_by_id_gives_an_item_for_each_location_of_the_sales():
    found = read(file=MASTER + "C,6\n", history=BY_STORE)
    assert found.keys == ["A/0", "A/1", "B/0", "C"]
    assert [request["parameters"]["unit_price"] for request in found.requests] == [4, 4, 5, 6]
    assert found.sales.has_history.tolist() == [True, True, True, False]
    assert found.requests[3]["parameters"]["demand_rate"] == 0
    assert [one["code"] for one in found.items[3].warnings] == ["not_in_history"]
    assert found.codes == ["items_split", "not_in_history"]
    assert read(file=MASTER, history=BY_STORE, history_column=["Store:ignore"]).demand == [[41, 52, 64], [7, 9, 8]]


def test_todays_policy_for_all_locations_together_is_not_counted_at_each():
    file = "Part,Unit Cost,Reorder Point,Reorder Qty\nA,4,30,60\nB,5,7,20\n"
    only_of_b = {"Q": 20, "r": 7}
    found = read(file=file, history=BY_STORE)
    assert [request.get("current") for request in found.requests] == [None, None, only_of_b]
    (remedy,) = found.notes["warnings"][0]["remedies"]
    added_up = read(file=file, history=BY_STORE, **{remedy["option"]: [remedy["value"]]})
    assert [request["current"] for request in added_up.requests] == [{"Q": 60, "r": 30}, only_of_b]


def test_variants_and_blank_locations_tell_items_apart():
    sales = "Item No.,Location Code,Variant Code,2025-01,2025-02\nA,,RED,1,2\nA,,,30,5\nA,EAST,RED,6,70\n"
    found = read(history=sales)
    assert [fact[:3] for fact in found.facts] == [("A", "", "RED"), ("A", "", ""), ("A", "EAST", "RED")]
    assert found.demand == [[1, 2], [30, 5], [6, 70]]


def test_sales_that_do_not_say_which_plant_sold_are_refused():
    assert "'A / 1' or 'A / 2'" in refused(file="Part,Plant,Unit Cost\nA,1,4\nA,2,4\n", history=LINES)
    assert read(file="Part,Plant,Unit Cost\nA,1,4\nB,2,4\n", history=LINES).demand == [[1, 2, 3], [0, 5, 0]]


def test_the_history_follows_the_order_of_the_master_and_its_ids_loosely():
    found = read(file="Part,Unit Cost\nb,4\n007,5\n", history="id,2025-01,2025-02\n7,1,2\nZ,9,9\nB,3,5\n")
    assert found.demand == [[3, 5], [1, 2]]
    assert found.codes == ["ids_differ", "only_in_history"]
    assert found.notes["history"]["only_in_history"] == ["Z"]


def test_a_repeated_row_or_a_faulty_stock_fails_alone():
    found = read(file="Part,Annual Usage,On Hand\nA,4,1\nB,50,lots\nA,4,1\nC,7,1\n")
    assert [request.get("row") for request in found.requests] == [None, 3, 4, None]
    assert found.requests[1]["column"] == "On Hand"
    assert found.codes == ["repeated_id"]


def test_some_item_must_have_a_demand():
    assert "demand_rate" in refused(file=MASTER)
    assert "Usage" in refused(file="Part,Usage\nA,4\n")
    assert "Nothing gives the demand" in refused(stock="Part,Qty\nA,1\n")
    found = read(file="Part,Annual Usage,Unit Cost\nA,4,1\nB,,1\n")
    assert [request["parameters"]["demand_rate"] for request in found.requests] == [4, 0]
    assert [len(item.warnings) for item in found.items] == [0, 1]


def test_an_option_needs_its_file():
    assert refused(history=BY_STORE, stock_sheet="2").startswith("stock_sheet:")
    assert refused(history=BY_STORE, keep=["Store"]).startswith("keep:")


def test_chunks_hold_at_most_500_items():
    found = read(history="id,2025-01\n" + "".join(f"P{number},{number % 7}\n" for number in range(1201)))
    assert [item.number for item in found.items] == list(range(1, 1202))
    assert found.requests[1200]["parameters"] == {"demand_rate": pytest.approx(12 * (1200 % 7))}


def test_stores_are_not_taken_for_items_beside_an_unknown_column_of_ids():
    lines = "Date,Store,Ware,Qty\n2025-01-06,1,A,5\n2025-01-13,1,B,7\n"
    assert "history_column=Ware:id" in refused(history=lines)
    assert "history_column=Ware:id" in refused(history=BY_STORE.replace("Product", "Ware"))
    assert read(history="Store,2025-01,2025-02\nNorth,1,2\nSouth,5,9\n").keys == ["North", "South"]
