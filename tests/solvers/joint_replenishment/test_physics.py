"""Checks joint-replenishment against a simulation that follows each part's stock, and uses no quantiles."""

import math

import numpy as np
import pytest

from tests.support.requests import codes
from tests.support.solving import solve

CYCLES = 40_000
PARTS = [
    {"id": "fast", "demand_rate": 50_000, "demand_deviation": 2500, "unit_price": 2, "lead_time_days": 14},
    {"id": "lumpy", "demand_rate": 40, "demand_deviation": 30, "unit_price": 90, "lead_time_days": 42},
    {"id": "cheap", "demand_rate": 3000, "demand_deviation": 900, "unit_price": 0.2, "lead_time_days": 7},
]


def planned(parts, level, **options):
    common = {"delivery_cost": 150, "ordering_cost": 20, "carrying_rate": 0.25}
    limits = {"T_days": {"multiple": 7}, "service_level": {"min": level}}
    return solve("joint-replenishment", {"parameters": common | {"parts": parts}, "constraints": limits, **options})


def simulated(part, own):
    """Simulate week by week. Return the share of cycles without a shortage, the mean order and the mean net stock."""
    weeks, lead = round(own["plan"]["days_between_orders"] / 7), part["lead_time_days"] // 7
    scale, pack = (
        part["demand_deviation"] ** 2 / part["demand_rate"],
        part.get("constraints", {}).get("Q", {}).get("multiple"),
    )
    used = np.random.default_rng(0).gamma(part["demand_rate"] * 7 / 365 / scale, scale, CYCLES * weeks).tolist()
    on_hand = position = own["order_up_to"]
    due, orders, lasted, stock = {}, [], [], 0.0
    for week, demand in enumerate(used):
        if week % weeks == 0:
            order = max(own["order_up_to"] - position, 0.0)
            orders.append(pack * math.ceil(order / pack) if pack else order)
            due[week + lead], position = orders[-1], position + orders[-1]
        if week in due:
            lasted.append(on_hand >= 0)
            on_hand += due.pop(week)
        stock += on_hand - demand / 2
        on_hand, position = on_hand - demand, position - demand
    return np.mean(lasted), np.mean(orders), stock / len(used)


@pytest.mark.parametrize("level", [0.9, 0.98])
def test_it_reaches_the_promised_service_level_with_the_stock_that_is_priced(level):
    reply = planned(PARTS, level)
    assert len(set(reply["policy"]["k"])) > 1
    for part, own in zip(PARTS, reply["parts"], strict=True):
        service, order, stock = simulated(part, own)
        assert own["service_level"] == pytest.approx(level)
        assert service == pytest.approx(level, abs=4 * math.sqrt(2 * level * (1 - level) / CYCLES))
        assert (order, stock) == pytest.approx((own["Q"], own["I_b"]), rel=0.04)


def test_whole_packs_only_add_to_the_service():
    parts = [part | {"constraints": {"Q": {"multiple": pack}}} for part, pack in zip(PARTS, (500, 2, 250), strict=True)]
    for part, own in zip(parts, planned(parts, 0.95)["parts"], strict=True):
        service, _, stock = simulated(part, own)
        assert service > 0.95
        assert stock == pytest.approx(own["I_b"], rel=0.04)


def test_the_textbooks_shortfall_is_reported_as_it_is_simulated():
    reply = planned(PARTS, 0.98, formulation="published")
    reached = simulated(PARTS[1], reply["parts"][1])[0]
    assert reached == pytest.approx(reply["parts"][1]["service_level"], abs=0.006)
    assert reached < 0.97
    assert "service_below_target" in codes(reply)


def test_the_shortfall_under_a_varying_lead_time_is_reported_as_it_is_simulated():
    part = {
        "demand_rate": 5000,
        "demand_deviation": 20,
        "unit_price": 9,
        "lead_time_days": 10,
        "lead_time_deviation_days": 5,
    }
    reply, random = planned([part], 0.98), np.random.default_rng(0)
    years = (reply["policy"]["T_days"] + random.gamma(4, 2.5, 400_000)) / 365
    reached = np.mean(random.gamma(5000**2 / 400 * years, 400 / 5000) <= reply["parts"][0]["order_up_to"])
    assert reached == pytest.approx(reply["parts"][0]["service_level"], abs=0.001)
    assert reached < 0.975
    assert "service_below_target" in codes(reply)
