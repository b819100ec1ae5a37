"""For each model, a simulation that follows only `plan` gives the cost and the service that the reply states."""

import math

import numpy as np
import pytest

from jointlot.core.errors import Refusal
from tests.support import following, wide
from tests.support.following import BATCHES
from tests.support.instances import Dice
from tests.support.requests import FUZZY, bare, changed
from tests.support.solving import seeds, solve


def assert_near(simulated, stated, allowed=0.0):
    """`allowed` is for the simulation's steps in time, or for an approximation that the model's page states."""
    error = np.std(simulated, ddof=1) / math.sqrt(BATCHES)
    assert abs(np.mean(simulated) - stated) <= 4.5 * error + allowed, (np.mean(simulated), stated, error)


def as_followed(reply):
    """Return what the reply says that its plan gives."""
    return {"objective": reply["objective"], **reply["metrics"], **reply.get("followed", {})}


def answered(name, request_from, seed):
    """Return the first of a seed's requests that has an answer, and its reply."""
    dice = Dice(seed)
    for _ in range(50):
        request = request_from(dice)
        try:
            return request, solve(name, request)
        except Refusal as error:
            if error.code not in ("infeasible", "no_finite_optimum"):
                raise
    raise AssertionError("No request had an answer")


def lot_size(draw, count="n"):
    return lambda dice: {"parameters": draw(dice), "constraints": {count: {"max": 12}}}


@pytest.mark.parametrize("seed", seeds(25))
def test_carbon_deterioration(seed):
    request, reply = answered("carbon-deterioration", lot_size(wide.carbon_deterioration), seed)
    given, plan = request["parameters"], reply["plan"]
    I_b = following.sell_one_delivery(plan, given["D"], given["theta"])
    I_v = following.make_one_batch(plan, [plan], given["P"], given["theta"])
    trips, runs = plan["orders_per_year"], 365 / plan["days_between_batches"]
    litres = trips * given["d_km"] * (2 * given["c_1"] + given["c_2"] * given["b"] / 1000 * plan["order_quantity"])
    lost_b, lost_v = given["theta"] * I_b, given["theta"] * I_v
    kg = given["V"] * litres + given["w"] * given["E"] * (I_b + I_v) + given["b_de"] * lost_b + given["v_de"] * lost_v
    cost = runs * (given["o"] + given["s"]) + trips * (given["r_c"] + given["t_f"]) + given["t_v"] * litres
    cost += given["h_b"] * I_b + given["h_v"] * I_v + given["d_cb"] * lost_b + given["d_cv"] * lost_v + given["tx"] * kg
    assert (cost, kg / 1000) == pytest.approx((reply["objective"], plan["emissions"]), rel=1e-6)


@pytest.mark.parametrize("seed", seeds(25))
def test_multi_buyer_with_certain_demand(seed):
    request, reply = answered("multi-buyer", lot_size(wide.multi_buyer), seed)
    given, plans = request["parameters"], [buyer["plan"] for buyer in reply["buyers"]]
    theta = given["theta"]
    I_v = following.make_one_batch(reply["plan"], plans, given.get("P", math.inf), theta)
    cost = given["C_sv"] * 365 / reply["plan"]["days_between_batches"] + given["C_pv"] * (given["C_hv"] + theta) * I_v
    for own, plan in zip((given | buyer for buyer in given["buyers"]), plans, strict=True):
        I_b = following.sell_one_delivery(plan, own["beta"], theta + own["alpha"])
        cost += own["C_sb"] * plan["orders_per_year"] + own["C_pb"] * (own["C_hb"] + theta) * I_b
    assert cost == pytest.approx(reply["objective"], rel=1e-6)


@pytest.mark.parametrize("seed", seeds(25))
def test_fuzzy_unavailability(seed):
    request, reply = answered(FUZZY, lot_size(wide.fuzzy_unavailability, "K"), seed)
    given, shares = dict(request["parameters"]), (np.arange(40_000) + 0.5) / 40_000
    outage = given.pop("unavailability", {"b": 0})
    downtimes = outage["b"] * shares if "b" in outage else -outage["mean"] * np.log(shares)
    corners = {name: [x[0], x[len(x) > 1], x[-1 - (len(x) > 1)], x[-1]] for name, x in given.items()}
    corners["P"].reverse()
    costs = [
        following.with_outages(reply["plan"], {name: x[j] for name, x in corners.items()}, downtimes.tolist())
        for j in range(4)
    ]
    assert np.average(costs, weights=[1, 2, 2, 1]) == pytest.approx(reply["objective"], rel=2e-3)


