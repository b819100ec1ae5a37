"""Each model's objective, straight from its equations and sharing no code with the solvers.

Decisions may be arrays. A policy that capacity rules out costs infinity.
"""

from types import SimpleNamespace

import numpy as np
from scipy.special import ndtr

LONG = np.longdouble  # the plain forms cancel badly at small theta


def psi(k):
    return np.exp(-k * k / 2) / np.sqrt(2 * np.pi) - k * ndtr(-k)


def quality_cost(given, n, Q, k_1, P, beta):
    p = SimpleNamespace(**given)
    L = np.sqrt(Q / P + p.T_w)
    later = np.sqrt(p.T_s) * psi(k_1 * L / np.sqrt(p.T_s)) if p.T_s else 0
    invested = p.alpha / given["lambda"] * np.log(p.beta_0 / beta) if given["lambda"] * p.beta_0 else 0
    vendor = p.h_v * Q / 2 * (n * (1 - p.D / P) - 1 + 2 * p.D / P) + p.D * p.K / (n * Q)
    vendor = vendor + p.w * n * Q * p.D * beta / 2 + invested + (p.a_1 / P + p.a_2 * P) * p.D
    buyer = p.D * (p.A + n * p.F) / (n * Q) + p.h_b * (Q / 2 + p.sigma * L * (k_1 + (1 - p.theta) * psi(k_1)))
    short = p.D * p.sigma * (p.pi + p.pi_0 * (1 - p.theta)) / (n * Q) * (L * psi(k_1) + (n - 1) * later)
    return vendor + buyer + short


def decaying_stocks(P, theta, buyers, counts, T, overload=1e-9):
    """Each buyer's Q and mean stock, the vendor's mean stock, and whether P suffices."""
    T = np.asarray(T, LONG)
    sizes, means, U, shipped = [], [], 0, 0
    for (alpha, beta), n in zip(buyers, counts, strict=True):
        z, tau = LONG(theta) + alpha, T / n
        Q = beta * np.expm1(z * tau) / z if z else beta * tau
        sizes.append(Q)
        means.append((Q / tau - beta) / z if z else Q / 2)
        U = U + (theta * Q / np.expm1(theta * tau) if theta else Q / tau)
        shipped = shipped + n * Q
    S = sum(sizes)
    if theta == 0:
        I_v = U * S / P + T * U * (1 - U / P) / 2 - S / 2
    elif np.isinf(P):
        I_v = (np.expm1(theta * T) * U / theta - shipped) / (theta * T)
    else:
        I_v = (P * np.log1p(np.expm1(theta * T) * U / (P - theta * S)) / theta - shipped) / (theta * T)
    return sizes, means, I_v, U + theta * S <= P * (1 + overload)


def carbon(given, published, n, T):
    """Cost, TE and Q."""
    p, tau = SimpleNamespace(**given), T / n
    if published:
        a = p.D * p.theta / 2 / (p.P - p.D)
        b = p.P / (p.P - p.D)
        T_v2 = 2 * T / (b + np.sqrt(b * b + 4 * a * T))
        T_v1, Q, I_b = T - T_v2, p.D * tau * (1 + p.theta * tau / 2), p.D * tau * (1 + p.theta * tau / 3) / 2
        I_v = (p.P - p.D) * T_v1**2 * (1 - p.theta * T_v1 / 3) + p.D * T_v2**2 * (1 + p.theta * T_v2 / 3)
        I_v = I_v / (2 * T) - I_b
        lost_b, lost_v, feasible = (Q - p.D * tau) / tau, (p.P * T_v1 - n * Q) / T, p.theta * T <= 1 + 1e-9
    else:
        (Q,), (I_b,), I_v, feasible = decaying_stocks(p.P, p.theta, [(0, p.D)], [n], T)
        lost_b, lost_v = p.theta * I_b, p.theta * I_v
    fuel = (2 * p.d_km * p.c_1 + p.d_km * p.c_2 * p.b / 1000 * Q) / tau
    priced = (2 * p.d_km * p.c_1 + p.d_km * p.c_2 * p.b * Q) / tau if published else fuel
    kg = p.V * fuel + p.b_de * lost_b + p.v_de * lost_v
    cost = (p.o + p.s + n * (p.r_c + p.t_f)) / T + p.t_v * priced + p.h_b * I_b + p.d_cb * lost_b
    cost = cost + p.h_v * I_v + p.d_cv * lost_v + p.tx * (kg + p.w * p.E * (I_b + I_v))
    TE = (kg + p.w * p.E * (I_b / tau + I_v / T if published else I_b + I_v)) / 1000
    return np.where(feasible, cost, np.inf), TE, Q


