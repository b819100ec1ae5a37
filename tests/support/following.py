"""Simulations that are given a model's inputs and a reply's `plan`, and nothing else of the reply."""

import math
from typing import NamedTuple

import numba
import numpy as np
from scipy import integrate, optimize

BATCHES = 25
"""A stochastic figure is returned for this many stretches of time, whose spread gives its standard error."""


def _flow(rate, loss, stock, years):
    """Return the stock after it has gained `rate` and lost the share `loss` a year, and the area under it."""
    scale = abs(stock) + abs(rate) * years + 1e-300
    done = integrate.solve_ivp(
        lambda _, y: [years * (rate / scale - loss * y[0]), y[0]], (0, 1), [stock / scale, 0], rtol=1e-11, atol=1e-14
    )
    return done.y[0, -1] * scale, done.y[1, -1] * scale * years


def sell_one_delivery(plan, rate, loss):
    """Return the mean stock of a buyer with certain demand. Its delivery must last exactly until the next."""
    years = plan["days_between_orders"] / 365
    # Going back from an empty shelf keeps the digits that fast decay would lose.
    needed, area = _flow(rate, -loss, 0.0, years)
    assert math.isclose(needed, plan["order_quantity"], rel_tol=1e-7)
    return area / years


def make_one_batch(plan, buyers, P, theta):
    """Return the vendor's mean stock. The run starts just in time, and must cover every delivery with nothing left."""
    cycle, batch = plan["days_between_batches"] / 365, plan["batch_size"]
    shipments = [
        (k * own["days_between_orders"] / 365, own["order_quantity"])
        for own in buyers
        for k in range(own["deliveries_per_batch"])
    ]
    first = sum(own["order_quantity"] for own in buyers)
    now, stock, area = 0.0, batch * (math.inf == P), 0.0
    if math.inf > P:
        now = -optimize.brentq(lambda t: _flow(P, theta, 0.0, t)[0] / first - 1, 0, 1.01 * batch / P, xtol=1e-300)
    stop = now + batch / P
    for time, size in sorted([(stop, 0.0), *shipments]):
        if time > now:
            stock, more = _flow(P if time <= stop else 0.0, theta, stock, time - now)
            now, area = time, area + more
        stock -= size
        assert stock > -1e-6 * batch
    assert stock < 1e-6 * batch
    return area / cycle


def with_outages(plan, given, downtimes):
    """Return the yearly cost of a vendor whose machine is down for these times after its runs."""
    q, K, P, D = plan["order_quantity"], plan["deliveries_per_batch"], given["P"], given["D"]
    run_start, runs_out, lost = 0.0, q / P, 0.0
    for downtime in downtimes:
        runs_out += plan["batch_size"] / D
        run_start = max(runs_out - q / P, run_start + plan["batch_size"] / P + downtime)
        lost, runs_out = lost + D * (run_start + q / P - runs_out), run_start + q / P
    waits = q / P + np.arange(K) * q / D - (np.arange(K) + 0.5) * q / P
    each = (
        given["A_v"] + given["A"] + K * given["C_t"] + given["h_v"] * q * waits.sum() + given["h"] * K * q * q / D / 2
    )
    return (len(downtimes) * each + (given.get("S_v", 0) + given.get("S_b", 0)) * lost) / run_start


class Shelf(NamedTuple):
    """What happened at a buyer in each of the `BATCHES`, and then each review's order."""

    stock: np.ndarray
    fill_rate: np.ndarray
    no_shortage: np.ndarray  # the share of review periods that end with nothing owed
    orders: np.ndarray


