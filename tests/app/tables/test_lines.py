"""Columns that split a table's lines, the option `lines`, and what a plan does with the evident ones."""

import datetime

import pytest

import jointlot
from tests.support.plan_inputs import read
from tests.support.plan_inputs import refused as why_refused
from tests.support.processes import ROOT
from tests.support.requests import answered, codes, refused

MONDAYS = [datetime.date(2026, 1, 5) + datetime.timedelta(weeks=week) for week in range(8)]
FOLDER = ROOT / "tests/data/files"


def sales(headings, *lines):
    """Every week has the same lines."""
    return "\n".join([f"Item,Date,Quantity,{headings}", *(f"A,{day},{line}" for day in MONDAYS for line in lines)])


def profile(client, content, *rules):
    return client.post("/v1/demand/profile", params=[("lines", rule) for rule in rules], content=content)


def per_week(reply):
    return answered(reply)["items"][0]["demand_rate"] * 7 / 365


def test_values_are_listed_with_their_share_under_any_heading(client):
    found = answered(profile(client, sales("Zx", "30,north", "10,south")))
    assert found["columns"][-1]["values"] == [
        {"value": "north", "lines": 8, "share": 0.75},
        {"value": "south", "lines": 8, "share": 0.25},
    ]


@pytest.mark.parametrize(
    ("rules", "wanted"),
    [
        ([], 1111),
        (["Zx=b:drop"], 1101),
        (["zx= B :DROP"], 1101),
        (["Zx=a:keep", "Zx=c:keep"], 101),
        (["Zx=b:negate"], 1091),
        (["Zx=:drop"], 111),
        (["Zx=b:12"], 1221),
        (["Zx=*:drop"], 1000),
        (["Zx=*:drop", "Zx=b*:2", "Zx=c:1"], 1120),
        (["Zx=b:0.5", "Zx=c:Size"], 1606),
        (["Zx=b:keep", "Zx=b:12"], 120),
        (["Zx=b:2", "Size=3:negate"], 1081),
    ],
)
def test_lines_are_kept_dropped_negated_and_converted(client, rules, wanted):
    content = sales("Zx,Size", "1,a,1", "10,b,3", "100,c,6", "1000,,1")
    assert per_week(profile(client, content, *rules)) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        (["Zx"], "Status=Cancelled:drop"),
        (["Zy=a:drop"], "Zx"),
        (["Zx=a:delete"], "keep, drop, negate"),
        (["Zx=a:drop", "Zx=A:negate"], "the same lines"),
        (["Zx=c:keep"], "Every line was left out"),
        (["Zx=b:Size"], "holds '' in row 3"),
    ],
)
def test_a_rule_that_cannot_be_followed_is_refused(client, rules, words):
    assert words in refused(profile(client, sales("Zx,Size", "1,a,1", "10,b,"), *rules))["message"]


def test_a_misspelt_value_is_reported(client):
    assert "mapping_not_used" in codes(answered(profile(client, sales("Zx", "1,a", "2,b"), "Zx=c:drop")))


