"""joint-replenishment's equations on scipy's distributions, and an exhaustive search that shares nothing with ours."""

import math
from functools import reduce

import numpy as np
from scipy import special

_POINTS = 1500
_ZOOMS = 5


def parts_of(request):
    common = {name: value for name, value in request["parameters"].items() if name not in ("parts", "delivery_cost")}
    return [common | part for part in request["parameters"]["parts"]]


def _limits(request, part, name, key):
    found = (owner.get("constraints", {}).get(name, {}) for owner in (request, part))
    return [one[word] for one in found for word in (key, "fixed" if key != "multiple" else "") if word in one]


def pack_of(request, part):
    return [0, *_limits(request, part, "Q", "multiple")][-1]


def service_of(request, part):
    return max(_limits(request, part, "service_level", "min"), default=0) or (0.5 if fill_of(request, part) else 0.95)


def fill_of(request, part):
    return max(_limits(request, part, "fill_rate", "min"), default=0)


def minimum_of(request, part):
    """One pack meets a minimum of up to a pack, unless the mean order is fixed."""
    least = max(_limits(request, part, "Q", "min"), default=0)
    is_fixed = least == min(_limits(request, part, "Q", "max"), default=math.inf)
    return least if least > pack_of(request, part) or is_fixed else 0


def fill_rate(part, pack, tau, S):
    """By Gauss's rule over the pack. The lead time must be fixed."""
    D, variance, L = part["demand_rate"], part["demand_deviation"] ** 2, part.get("lead_time_days", 0) / 365
    nodes, weights = np.polynomial.legendre.leggauss(40 if pack else 1)
    y = np.asarray(S)[..., None] + pack * (nodes + 1) / 2

    def backorders(t):
        shape, x = D * D * t / variance, y * D / variance
        return (D * t * special.gammaincc(shape + 1, x) - y * special.gammaincc(shape + 1e-300, x)) @ weights / 2

    return 1 - (backorders(L + np.asarray(tau)[..., None]) - backorders(L)) / (D * tau)


def _safety_for_fill_rate(request, part, tau):
    D, sigma, pack = part["demand_rate"], part["demand_deviation"], pack_of(request, part)
    t = tau + part.get("lead_time_days", 0) / 365
    low, high = D * t, D * t + 12 * sigma * np.sqrt(t) + 30 * sigma**2 / D
    for _ in range(48):
        middle = (low + high) / 2
        is_enough = fill_rate(part, pack, tau, middle) >= fill_of(request, part)
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return low - D * t


def safety_stock(request, part, tau):
    found = _safety_for_service_level(request, part, tau)
    has_target = fill_of(request, part) and part.get("demand_deviation")
    return np.maximum(found, _safety_for_fill_rate(request, part, tau)) if has_target else found


def _safety_for_service_level(request, part, tau):
    D, t, level = part["demand_rate"], tau + part.get("lead_time_days", 0) / 365, service_of(request, part)
    u, v = D * t, part.get("demand_deviation", 0) ** 2 * t + (D * part.get("lead_time_deviation_days", 0) / 365) ** 2
    if not np.any(v):
        return 0 * u
    if request.get("formulation") == "published":
        return np.maximum(special.ndtri(level) * np.sqrt(v), 0)
    return np.maximum(special.gammainccinv(u * u / v, 1 - level) * v / u - u, 0)


def _keeps_own_limits(request, part, tau, safety, overhang, slack):
    Q, pack = part["demand_rate"] * tau, pack_of(request, part)
    allowed = Q * slack >= minimum_of(request, part)
    allowed &= np.maximum(Q, pack) <= slack * min(_limits(request, part, "Q", "max"), default=math.inf)
    usable = part["demand_rate"] * part.get("shelf_life_days", math.inf) / 365
    return allowed & (np.maximum(Q + overhang, pack) + safety <= slack * usable)


def overhang_of(request, part):
    """The pack counts towards the shelf life, if some cycle can then be had."""
    pack, limit = pack_of(request, part), request.get("constraints", {}).get("T_days", {})
    if not (pack and "shelf_life_days" in part):
        return 0
    step = limit.get("fixed", limit.get("multiple"))
    first = max(_limits(request, part, "k", "min"), default=1) * (step or limit.get("min", 1e-6))
    least = 365 * minimum_of(request, part) / part["demand_rate"]
    days = first + step * np.arange(1000) if step else np.geomspace(max(first, least), 2e4, 2000)
    days = days[
        days <= min(_limits(request, part, "k", "max"), default=1000) * limit.get("fixed", limit.get("max", 1e9))
    ]
    tau = days / 365
    return pack * _keeps_own_limits(request, part, tau, safety_stock(request, part, tau), pack, 1 + 1e-9).any()


