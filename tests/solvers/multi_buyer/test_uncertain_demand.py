"""multi-buyer with uncertain demand, against a grid search on scipy's gamma functions, and against reorder-point."""

import itertools
import math

import numpy as np
import pytest

from jointlot.core.errors import Refusal
from tests.support import equations, wide
from tests.support.instances import Dice
from tests.support.reorder_equations import Item
from tests.support.requests import bare, changed, codes
from tests.support.solving import seeds, solve

NAME = "multi-buyer"


def uncertain(dice, members):
    given = wide.multi_buyer(dice, members=members)
    for buyer in given["buyers"]:
        targets = {name: {"min": 1 - dice.between(1e-3, 0.4)} for name in ("fill_rate", "service_level")}
        names = dice.choice([["fill_rate"], ["service_level"], ["fill_rate", "service_level"]])
        buyer |= {"sigma": buyer["beta"] * dice.between(0.005, 2), "lead_time_days": dice.between(0.5, 120, 0.15)}
        buyer |= {"review_days": dice.choice([1, 1, 7]), "constraints": {name: targets[name] for name in names}}
    return given


def extra_stock(buyer, tau):
    """The mean stock beyond the cycle stock, at the lowest reorder point that meets the targets."""
    item = Item(buyer | {"demand_rate": buyer["beta"], "demand_deviation": buyer["sigma"]})
    Q, wanted = (
        item.D * tau,
        [buyer["constraints"].get(name, {"min": 0})["min"] for name in ("fill_rate", "service_level")],
    )
    low = np.full(np.shape(tau), item.pipeline)
    high = low + 15 * item.deviation + 30 * item.sigma**2 / item.D
    for _ in range(45):
        fill_rate, service_level, _ = item.service(Q, middle := (low + high) / 2)
        is_enough = (fill_rate >= wanted[0]) & (service_level >= wanted[1])
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return item.service(Q, high)[2] - Q / 2


def least_on_a_grid(given, counts, T):
    """Without decay, the cost is that of certain demand plus the holding of each buyer's extra stock."""
    extras = [
        {n: own["C_pb"] * own["C_hb"] * extra_stock(own, T / n) for n in {*choices}}
        for own, choices in zip((given | buyer for buyer in given["buyers"]), zip(*counts, strict=True), strict=True)
    ]
    return min(
        np.min(equations.multi_buyer(given, False, ns, T)[0] + sum(own[n] for own, n in zip(extras, ns, strict=True)))
        for ns in counts
    )


@pytest.mark.parametrize("seed", seeds(40))
def test_no_grid_search_beats_the_bound(seed):
    given = uncertain(Dice(seed), 1 + seed % 3) | {"theta": 0.0}
    for buyer in given["buyers"]:
        buyer["alpha"] = 0.0
    reply = solve(NAME, {"parameters": given, "constraints": {"n": {"max": 6}, "T": {"min": 0.01, "max": 5}}})
    policy, counts = reply["policy"], [*itertools.product(range(1, 7), repeat=len(given["buyers"]))]
    T = np.concatenate([np.geomspace(0.01, 5, 60), (policy["T"] * np.linspace(0.9, 1.1, 21)).clip(0.01, 5)])
    assert least_on_a_grid(given, [policy["n"]], np.array([policy["T"]])) == pytest.approx(reply["objective"], rel=1e-5)
    assert least_on_a_grid(given, counts, T) >= reply["bound"] * (1 - 1e-5)
    assert reply["status"] == "optimal"


