"""Goods that cannot be moved, against the newsvendor's quantile and an exhaustive search over packs."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from tests.support.instances import Dice
from tests.support.requests import bare, changed, refused
from tests.support.solving import seeds, solve

NAME = "retailer-allocation"


def shops(dice, count):
    p = dice.between(0.1, 1e3)
    c = p * dice.uniform(0.1, 0.8)
    given = {"T": 0.25, "p": p, "c": c, "s": c * dice.uniform(0, 0.9), "v": 0.05 * p, "h": 0.02 * p, "transfers": False}
    retailers = [{"D_0": dice.between(20, 200), "mu": 0, "sigma": dice.between(0.1, 2)} for _ in range(count)]
    return given | {"r": p * dice.between(0.01, 1, 0.5), "rho": dice.random(), "retailers": retailers}


def demand_of(shop):
    spread = shop["sigma"] / 2
    return stats.lognorm(spread, scale=shop["D_0"] * math.exp(-spread * spread / 2))


def profits(given, shop, stocks):
    sold = np.minimum.outer(stocks, demand_of(shop).ppf((np.arange(20_000) + 0.5) / 20_000)).mean(axis=1)
    earned = (given["p"] - given["v"]) * sold + given["s"] * (stocks - sold) - given["r"] * (shop["D_0"] - sold)
    return earned - (given["c"] + given["h"]) * stocks


@pytest.mark.parametrize("seed", seeds(20))
def test_each_shop_gets_its_own_quantile(seed):
    given = shops(Dice(seed), 1 + seed % 7)
    margin = given["p"] + given["r"] - given["v"]
    level = (margin - given["c"] - given["h"]) / (margin - given["s"])
    reply = solve(NAME, {"parameters": given})
    assert reply["policy"]["Q"] == pytest.approx([demand_of(shop).ppf(level) for shop in given["retailers"]], rel=1e-5)
    assert (reply["status"], reply["metrics"]["service_level"]) == ("optimal", pytest.approx(level, abs=1e-5))


@pytest.mark.parametrize("seed", seeds(20))
def test_no_whole_packs_within_a_supply_beat_the_bound(seed):
    dice = Dice(seed)
    given, pack = shops(dice, 3), dice.randint(10, 40)
    supply = sum(shop["D_0"] for shop in given["retailers"]) * dice.uniform(0.4, 1.3)
    reply = solve(NAME, {"parameters": given, "constraints": {"Q": {"multiple": pack}, "Q_S": {"max": supply}}})
    most = int(supply // pack)
    each = [profits(given, shop, pack * np.arange(most + 1.0)) for shop in given["retailers"]]
    choices = (packs for packs in itertools.product(range(most + 1), repeat=3) if sum(packs) <= most)
    best = max(sum(own[count] for own, count in zip(each, packs, strict=True)) for packs in choices)
    noise = 1e-5 * given["p"] * supply
    assert best == pytest.approx(reply["objective"], abs=noise)
    assert best <= reply["bound"] + noise


@pytest.mark.parametrize("transfers", [True, False])
def test_a_closed_shop_gets_nothing(transfers):
    request = changed(
        bare(NAME), {"parameters.retailers.1.D_0": 0, "parameters.transfers": transfers, "constraints": {}}
    )
    reply = solve(NAME, request)
    without = solve(NAME, changed(request, {"parameters.retailers.1": ...}))
    assert (reply["policy"]["Q"][1], reply["objective"]) == (0, pytest.approx(without["objective"], rel=1e-4))


def test_b_is_needed_only_with_transfers(client):
    given = shops(Dice(0), 2) | {"transfers": True}
    fault = refused(client.post(f"/v1/{NAME}/solve", json={"parameters": given}))
    assert (fault["field"], "transfers" in fault["message"]) == ("parameters.retailers[0].b", True)