@pytest.mark.parametrize(
    ("heading", "lines", "wanted", "code"),
    [
        ("Zx", ["10,Paid", "4,Cancelled"], 10, "lines_left_out"),
        ("Belegart", ["10,Rechnung", "4,Gutschrift"], 6, "lines_are_returns"),
        ("Type", ["10,Invoice", "-4,Credit Memo"], 6, "lines_are_returns"),
        ("Status", ["10,paid", "4,refunded", "3,draft"], 10, "lines_left_out"),
        ("Status", ["10,paid", "4,refunded", "-4,refunded"], 10, "lines_left_out"),
        ("Status", ["10,paid", "-2,refunded"], 8, "lines_left_out"),
        ("status", ["10,wc-completed", "4,wc-cancelled"], 10, "lines_left_out"),
        ("status", ["10,wc-completed", "4,wc-checkout-draft"], 10, "lines_left_out"),
        ("Type", ["10,Sale", "4,Sale", "-4,Void"], 10, "lines_left_out"),
        ("Type", ["10,Sale", "4,Void"], 10, "lines_left_out"),
        ("Type", ["10,Invoice", "4,Sales Receipt", "9,Estimate"], 14, "lines_left_out"),
        ("From", ["10,WH/Stock", "90,Partners/Vendors"], 10, "lines_left_out"),
        ("Docstatus", ["10,1", "4,2"], 10, "lines_left_out"),
        ("Cancelled at", ["10,", "4,2026-03-01"], 10, "lines_left_out"),
        ("Reversed", ["10,", "4,X"], 10, "lines_left_out"),
        ("Storno", ["10,", "4,X"], 10, "lines_left_out"),
        ("Storno", ["10,", "-4,X"], 6, "lines_left_out"),
        ("Entry Type", ["-10,Sale", "500,Purchase", "-7,Transfer", "1,Sale"], 9, "sign_turned"),
        ("BWART", ["10,261", "2,262", "500,101"], 8, "lines_left_out"),
    ],
)
def test_a_plan_applies_the_evident_rules_and_the_profile_only_warns(client, heading, lines, wanted, code):
    content = sales(heading, *lines)
    found = read(history=content)
    assert (found.demand, code in found.codes) == ([[wanted] * 8], True)
    reply = profile(client, content)
    assert per_week(reply) == pytest.approx(sum(int(line.split(",")[0]) for line in lines))
    assert "added_up" in codes(reply.json())


def test_the_kinds_that_count_beside_the_evident_ones_are_named():
    warnings = read(history=sales("Type", "10,Invoice", "8,Stock Entry", "3,Cash Sale", "4,Quote")).notes["warnings"]
    (said,) = (one["message"] for one in warnings if one["code"] == "added_up")
    assert ("'Cash Sale'" in said, "Type=Stock Entry:drop" in said, "Quote" in said) == (True, True, False)


def test_lines_that_another_column_leaves_out_are_not_said_to_count():
    assert "added_up" not in read(history=sales("Type,Status", "10,Invoice,Paid", "4,Quote,Sent")).codes


@pytest.mark.parametrize(
    ("number", "prefix"), [("CN-17", "CN"), ("RINV/2026/17", "RINV"), ("ACC-SINV-RET-17", "ACC-SINV-RET")]
)
def test_a_credit_that_shows_only_in_its_number_is_reported_with_its_rule(client, number, prefix):
    content, rule = sales("Document No", "10,INV-15", "8,INV-16", f"4,{number}"), f"Document No={prefix}*:negate"
    assert f"lines={rule}" in profile(client, content).text
    assert per_week(profile(client, content, rule)) == pytest.approx(14)
    assert rule not in profile(client, content.replace(",4,", ",-4,")).text


def test_a_value_that_counts_beside_an_evident_one_is_named_under_any_heading():
    assert "history_lines=Zx=Qq:drop" in str(read(history=sales("Zx", "10,Sale", "90,Purchase", "4,Qq")).notes)


def test_a_lines_number_is_no_item_beside_a_sku():
    lines = [f"{day},{line}" for day in MONDAYS for line in ("A,1,5", "B,2,3", "C,1,2", "D,2,1")]
    assert read(history="\n".join(["Order Date,SKU,Item #,Quantity", *lines])).keys == ["A", "B", "C", "D"]


def test_a_column_of_items_is_offered_before_an_invoices_number():
    lines = [f"{1000 + at},{day},{name},5" for at, day in enumerate(MONDAYS) for name in "AB"]
    content = "\n".join(["Invoice.Number,Invoice.Date,InvoiceItem.ProductAccountReference,Quantity", *lines])
    assert "history_column=InvoiceItem.ProductAccountReference:id" in why_refused(history=content)


@pytest.mark.parametrize("weekdays", [(0, 2, 4), (1, 4)])
def test_sales_on_a_few_weekdays_are_added_up_to_weeks(weekdays):
    lines = [f"A,{monday + datetime.timedelta(day)},5" for monday in MONDAYS for day in weekdays]
    assert read(history="\n".join(["Item,Date,Quantity", *lines])).demand == [[5 * len(weekdays)] * 8]


