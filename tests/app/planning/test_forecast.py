"""The forecast, on made-up demand whose true mean is known, and always on periods that it has not seen."""

import csv
import io

import numpy as np
import openpyxl
import pytest

import jointlot
from tests.support import sales as made

WEEKS_A_YEAR = 365.25 / 7


def forecast(names, sales, fields=None, **options):
    body = made.request(names, sales, fields)
    return jointlot.forecast({"periods": names, "items": body["items"]}, **options)


def series(reply, name="forecast"):
    return np.array([item[name] for item in reply["items"]])


def codes(warnings):
    return [one["code"] for one in warnings]


def miss(found, truth):
    """Return the absolute error as a share of the true demand."""
    return np.abs(found - truth).sum() / truth.sum()


@pytest.mark.parametrize(("names", "count"), [(made.weeks(156), 300), (made.months(60), 300), (made.days(800), 40)])
@pytest.mark.parametrize("typical", [0.3, 50])
def test_steady_demand_gets_no_trend_or_season_and_about_its_mean(names, count, typical):
    dice = np.random.default_rng(1)
    truth = made.levels(count, dice, typical)
    sales = made.drawn(truth * np.ones(len(names)), dice)
    means = series(forecast(names, sales))
    swings = np.ptp(means, axis=1) / np.maximum(means.mean(axis=1), 1e-9)
    assert np.mean(swings > 0.02) <= 0.02
    assert miss(means[:, :1], truth) <= 1.25 * miss(sales.mean(axis=1, keepdims=True), truth)


@pytest.mark.parametrize("seed", range(8))
def test_one_steady_item_alone_gets_a_flat_forecast(seed):
    sales = made.drawn(np.full((1, 48), 100.0), np.random.default_rng(seed))
    means = series(forecast(made.months(48), sales))
    assert np.ptp(means) <= 1
    assert means.mean() == pytest.approx(100, rel=0.1)


def test_a_season_too_faint_for_one_item_is_learnt_from_the_catalogue():
    dice, shape = np.random.default_rng(2), made.season(83, WEEKS_A_YEAR, 0.5)
    truth = made.levels(400, dice, 1) * shape
    sales = made.drawn(truth[:, :70], dice)
    found = series(forecast(made.weeks(70), sales)).sum(axis=0)
    assert found == pytest.approx(truth[:, 70:].sum(axis=0), rel=0.15)


def test_growth_in_little_over_a_year_is_not_taken_for_a_season():
    dice = np.random.default_rng(3)
    truth = made.levels(200, dice, 100) * np.linspace(1, 2.2, 75)
    found = series(forecast(made.weeks(62), made.drawn(truth[:, :62], dice)))
    assert miss(found, truth[:, 62:]) < 0.06


@pytest.mark.parametrize("has_groups", [True, False])
def test_opposite_seasons_are_told_apart(has_groups):
    """Groups show it for slow items. A fast item shows its own."""
    dice, peaks = np.random.default_rng(4), np.arange(120) % 2 / 2
    truth = (2 if has_groups else 200) * np.array([made.season(48, 12, 0.7, peak) for peak in peaks])
    fields = [{"group": f"G{peak}"} for peak in peaks] if has_groups else None
    found = series(forecast(made.months(36), made.drawn(truth[:, :36], dice), fields))
    for half in (0, 1):
        assert miss(found[half::2].mean(axis=0), truth[half, 36:]) < 0.15


def test_an_item_with_its_own_trend_or_step_is_followed_among_steady_ones():
    dice, truth = np.random.default_rng(5), np.full((100, 54), 200.0)
    truth[0], truth[1, 40:] = 100 + 10 * np.arange(54), 600
    found = series(forecast(made.months(48), made.drawn(truth[:, :48], dice), horizon=6))
    assert found[:2] == pytest.approx(truth[:2, 48:], rel=0.1)
    assert found[0, 5] - found[0, 0] > 30


