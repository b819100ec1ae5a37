"""Seeded allocation requests over all that users might bring, and an exhaustive search of small ones."""

import math

import numpy as np

from tests.support.brute_force import allows

_CASES = (1, 2, 4, 5, 6, 8, 10, 12, 20, 24, 25, 36, 48, 50, 100, 144)


def parameters(dice, members):
    """Several orders of magnitude in every input, with zeros, losses, and salvage above cost."""
    c, size, T = dice.between(1e-3, 1e5), dice.between(3, 1e7), dice.between(0.01, 2)
    unlike, no_sigma, no_b = dice.choice([2, 10, 300]), *(dice.choice([0, 0, 0.1, 0.1, 0.5, 1]) for _ in range(2))
    widest = dice.choice([0.1, 0.6, 0.6, 2])
    retailers = [
        {
            "D_0": size * dice.between(1 / unlike, 1),
            "mu": dice.uniform(-1, 1),
            "sigma": dice.between(widest / 30, widest, no_sigma) / math.sqrt(T),
            "b": c * dice.between(1e-4, 2, no_b),
        }
        for _ in range(members)
    ]
    given = {
        "T": T,
        "p": c * dice.between(0.8, 20),
        "c": c,
        "v": c * dice.between(0.003, 0.3, 0.2),
        "h": c * dice.between(0.001, 0.5, 0.2),
        "s": c * (dice.uniform(1, 1.3) if dice.chance(0.06) else dice.between(0.01, 0.99, 0.2)),
        "r": c * dice.between(0.01, 100, 0.3),
        "retailers": retailers,
        "adjustment": dice.choice(["absolute", "absolute", "surplus"]),
    }
    given["p"] = max(given["p"], 1.01 * (given["s"] + given["v"]))
    if members > 300 or dice.chance(0.6):
        least = -1 / max(members - 1, 1)
        return given | {"rho": dice.choice([0, 1, least, dice.uniform(least, 1), dice.random(), dice.random()])}
    factors = np.random.default_rng(dice.getrandbits(32)).normal(size=(members, dice.randint(1, members + 2)))
    factors += dice.choice([0, 1])
    factors /= np.linalg.norm(factors, axis=1, keepdims=True)
    return given | {"correlation": (factors @ factors.T).tolist()}


def means_of(given):
    return [own["D_0"] * math.exp(own["mu"] * given["T"]) for own in given["retailers"]]


def _limit_around(dice, value, step=0.0):
    """Limits that `value` meets, often only just."""
    below, above = value * (1 - dice.between(1e-5, 1)), value * (1 + dice.between(1e-5, 1))
    limit = dice.choice([{"fixed": value}, {"min": below}, {"max": above}, {"min": below, "max": above}])
    return (limit if value else {}) | ({"multiple": step} if step else {})


def _packs(dice, means, coarse):
    """Cases as a trade has them, or any sizes to two decimals. Some retailers may have none."""
    typical = sum(means) / len(means) * dice.between(0.1 if coarse else 1e-3, 1)
    unit = 10.0 ** math.floor(math.log10(typical / 5))
    if dice.chance(0.85):
        sizes = [unit * case for case in _CASES if typical / 6 <= unit * case <= typical * 3]
    else:
        sizes = [unit * round(typical / unit * dice.uniform(0.3, 2), 2) for _ in means]
    sizes, loose = dice.sample(sizes, dice.randint(1, len(sizes))), 0 if coarse else dice.choice([0, 0, 0, 0.1, 0.5])
    return [0.0 if dice.chance(loose) else dice.choice(sizes) for _ in means], unit


def request(dice, members, *, packed, coarse=False):
    """A request, and an allocation that meets its limits. `coarse` packs are few enough to try them all."""
    given = parameters(dice, members)
    means = means_of(given)
    packs, unit = _packs(dice, means, coarse) if packed else ([0.0] * members, 0.0)
    level, limited, known = dice.between(0.5, 1.6), dice.choice([0, 0, 0.2, 0.9]), []
    for own, mean, pack in zip(given["retailers"], means, packs, strict=True):
        size = mean * level * dice.uniform(0.7, 1.3)
        known.append(pack * round(size / pack) if pack else size)
        limit = _limit_around(dice, known[-1], pack) if dice.chance(limited) else {"multiple": pack} if pack else {}
        if dice.chance(limited / 10):
            known[-1], limit = 0.0, {"max": 0}
        if limit:
            own["constraints"] = {"Q": limit}
    total, limit = math.fsum(known), {}
    if dice.chance(0.75):
        limit = _limit_around(dice, total)
    if total and dice.chance(0.25):
        count = round(total / unit) if packed and all(packs) else 0
        divisors = [total / part for part in range(1, 200) if count % part == 0]
        limit = dice.choice([limit, {}]) | {"multiple": dice.choice(divisors + [unit] * (0 < count * unit == total))}
    if given["s"] >= given["c"] + given["h"] and not limit.keys() & {"fixed", "max"}:
        limit["max"] = 2 * total or sum(means)
    formulation = dice.choice(["exact", "published"])
    return {"parameters": given, "formulation": formulation, "constraints": {"Q_S": limit}}, known


def limits_of(asked):
    return [own.get("constraints", {}).get("Q", {}) for own in asked["parameters"]["retailers"]]


def meets_limits(asked, Q):
    own = all(size >= 0 and allows(limit, size) for limit, size in zip(limits_of(asked), Q, strict=True))
    return own and bool(allows(asked["constraints"]["Q_S"], math.fsum(Q)))


def every_allocation(asked, most):
    """One column for each allowed allocation in whole packs that gives no retailer more than `most`."""
    axes = []
    for limit in limits_of(asked):
        sizes = limit["multiple"] * np.arange(most / limit["multiple"] + 1) if "multiple" in limit else np.zeros(1)
        axes.append(sizes[allows(limit, sizes)])
    Q = np.array(np.meshgrid(*axes)).reshape(len(axes), -1)
    return Q[:, allows(asked["constraints"]["Q_S"], Q.sum(axis=0))]