def _stocked_item(dice):
    """An item whose orders come often enough for a simulation to judge it."""
    D, price = dice.between(20, 1e7), dice.between(0.01, 1e3)
    return {
        "demand_rate": D,
        "demand_deviation": D * dice.between(0.01, 0.8),
        "lead_time_days": dice.between(0.5, 120),
        "unit_price": price,
        "carrying_rate": 0.25,
        "ordering_cost": D * price / 8 * dice.between(2 / 365, 0.4) ** 2,
    }


def _target(dice):
    return {dice.choice(["fill_rate", "service_level"]): {"min": 1 - dice.between(0.003, 0.25)}}


@pytest.mark.parametrize("seed", seeds(25))
def test_reorder_point(seed):
    def request_from(dice):
        item = _stocked_item(dice) | {"review_days": dice.choice([1, 1, 7, 30])}
        pack = {"Q": {"multiple": math.ceil(item["demand_rate"] * dice.between(1e-3, 0.1))}}
        return {"parameters": item, "constraints": _target(dice) | (pack if dice.chance(0.5) else {})}

    request, reply = answered("reorder-point", request_from, seed)
    given, stated, random = request["parameters"], as_followed(reply), np.random.default_rng(seed)
    demand = [given[name] for name in ("demand_rate", "demand_deviation", "review_days", "lead_time_days")]
    shelf = following.at_the_shelf(reply["plan"], *demand, 400_000, random)
    orders = shelf.orders.reshape(BATCHES, -1).mean(axis=1) / reply["plan"]["order_quantity"] * 365 / demand[2]
    cost = given["ordering_cost"] * orders + 0.25 * given["unit_price"] * shelf.stock
    assert_near(cost, stated["objective"] - given["unit_price"] * demand[0], 0.003 * cost.mean())
    assert_near(shelf.fill_rate, stated["fill_rate"], 1e-5)


def _supplier(dice):
    parts = []
    for _ in range(dice.randint(1, 4)):
        part = _stocked_item(dice)
        D, spend = part["demand_rate"], dice.between(1e3, 1e5)
        part |= {"unit_price": spend / D, "ordering_cost": dice.between(1, 60), "constraints": _target(dice)}
        sizes = {"min": D * dice.between(0.01, 0.3), "multiple": math.ceil(D * dice.between(0.002, 0.4))}
        part["constraints"]["Q"] = {name: size for name, size in sizes.items() if dice.chance(0.4)}
        if dice.chance(0.5):
            part["price_breaks"] = [{"quantity": D * dice.between(0.02, 0.4), "unit_price": 0.96 * spend / D}]
        parts.append(part)
    limits = {"T_days": dice.choice([{"multiple": 7}, {"fixed": 14}, {"min": 2}])}
    return {"parameters": {"delivery_cost": dice.between(5, 900), "parts": parts}, "constraints": limits}


@pytest.mark.parametrize("seed", seeds(25))
def test_joint_replenishment(seed):
    request, reply = answered("joint-replenishment", _supplier, seed)
    given, days, random = request["parameters"], reply["plan"]["days_between_orders"], np.random.default_rng(seed)
    is_used, total, at_stake = np.zeros(50_000, bool), np.zeros(BATCHES), 0.0
    for part, own in zip(given["parts"], reply["parts"], strict=True):
        D, cycle = part["demand_rate"], own["plan"]["days_between_orders"]
        shelf = following.at_the_shelf(
            own["plan"], D, part["demand_deviation"], cycle, part["lead_time_days"], len(is_used), random
        )
        is_used[:: round(cycle / days)] |= shelf.orders[: len(is_used[:: round(cycle / days)])] > 0
        orders, prices = shelf.orders.reshape(BATCHES, -1), part["unit_price"]
        for entry in part.get("price_breaks", ()):
            prices = np.where(orders >= entry["quantity"] * (1 - 1e-9), entry["unit_price"], prices)
        price = (orders * prices).sum(axis=1) / orders.sum(axis=1)
        running = part["ordering_cost"] * (orders > 0).mean(axis=1) * 365 / cycle + 0.25 * price * shelf.stock
        total, at_stake = total + running + D * price, at_stake + running.mean()
        # A minimum has no formula, so the reply's own figures then come from a short simulation.
        allowed = 0.01 if "order_minimum" in own["plan"] else 1e-4
        assert_near(shelf.fill_rate, own["followed"]["fill_rate"], allowed)
        assert_near(shelf.no_shortage, own["followed"]["service_level"], allowed)
        for name, simulated in (("fill_rate", shelf.fill_rate), ("service_level", shelf.no_shortage)):
            target = part["constraints"].get(name, {"min": 0})["min"]
            assert_near(np.minimum(simulated.mean(), target) + simulated - simulated.mean(), target, 1e-4)
    total += given["delivery_cost"] * 365 / days * is_used.reshape(BATCHES, -1).mean(axis=1)
    assert_near(total, reply["followed"]["objective"], 0.015 * at_stake)


