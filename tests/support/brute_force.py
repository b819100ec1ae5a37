"""Random constraints for an instance, and a search under them by grids alone."""

import itertools
import math

import numpy as np

from tests.support import equations

MOST = 40  # counts tried one by one


def _ends(limit, low, high):
    if "fixed" in limit:
        return limit["fixed"], limit["fixed"]
    return max(low, limit.get("min", low)), min(high, limit.get("max", high))


def _counts(limit, most=MOST):
    first, last = _ends(limit, 1, max(most, limit.get("min", 0)))
    return range(first, last + 1)


def _counts_far_and_near(limit):
    """The first dozen, and then every third more, up to the most that are searched."""
    first, last = _ends(limit, 1, max(1000, limit.get("min", 0)))
    return sorted({*range(first, min(first + 12, last + 1)), *np.geomspace(first, last, 24).round().astype(int)})


def _axis(limit, low, high):
    """Every multiple, or the ends of a range."""
    low, high = _ends(limit, low, high)
    if "multiple" not in limit:
        return low, high
    further = np.unique(np.concatenate([np.arange(100), np.geomspace(100, 1e5, 50).round()]))
    steps = limit["multiple"] * (math.ceil(low / limit["multiple"] - 1e-9) + further)
    return steps[(steps <= high * (1 + 1e-9)) & (steps > 0)]


def allows(limit, value):
    low, high = _ends(limit, -math.inf, math.inf)
    inside = (value >= low * (1 - 1e-9)) & (value <= high * (1 + 1e-9))
    packs = value / limit.get("multiple", 1)
    return inside & (abs(packs - np.round(packs)) <= 1e-9 * packs) if "multiple" in limit else inside


def zoom(cost, axes, points, rounds):
    """The least value on a grid that closes in on its best point, round by round. Ranges are in logarithms.

    `points` is for every axis, or a list with a number for each.
    """
    points = points if isinstance(points, list) else [points] * len(axes)
    if any(len(axis) == 0 or axis[0] > axis[-1] for axis in axes):
        return math.inf
    least, spans = math.inf, list(axes)
    for _ in range(rounds):
        grids = [
            np.geomspace(*span, count if span[0] < span[1] else 1) if isinstance(span, tuple) else span
            for span, count in zip(spans, points, strict=True)
        ]
        with np.errstate(all="ignore"):
            values = np.nan_to_num(cost(*np.meshgrid(*grids, indexing="ij", sparse=True)), nan=np.inf, posinf=np.inf)
        values = np.broadcast_to(values, [len(grid) for grid in grids])
        least = min(least, float(values.min()))
        for index, (grid, at) in enumerate(zip(grids, np.unravel_index(values.argmin(), values.shape), strict=True)):
            near = grid[max(at - 2, 0) : at + 3]
            spans[index] = (near[0], near[-1]) if isinstance(spans[index], tuple) else near
    return least


def _over_counts(counts, search, first_rounds, rounds):
    rough = sorted(counts, key=lambda n: search(n, first_rounds))
    return min((search(n, rounds) for n in rough[:4]), default=math.inf)


def quality_investment(given, limits, published):
    from scipy.stats import norm

    k_low, k_high = _ends(limits.get("k_1", {}), 0, 5000)
    needed = norm.ppf(limits.get("service_level", {}).get("min", 0.5))
    k_low = max(k_low, needed)
    beta_low, beta_high = _ends(limits.get("beta", {}), 0 if given["lambda"] else given["beta_0"], given["beta_0"])
    axes = [
        _axis(limits.get("Q", {}), given["D"] * 1e-7, given["D"] * 200),
        (1 + k_low, 1 + k_high),
        _ends(limits.get("P", {}), given["P_min"], given["P_max"]),
    ]

    def search(n, rounds):
        def cost(Q, k, P):
            beta = np.clip(
                2 * given["alpha"] / (given["lambda"] * given["w"] * n * Q * given["D"]), beta_low, beta_high
            )
            for_later = needed * np.sqrt(given["T_s"] / (Q / P + given["T_w"])) * (n > 1 and given["sigma"] > 0)
            k_1 = np.maximum(k - 1, for_later)
            return np.where(k_1 <= k_high * (1 + 1e-12), equations.quality_cost(given, n, Q, k_1, P, beta), np.inf)

        return zoom(cost, axes, [45, 25, 7], rounds)

    return _over_counts(_counts_far_and_near(limits.get("n", {})), search, 2, 14)


