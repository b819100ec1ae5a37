"""Demand from a history, against sums made here with the standard library."""

import datetime
import json
import math
import random
import statistics

import numpy as np
import pytest

from tests.support.requests import answered, codes, example, refused

PATH = "/v1/demand/profile"
MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
A, B = [10, 14, 9, 12], [0, 3, 0, 1]


def profile(client, table, query=""):
    return answered(client.post(f"{PATH}?{query}", content=table))


def figures(reply):
    return {item["id"]: (item["demand_rate"], item["demand_deviation"]) for item in reply["items"]}


def wanted(dt, **series):
    return {
        name: pytest.approx((statistics.mean(own) / dt, statistics.stdev(own) / math.sqrt(dt)))
        for name, own in series.items()
    }


@pytest.mark.parametrize("unit", ["day", "week", "month"])
@pytest.mark.parametrize("seed", range(4))
def test_random_lines_add_up_to_whole_periods(client, seed, unit):
    dice = random.Random(seed)
    first = datetime.date(2023, 12, 1) + datetime.timedelta(dice.randrange(60))
    days = [first + datetime.timedelta(day) for day in range(dice.randrange(150, 800))]
    lines = [(dice.choice("abc"), dice.choice(days), dice.randint(-3, 40)) for _ in range(600)]
    lines += [("a", days[0], 1), ("b", days[-1], 2)]
    dice.shuffle(lines)
    key = {"day": lambda day: day, "week": lambda day: day.isocalendar()[:2], "month": lambda day: day.replace(day=1)}[
        unit
    ]
    one = datetime.timedelta(1)
    whole = {key(day) for day in days} - {key(days[0] - one), key(days[-1] + one)}
    sums = {
        name: [sum(q for who, day, q in lines if (who, key(day)) == (name, one)) for one in whole] for name in "abc"
    }
    form = ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y 9:30 AM", "%d-%b-%Y")[seed]
    table = "Item No.,Posting Date,Quantity\n" + "".join(f"{name},{day:{form}},{q}\n" for name, day, q in lines)
    reply = profile(client, table, f"period={unit}" * (unit != "week"))
    assert figures(reply) == wanted({"day": 1 / 365, "week": 7 / 365, "month": 1 / 12}[unit], **sums)
    assert {item["id"]: item["zero_share"] for item in reply["items"]} == {
        name: own.count(0) / len(whole) for name, own in sums.items()
    }


@pytest.mark.parametrize(
    "table",
    [
        "id,period,demand\nA,2025-11,10\nA,2025-12,20\nA,2025-12,-6\nA,2026-01,9\nA,2026-02,12\nB,2025-12,3\nB,2026-02,1",
        "Month,A,B,Total\nNov 2025,10,,10\nDec 2025,14,3,17\nJan 2026,9,0,9\nFeb 2026,12,1,13\nTotal,45,4,49",
        "Year,Month,A,B\n2026,2,12,1\n2026,1,9,0\n2025,12,14,3\n2025,11,10,0",
        "SKU,Description,Nov-25,Dec-25,Jan-26,Feb-26,Average\nA,Bolt,10,14,9,12,11.25\nB,Nut,-,3,-,1,1",
        ",2025,,2026,\nRow Labels,Nov,Dec,Jan,Feb\nA,10,14,9,12\nB,,3,,1\nGrand Total,10,17,9,13",
        "Item,Nov,Dec,Jan,Feb\nParts (2),10,17,9,13\nA,10,14,9,12\nB,0,3,0,1",
        "Material;202511;202512;202601;202602\nA;10,0;14;9;12\nB;0;3;0;1",
        "Date,A,B\n30/11/2025,10,0\n31/12/2025,14,3\n31/01/2026,9,0\n28/02/2026,12,1",
        "```csv\nItem,Nov,Dec,Jan,Feb\nA,10,14,9,12\nB,0,3,0,1\n```",
        "Item,2511,2512,2601,2602\nA,10,14,9,12\nB,0,3,0,1",
        "Period,A,B\n2025.08,10,0\n2025.09,14,3\n2025.1,9,0\n2025.11,12,1",
        "Item,Fiscal Year,Posting " "Period,Qty\nA,2025,11,10\nA,2025,12,14\nB,2025,12,3\n"
        "A,2026,1,9\nA,2026,2,12\nB,2026,2,1",
        "Order Date,Order Lines/Product,Order Lines/Quantity\n2025-11-01,A,10\n2025-12-01,A,14\n,B,3\n2026-01-01,A,9\n"
        "2026-02-01,B,1\n,A,12",
        "Date,A,B\n45962,10,0\n45992,14,3\n46023,9,0\n46054,12,1",
        json.dumps({"items": [{"id": "A", "demand": A}, {"id": "B", "demand": B}], "dt": 1 / 12}),
        json.dumps({"items": [{"id": "A", "demand": A}, {"id": "B", "demand": B}], "periods": MONTHS[:4]}),
        json.dumps([{"ID": name, "PERIOD": f"2026-{month}", "DEMAND": f"{q}.000"}
                    for name, own in (("A", A), ("B", B)) for month, q in enumerate(own, 1)]),
    ],
)  # fmt: skip
def test_every_layout_gives_the_same(client, table):
    assert figures(profile(client, table)) == wanted(1 / 12, A=A, B=B)


