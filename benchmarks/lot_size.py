"""Compares the lot-size solvers with differential evolution on the same costs, and times them on two threads."""

import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from statistics import median

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks.measure import LOT_SIZE_MODELS, Result, quickest, timed
from jointlot.core.errors import Refusal
from solvers import carbon_deterioration, fuzzy_unavailability, multi_buyer, quality_investment
from solvers.multi_buyer import cost as multi_buyer_cost
from solvers.multi_buyer.buyers import vendor_and_table
from tests.support import allocations, instances, wide
from tests.support.brute_force import random_limits
from tests.support.instances import PARAMETERS, Dice, reorder_request
from tests.support.solving import solve as solve_request

_INSTANCES = 25
COUNT_BOUNDS = (1, 100)  # These bound a number of deliveries. A variable with these bounds is an integer.


def _quality_problem(given):
    p = quality_investment.Parameters(*given.values())
    bounds = [COUNT_BOUNDS, (1e-3 * p.D, 3 * p.D), (0, 5), (p.P_min, p.P_max), (1e-4 * p.beta_0, p.beta_0)]
    return partial(quality_investment.solve, p), lambda x: quality_investment.account(p, *x).total, bounds


def _carbon_problem(given):
    p = carbon_deterioration.Parameters(**given)

    def cost(x):
        if p.D * math.exp(p.theta * x[1] / x[0]) > p.P:
            return math.inf
        return carbon_deterioration.account(p, False, *x).total

    return partial(carbon_deterioration.solve, p), cost, [COUNT_BOUNDS, (1e-3, 5)]


def _fuzzy_problem(given):
    outage = given.get("unavailability", {})
    p = fuzzy_unavailability.Parameters(
        **{
            name: (x[0], x[len(x) > 1], x[-1 - (len(x) > 1)], x[-1]) for name, x in given.items() if isinstance(x, list)
        },
        outage=fuzzy_unavailability.Outage(outage.get("b", outage.get("mean", 0.0)), "mean" in outage),
    )
    bounds = [COUNT_BOUNDS, (1e-3 * p.D[0], 3 * p.D[0])]
    return partial(fuzzy_unavailability.solve, p), lambda x: fuzzy_unavailability.account(p, False, *x)[0].total, bounds


def multi_buyer_parameters(given):
    buyers = [
        multi_buyer.Buyer(b["alpha"], b["beta"], given["C_pb"], given["C_hb"], b["C_sb"]) for b in given["buyers"]
    ]
    return multi_buyer.Parameters(*(given[name] for name in multi_buyer.Parameters._fields[:5]), buyers)


def _multi_buyer_problem(given):
    p = multi_buyer_parameters(given)
    vendor, table = vendor_and_table(p, False)

    def cost(x):
        try:
            costs = multi_buyer_cost.account(vendor, table, x[:-1], x[-1])
        except (ValueError, OverflowError):  # The policy is far beyond the vendor's capacity.
            return math.inf
        return costs.total if costs.load <= p.P else math.inf

    return partial(multi_buyer.solve, p), cost, [COUNT_BOUNDS] * len(p.buyers) + [(1e-3, 5)]


_SETUPS = dict(
    zip(LOT_SIZE_MODELS, (_quality_problem, _carbon_problem, _fuzzy_problem, _multi_buyer_problem), strict=True)
)


def _problems(name, count=_INSTANCES):
    return [_SETUPS[name](PARAMETERS[name](Dice(seed), 0)) for seed in range(count)]


def speed_up(name, problems, target):
    """Time our solver against differential evolution.

    Each problem is a tuple: a function that calls our solver, the cost function, and the bounds of its variables.
    """
    ours, theirs, worse, better = [], [], 0, 0
    for seed, (solve, cost, bounds) in enumerate(problems):
        seconds, solution = quickest(solve, 20)
        whole = [bound == COUNT_BOUNDS for bound in bounds]
        evolve = partial(
            differential_evolution, lambda x, cost=cost: cost(x.tolist()), bounds, integrality=whole, tol=1e-8, rng=seed
        )
        with np.errstate(all="ignore"):
            slow, found = timed(evolve)
        ours.append(seconds)
        theirs.append(slow)
        worse += solution.account.total > found.fun * (1 + 1e-9)
        better += solution.account.total < found.fun * (1 - 1e-6)
    detail = f"{median(ours) * 1e6:,.0f} µs against {median(theirs) * 1e3:,.0f} ms"
    detail += f"; worse on {worse} of {len(ours)}, better on {better}"
    return Result(f"Speed-up of {name}", median(np.divide(theirs, ours)), target, detail=detail, is_correct=not worse)


