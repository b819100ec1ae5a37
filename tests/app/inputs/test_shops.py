"""retailer-allocation takes its shops and their demand from a history of sales."""

import datetime
import json

import numpy as np
import pytest

import jointlot
from tests.support.requests import answered, codes, refused

ROUTE = "/v1/retailer-allocation"
MONDAY = datetime.date(2025, 1, 6)
WEEK = {"North": [100, 100, 100, 100, 150, 300, 0], "South": [50, 50, 50, 50, 50, 60, 200]}
ITEMS = f"id,T,p,c,v,h,s,r,transfers\nroll,{1 / 365},0.5,0.15,0,0,0,0,false\n"


def daily(weeks=30, noise=0.15, shared=0.0, seed=0):
    """Return each day's sales by shop. `shared` is the correlation of the shops' noise."""
    random, means = np.random.default_rng(seed), np.tile(np.array([*WEEK.values()]).T, (weeks, 1))
    shocks = shared**0.5 * random.normal(size=(len(means), 1)) + (1 - shared) ** 0.5 * random.normal(size=means.shape)
    return (means * np.exp(noise * shocks - noise**2 / 2)).round()


def lines(sales, product="roll"):
    return "Date,Store,Product,Quantity\n" + "".join(
        f"{MONDAY + datetime.timedelta(day)},{shop},{product},{sold:g}\n"
        for day, row in enumerate(sales)
        for shop, sold in zip(WEEK, row, strict=True)
        if sold
    )


HISTORY = lines(daily())


def post(client, items=ITEMS, history=HISTORY, query="", operation="batch"):
    return client.post(f"{ROUTE}/{operation}?{query}", files={"file": items, "history": history})


def expected(reply):
    return {one["id"]: one["expected_demand"] for one in answered(reply)["results"][0]["retailers"]}


def as_read(client, **given):
    (row,) = answered(post(client, operation="preview", **given))["rows"]
    return {value["field"]: value.get("value", value.get("text")) for value in row["values"]}


@pytest.mark.parametrize("weekday", range(7))
def test_each_shop_has_its_own_week(client, weekday):
    day = MONDAY + datetime.timedelta(7 * 30 + weekday)
    reply = post(client, query=f"history_for={day}")
    assert expected(reply) == pytest.approx({shop: week[weekday] for shop, week in WEEK.items()}, rel=0.12)
    assert answered(reply)["summary"]["history"]["selling_from"] == str(day)


def test_a_days_noise_is_no_suspect_volatility(client):
    assert codes(answered(post(client, history=lines(daily(noise=0.5))))["results"][0]) == []


def test_a_longer_period_adds_up_its_days(client):
    reply = post(
        client, ITEMS.replace(str(1 / 365), str(3 / 365)), query=f"history_for={MONDAY + datetime.timedelta(214)}"
    )
    assert expected(reply) == pytest.approx({"North": 450, "South": 310}, rel=0.1)


def test_the_season_is_forecast(client):
    months = [(year, month) for year in range(2022, 2026) for month in range(1, 13)][:-2]
    noise = iter(np.random.default_rng(0).uniform(0.95, 1.05, 200))
    history = "Month,Store,Product,Quantity\n" + "".join(
        f"{year}-{month:02},{shop},roll,{(300 if month == 12 else 100) * next(noise):.0f}\n"
        for year, month in months
        for shop in "ABC"
    )
    items = ITEMS.replace(str(1 / 365), str(1 / 12))
    for day, wanted in (("2025-11-01", 100), ("2025-12-01", 300)):
        assert expected(post(client, items, history, f"history_for={day}"))["A"] == pytest.approx(wanted, rel=0.1)


def test_sales_from_the_day_on_are_not_used(client):
    sales, query = daily(), f"history_for={MONDAY + datetime.timedelta(150)}"
    assert expected(post(client, history=lines(sales), query=query)) == expected(
        post(client, history=lines(sales[:150]))
    )


@pytest.mark.parametrize("shared", [0.0, 0.7])
def test_the_correlation_is_found(client, shared):
    found = as_read(client, history=lines(daily(52, shared=shared)))["correlation[0][1]"]
    assert found == pytest.approx(shared, abs=0.15)


def test_the_plan_earns_what_it_states_on_days_that_it_has_not_seen(client):
    stated = earned = 0.0
    for seed in range(21):
        sales, today = daily(31, 0.3, seed=seed), 7 * 30 + seed % 7
        (result,) = answered(
            post(client, history=lines(sales[:today]), query=f"history_for={MONDAY + datetime.timedelta(today)}")
        )["results"]
        stock, coming = np.array(result["policy"]["Q"]), daily(2000, 0.3, seed=99)[today % 7 :: 7]
        stated, earned = (
            stated + result["objective"],
            earned + (0.5 * np.minimum(stock, coming) - 0.15 * stock).sum(1).mean(),
        )
    assert stated == pytest.approx(earned, rel=0.03)