def _uncertain_buyers(dice, theta=0.0, alpha=0.0):
    D, price, buyers = dice.between(100, 1e7), dice.between(0.05, 500), []
    for _ in range(dice.randint(1, 4)):
        beta = D * dice.between(0.05, 1)
        buyer = {"alpha": alpha, "beta": beta, "sigma": beta * dice.between(0.01, 0.4), "constraints": _target(dice)}
        buyer["C_sb"] = beta * price / 6 * dice.between(4 / 365, 0.15) ** 2
        buyers.append(buyer | {"lead_time_days": dice.between(1, 30), "review_days": dice.choice([1, 1, 7])})
    given = {"theta": theta, "C_pv": price, "C_hv": 0.2, "C_pb": 1.4 * price, "C_hb": 0.25, "buyers": buyers}
    given |= {"P": sum(one["beta"] for one in buyers) * dice.between(1.5, 10)}
    return {"parameters": given | {"C_sv": D * price / 10 * dice.between(0.03, 0.4) ** 2}}


def _shelves(given, reply, seed, reviews=300_000):
    for own, buyer in zip(given["buyers"], reply["buyers"], strict=True):
        demand = own["beta"], own["sigma"], own["review_days"], own["lead_time_days"]
        random, loss = np.random.default_rng([seed, int(buyer["id"])]), given["theta"] + own["alpha"]
        yield (
            own,
            buyer,
            following.at_the_shelf(buyer["plan"], *demand, reviews // own["review_days"] // 25 * 25, random, loss),
        )


@pytest.mark.parametrize("seed", seeds(15))
def test_multi_buyer_with_uncertain_demand(seed):
    request, reply = answered("multi-buyer", _uncertain_buyers, seed)
    given, times, sizes, buyers_cost = request["parameters"], [], [], 0.0
    for own, buyer, shelf in _shelves(given, reply, seed):
        orders = shelf.orders.reshape(BATCHES, -1).mean(axis=1) / buyer["plan"]["order_quantity"]
        cost = own["C_sb"] * orders * 365 / own["review_days"] + given["C_pb"] * given["C_hb"] * shelf.stock
        assert_near(cost, buyer["total"], 0.002 * buyer["total"])
        assert_near(shelf.fill_rate, buyer["fill_rate"], 1e-5)
        assert buyer["fill_rate"] >= own["constraints"].get("fill_rate", {"min": 0})["min"] - 1e-9
        times.append(np.flatnonzero(shelf.orders) * own["review_days"] / 365)
        sizes.append(shelf.orders[shelf.orders > 0])
        buyers_cost += cost.mean()
    times, sizes, batch = np.concatenate(times), np.concatenate(sizes), reply["plan"]["batch_size"]
    vendors_cost = given["C_pv"] * given["C_hv"] * following.vendors_stock(times, sizes, batch, given["P"])
    vendors_cost += given["C_sv"] * sizes.sum() / batch / times.max()
    assert buyers_cost + vendors_cost == pytest.approx(reply["followed"]["objective"], rel=0.04)


@pytest.mark.parametrize("seed", seeds(15))
def test_multi_buyer_with_uncertain_demand_and_decay(seed):
    def request_from(dice):
        return _uncertain_buyers(dice, dice.between(0.02, 2), dice.between(0.02, 1, 0.5))

    request, reply = answered("multi-buyer", request_from, seed)
    for _, buyer, shelf in _shelves(request["parameters"], reply, seed):
        assert_near(shelf.stock, buyer["I_b"], 0.03 * buyer["I_b"])
        assert_near(shelf.fill_rate, buyer["fill_rate"], 0.005)


def _quality_request(dice):
    while (given := wide.quality_investment(dice))["D"] < 500:  # Defects are counted in whole units.
        pass
    given |= {"sigma": given["D"] * dice.between(0.003, 0.08), "T_s": dice.between(0.01, 0.2)}
    given |= {"P_min": 1.3 * given["P_min"], "P_max": 1.3 * given["P_max"], "T_w": given["T_w"] + given["T_s"]}
    # A simulation cannot price shortages that are both very rare and very dear.
    given |= {name: min(given[name], 10 * given["h_b"]) for name in ("pi", "pi_0")}
    sizes, service = {"min": 0.02 * given["D"], "max": 0.5 * given["D"]}, {"min": dice.uniform(0.9, 0.99)}
    return {"parameters": given, "constraints": {"n": {"max": 8}, "Q": sizes, "service_level": service}}


def _quality_figures(seed, theta):
    """Return each of the cost, the fill rate and the service level as simulated, as stated, and with its allowance."""
    request, reply = answered(
        "quality-investment", lambda dice: changed(_quality_request(dice), {"parameters.theta": theta}), seed
    )
    stated = [reply["followed"][name] for name in ("objective", "fill_rate", "service_level")]
    allowed = 0.02 * (stated[0] - reply["breakdown"]["vendor"]["production"]), 0.003, 0.003
    return zip(
        following.with_quality_investment(reply["plan"], request["parameters"], seed), stated, allowed, strict=True
    )


@pytest.mark.parametrize("seed", seeds(20))
def test_quality_investment_with_backorders(seed):
    for figures in _quality_figures(seed, 1.0):
        assert_near(*figures)


@pytest.mark.parametrize("seed", seeds(10))
def test_quality_investment_errs_on_the_safe_side_where_sales_are_lost(seed):
    """A lost sale leaves more stock for the deliveries that are on their way, which `followed` does not count on."""
    for sign, (simulated, stated, allowed) in zip((1, -1, -1), _quality_figures(seed, seed % 2 / 2), strict=True):
        to_spare = max(sign * (stated - simulated.mean()), 0)
        assert_near(simulated + sign * to_spare, stated, allowed)


@pytest.mark.parametrize("T_s", [0.03, 0.06, 0.1])
def test_quality_investment_with_later_deliveries_that_are_not_made_in_time(T_s):
    changes = {"parameters.T_w": 0.0, "parameters.T_s": T_s, "parameters.theta": 1.0, "constraints.n.fixed": 4}
    request = changed(bare("quality-investment"), changes)
    reply = solve("quality-investment", request)
    cost, fill_rate, _ = following.with_quality_investment(reply["plan"], request["parameters"], 0)
    stated = reply["followed"]
    assert_near(cost, stated["objective"], 0.02 * stated["objective"])
    assert_near(fill_rate, stated["fill_rate"], 0.003)
    assert "before it has been made" in reply["warnings"][-1]["message"]


@pytest.mark.parametrize("transfers", [True, False])
@pytest.mark.parametrize("seed", seeds(15))
def test_retailer_allocation(seed, transfers):
    def request_from(dice):
        p, T = dice.between(0.1, 1e3), dice.between(1 / 365, 1)
        retailers = [
            {"D_0": dice.between(1, 1e6), "mu": dice.uniform(-1, 1), "sigma": dice.between(0.02, 0.8) / math.sqrt(T)}
            | ({"b": p * dice.between(0.003, 0.3)} if transfers else {})
            for _ in range(dice.randint(1, 12))
        ]
        c = p * dice.uniform(0.1, 0.7)
        given = {"T": T, "p": p, "c": c, "s": c * dice.random(), "rho": dice.uniform(0, 0.9), "transfers": transfers}
        given |= {name: p * dice.between(0.005, 0.2, 0.3) for name in ("v", "h", "r")}
        return {"parameters": given | {"retailers": retailers}}

    request, reply = answered("retailer-allocation", request_from, seed)
    stocks = [one["plan"]["order_quantity"] for one in reply["retailers"]]
    profit, fill_rate = following.one_selling_period(stocks, request["parameters"], np.random.default_rng(seed))
    assert sum(stocks) == pytest.approx(reply["plan"]["batch_size"])
    assert_near(profit, reply["objective"], 4 * reply["metrics"]["standard_error"])
    assert_near(fill_rate, reply["metrics"]["fill_rate"], 1e-4)
