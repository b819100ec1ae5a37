"""Checks the formulas against numerical integration, simulation, high-precision arithmetic and textbook results."""

import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, optimize, stats

from solvers import decay, normal
from solvers.multi_buyer import Buyer
from solvers.multi_buyer.bound import unit_rates
from tests.support.instances import Dice, fuzzy_unavailability, multi_buyer
from tests.support.requests import FUZZY, bare, changed
from tests.support.solving import seeds, solve


def integrated(slope, stock, years):
    """Return the stock after some years, and the area under the stock curve."""
    done = integrate.solve_ivp(lambda _, y: [slope(y[0]), y[0]], (0, years), [stock, 0], rtol=1e-12, atol=1e-9)
    return done.y[:, -1]


@pytest.mark.parametrize("seed", seeds(8))
def test_decaying_stock_matches_integration(seed):
    given = multi_buyer(Dice(seed), zeros=0)
    reply = solve("multi-buyer", {"parameters": given, "constraints": {"n": {"max": 6}}})
    T, P, theta, metrics = reply["policy"]["T"], given["P"], given["theta"], reply["metrics"]
    for own, buyer in zip(given["buyers"], reply["buyers"], strict=True):
        left, area = integrated(
            lambda I, own=own: -own["beta"] - (theta + own["alpha"]) * I, buyer["Q"], T / buyer["n"]
        )
        assert (left / buyer["Q"], area * buyer["n"] / T) == pytest.approx((0, buyer["I_b"]), rel=1e-9, abs=1e-9)

    first = sum(reply["policy"]["Q"])
    start = -optimize.brentq(lambda t: integrated(lambda I: P - theta * I, 0, t)[0] - first, 1e-12, 2 * T, xtol=1e-15)
    stop = start + metrics["T_1"]
    events = sorted([(stop, 0), *((k * T / b["n"], b["Q"]) for b in reply["buyers"] for k in range(b["n"]))])
    now, stock, total = start, 0, 0
    for time, shipped in events:
        if time > now:
            rate = P if time <= stop else 0
            stock, area = integrated(lambda I, rate=rate: rate - theta * I, stock, time - now)
            total += area
        now, stock = time, stock - shipped
        assert stock > -1e-8 * first
    assert (stock / first, total / T) == pytest.approx((0, metrics["I_v"]), rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("theta", [1e-14, 1e-9, 1e-5, 0.01, 0.3, 5, 50, 2000])
def test_decaying_stock_neither_cancels_nor_overflows(theta):
    P, beta, T, n = 1e9, 1000.0, 0.4, 400
    with mpmath.workdps(150):
        t, tau = mpmath.mpf(theta), mpmath.mpf(T) / n
        Q = beta * mpmath.expm1(t * tau) / t
        T_1 = mpmath.log1p(mpmath.expm1(t * T) * beta / (P - t * Q)) / t
        wanted = [float(x) for x in (Q, (Q / tau - beta) / t, (P * T_1 - n * Q) / (t * T))]
    sent = decay.shipment(beta, 0.0, theta, T / n)
    assert [sent.Q, sent.I, decay.pipeline_stock(P, theta, T, sent.Q, sent.U) - sent.W] == pytest.approx(
        wanted, rel=1e-10
    )


@pytest.mark.parametrize("alpha", [0, 1e-3, 0.1, 1, 10, 1000])
def test_the_rates_behind_the_multi_buyer_bound_never_fall(alpha):
    """The rates depend only on theta tau and alpha tau, so theta = 1 covers every case."""
    rates = np.array(
        [unit_rates(Buyer(alpha, 1, 1, 1, 1), 1.0, tau) for tau in np.geomspace(1e-6, 200 / (1 + alpha), 3000)]
    )
    assert np.all(np.diff(rates, axis=0) >= -1e-13 * (1 + abs(rates[1:])))


@pytest.mark.parametrize(
    "outage", [{"distribution": "uniform", "b": 0.4}, {"distribution": "exponential", "mean": 0.15}]
)
def test_lost_sales_match_a_simulation(outage):
    P, D, K, q, cycles = 19200, 4800, 3, 300, 400_000
    given = {
        "P": P,
        "D": D,
        "A_v": 600,
        "A": 25,
        "h_v": 6,
        "h": 7,
        "C_t": 50,
        "S_v": 4,
        "S_b": 9,
        "unavailability": outage,
    }
    priced = solve(FUZZY, {"parameters": given, "current": {"K": K, "q": q}})["current"]

    random, run_start, buyer_runs_out, lost, late = np.random.default_rng(1), 0.0, q / P, 0.0, 0
    shares = (random.permutation(cycles) + 0.5) / cycles  # stratified, which leaves almost no sampling error
    downtimes = 0.4 * shares if "b" in outage else -0.15 * np.log(shares)
    for downtime in downtimes.tolist():
        buyer_runs_out += K * q / D
        run_start = max(buyer_runs_out - q / P, run_start + K * q / P + downtime)
        waited = run_start + q / P - buyer_runs_out
        lost, late, buyer_runs_out = lost + D * waited, late + (waited > 1e-9), run_start + q / P
    # A unit waits from when it is made until its delivery leaves.
    made = (np.arange(K * q) + 0.5) / P
    vendor_stock_years = (q / P + np.arange(K * q) // q * q / D - made).sum()
    cost = cycles * (625 + 50 * K + 6 * vendor_stock_years + 7 * K * q * q / (2 * D)) + 13 * lost
    assert priced["objective"] == pytest.approx(cost / run_start, rel=1e-4)
    assert priced["metrics"]["expected_lost_sales"] == pytest.approx(lost / run_start, rel=1e-4)
    assert priced["metrics"]["chance_of_late_start"] == pytest.approx(late / cycles, abs=1e-4)


@pytest.mark.parametrize("small", [0, 1e-12, 1e-9])
def test_all_four_models_tend_to_the_classic_joint_lot_size(small):
    D, P, setup, delivery, h_b, h_v = 1000, 3200, 400, 25, 5, 4
    cost, n = min(
        (math.sqrt(2 * D * (setup / n + delivery) * (h_b + h_v * (n * (1 - D / P) - 1 + 2 * D / P))), n)
        for n in range(1, 50)
    )
    quality = dict.fromkeys(bare("quality-investment")["parameters"], 0) | {"sigma": small, "pi": 9, "T_w": 0.1}
    carbon = dict.fromkeys(bare("carbon-deterioration")["parameters"], 0) | {"theta": small, "d_cb": 1, "d_cv": 1}
    requests = {
        "quality-investment": quality
        | {"D": D, "P_min": P, "P_max": P, "K": setup, "F": delivery, "h_b": h_b, "h_v": h_v},
        "carbon-deterioration": carbon | {"D": D, "P": P, "s": setup, "r_c": delivery, "h_b": h_b, "h_v": h_v},
        FUZZY: {"D": D, "P": P, "A_v": setup, "A": 0, "C_t": delivery, "h": h_b, "h_v": h_v},
        "multi-buyer": {"P": P, "theta": small, "C_sv": setup, "C_sb": delivery, "C_pb": 25, "C_hb": 0.2, "C_pv": 20}
        | {"C_hv": 0.2, "buyers": [{"alpha": small, "beta": D}]},
    }
    for name, given in requests.items():
        reply = solve(name, {"parameters": given})
        assert reply["objective"] == pytest.approx(cost, rel=1e-8)
        assert reply["policy"].get("n", reply["policy"].get("K")) in (n, [n])


@pytest.mark.parametrize("seed", seeds(12))
def test_ordered_quantities_solve_the_kuhn_tucker_problem(seed):
    given = {name: x for name, x in fuzzy_unavailability(Dice(seed), 0).items() if name != "unavailability"}
    given["P"] = [given["D"][-1] * (1.03 if seed % 2 else 3)]
    reply = solve(FUZZY, changed({"parameters": given}, {"constraints.K.fixed": 20}))
    c = {name: np.array([x[0], x[len(x) > 1], x[-1 - (len(x) > 1)], x[-1]]) for name, x in given.items()}
    rho, scale = c["D"] / c["P"], reply["policy"]["q"]
    a, h = c["D"] * ((c["A_v"] + c["A"]) / 20 + c["C_t"]), (c["h"] + c["h_v"] * (20 * (1 - rho) - 1 + 2 * rho)) / 2
    found = optimize.minimize(
        lambda x: (a / (scale * x[::-1]) + h * scale * x) @ [1, 2, 2, 1] / reply["objective"],
        np.ones(4),
        method="SLSQP",
        bounds=[(0.01, None)] * 4,
        constraints={"type": "ineq", "fun": np.diff},
        tol=1e-14,
    )
    assert reply["metrics"]["q_ordered"] == pytest.approx(found.x * scale, rel=1e-4)


def test_normal_tails_match_scipy():
    for k in np.linspace(-6, 30, 73):
        assert normal.sf(k) == pytest.approx(stats.norm.sf(k), rel=1e-12, abs=0)
    for tail in (1e-200, 1e-9, 0.01, 0.3, 0.5, 0.9, 1 - 1e-9):
        assert normal.isf(tail) == pytest.approx(stats.norm.isf(tail), rel=1e-12, abs=1e-14)