def test_a_yes_or_a_no_is_no_item():
    lines = [f"{day},{line}" for day in MONDAYS for line in ("101,5,No", "101,3,Yes", "102,2,No")]
    assert read(history="\n".join(["Date,PLU,Qty,Voided", *lines])).demand == [[5] * 8, [2] * 8]
    assert "Yes" not in str(read(history="\n".join(["Date,Zx,Qty,Voided", *lines]).replace(",10", ",A10")).keys)


def test_an_evident_rule_can_be_overruled():
    content = sales("Status", "10,Paid", "4,Cancelled")
    assert read(history=content, history_lines=["Status=Cancelled:1"]).demand == [[14] * 8]
    assert "history_lines=Status=Cancelled:1" in str(read(history=content).notes["warnings"])


@pytest.mark.parametrize("heading", ["Category", "Serving", "Item Type", "Order Source", "Customer Type"])
@pytest.mark.parametrize("value", ["Draft", "Quote", "Return"])
def test_an_ordinary_word_counts_only_as_a_status(heading, value):
    assert read(history=sales(heading, "10,Other", f"4,{value}")).demand == [[14] * 8]


def test_a_credit_that_shows_only_in_its_amount_is_reported_with_its_rule(client):
    content = sales("Amount", "10,25.0", "8,20.0", "4,-10.0")
    assert "lines=Amount=-*:negate" in profile(client, content).text
    assert per_week(profile(client, content, "Amount=-*:negate")) == pytest.approx(14)


@pytest.mark.parametrize("heading", ["Total Units", "Free Qty"])
def test_a_further_quantity_is_named(client, heading):
    assert f"column={heading}:demand" in profile(client, sales(heading, "10,20", "8,16")).text


def test_only_cancelled_lines_are_refused():
    assert "Every line was left out" in why_refused(history=sales("Status", "4,Cancelled"))


@pytest.mark.parametrize(("file", "wanted"), [("voided-orders.csv", 70), ("credit-notes-positive.csv", 42)])
def test_a_plan_gets_the_right_demand(file, wanted):
    assert set(read(history=(FOLDER / file).read_text()).demand[0]) == {wanted}


def test_a_plan_does_not_count_a_period_of_zeros():
    aspirin = jointlot.forecast(FOLDER / "month-of-zeros.csv")["items"][0]
    assert 100 <= aspirin["forecast"][0] <= 102


def test_a_plan_counts_days_out_of_stock():
    assert read(history=(FOLDER / "days-out-of-stock.csv").read_text()).in_stock[0][:3] == [1, round(8 / 28, 3), 1]


def test_a_discontinued_item_gets_no_order(tmp_path):
    (tmp_path / "stock.csv").write_text("Item Code,On Hand\nA-1,0\nA-2,0\n")
    costs = {"carrying_rate": 0.2, "ordering_cost": 50, "lead_time_days": 14}
    found = jointlot.plan(FOLDER / "discontinued.csv", stock=tmp_path / "stock.csv", default=costs)
    assert [one["order"]["quantity"] > 0 for one in found["results"]] == [True, False]
    assert "discontinued" in codes(found["results"][1])


def test_rules_choose_among_items(client):
    query = "default=carrying_rate:0.2&default=ordering_cost:50&lines=Status=Discontinued:drop"
    found = answered(client.post(f"/v1/reorder-point/batch?{query}", content=(FOLDER / "discontinued.csv").read_text()))
    assert [one["id"] for one in found["results"]] == ["A-1"]


def test_stock_and_orders_are_converted_row_by_row():
    found = read(
        history=sales("Zx", "1,a"),
        stock="Item,On Hand,UoM,Per,Stock Type\nA,2,BOX,12,Free\nA,5,PC,1,Free\nA,70,PC,1,Blocked\n",
        stock_lines=["UoM=BOX:Per"],
        open_orders="Item,Open Qty,Due,Status\nA,3,2026-04-01,Open\nA,50,2026-04-01,Cancelled\nA,7,2026-04-01,Quote\n",
    )
    assert (found.stocks[0].on_hand, *(order.quantity for order in found.stocks[0].open_orders)) == (29, 3)