def test_weekdays_are_followed_and_a_closed_sunday_has_no_demand():
    dice, week = np.random.default_rng(6), np.array([1, 0.8, 0.8, 1, 1.4, 2, 0])
    truth = made.levels(30, dice, 60) * np.tile(week, 22)
    sales = made.drawn(truth[:, :140], dice)
    sales[:, [100, 101, 138]] = 0  # Everything was closed on these days too.
    found = series(forecast(made.days(140), sales, horizon=14))
    assert (found[:, 6::7] == 0).all()
    assert miss(found, truth[:, 140:]) < 0.03


def test_stock_outs_and_the_time_before_a_launch_are_no_demand():
    sales, in_stock = np.full((4, 40), 50.0), np.ones((4, 40), bool)
    sales[0, 30:], in_stock[0, 30:] = 0, False
    sales[1, :33] = 0
    sales[2, 20:] = 20
    fields = [{"in_stock": row} for row in in_stock.tolist()]
    fields[2] = {"in_stock": [7] * 20 + [2.8] * 20}
    assert series(forecast(made.weeks(40), sales, fields)) == pytest.approx(50, rel=1e-3)


def test_a_slow_movers_late_first_sale_is_no_launch():
    dice = np.random.default_rng(7)
    found = series(forecast(made.months(48), dice.poisson(0.08, (2000, 48)).astype(float)))
    assert found.mean() == pytest.approx(0.08, rel=0.06)


def test_an_item_that_has_stopped_or_never_sold_has_no_demand():
    sales = np.array([[30.0] * 20 + [0] * 16, [0] * 36, [5] * 36])
    reply = forecast(made.months(36), sales)
    assert series(reply)[:2].max() == 0
    assert [codes(item["warnings"]) for item in reply["items"]] == [["stopped_selling"], ["no_demand"], []]


def test_a_return_cancels_the_sale_that_it_takes_back_and_no_other():
    sales = np.full((3, 100), 10.0)
    sales[0, 80:82], sales[1, 86], sales[2, 86] = (1010, -990), -500, 2000
    reply = forecast(made.weeks(100), sales)
    assert series(reply)[:2] == pytest.approx(10, rel=0.1)
    assert [codes(item["warnings"]) for item in reply["items"]] == [[], [], ["large_order"]]


@pytest.mark.parametrize("count", [1, 8])
def test_an_item_that_sells_only_before_christmas_is_forecast_only_then(count):
    sales = np.tile([0.0] * 10 + [300, 900], (count, 3))[:, :33] * np.random.default_rng(0).uniform(
        0.9, 1.1, (count, 33)
    )
    found = series(forecast(made.months(33), sales, horizon=4))
    assert found == pytest.approx(np.tile([0, 300, 900, 0], (count, 1)), rel=0.15, abs=15)


def test_a_month_that_is_closed_every_year_has_no_demand():
    sales = made.drawn(np.full((20, 40), 100.0), np.random.default_rng(0))
    sales[:, 7::12] = 0
    found = series(forecast(made.months(40), sales, horizon=5)).mean(axis=0)
    assert found == pytest.approx([100, 100, 100, 0, 100], abs=7)


@pytest.mark.parametrize("drift", [0, 0.05])
def test_intervals_hold_their_share_of_later_demand(drift):
    dice = np.random.default_rng(8)
    truth = 300 * np.exp(np.cumsum(dice.normal(0, drift, (400, 117)), axis=1))
    sales = made.drawn(truth, dice)
    reply = forecast(made.weeks(104), sales[:, :104])
    inside = (series(reply, "low") <= sales[:, 104:]) & (sales[:, 104:] <= series(reply, "high"))
    assert inside.mean() == pytest.approx(reply["interval"], abs=0.03)
    assert reply["accuracy"]["coverage"] == pytest.approx(reply["interval"], abs=0.03)


