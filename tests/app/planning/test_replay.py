"""The replay: that it knows nothing of the future, that a plain simulation repeats it, and that its promise holds."""

import numpy as np
import pytest

import jointlot
from tests.support import plain_replay
from tests.support import sales as made

WEEKS_A_YEAR = 365 / 7


def codes(reply):
    return [one["code"] for one in reply["summary"]["warnings"]]


def policy_of(result):
    return result["policy"]["Q"], result["policy"]["r"]


def plain_outcome(sales, policies, step, lead, *, lost_sales=False):
    """Return the last year's figures of an item whose policy changes every `step` weeks. Its costs are `made.COSTS`."""
    rows = plain_replay.follow(sales, lambda now: policies[now // step], lead, lost_sales=lost_sales)
    first = max(lead, len(sales) - 52)
    served, stock, ordered = np.array(rows[first:]).T
    demand, orders = sales[first:].sum(), (ordered > 0).mean() * WEEKS_A_YEAR
    purchases = 10 * demand / len(served) * WEEKS_A_YEAR
    return {
        "demand": demand,
        "short": demand - served.sum(),
        "stock_value": 10 * stock.mean(),
        "orders_per_year": orders,
        "cost": purchases + 5 * orders + 0.2 * 10 * stock.mean(),
    }


def assert_has(found, expected):
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_following_the_plans_of_each_past_day_gives_the_replays_figures():
    names, sales, leads = made.weeks(130), made.mixed_catalogue(12, 130), [0, 1, 2, 3, 5, 2] * 2
    sales[:, 0] += 1  # No item is new.
    fields = [{"parameters": {"lead_time_days": 7 * lead}, "current": {"Q": 40, "r": 25}} for lead in leads]
    body = made.request(names, sales, fields, review_days=7)
    reply = jointlot.plan(body, replan_days=56)
    whole = reply["summary"]["replay"]
    starts = range(names.index(whole["first_day"]), 130, 8)
    assert whole["plans"] == len(starts) == 9
    assert whole["scored_from"] == names[130 - 52]
    earlier = [jointlot.plan(body, replan_days=56, as_of=names[start], replay=False)["results"] for start in starts]
    outcomes = []
    for at, (result, lead) in enumerate(zip(reply["results"], leads, strict=True)):
        later = sales[at, starts[0] :]
        outcomes.append(plain_outcome(later, [policy_of(plans[at]) for plans in earlier], 8, lead))
        assert_has(result["replay"], outcomes[-1])
        assert_has(result["replay"]["current"], plain_outcome(later, [(40, 25)] * 9, 8, lead))
    assert_has(whole, {name: sum(one[name] for one in outcomes) for name in outcomes[0]})
    assert whole["fill_rate"] == pytest.approx(1 - whole["short"] / whole["demand"])
    assert 0 < whole["short"] < whole["current"]["short"]


def test_plans_from_the_mean_reach_what_batchs_own_plans_do():
    names, sales = made.weeks(130), made.mixed_catalogue(150, 130, seed=1)
    sales[:, 0] += 1
    terms = made.COSTS | {"review_days": 7, "lead_time_days": 14}
    # The replay only estimates their order quantities, so those are fixed here.
    sizes = [{"constraints": {"Q": {"fixed": 3 * own.max()}}} for own in sales]
    whole = jointlot.plan(made.request(names, sales, sizes, **terms), replan_days=91)["summary"]["replay"]
    starts = range(names.index(whole["first_day"]), 130, 13)
    items = [{"id": f"P{at}"} | size for at, size in enumerate(sizes)]
    histories = [{"periods": names[:t], "items": made.request(names, sales[:, :t])["items"]} for t in starts]
    body = {"defaults": {"parameters": terms}, "items": items}
    earlier = [jointlot.batch("reorder-point", body, history=history)["results"] for history in histories]
    outcomes = [
        plain_outcome(sales[at, starts[0] :], [policy_of(one[at]) for one in earlier], 13, 2) for at in range(150)
    ]
    assert whole["from_mean"]["fill_rate"] == pytest.approx(
        1 - sum(one["short"] for one in outcomes) / whole["demand"], abs=1e-4
    )
    assert whole["from_mean"]["stock_value"] == pytest.approx(sum(one["stock_value"] for one in outcomes), rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"lost_sales": True, "replan_days": 14}])
def test_as_of_equals_cutting_the_history(options):
    names, sales = made.weeks(120), made.mixed_catalogue(20, 120, seed=2)
    fields = [{"on_hand": 30}] * 20
    cut = jointlot.plan(made.request(names[:90], sales[:, :90], fields, lead_time_days=10), **options)
    sales[:, 90:] *= 7.3
    dated = jointlot.plan(made.request(names, sales, fields, lead_time_days=10), as_of=names[90], **options)
    assert dated["results"] == cut["results"]
    assert dated["summary"]["replay"] == cut["summary"]["replay"]


@pytest.mark.parametrize(
    ("names", "typical", "terms", "options"),
    [
        (made.weeks(156), 20, {"review_days": 7, "lead_time_days": 21}, {}),
        (made.weeks(156), 20, {"lead_time_days": 10}, {}),
        (made.weeks(156), 20, {"review_days": 7, "lead_time_days": 14}, {"lost_sales": True}),
        (made.weeks(156), 20, {"lead_time_days": 14, "ordering_cost": 200}, {"lost_sales": True}),
        (made.weeks(156), 5, {"lead_time_days": 20, "lead_time_deviation_days": 5}, {"replan_days": 91}),
        (made.months(60), 2, {"review_days": 365 / 12, "lead_time_days": 365 / 6}, {}),
    ],
)
@pytest.mark.parametrize("unit", [1, 0.37])
def test_steady_demand_meets_its_target_in_replay(names, typical, terms, options, unit):
    dice = np.random.default_rng(3)
    count = 3000 if len(names) == 60 else 400  # With 400 slow movers, chance alone moves a year by a point.
    sales = unit * made.drawn(made.levels(count, dice, typical) * np.ones(len(names)), dice)
    summary = jointlot.plan(made.request(names, sales, **terms), **options)["summary"]
    assert summary["replay"]["fill_rate"] == pytest.approx(0.95, abs=0.01)
    assert summary["replay"]["promised_fill_rate"] == pytest.approx(0.95, abs=0.005)


