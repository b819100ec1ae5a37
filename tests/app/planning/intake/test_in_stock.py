"""The share of each period that an item was in stock."""

import datetime

import pytest

from tests.support.plan_inputs import read, refused

WEEKS = "2025-01-06,2025-01-13,2025-01-20"
SALES = f"Store,Item,{WEEKS}\n1,A,5,0,6\n2,A,30,20,10\n"


@pytest.mark.parametrize(("yes", "no"), [("True", "False"), ("1", "0"), ("yes", "no"), ("Y", "N"), ("7", "0")])
def test_each_way_of_saying_it_in_each_layout(yes, no):
    wide = f"Store,Item,{WEEKS}\n2,A,{yes},{yes},{yes}\n1,A,{yes},{no},{yes}\n"
    assert read(history=SALES, in_stock=wide).in_stock == [[1, 0, 1], [1, 1, 1]]
    lines = f"Week,Store,Item,In Stock\n2025-01-13,1,A,{no}\n"
    assert read(history=SALES, in_stock=lines).in_stock == [[1, 0, 1], [1, 1, 1]]
    by_period = f"Date,A\n2025-01-06,{yes}\n2025-01-13,{no}\n2025-01-20,{yes}\n"
    assert read(history=SALES, in_stock=by_period).in_stock == [[1, 0, 1], [1, 0, 1]]


def test_days_are_a_share_of_the_period():
    assert read(history=SALES, in_stock=f"Item,{WEEKS}\nA,7,1,\n").in_stock[0] == [1, 0.143, 1]
    working = read(history=SALES, in_stock=f"Item,{WEEKS}\nA,5,1,5\n")
    assert (working.in_stock[0], working.codes) == ([1, 0.2, 1], ["unit_assumed"])
    assert "40 days of 7" in refused(history=SALES, in_stock=f"Item,{WEEKS}\nA,7,40,7\n")


def test_days_or_months_are_spread_over_the_weeks_of_the_sales():
    days = "Date,Item,In Stock\n2025-01-12,A,no\n2025-01-13,A,no\n2025-01-14,A,no\n2025-01-14,A,no\n2025-03-01,A,no\n"
    assert read(history=SALES, in_stock=days).in_stock[0] == [0.857, 0.714, 1]
    sales = "Item,2025-01-20,2025-01-27,2025-02-03\nA,1,2,3\n"
    assert read(history=sales, in_stock="Item,2025-01,2025-02\nA,yes,no\n").in_stock == [[1, 0.714, 0]]


def test_a_column_of_the_history_says_the_same():
    lines = "".join(f"2025-01-{day:02},A,{day % 3},{day not in (7, 8)}\n" for day in range(6, 20))
    found = read(history="Date,Item,Qty,In Stock\n" + lines)
    assert found.in_stock == [[0.714, 1]]
    assert found.notes["history"]["columns"][3]["field"] == "in_stock"


def test_always_in_stock_is_none_and_what_does_not_fit_is_reported():
    found = read(history=SALES, in_stock=f"Item,{WEEKS}\nA,1,1,1\nZ,0,0,0\n")
    assert (found.in_stock, found.codes, found.notes["in_stock"]["only_in_file"]) == (None, ["unknown_item"], ["Z"])
    assert read(history=SALES, in_stock="Item,2024-01,2024-02\nA,0,0\n").codes == ["period_mismatch"]


@pytest.mark.parametrize(
    ("heading", "cell", "share"),
    [
        ("Days Out of Stock", "7", 0),
        ("Days Out of Stock", "5", 0.286),
        ("OOS (days)", "1", 0.857),
        ("Stockout", "yes", 0),
        ("Stockout", "1", 0),
        ("Stockout", "out of stock", 0),
        ("Out of Stock", "0.25", 0.75),
    ],
)
def test_a_column_of_stock_outs_is_read_inverted(heading, cell, share):
    lines = f"Item,Week,{heading}\nA,2025-01-06,0\nA,2025-01-13,{cell}\nA,2025-01-20,\n"
    found = read(history=SALES, in_stock=lines)
    assert (found.in_stock[0], found.codes) == ([1, share, 1], [])
    assert found.notes["in_stock"]["columns"][2]["field"] == "out_of_stock"


def test_a_history_may_have_its_own_column_of_stock_outs():
    lines = "".join(f"2025-01-{day:02},A,{day % 3},{day in (7, 8)}\n" for day in range(6, 20))
    assert read(history="Date,Item,Qty,Stockout\n" + lines).in_stock == [[0.714, 1]]
    assert read(history="Date,Item,Qty,Stock Out\n" + lines).in_stock is None