def part_figures(request, part, k, T, slack=1.0):
    """Its cost, which is infinite beyond its own limits; its load; and its value in the leanest order."""
    D, tau, pack = part["demand_rate"], k * T, pack_of(request, part)
    Q, safety = D * tau, safety_stock(request, part, tau)
    price = np.full(np.shape(Q), float(part.get("unit_price", 0)))
    for entry in sorted(part.get("price_breaks", ()), key=lambda entry: entry["quantity"]):
        price = np.where(np.maximum(Q, pack) >= entry["quantity"] * (1 - 1e-13), entry["unit_price"], price)
    h = part.get("holding_cost", 0) + part.get("carrying_rate", 0) * price
    cost = part.get("ordering_cost", 0) * D / np.maximum(Q, pack) + D * price + h * (Q / 2 + safety + pack / 2)
    allowed = _keeps_own_limits(request, part, tau, safety, overhang_of(request, part), slack)
    allowed &= k >= max(_limits(request, part, "k", "min"), default=1)
    allowed &= k <= min(_limits(request, part, "k", "max"), default=1000)
    return (
        np.where(allowed, cost, math.inf),
        part.get("load", 1) * np.maximum(Q, pack),
        np.where(k == 1, price * Q, 0.0),
    )


def may_be_empty(request):
    limit = request.get("constraints", {}).get("T_days", {})
    shortest = min(365 * minimum_of(request, part) / part["demand_rate"] for part in parts_of(request))
    return "fixed" in limit or shortest > limit.get("max", math.inf)


def _total(request, T, cost, load, value, leaders, slack=1.0):
    limits = request.get("constraints", {})
    allowed = load <= slack * limits.get("load", {}).get("max", math.inf)
    allowed &= (value * slack >= limits.get("order_value", {}).get("min", 0)) & ((leaders > 0) | may_be_empty(request))
    return np.where(allowed, request["parameters"].get("delivery_cost", 0) / T + cost, math.inf)


def cost_of(request, policy, tolerance=1e-9):
    """Infinite if the policy breaks a limit by more than the tolerance."""
    T, slack = np.array(policy["T_days"] / 365), 1 + tolerance
    days, limit = policy["T_days"], request.get("constraints", {}).get("T_days", {})
    steps = days / limit.get("multiple", days)
    low, high = (limit.get("fixed", limit.get(end, days)) for end in ("min", "max"))
    if not (low / slack <= days <= high * slack and math.isclose(steps, round(steps))):
        return math.inf
    own = [part_figures(request, part, k, T, slack) for part, k in zip(parts_of(request), policy["k"], strict=True)]
    return float(_total(request, T, *map(sum, zip(*own, strict=True)), policy["k"].count(1), slack))


def _least_at(request, T, most):
    """Over every combination of multiples up to `most`, for each T."""
    k = np.arange(1.0, most + 1)[:, None]
    own = [(*part_figures(request, part, k, T), (k == 1) * np.ones_like(T)) for part in parts_of(request)]
    sums = [reduce(lambda a, b: (a[:, None] + b[None]).reshape(-1, len(T)), one) for one in zip(*own, strict=True)]
    return _total(request, T, *sums).min(axis=0)


def on_a_coarse_grid(request, most):
    """For fill rates, whose every point takes a search."""
    limit = request["constraints"]["T_days"]
    step = limit.get("multiple")
    days = np.arange(step, limit["max"] + 1.0, step) if step else np.geomspace(limit["min"], limit["max"], 40)
    return _least_at(request, days / 365, most).min()


def exhaustive(request, most):
    """The least cost found on a grid of T, with every edge of a tier or a limit on it, and around its best points."""
    limit = request.get("constraints", {}).get("T_days", {})
    if "fixed" in limit or "multiple" in limit:
        days = np.array([limit["fixed"]]) if "fixed" in limit else limit["multiple"] * np.arange(1.0, _POINTS)
        return _least_at(request, days / 365, most).min()
    low, high = limit.get("min", 1e-3) / 365, limit.get("max", 2e4) / 365
    edges = [
        size / part["demand_rate"] / k
        for part in parts_of(request)
        for size in [entry["quantity"] for entry in part.get("price_breaks", ())]
        + [size for key in ("min", "max", "multiple") for size in _limits(request, part, "Q", key)]
        for k in range(1, most + 1)
    ]
    near = np.outer(edges, [1 - 1e-11, 1, 1 + 1e-11]).ravel()
    T = np.unique(np.concatenate([np.geomspace(low, high, _POINTS), near[(low <= near) & (near <= high)]]))
    costs = _least_at(request, T, most)
    least, padded = costs.min(), np.concatenate([[math.inf], costs, [math.inf]])
    dips = np.flatnonzero((costs <= padded[:-2]) & (costs <= padded[2:]) & (costs < math.inf))
    for at in dips[np.argsort(costs[dips])][:4]:
        grid = T
        for _ in range(_ZOOMS):
            grid = np.linspace(grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)], 41)
            closer = _least_at(request, grid, most)
            at, least = closer.argmin(), min(least, closer.min())
    return least