def against_evolution():
    for name in LOT_SIZE_MODELS:
        yield speed_up(name, _problems(name), 1000)


def _answers(name, count):
    """Yield the replies to random requests with wide ranges.

    A request for one of the lot-size models is solved twice: as it is, and under limits that bind.
    """
    for seed in range(count):
        dice = Dice(seed)
        request = reorder_request(dice) if name == "reorder-point" else {"parameters": wide.PARAMETERS[name](dice)}
        request["formulation"] = "published" if seed % 4 == 3 else "exact"
        with suppress(Refusal):
            yield (free := solve_request(name, request))
            if name != "reorder-point":
                yield solve_request(name, request | {"constraints": random_limits(dice, request["parameters"], free)})


def _allocations(count):
    """Yield the replies to feasible allocations. A search that gives up counts as not proved."""
    for seed in range(count):
        dice = Dice(seed)
        request, _ = allocations.request(dice, dice.choice([1, 2, 3, 5, 8, 12, 30, 100]), packed=seed % 2 == 1)
        try:
            yield solve_request("retailer-allocation", request)
        except Refusal:
            yield {"status": "error", "warnings": [{"code": "not_proved"}]}


def share_proved():
    """Measure the share of each model's replies whose status is `optimal`."""
    replies = {name: _answers(name, 2000) for name in ("reorder-point", *LOT_SIZE_MODELS)}
    for name, answers in (replies | {"retailer-allocation": _allocations(2000)}).items():
        outcomes = Counter(reply["warnings"][0]["code"] if reply["status"] != "optimal" else "" for reply in answers)
        total, at_limit = outcomes.total(), outcomes["at_search_limit"]
        detail = f"{total:,} answers: {outcomes['not_proved']} `not_proved`, {at_limit} `at_search_limit`"
        detail += f"; without the latter, {100 * outcomes[''] / (total - at_limit):.2f}%"
        yield Result(f"Percent proved, {name}", 100 * outcomes[""] / total, 95, detail=detail)


def _two_threads(solves):
    """Return the throughput of two threads divided by that of one, and a text that gives the time of one solve."""

    def run(_=None):
        for solve in solves:
            solve()

    run()
    with ThreadPoolExecutor(2) as pool:
        pairs = [(timed(run)[0], timed(lambda: list(pool.map(run, range(2))))[0]) for _ in range(5)]
    return median(
        2 * one / two for one, two in pairs
    ), f"{median(one for one, _ in pairs) / len(solves) * 1e6:,.0f} µs a solve"


def on_two_threads():
    small = [solve for name in LOT_SIZE_MODELS for solve, _, _ in _problems(name, 100)] * 10
    large = [
        partial(multi_buyer.solve, multi_buyer_parameters(instances.multi_buyer(Dice(seed), 0, 20)))
        for seed in range(40)
    ]
    for label, solves in (("the four lot-size models mixed", small), ("20 buyers", large)):
        ratio, detail = _two_threads(solves)
        yield Result(f"Throughput of two threads ÷ of one, {label}", ratio, 1.7, detail=detail)


def with_many_buyers():
    seconds, gaps = {}, {}
    for members in (100, 1000):
        problems = [multi_buyer_parameters(instances.multi_buyer(Dice(seed), 0, members)) for seed in range(11)]
        runs = [quickest(partial(multi_buyer.solve, p), 2) for p in problems]
        seconds[members] = median(time for time, _ in runs)
        gaps[members] = max(1 - found.lower_bound / found.account.total for _, found in runs)
    detail = "; ".join(f"{m:,}: {seconds[m] * 1e3:.0f} ms, worst gap {gaps[m]:.0e}" for m in seconds)
    yield Result("Time for 1,000 buyers ÷ for 100", seconds[1000] / seconds[100], most=15, detail=detail)