def test_errors_name_the_fields_of_this_upload():
    gone = "Item,Week,Gone\nA,2025-01-13,yes\n"
    assert "in_stock_column=Gone:out_of_stock" in refused(history=SALES, in_stock=gone)
    assert read(history=SALES, in_stock=gone, in_stock_column=["Gone:out_of_stock"]).in_stock[0] == [1, 0, 1]
    assert "out_of_stock" in refused(history=SALES, in_stock=gone, in_stock_column=["Gone:demand"])
    assert "headed Out of Stock" in refused(history=SALES, in_stock="Item,Week\nA,2025-01-13\n")
    for text in ("Item,Week,OOS\nA,2025-01-13,maybe\n", "Item,Week,OOS\n", "a,b\nc,d\n"):
        assert "demand" not in refused(history=SALES, in_stock=text)


def test_what_may_be_stock_outs_is_reported():
    for text in ("Item,Week,Days\nA,2025-01-13,7\n", f"Item,{WEEKS}\nA,X,,X\n"):
        assert "may_be_stock_outs" in read(history=SALES, in_stock=text).codes


MONTHS = ",".join(f"2025-{month:02}" for month in range(1, 11))
STEADY = f"Item,{MONTHS}\nA,9,9,0,9,9,9,5,9,9,9\n"


@pytest.mark.parametrize("cells", ["0,0,31,0,0,0,15.5,0,0,0", "no,no,yes,no,no,no,0.5,no,no,no"])
def test_a_wide_table_of_stock_outs_is_known_by_the_sales(cells):
    found = read(history=STEADY, in_stock=f"Item,{MONTHS}\nA,{cells}\n")
    assert (found.in_stock, found.codes) == ([[1, 1, 0, 1, 1, 1, 0.5, 1, 1, 1]], ["read_as_stock_outs"])


def test_a_few_days_among_empty_cells_may_be_stock_outs():
    assert read(history=STEADY, in_stock=f"Item,{MONTHS}\nA,,,31,,,,15,,,\n").codes == ["may_be_stock_outs"]


def test_lines_that_the_sales_contradict_are_refused_with_a_remedy_that_works():
    lines = "Month,Item,Available\n" + "".join(f"2025-{month:02},A,{month == 3}\n" for month in range(1, 11))
    assert "in_stock_column=Available:out_of_stock" in refused(history=STEADY, in_stock=lines)
    mapped = read(history=STEADY, in_stock=lines, in_stock_column=["Available:out_of_stock"])
    assert mapped.in_stock == [[1, 1, 0, 1, 1, 1, 1, 1, 1, 1]]
    beside = "Month,Item,Qty,Available\n" + "".join(f"2025-{month:02},A,4,no\n" for month in range(1, 11))
    assert "history_column=Available:out_of_stock" in refused(history=beside)


@pytest.mark.parametrize("start", ["Date", "Out of Stock From"])
def test_a_list_of_ranges_is_refused_before_any_missing_column_is_asked_for(start):
    text = f"Item,{start},Back in Stock\nA,2025-01-06,2025-01-19\n"
    assert "a line for each day or week" in refused(history=SALES, in_stock=text)


@pytest.mark.parametrize("headings", ["Date,Back in stock", "Date,Until"])
def test_stock_outs_with_an_end_are_not_read_as_single_days(headings):
    text = f"Item,{headings},Out of Stock\nA,2025-01-06,2025-01-19,yes\n"
    assert "a line for each day or week" in refused(history=SALES, in_stock=text)
    assert read(history=SALES, in_stock=text.replace("2025-01-19", "4")).in_stock[0][0] < 1


def test_a_business_that_is_closed_at_weekends_loses_nothing_then():
    days = [datetime.date(2025, 1, 6) + datetime.timedelta(day) for day in range(70) if day % 7 < 5]
    sales = "Date,Item,Qty\n" + "".join(f"{day},A,{int(day not in days[:6])}\n" for day in days)
    by_day = "Date,Item,Out of Stock\n" + "".join(f"{day},A,yes\n" for day in days[:6])
    by_week = "Week,Item,Days Out of Stock\n2025-01-06,A,5\n2025-01-13,A,1\n2025-01-20,A,0\n"
    for text in (by_day, by_week):
        assert read(history=sales, in_stock=text).in_stock[0][:3] == [0, 0.8, 1]