def test_the_past_errors_are_those_of_forecasts_made_from_cut_files():
    sales, names = made.mixed_catalogue(40, 100) + 1, made.weeks(100)
    past = forecast(names, sales, horizon=5)["accuracy"]
    starts = [names.index(name) for name in past["origins"]]
    ours = [series(forecast(names[:t], sales[:, :t], horizon=5)) - sales[:, t : t + 5] for t in starts]
    plain = [sales[:, :t].mean(axis=1, keepdims=True) - sales[:, t : t + 5] for t in starts]
    for errors, stated in ((np.array(ours), past["forecast"]), (np.array(plain), past["mean"])):
        found = {"mae": np.abs(errors).mean(), "rmse": np.sqrt((errors**2).mean()), "bias": errors.mean()}
        assert stated == pytest.approx(found)
    assert past["forecast"]["mae"] < past["mean"]["mae"]


def test_a_later_day_starts_the_forecast_at_its_own_month():
    sales = 100 * np.tile(made.season(36, 12), (5, 1))
    now, later = (forecast(made.months(36), sales, **options) for options in ({}, {"as_of": "2023-04-10"}))
    assert (now["periods"][0], later["periods"][0]) == ("2023-01", "2023-04")
    assert series(later)[:, :9] == pytest.approx(series(now)[:, 3:], rel=1e-3)


@pytest.mark.parametrize("count", [1, 2, 4])
def test_a_very_short_history_gives_its_mean_and_says_that_nothing_was_checked(count):
    reply = forecast(made.months(count), np.full((2, count), 8.0))
    assert series(reply) == pytest.approx(8)
    assert "accuracy" not in reply
    assert {"accuracy_unknown", "season_not_learnt"} <= set(codes(reply["warnings"]))


def test_the_tables_have_the_figures_of_the_json(client):
    table = made.wide_table(made.weeks(60), made.mixed_catalogue(3, 60)).replace(b"P1,", b"=P1,")
    as_json, as_csv, as_xlsx = (
        client.post(f"/v1/demand/forecast?horizon=2&format={format}", content=table)
        for format in ("json", "csv", "xlsx")
    )
    expected = series(as_json.json()).ravel().tolist()
    rows = list(csv.DictReader(as_csv.text.splitlines()))
    assert [float(row["forecast"]) for row in rows] == expected
    assert [(row["id"], row["period"]) for row in rows[2:4]] == [("'=P1", name) for name in made.weeks(62)[60:]]
    sheet = openpyxl.load_workbook(io.BytesIO(as_xlsx.content))["forecast"]
    assert [row[2] for row in sheet.iter_rows(min_row=2, values_only=True)] == expected


def test_a_horizon_beyond_the_limit_is_refused_with_the_longest():
    with pytest.raises(jointlot.JointlotError, match="horizon=48"):
        forecast(made.months(12), np.ones((1, 12)), horizon=49)


def test_growth_too_faint_for_one_slow_item_is_learnt_from_the_catalogue():
    dice, truth = np.random.default_rng(9), np.linspace(0.5, 1.0, 66) * np.ones((1500, 1))
    sales = made.drawn(truth[:, :60], dice, lump=6)
    assert series(forecast(made.months(60), sales, horizon=6)).mean() == pytest.approx(truth[:, 60:].mean(), rel=0.06)


def test_items_that_together_sell_in_one_month_need_only_two_years_to_show_it():
    sales = np.outer(np.arange(10, 18), np.arange(30) % 12 == 11).astype(float)
    found = series(forecast(made.months(30), sales))
    assert found[:, 5] == pytest.approx(found.sum(axis=1), rel=0.01)


def test_an_item_that_has_gone_silent_is_reported_but_not_a_slow_mover_or_a_season():
    sales = np.full((3, 156), 100.0)
    sales[0, -4:], sales[1], sales[2] = 0, np.arange(156) % 9 == 0, 100 * (np.arange(156) % 52 < 35)
    reply = forecast(made.weeks(156), sales)
    assert [codes(item["warnings"]) for item in reply["items"]] == [["no_recent_sales"], [], []]