@numba.njit
def _shelf(demand, lengths, arrival, level, Q, minimum, pack, loss):
    reviews, slots = demand.shape
    orders, sums = np.zeros(reviews), np.zeros((reviews, 4))
    net, on_order = level + Q / 2 + pack / 2, 0.0
    for step in range(demand.size):
        review, slot = divmod(step, slots)
        if slot == 0:
            need = level - net - on_order
            if Q:
                orders[review] = Q * (need // Q + 1) if need >= 0 else 0.0
            elif need > 1e-9 * level:
                need = max(need, minimum)
                orders[review] = pack * np.ceil(need / pack - 1e-9) if pack else need
            on_order += orders[review]
        if step >= arrival and (step - arrival) % slots == 0:
            sums[review, 3], size = net > -1e-9 * level, orders[(step - arrival) // slots]
            net, on_order = net + size, on_order - size
        wanted, before = demand[review, slot], max(net, 0.0)
        net -= wanted + loss * lengths[slot] * max(before - wanted / 2, 0.0)
        sums[review, 0] += lengths[slot] * (before + max(net, 0.0)) / 2
        sums[review, 1], sums[review, 2] = sums[review, 1] + wanted, sums[review, 2] + min(wanted, before)
    return sums, orders


def at_the_shelf(plan, D, sigma, review_days, lead_time_days, reviews, random, loss=0.0):
    """Follow a reorder point or an order-up-to level through gamma demand. Shortages are backordered."""
    lead = lead_time_days / review_days
    edges = np.unique([*np.linspace(0, 1, 9 if "order_up_to" in plan else 3), lead % 1])
    lengths, settling = np.diff(edges) * review_days / 365, math.ceil(lead) + reviews // 20
    demand = random.gamma(lengths * (D / sigma) ** 2, sigma**2 / D, (settling + reviews, len(lengths)))
    arrival = int(lead) * len(lengths) + int(np.searchsorted(edges, lead % 1))
    if "order_up_to" in plan:
        rule = plan["order_up_to"], 0, plan.get("order_minimum", 0), plan.get("order_multiple", 0)
    else:
        rule = plan["reorder_point"], plan["order_quantity"], 0, 0
    sums, orders = _shelf(demand, lengths, arrival, *map(float, rule), float(loss))
    stock, wanted, served, no_shortage = sums[settling:].reshape(BATCHES, -1, 4).mean(axis=1).T
    return Shelf(stock / lengths.sum(), served / wanted, no_shortage, orders[settling:])


def vendors_stock(times, sizes, batch, P):
    """Return the mean stock of a vendor that makes each batch as late as these shipments allow."""
    order = np.argsort(times)
    times, sizes = times[order], sizes[order]
    shipped, area, next_start = np.cumsum(sizes), 0.0, math.inf
    runs = np.split(np.arange(len(times)), np.flatnonzero(np.diff((shipped - sizes / 2) // batch)) + 1)
    for run in reversed(runs):
        made = np.cumsum(sizes[run]) / P
        next_start = min((times[run] - made).min(), next_start - made[-1])
        area += sizes[run] @ (times[run] - next_start - made + sizes[run] / P / 2)
    return area / (times[-1] - times[0])


@numba.njit
def _two_reorder_points(seed, plan, given, deliveries, dt):
    np.random.seed(seed)
    (Q, n, P, first, later), (D, sigma, theta, T_w, T_s) = plan, given
    arrivals, sums = np.full(deliveries + 1, np.inf), np.zeros((deliveries, 5))
    next_first, next_later, arrived, now = 0, 1, 0, 0.0
    taken = -max(first, later) - Q  # demand so far that was not lost, less the opening stock
    while arrived < deliveries:
        while next_first < deliveries and next_first * Q - taken <= first:
            arrivals[next_first], next_first = now + Q / P + T_w, next_first + int(n)
        while n > 1 and next_later < deliveries and next_later * Q - taken <= later:
            arrivals[next_later] = now + T_s
            next_later += 1 + (next_later % n == n - 1)
        place = arrived % int(n)
        transport = T_s if place else min(T_s, T_w)
        made = arrivals[arrived - place] - min(T_s, T_w) + place * Q / P
        due = max(arrivals[arrived], made + transport)
        if due <= now + 1e-12:
            sums[arrived, 3] = Q * (now - transport - made + Q / P / 2)
            arrived += 1
            continue
        step = min(dt, due - now)
        wanted, before = np.random.gamma(step * (D / sigma) ** 2, sigma**2 / D), max(arrived * Q - taken, 0.0)
        short = max(wanted - before, 0.0)
        taken, now = taken + wanted - (1 - theta) * short, now + step
        for column, figure in (
            (0, step),
            (1, step * (before + max(before - wanted, 0.0)) / 2),
            (2, short),
            (4, wanted),
        ):
            sums[arrived, column] += figure
    return sums


def with_quality_investment(plan, given, seed):
    """Return the yearly cost, the fill rate and the share of deliveries in time, for each of the `BATCHES`."""
    Q, n, P = plan["order_quantity"], plan["deliveries_per_batch"], plan["production_rate"]
    points = plan["reorder_point_first"], plan.get("reorder_point_later", 0)
    inputs = tuple(float(given[name]) for name in ("D", "sigma", "theta", "T_w", "T_s"))
    runs = math.ceil(300 / n)
    dt = min(Q / given["D"], given["T_s"] if n > 1 else math.inf, Q / P + given["T_w"]) / 150
    points = [point + given["D"] * dt / 2 for point in points]  # Each order is placed half a step late, on average.
    sums = _two_reorder_points(seed, tuple(map(float, (Q, n, P, *points))), inputs, (BATCHES + 1) * runs * n, dt)
    sums = sums[runs * n :].reshape(BATCHES, -1, 5)
    years, buyers, short, vendors, wanted = sums.sum(axis=1).T
    beta = given["beta_0"] * math.exp(-given["lambda"] * plan["investment"])
    in_control = np.random.default_rng(seed).geometric(max(beta, 1e-18), (BATCHES, 20_000)) - 1
    each_run = given["K"] + given["A"] + n * given["F"] + given["w"] * (n * Q - in_control).clip(0).mean(axis=1)
    cost = runs * each_run + given["h_b"] * buyers + given["h_v"] * vendors
    cost += (given["pi"] + given["pi_0"] * (1 - given["theta"])) * short
    # The paper charges production on all of demand, whether or not it is lost.
    steady = given["alpha"] * plan["investment"] + given["D"] * (given["a_1"] / P + given["a_2"] * P)
    return cost / years + steady, 1 - short / wanted, (sums[:, :, 2] == 0).mean(axis=1)


def one_selling_period(stocks, given, random, draws=8_000):
    """Return the profit and the fill rate, for each of the `BATCHES`."""
    retailers, T = given["retailers"], given["T"]
    means = np.array([one["D_0"] * math.exp(one["mu"] * T) for one in retailers])
    spreads, rho = np.array([one["sigma"] for one in retailers]) * math.sqrt(T), given["rho"]
    shocks = math.sqrt(1 - rho) * random.standard_normal((BATCHES, draws, len(means)))
    shocks += math.sqrt(rho) * random.standard_normal((BATCHES, draws, 1))
    demand = means * np.exp(spreads * shocks - spreads**2 / 2)
    wanted, made, moved = demand.sum(axis=2), sum(stocks), 0.0
    if given.get("transfers", True):
        sold, moved = np.minimum(wanted, made), abs(demand - stocks) @ [one["b"] for one in retailers]
    else:
        sold = np.minimum(demand, stocks).sum(axis=2)
    profit = (given["p"] - given["v"]) * sold + given["s"] * (made - sold) - (given["c"] + given["h"]) * made
    return (profit - given["r"] * (wanted - sold) - moved).mean(axis=1), sold.mean(axis=1) / wanted.mean(axis=1)