@pytest.mark.parametrize(
    "names",
    [
        ["2026-W52", "2026-W53", "2027-W01", "2027-W02"],
        ["25W51", "25W52", "26W01", "26W02"],
        ["KW 51/2025", "KW 52/2025", "KW 1/2026", "KW 2/2026"],
        ["202551", "202552", "202601", "202602"],
        ["W51", "W52", "W1", "W2"],
        ["2026-01-04", "2026-01-11", "2026-01-18", "2026-01-25"],
    ],
)
def test_weeks_across_a_new_year(client, names):
    reply = profile(client, "period,A\n" + "".join(f"{name},{q}\n" for name, q in zip(names, A, strict=True)))
    assert (figures(reply), reply["first_period"], reply["last_period"]) == (wanted(7 / 365, A=A), names[0], names[-1])


def test_months_make_whole_quarters(client):
    reply = profile(client, "month,A\n" + "".join(f"2026-{m:02},{m}\n" for m in range(2, 11)), "period=quarter")
    assert (figures(reply), codes(reply)[0]) == (wanted(1 / 4, A=[15, 24]), "part_period")


def test_a_week_is_whole_by_friday(client):
    reply = answered(client.post(PATH, json=example("demand", "lines", "profile")))
    assert figures(reply)["BRG-6204"] == wanted(7 / 365, x=[215, 240, 190, 275])["x"]


def test_a_ledgers_issues_and_a_product(client):
    table = "Item,Month,Quantity,Per case\n" + "".join(f"A,2026-0{m + 1},{-q},6\n" for m, q in enumerate(A))
    assert "* -1:demand" in refused(client.post(PATH, content=table))["message"]
    assert figures(profile(client, table, "column=Quantity * -1:demand")) == wanted(1 / 12, A=A)
    assert figures(profile(client, table, "column=Quantity * Per case * -1:demand")) == wanted(
        1 / 12, A=[6 * q for q in A]
    )


@pytest.mark.parametrize(
    ("table", "words", "remedy"),
    [
        ("id,date,qty\nA,01/02/2026,1\nA,03/04/2026,2\nA,04/11/2026,2", "?dates=dmy", "dates=mdy"),
        ("period,A\n1,5\n2,6\n3,7", "?period=month", "period=month"),
        (
            "Thing,Sort,Date,Qty\nA,x,2026-01,1\nB,y,2026-01,2\nA,y,2026-02,2\nB,x,2026-02,2",
            "'Thing', 'Sort' may",
            "column=Thing:id",
        ),
        ("Item,Date,Foo,Bar\nA,2026-01,1,7\nA,2026-02,2,3", "'Foo', 'Bar' may", "column=Foo:demand"),
        ("id;period;demand\nA;2026-01;1.500\nA;2026-02;2", "?decimal=", "decimal=comma"),
        ("id,date,qty\nA,2026-01-06,1\nA,2026-01-07,2", "?period=day", "period=day"),
        ("id,date,qty\nA,2026-01-06,1\nA,2026-02-30,2\nA,2026-03-30,2", "'2026-02-30' is not a period", ""),
        ("id,date,qty\nA,2026-01,1\n,2026-02,2\n,2026-03,2\n,2026-04,2", "3 of 4 rows have no id", ""),
        ("Item,01-Jan,02-Jan,03-Jan,04-Jan\nA,1,2,3,4", "a day with no year", ""),
        ("Item,Jan 06,Jan 13,Jan 20\nA,1,2,3", "a day with no year", ""),
        ("id,date,qty\nA,01/06,1\nA,01/07,2", "'01/06' could not be read as a date", ""),
        ("Item,Jan,Feb,Mar,Jan\nA,1,2,3,4", "'Jan' appears twice", ""),
        ("id,date,qty\nA,2026-01,1\nA,2026-02,two", "'two' is not a number", ""),
        ('{"items": [{"id": 1, "demand": [1, 2]}, {"id": 2, "demand": [1]}], "dt": 1}', "must list 2 periods", ""),
    ],
)
def test_what_is_unclear_is_refused_with_a_remedy(client, table, words, remedy):
    assert words in refused(client.post(PATH, content=table))["message"]
    if remedy:
        assert profile(client, table, remedy)["items"]


def warnings_for(client, series, dt=1 / 12):
    items = [{"id": index, "demand": own} for index, own in enumerate(np.asarray(series).tolist())]
    return [codes(item) for item in answered(client.post(PATH, json={"items": items, "dt": dt}))["items"]]


def test_each_sign_is_seen(client):
    months, noise = np.arange(24), np.random.default_rng(1).normal(100, 5, 24)
    series = {
        "trend": noise + 3 * months,
        "season": noise + 80 * (months % 12 >= 10),
        "large_order": noise + 900 * (months == 7),
        "new_item": noise * (months >= 9),
        "stopped_item": noise * (months < 15),
    }
    assert warnings_for(client, list(series.values())) == [[code] for code in series]