def carbon_deterioration(given, limits, published):
    D, theta, size = given["D"], given["theta"], limits.get("Q", {})

    def search(n, rounds):
        def cost(Q):
            tau = Q / D
            if theta:
                tau = (np.sqrt(1 + 2 * theta * tau) - 1 if published else np.log1p(theta * tau)) / theta
            total, TE, _ = equations.carbon(given, published, n, n * tau)
            return np.where(allows(limits.get("T", {}), n * tau) & allows(limits.get("TE", {}), TE), total, np.inf)

        if "fixed" in limits.get("T", {}):
            with np.errstate(all="ignore"):
                Q = float(equations.carbon(given, published, n, limits["T"]["fixed"])[2])
                return float(cost(Q)) if allows(size, Q) else math.inf
        return zoom(cost, [_axis(size, D * 1e-7, D * 200)], 300, rounds)

    return _over_counts(_counts_far_and_near(limits.get("n", {})), search, 2, 5)


def fuzzy_unavailability(given, limits, published):
    axes = [_axis(limits.get("q", {}), given["D"][0] * 1e-7, given["D"][0] * 200)]

    def search(K, rounds):
        return zoom(lambda q: equations.fuzzy_cost(given, published, K, q), axes, 400, rounds)

    return _over_counts(_counts_far_and_near(limits.get("K", {})), search, 2, 4)


def multi_buyer(given, limits, published):
    """Every combination of counts, up to a most that falls with the number of buyers."""
    own = [buyer.get("constraints", {}) for buyer in given["buyers"]]
    most = {1: MOST, 2: 16, 3: 8}.get(len(own), 4)
    choices = [[n for n in _counts(limits.get("n", {}), most) if allows(mine.get("n", {}), n)] for mine in own]
    combinations = np.array(list(itertools.product(*choices)))
    if not combinations.size:
        return math.inf
    axes = [_axis(limits.get("T", {}), 1e-5, 300)]

    def cost(counts, T):
        # With little spare capacity, even a trace of overload would buy a visibly longer cycle.
        total, sizes = equations.multi_buyer(given, published, counts, T, overload=0)
        for mine, Q in zip(own, sizes, strict=True):
            total = np.where(allows(limits.get("Q", {}), Q) & allows(mine.get("Q", {}), Q), total, np.inf)
        return total

    if len(axes[0]) == 0:
        return math.inf
    with np.errstate(all="ignore"):
        grid = np.geomspace(*axes[0], 160) if isinstance(axes[0], tuple) else axes[0]
        rough = np.nan_to_num(cost(combinations.T[:, :, None], grid), nan=np.inf).min(axis=1)
    return min(zoom(lambda T, n=n: cost(n, T), axes, 160, 6) for n in combinations[np.argsort(rough)[:20]])


def size_limit(dice, near, *, packs=True, fixed=True):
    low, high = sorted(near * dice.between(0.3, 3) for _ in range(2))
    pack = {"multiple": near * dice.between(0.05, 1.8)} if packs else {}
    return dice.choice(
        [{"min": high}, {"max": low}, {"min": low, "max": high}, pack, pack | {"min": low}, pack | {"max": 2 * high}]
        + [{"fixed": low}] * fixed
    )


def count_limit(dice, near):
    other = dice.randint(1, min(2 * near + 1, 12))
    return dice.choice([{"min": other}, {"max": other}, {"fixed": other}, {"min": other, "max": other + 3}])


def random_limits(dice, given, free):
    """Constraints that are likely to bind, from the reply `free` to the same instance without any."""
    policy, metrics = free["policy"], free["metrics"]
    if "buyers" in given:
        buyer = dice.randrange(len(given["buyers"]))
        given["buyers"][buyer]["constraints"] = dice.choice(
            [
                {},
                {"n": count_limit(dice, policy["n"][buyer])},
                {"Q": size_limit(dice, policy["Q"][buyer], packs=False, fixed=False)},
            ]
        )
        offered = {
            "T": size_limit(dice, policy["T"]),
            "n": count_limit(dice, max(policy["n"])),
            "Q": size_limit(dice, dice.choice(policy["Q"]), packs=False, fixed=False),
        }
    elif "K" in policy:
        offered = {"K": count_limit(dice, policy["K"]), "q": size_limit(dice, policy["q"])}
    else:
        offered = {"n": count_limit(dice, policy["n"]), "Q": size_limit(dice, policy["Q"])}
    if "TE" in metrics:
        offered |= {
            "T": size_limit(dice, policy["T"], packs=False),
            "TE": {"max": abs(metrics["TE"]) * dice.uniform(0.6, 1)},
        }
    if "k_1" in policy:
        offered |= {
            "k_1": size_limit(dice, 1.5, packs=False),
            "P": {dice.choice(["min", "max", "fixed"]): dice.uniform(given["P_min"], given["P_max"])},
            "beta": {"min": given["beta_0"] * dice.between(0.01, 1)},
            "service_level": {"min": dice.uniform(0.6, 0.999)},
        }
    return {name: limit for name, limit in offered.items() if dice.chance(0.45)}


SEARCHES = {
    "quality-investment": quality_investment,
    "carbon-deterioration": carbon_deterioration,
    "fuzzy-unavailability": fuzzy_unavailability,
    "multi-buyer": multi_buyer,
}