def fuzzy_cost(given, published, K, q):
    def corner(name, j):
        values = np.atleast_1d(given.get(name, 0.0))
        return values[{1: (0, 0, 0, 0), 3: (0, 1, 1, 2), 4: (0, 1, 2, 3)}[len(values)][j]]

    outage, total = given.get("unavailability", {}), 0
    for j, weight in enumerate((1, 2, 2, 1)):
        D, A_v, A, h_v, h, C_t, S_v, S_b = (
            corner(name, j) for name in ("D", "A_v", "A", "h_v", "h", "C_t", "S_v", "S_b")
        )
        P = corner("P", 3 - j)
        idle, late = q * K * (1 / D - 1 / P), 0
        if outage.get("b"):
            late = np.maximum(outage["b"] - idle, 0) ** 2 / (2 * outage["b"])
        if outage.get("mean"):
            late = outage["mean"] * np.exp(-idle / outage["mean"])
        G = K * (1 - D / P) + (1 if published else 2 * D / P - 1)
        per_cycle = A_v + A + C_t * K + (h_v * G + h) * q * q * K / (2 * D) + (S_v + S_b) * D * late
        total = total + weight / 6 * per_cycle / (q * K / D + late)
    return total


def multi_buyer(given, published, counts, T, overload=1e-9):
    """Cost, and each buyer's Q."""
    P, theta = given.get("P", np.inf), given["theta"]
    buyers = [SimpleNamespace(**given | own) for own in given["buyers"]]
    cost = (given["C_sv"] + sum(n * b.C_sb for n, b in zip(counts, buyers, strict=True))) / T
    if published:
        B, z_1 = sum(b.beta for b in buyers), theta + sum(b.alpha for b in buyers)
        bracket = given["C_pv"] * (given["C_hv"] + z_1) * B * (1 - B / P)
        for n, b in zip(counts, buyers, strict=True):
            bracket = bracket + b.beta / n * (b.C_pb * (b.C_hb + theta + b.alpha) - b.C_pv * b.C_hv)
        return cost + T / 2 * bracket, [b.beta * T / n for n, b in zip(counts, buyers, strict=True)]
    rates = [(b.alpha, b.beta) for b in buyers]
    sizes, means, I_v, feasible = decaying_stocks(P, theta, rates, counts, T, overload)
    cost = cost + sum(b.C_pb * (b.C_hb + theta) * I for b, I in zip(buyers, means, strict=True))
    return np.where(feasible, cost + given["C_pv"] * (given["C_hv"] + theta) * I_v, np.inf), sizes


def _call(mean, spread, Q):
    """E[(D - Q)+] for a lognormal D."""
    if spread == 0:
        return np.maximum(mean - Q, 0)
    d = (np.log(mean / np.maximum(Q, 1e-300)) + spread**2 / 2) / spread
    return mean * ndtr(d) - Q * ndtr(d - spread)


class Allocation:
    """The exact total is by plain Sobol sampling."""

    def __init__(self, given, published, log2_points=17):
        self.p = p = SimpleNamespace(**given)
        m = len(p.retailers)
        self.means = np.array([own["D_0"] * np.exp(own["mu"] * p.T) for own in p.retailers])
        if "covariance" in given:
            covariance = np.array(p.covariance)
        else:
            sigma, rho = np.array([own["sigma"] for own in p.retailers]), given.get("rho", 0)
            covariance = np.array(given.get("correlation", rho + (1 - rho) * np.eye(m))) * np.outer(sigma, sigma)
        self.spreads, self.B = np.sqrt(covariance.diagonal() * p.T), self.means.sum()
        w = self.means / self.B
        if published:
            spread = np.sqrt(max(w @ covariance @ w, 0) * p.T)
            A = np.exp((spread**2 - w @ self.spreads**2) / 2)
            self.short = lambda total: self.B * _call(A, spread, total / self.B + A - 1)
            return
        from scipy.stats import norm, qmc

        values, vectors = np.linalg.eigh(covariance * p.T)
        normal = norm.ppf(qmc.Sobol(m, rng=1).random_base2(log2_points).clip(1e-12))
        logs = normal @ (vectors * np.sqrt(values.clip(0)))[:, ::-1].T
        self.demand = self.means * np.exp(logs - self.spreads**2 / 2)
        totals = np.sort(self.demand.sum(axis=1))
        below = np.concatenate([[0], np.cumsum(totals)])

        def short(total):  # by way of the leftover, which is bounded and so far less noisy
            count = np.searchsorted(totals, total)
            return self.B - total + (count * total - below[count]) / len(totals)

        self.short = short

    def profit(self, Q):
        p, total = self.p, sum(Q)
        profit = (p.p - p.s - p.v) * self.B - (p.c + p.h - p.s) * total - (p.p + p.r - p.s - p.v) * self.short(total)
        for own, mean, spread, size in zip(p.retailers, self.means, self.spreads, Q, strict=True):
            short = _call(mean, spread, size)
            profit = profit - own["b"] * (size - mean + short * (1 if getattr(p, "adjustment", "") == "surplus" else 2))
        return profit