def test_a_sale_credited_in_a_later_period_is_warned_of(client):
    credited = [0, 0, 500, -500, 0, 0, 10, 0, 0, 0, 0, 0]
    small_return = [90, 0, 40, -2, 0, 70, 10, 0, 55, 0, 30, 80]
    assert warnings_for(client, [credited, small_return]) == [["large_return"], []]


@pytest.mark.parametrize("mean", [0.3, 4, 200])
def test_steady_demand_is_seldom_warned_of(client, mean):
    found = warnings_for(client, np.random.default_rng(2).poisson(mean, (2000, 104)), 7 / 365)
    assert len(found) == 2000
    assert sum(map(bool, found)) < 0.03 * len(found)


def test_what_the_file_leaves_doubtful_is_said(client):
    lines = "".join(f"A,2026-03-{day:02},5,{'BOX' if day == 9 else 'EA'}\n" for day in range(1, 30))
    assert {"mixed_units", "empty_periods"} <= set(
        codes(profile(client, f"id,date,qty,UoM\nA,2016-03-01,5,EA\n{lines}"))
    )
    assert "suspect_unit" in codes(profile(client, "Item,Month,Sales\nA,2026-01,10.25\nA,2026-02,20.75"))
    assert "empty_demand" in codes(profile(client, "Item,Month,Qty\nA,2026-01,\nA,2026-02,20"))
    csv = client.post(f"{PATH}?format=csv", content="month,=A\n2026-01,5\n2026-02,6").text
    assert "'=A,66.0," in csv
    assert "Whole file: There are only 2 periods" in csv


@pytest.mark.parametrize("form", ["%y%m%d", "%d%m%Y", "%m%d%Y", "%Y%m%d", "%y/%m/%d"])
def test_compact_dates(client, form):
    days = [datetime.date(2025, 1, 6) + datetime.timedelta(day) for day in range(21)]
    table = "Date,Item,Qty\n" + "".join(f"{day:{form}},A,10\n" for day in days)
    assert figures(profile(client, table)) == {"A": (pytest.approx(3650), 0)}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("Month,Item,Plant,Qty\n2026-01,A,1000,9\n2026-02,A,2000,2", "every 'Plant'"),
        ("Month,Type,Item,Qty\n2026-01,Invoice,A,9\n2026-02,Credit Memo,A,2", "'Credit Memo' (18% of the quantity)"),
        ("Month,Item,Qty,Qty Returned\n2026-01,A,9,1\n2026-02,A,2,0", "'Qty Returned' was not read"),
        ("Sales in thousands of units\nItem,Jan 2025,Feb 2025\nA,1.5,2.5", "was not applied"),
        (",Actual,,Forecast\nItem,Jan 2025,Feb 2025,Mar 2025\nA,1,2,3", "under 'Forecast'"),
        ("Month,Item,Qty\n2026-01,AB-1,9\n2026-02,ab-1,2", "AB-1, ab-1"),
        ("Month,Thing,Stk\n2026-01,A,9\n2026-02,B,2", "?column=Thing:id and ?column=Stk:demand"),
    ],
)
def test_lines_that_may_not_belong_together_are_named(client, table, words):
    assert words in " ".join(warning["message"] for warning in profile(client, table)["warnings"])


def test_a_line_longer_than_the_others_is_named(client):
    table = "id,period,demand,note\na,2025-01,900,\na,2025-02,1,200,\na,2025-03,800,\n"
    assert "possible_shift" in codes(profile(client, table))


@pytest.mark.parametrize("stray", ["2025-14", "2025-21"])
def test_a_mistyped_month_does_not_turn_the_months_into_weeks(client, stray):
    months = [*(f"2025-{month:02}" for month in range(1, 13)), stray]
    fault = refused(client.post(PATH, content="Item,Month,Quantity\n" + "\n".join(f"A,{one},100" for one in months)))
    assert (fault["field"], fault["row"]) == ("period", 14)
    assert stray in fault["message"]


@pytest.mark.parametrize(("heading", "is_named"), [("Jnauary 2026", True), ("Jna", True), ("Unit Cost", False)])
def test_unknown_figures_just_before_the_periods_are_named(client, heading, is_named):
    reply = profile(client, f"Item,{heading},Feb 2026,Mar 2026,Apr 2026\nA,10,20,30,40")
    assert ("column_not_read" in codes(reply)) == is_named


@pytest.mark.parametrize("periods", [2000, 3650, 40_000])
def test_numbered_periods_are_not_taken_for_years_or_weeks(client, periods):
    body = {"dt": 1 / 365, "items": [{"id": "A", "demand": [3] * periods}]}
    (item,) = answered(client.post("/v1/demand/profile", json=body))["items"]
    assert (item["periods"], item["demand_rate"], item["demand_deviation"]) == (periods, pytest.approx(1095), 0)