@pytest.mark.parametrize("seed", seeds(40))
def test_with_decay_no_policy_nearby_or_far_beats_the_bound(seed):
    dice = Dice(seed)
    request = {"parameters": uncertain(dice, 1 + seed % 5)}
    try:
        reply = solve(NAME, request)
    except Refusal as error:
        if error.code not in ("no_finite_optimum", "invalid_input"):
            raise
        return
    for _ in range(25):
        reach = dice.choice([1.05, 1.5, 5])
        counts = [min(max(round(n * dice.between(1 / reach, reach)), 1), 10_000) for n in reply["policy"]["n"]]
        limits = {"T": {"fixed": reply["policy"]["T"] * dice.between(1 / reach, reach)}}
        fixed = {f"parameters.buyers.{at}.constraints.n.fixed": n for at, n in enumerate(counts)}
        try:
            other = solve(NAME, changed(request, fixed) | {"constraints": limits})["objective"]
        except Refusal:
            other = math.inf
        assert other >= reply["bound"] * (1 - 1e-9)


@pytest.mark.parametrize("seed", seeds(15))
def test_one_buyer_without_decay_is_reorder_point_with_a_vendor(seed):
    dice = Dice(seed)
    D, fill_rate = dice.between(100, 1e6), {"fill_rate": {"min": dice.uniform(0.9, 0.995)}}
    sigma, days, P, setup, order = D * dice.between(0.02, 0.3), dice.between(1, 60), 3 * D, D / 10, D / 300
    buyer = {"alpha": 0, "beta": D, "sigma": sigma, "lead_time_days": days}
    given = {"P": P, "theta": 0, "C_pv": 4, "C_hv": 0.25, "C_sv": setup, "C_pb": 8, "C_hb": 0.25, "C_sb": order}
    ours = solve(NAME, {"parameters": given | {"buyers": [buyer]}, "constraints": fill_rate})
    item = {"demand_rate": D, "demand_deviation": sigma, "lead_time_days": days, "holding_cost": 2}
    item |= {"ordering_cost": order, "vendor": {"production_rate": P, "setup_cost": setup, "holding_cost": 1}}
    theirs = solve("reorder-point", {"parameters": item, "constraints": fill_rate})
    assert ours["objective"] == pytest.approx(theirs["objective"], rel=1e-4)
    assert ours["policy"]["r"][0] == pytest.approx(theirs["policy"]["r"], rel=1e-2)


def test_with_no_deviation_the_answer_is_the_same():
    plain = solve(NAME, bare(NAME))
    reply = solve(NAME, changed(bare(NAME), {"parameters.buyers.0.sigma": 0, "parameters.buyers.0.lead_time_days": 2}))
    assert (reply["objective"], reply["policy"]["Q"]) == (plain["objective"], plain["policy"]["Q"])
    assert reply["policy"]["r"][0] == pytest.approx(210_000 * math.expm1(0.55 * 2 / 365) / 0.55)


def test_what_is_assumed_is_said():
    reply = solve(NAME, changed(bare(NAME), {"parameters.buyers.0.sigma": 30_000}))
    assert {"default_fill_rate", "no_lead_time"} <= {*codes(reply)}
    assert reply["buyers"][0]["fill_rate"] >= 0.95 - 1e-9


def test_a_history_gives_each_buyer_its_deviation(client):
    sales = [
        (store, month, base + swing * (-1) ** month)
        for store, base, swing in (("N", 900, 200), ("S", 300, 10))
        for month in range(1, 13)
    ]
    history = "Item,Store,Month,Quantity\n" + "".join(
        f"A,{store},2026-{month:02},{sold}\n" for store, month, sold in sales
    )
    items = "id,theta,C_pv,C_hv,C_sv,C_pb,C_hb,C_sb,buyers.id,buyers.alpha,buyers.lead_time_days\n"
    items += "".join(f"A,0,4,0.2,900,6,0.2,60,{store},0,30\n" for store in "NS")
    north, south = client.post(
        f"/v1/{NAME}/batch?default=constraints.fill_rate.min:0.99", files={"file": items, "history": history}
    ).json()["results"][0]["buyers"]
    assert (north["safety_stock"] > 0, north["fill_rate"]) == (True, pytest.approx(0.99))
    assert (south["safety_stock"], south["fill_rate"] > 0.99) == (pytest.approx(0, abs=1e-6), True)