@pytest.mark.parametrize("target", [0.9, 0.98])
def test_todays_plan_keeps_its_promise_on_later_demand_that_drifts_and_has_a_season(target):
    """A few large items make most of a catalogue's units, so one year of one catalogue is off by a point by chance."""
    names, outcomes = made.weeks(156), []
    for seed in (4, 5, 6):
        sales, plans = made.mixed_catalogue(500, 156, seed), []
        for start in range(108, 156, 8):
            body = made.request(names[:start], sales[:, :start], review_days=7, lead_time_days=14)
            body["defaults"]["constraints"] = {"fill_rate": {"min": target}}
            plans.append(jointlot.plan(body, replay=False, replan_days=56)["results"])
        outcomes += [plain_outcome(sales[at, 108:], [policy_of(one[at]) for one in plans], 8, 2) for at in range(500)]
    reached = 1 - sum(one["short"] for one in outcomes) / sum(one["demand"] for one in outcomes)
    assert reached == pytest.approx(target, abs=0.01)


def test_a_missed_target_names_the_items_that_caused_it():
    sales = made.drawn(np.full((10, 104), 50.0), np.random.default_rng(5))
    sales[7, 100] = 3000
    reply = jointlot.plan(made.request(made.weeks(104), sales, review_days=7, lead_time_days=14))
    replay, (missed,) = reply["summary"]["replay"], reply["summary"]["warnings"]
    assert next(iter(reply["summary"])) == "replay"
    assert replay["shortest"][0]["name"] == "P7"
    assert missed["code"] == "target_missed"
    assert f"{100 * (0.95 - replay['fill_rate']):.1f} points" in missed["message"]
    assert "targets: P7 (" in missed["message"]


def test_demand_before_an_items_first_plan_is_reported_apart():
    sales = np.full((2, 104), 20.0)
    sales[1, :97] = 0  # The plans are made at 96 and 100.
    reply = jointlot.plan(made.request(made.weeks(104), sales, review_days=7, lead_time_days=7))
    new = reply["results"][1]["replay"]
    assert (new["new_item_demand"], new["demand"]) == (60, 60)
    assert "new_item_demand" in codes(reply)


@pytest.mark.parametrize(
    ("count", "lead_time", "expected"),
    [(1, 7, "no_replay"), (6, 7, "no_replay"), (40, 7, "short_replay"), (40, 700, "no_replay")],
)
def test_a_short_history_gives_a_plan_and_says_what_was_not_checked(count, lead_time, expected):
    reply = jointlot.plan(made.request(made.weeks(count), np.full((2, count), 10.0), lead_time_days=lead_time))
    assert [result["demand"]["demand_rate"] for result in reply["results"]] == pytest.approx([10 * WEEKS_A_YEAR] * 2)
    assert {expected, "season_not_learnt"} <= set(codes(reply))
    assert ("replay" in reply["summary"]) == (expected != "no_replay")


def test_leaving_the_replay_out_changes_no_plan():
    body = made.request(made.weeks(110), made.mixed_catalogue(15, 110), lead_time_days=14)
    full, quick = jointlot.plan(body), jointlot.plan(body, replay=False)
    assert "replay" not in quick["summary"]
    assert quick["results"] == [{name: own for name, own in one.items() if name != "replay"} for one in full["results"]]


def test_items_that_fail_do_not_move_the_calibration():
    """Their shortages are no sign of a poor forecast. Both plans have the same sales, and so the same forecasts."""
    names, sales = made.weeks(110), made.drawn(np.full((20, 110), 20.0), np.random.default_rng(0), 2)

    def scale(broken):
        fields = [{"parameters": broken if at < 3 else {}} for at in range(len(sales))]
        summary = jointlot.plan(made.request(names, sales, fields, lead_time_days=14))["summary"]
        assert summary["failed"] == 3
        return summary["uncertainty_scale"]

    # The first fails only in the solver, and the second before it is ever tried.
    assert scale({"unit_price": 0}) == scale({"unit_price": -1})


def test_the_replay_carries_the_stock_that_a_season_leaves_over():
    names, in_season = made.weeks(208), np.arange(208) % 52 >= 46
    sales = made.drawn(np.outer(np.linspace(20, 200, 40), in_season), np.random.default_rng(6))
    body, starts = made.request(names, sales, review_days=7, lead_time_days=14), range(60, 208, 4)
    plans = [jointlot.plan(body, as_of=names[start], replay=False, replan_days=28)["results"] for start in starts]
    followed = [plain_outcome(sales[at, 60:], [policy_of(one[at]) for one in plans], 4, 2) for at in range(40)]
    stated = jointlot.plan(body, replan_days=28)["summary"]["replay"]["stock_value"]
    assert stated == pytest.approx(sum(one["stock_value"] for one in followed), rel=0.1)


def test_a_replay_that_lived_on_its_first_stock_says_so():
    body = made.request(made.weeks(104), np.ones((3, 104)), lead_time_days=7, ordering_cost=50_000)
    assert "few_orders" in codes(jointlot.plan(body))
