"""Compares the allocation solver with SLSQP and with plain Sobol sampling, and times it on large requests."""

import math
from functools import partial
from statistics import median

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from benchmarks.measure import Result, quickest, timed
from jointlot.models.registry import MODELS
from jointlot.models.retailer_allocation.demand import season_of
from solvers import retailer_allocation as solver
from solvers.retailer_allocation.profit import account, lognormal_shortage, units_moved
from tests.support.instances import Dice, retailer_allocation

_INSTANCES = 15
_MODEL = MODELS["retailer-allocation"]


def _parameters(seed, members=5):
    return season_of({"parameters": retailer_allocation(Dice(seed), 0, members)}).p


def _solve(p, published):
    return solver.solve(solver.Season(p, published=published))


def _by_slsqp(p):
    """Return the best profit that scipy's SLSQP finds for the published formulation."""
    season = solver.Season(p, published=True)
    members = list(zip(p.retailers, season.means.tolist(), season.spreads.tolist(), strict=True))

    spread = season.sigma_X * math.sqrt(p.T)
    mean = season.B * math.exp((spread**2 - float(season.means @ season.spreads**2) / season.B) / 2)

    def loss(shares):
        Q = (shares * season.means).tolist()
        moved = sum(own.b * units_moved(m, s, q, p.surplus_only) for (own, m, s), q in zip(members, Q, strict=True))
        short = lognormal_shortage(mean, spread, sum(Q) - season.B + mean)
        return -account(p, season.B, sum(Q), short, moved).total / (p.p * season.B)

    found = optimize.minimize(loss, np.ones(len(members)), method="SLSQP", bounds=[(0, None)] * len(members), tol=1e-12)
    return -found.fun * p.p * season.B


def _sorted_totals(p, seed, log2_points=16):
    """Draw the retailers' total demand at plain Sobol points, and return the draws in ascending order."""
    season = solver.Season(p)
    values, vectors = np.linalg.eigh(p.correlation.matrix(len(p.retailers)) * np.outer(season.spreads, season.spreads))
    normal = special.ndtri(qmc.Sobol(len(values), rng=seed).random_base2(log2_points).clip(1e-12))
    return np.sort(
        np.exp(normal @ (vectors * np.sqrt(values.clip(0)))[:, ::-1].T - season.spreads**2 / 2) @ season.means
    )


def published():
    """Compare the solver with SLSQP on the published formulation, in speed and in profit."""
    ours, theirs, worse = [], [], 0
    for p in map(_parameters, range(_INSTANCES)):
        (seconds, solution), (slow, profit) = quickest(partial(_solve, p, True), 30), quickest(partial(_by_slsqp, p), 3)
        ours.append(seconds)
        theirs.append(slow)
        worse += solution.account.total < profit - 1e-9 * abs(profit)
    detail = f"{median(ours) * 1e6:.0f} µs against {median(theirs) * 1e3:.1f} ms; worse on {worse} of {_INSTANCES}"
    yield Result(
        "Speed-up of published allocation", median(np.divide(theirs, ours)), 100, detail=detail, is_correct=not worse
    )


def exact():
    """Compare the solver with plain Sobol sampling, in speed and in the error of the expected shortage.

    Errors are measured from the mean of eight runs of 2^19 points each.
    """
    ours, theirs, our_errors, their_errors = [], [], [], []
    for p in map(_parameters, range(_INSTANCES)):
        seconds, solution = quickest(partial(_solve, p, False), 5)
        ours.append(seconds)
        theirs.append(quickest(partial(_sorted_totals, p, 0), 3)[0])
        Q, B = solution.policy.Q_S, solver.Season(p).B
        truth = B - Q + np.mean([np.maximum(Q - _sorted_totals(p, 100 + seed, 19), 0).mean() for seed in range(8)])
        our_errors.append((solution.account.units_short - truth) / B)
        their_errors += [(np.maximum(_sorted_totals(p, seed) - Q, 0).mean() - truth) / B for seed in range(8)]
    mine, plain = (math.sqrt(np.mean(np.square(errors))) for errors in (our_errors, their_errors))
    detail = f"{median(ours) * 1e3:.1f} ms against {median(theirs) * 1e3:.0f} ms"
    detail += f"; rms error {mine:.1e} against {plain:.1e} of the mean demand"
    yield Result(
        "Speed-up of exact allocation", median(np.divide(theirs, ours)), 4, detail=detail, is_correct=mine <= plain
    )


def with_many_retailers():
    seconds = {
        m: median(quickest(partial(_solve, _parameters(seed, m), False), 2)[0] for seed in range(7))
        for m in (100, 1000)
    }
    detail = "; ".join(f"{m:,}: {time * 1e3:.0f} ms" for m, time in seconds.items())
    yield Result("Time for 1,000 retailers ÷ for 100", seconds[1000] / seconds[100], most=15, detail=detail)


def _solve_and_chart(seed, members):
    request = _MODEL.request.read({"parameters": retailer_allocation(Dice(seed), 0, members)})
    solving, reply = timed(partial(_MODEL.solve, request))
    return solving, timed(partial(_MODEL.panels, request, reply))[0]


def chart_against_solve():
    """Time the computing of a chart's figures, but not the drawing."""
    seconds = {m: np.median([_solve_and_chart(seed, m) for seed in range(5)], axis=0) for m in (5, 100, 5000)}
    detail = "; ".join(f"{m:,}: {c * 1e3:.1f} ms against {s * 1e3:.1f} ms" for m, (s, c) in seconds.items())
    worst = max(chart / solving for solving, chart in seconds.values())
    yield Result("Time for an allocation's chart ÷ for its solve", worst, most=2, detail=detail)


def _solve_with_covariance(seed, members):
    given = retailer_allocation(Dice(seed), 0, members)
    factors = np.random.default_rng(seed).normal(0.5, 1, (members, members))
    sigmas = np.array([own.pop("sigma") for own in given["retailers"]])
    factors *= (sigmas / np.linalg.norm(factors, axis=1))[:, None]
    del given["rho"]
    request = _MODEL.request.read({"parameters": given | {"covariance": (factors @ factors.T).tolist()}})
    return timed(partial(_MODEL.solve, request))[0]


def with_a_large_matrix():
    """Time a solve from the checked request to the reply. The larger matrix has 100 times the entries."""
    seconds = {m: median(_solve_with_covariance(seed, m) for seed in range(5)) for m in (200, 2000)}
    detail = "; ".join(f"{m:,}: {time * 1e3:.0f} ms" for m, time in seconds.items())
    yield Result("Time for a covariance of 2,000 retailers ÷ of 200", seconds[2000] / seconds[200], detail=detail)