def test_products_have_their_own_shops_and_periods(client):
    history = HISTORY + "".join(line + "\n" for line in lines(daily() / 10, "cake").splitlines() if "North" in line)
    items = ITEMS + f"cake,{7 / 365},3,1,0,0,0,0,false\nbun,0.01,3,1,0,0,0,0,false\n"
    roll, cake, bun = answered(post(client, items, history))["results"]
    assert ([one["id"] for one in roll["retailers"]], [one["id"] for one in cake["retailers"]]) == ([*WEEK], ["North"])
    assert cake["metrics"]["B"] == pytest.approx(85, rel=0.1)
    assert "not in the history" in bun["error"]["errors"][0]["message"]


def test_a_default_applies_to_every_shop(client):
    found = as_read(client, items=ITEMS.replace("false", "true"), query="default=b:0.05")
    assert (found["retailers[0].b"], found["retailers[1].b"]) == (0.05, 0.05)


def test_listed_shops_are_the_only_ones_and_a_new_one_keeps_its_figures(client):
    items = "id,T,p,c,v,h,s,r,retailers.id,retailers.b,retailers.D_0,retailers.mu,retailers.sigma\n"
    items += f"roll,{1 / 365},0.5,0.15,0,0,0,0,South,0.1,,,\nroll,,,,,,,,New,0.1,40,0,3\n"
    reply = post(client, items)
    assert expected(reply) == pytest.approx({"South": 50, "New": 40}, rel=0.12)
    assert "not_in_history" in codes(reply.json()["results"][0])


def test_json_defaults_may_follow_the_items(client):
    given = {"T": 1 / 365, "p": 0.5, "c": 0.15, "v": 0, "h": 0, "s": 0, "r": 0, "transfers": False}
    body = json.dumps({"items": [{"id": "roll"}], "defaults": {"parameters": given}})
    assert expected(post(client, body)) == expected(post(client))


def test_the_library_and_several_files_give_the_same(client, tmp_path):
    heading, *rows = HISTORY.splitlines(keepends=True)
    for name, text in (
        ("items", ITEMS),
        ("one", heading + "".join(rows[:195])),
        ("two", heading + "".join(rows[195:])),
    ):
        (tmp_path / f"{name}.csv").write_text(text)
    histories, day = [tmp_path / "one.csv", tmp_path / "two.csv"], MONDAY + datetime.timedelta(215)
    found = jointlot.batch("retailer-allocation", tmp_path / "items.csv", history=histories, history_for=day)
    assert found["results"][0]["policy"] == answered(post(client, query=f"history_for={day}"))["results"][0]["policy"]


def test_a_history_of_one_product_needs_no_column_for_it(client):
    rows = (f"{MONDAY + datetime.timedelta(day)},{north},{south}\n" for day, (north, south) in enumerate(daily()))
    assert expected(post(client, history="Date,North,South\n" + "".join(rows))) == pytest.approx(
        expected(post(client)), rel=0.02
    )


@pytest.mark.parametrize(
    ("history", "query", "field"),
    [
        (HISTORY, "history_for=03/04/2025", "history_for"),
        (HISTORY, "history_for=2025-01-06", "history_for"),
        ("Date,Product,Quantity\n2025-01-06,roll,5\n2025-01-07,roll,6\n2025-01-08,roll,6\n", "", "history"),
    ],
    ids=["an open date", "no earlier sales", "no shops"],
)
def test_what_cannot_be_forecast_is_refused(client, history, query, field):
    assert refused(post(client, history=history, query=query))["field"] == field


def test_saturdays_alone_are_not_taken_for_a_seventh_of_a_week(client):
    saturdays = "Date,North\n" + "".join(f"{MONDAY + datetime.timedelta(5 + 7 * week)},140\n" for week in range(9))
    (fault,) = answered(post(client, history=saturdays))["results"][0]["error"]["errors"]
    assert "set T to a week" in fault["message"]
    assert expected(post(client, ITEMS.replace(str(1 / 365), str(7 / 365)), saturdays)) == pytest.approx({"North": 140})


def test_a_period_in_days_by_mistake_fails_its_item(client):
    (fault,) = answered(post(client, ITEMS.replace(str(1 / 365), "7")))["results"][0]["error"]["errors"]
    assert "divide it by 365" in fault["message"]


def test_the_day_that_was_planned_is_named_and_so_is_a_closed_one(client):
    shut_on_sundays = daily()[:-1] * (np.arange(209) % 7 < 6)[:, None]
    reply = answered(post(client, history=lines(shut_on_sundays)))
    (assumed,) = (one for one in reply["summary"]["warnings"] if one["code"] == "selling_day_assumed")
    assert str(MONDAY + datetime.timedelta(209)) in assumed["message"]
    assert (reply["results"][0]["policy"]["Q_S"], codes(reply["results"][0])) == (0, ["no_demand"])


@pytest.mark.parametrize(
    ("old", "new", "code"), [(str(1 / 365), "1", "suspect_unit"), ("0.5,0.15", "0.15,0.5", "no_margin")]
)
def test_a_planners_slip_is_warned_of(client, old, new, code):
    assert code in codes(answered(post(client, ITEMS.replace(old, new)))["results"][0])


def test_a_column_of_shops_among_the_items_is_not_dropped_in_silence(client):
    items = ITEMS.replace("transfers", "transfers,Store").replace("false", "false,South")
    assert "near_miss_column" in codes(answered(post(client, items))["summary"])
    assert [*expected(post(client, items, query="column=Store:retailers.id"))] == ["South"]
