"""reorder-point in whole units by enumeration, on scipy's distributions. It shares no code with the solver."""

import math

import numpy as np
from scipy import integrate, stats

from tests.support.brute_force import allows
from tests.support.reorder_equations import Item

_COUNTS = np.arange(1, 1001)


class CountedItem(Item):
    """The stock and service of every policy whose r + Q is at most `top`."""

    def __init__(self, given, top):
        super().__init__(given)
        self._counts = np.arange(top + 1)
        # E(y - X)+ is the sum of P(X <= k) over k < y. Both arrays run from y = 0.
        first, last = (np.append(0, np.cumsum(self._at_most(extra))) for extra in (0, self.R))
        self._served = (first - last) / (self.D * self.R)
        self._served_sums, self._stock_sums = (np.append(0, np.cumsum(x)) for x in (self._served, (first + last) / 2))

    def _at_most_over(self, t):
        mean, ratio = self.D * t, self.sigma**2 / self.D
        if ratio <= 1 + 1e-9 or mean == 0:
            return stats.poisson.cdf(self._counts, mean)
        return stats.nbinom.cdf(self._counts, mean / (ratio - 1), 1 / ratio)

    def _at_most(self, extra):
        if not self.sigma_L:
            return self._at_most_over(self.L + extra)
        lead_time = stats.gamma((self.L / self.sigma_L) ** 2, scale=self.sigma_L**2 / self.L)

        def at_score(z):
            t = lead_time.ppf(stats.norm.cdf(z)) if z < 0 else lead_time.isf(stats.norm.sf(z))
            return self._at_most_over(max(t, 1e-30) + extra) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

        return integrate.quad_vec(at_score, -8, 8, epsabs=1e-11, epsrel=0, norm="max")[0]

    def service(self, Q, r):
        low, high = np.asarray(r + 1, int), np.asarray(r + Q + 1, int)
        served, stock = ((sums[high] - sums[low]) / Q for sums in (self._served_sums, self._stock_sums))
        return served, self._served[low], stock

    def least_cost(self, limits):
        """The least cost within the limits, or infinity."""
        fill_rate, service_level = (limits.get(name, {}).get("min", -1) for name in ("fill_rate", "service_level"))
        if max(fill_rate, service_level) < 0 and not self.given.get("shortage_cost"):
            fill_rate = 0.95
        top = min(self._counts[-1], self.pipeline + self.D * self.given.get("shelf_life_days", math.inf) / 365)
        lowest = math.ceil(max(self.pipeline + limits.get("safety_stock", {}).get("min", -math.inf), -1))
        counts = _COUNTS[allows(limits.get("n", {}), _COUNTS)] if "vendor" in self.given else _COUNTS[:1]
        sizes, least = np.arange(math.ceil(self.D * self.R), int(top) - lowest + 1), math.inf
        for Q in sizes[allows(limits.get("Q", {}), sizes)]:
            served, level, stock = self.service(Q, np.arange(lowest, int(top) - Q + 1))
            costs = self.buyer_cost(Q, served, stock)[(served >= fill_rate) & (level >= service_level)]
            least = min(least, costs.min(initial=math.inf) + self.vendor_cost(Q, counts).min())
        return least


def whole_request(dice, most_demand=3000):
    """An item with any mix of the model's features. Its limits may be infeasible."""
    D, price = dice.between(0.2, most_demand), dice.between(0.5, 2000)
    given = {
        "whole_units": True,
        "demand_rate": D,
        "demand_deviation": math.sqrt(D * dice.between(0.5, 40, 0.1)),
        "lead_time_days": dice.between(1, 200, 0.1),
        "review_days": dice.choice([1, 7, dice.between(0.5, 30)]),
        "unit_price": price,
        "carrying_rate": dice.between(0.1, 0.5),
        "ordering_cost": price * D * dice.between(1e-4, 0.03, 0.1),
    }
    size = 1 + D * dice.between(0.02, 0.3)
    if dice.chance(0.15):
        given["lead_time_deviation_days"] = given["lead_time_days"] * dice.between(0.05, 1.2)
    if dice.chance(0.4):
        given["discount"] = dice.choice(["all_units", "incremental"])
        quantities = sorted({round(size * dice.between(1, 4), dice.choice([0, 1])) for _ in range(2)})
        cut = 1 - dice.between(0.003, 0.08)
        given["price_breaks"] = [{"quantity": Q, "unit_price": price * cut**k} for k, Q in enumerate(quantities, 1)]
    if dice.chance(0.3):
        given |= {"delivery_cost": price * D * dice.between(1e-3, 0.03), "truck_capacity": size * dice.between(0.1, 2)}
    if dice.chance(0.4):
        given["shortage_cost"] = price * dice.between(0.01, 20)
    if dice.chance(0.25):
        given["shelf_life_days"] = dice.between(30, 1000)
    if dice.chance(0.25):
        given["vendor"] = {
            "production_rate": D * dice.between(1.1, 20),
            "setup_cost": price * D * dice.between(1e-3, 0.2),
            "holding_cost": price * dice.between(0.03, 0.5),
        }
    sizes = {"min": size * dice.between(0.3, 2), "max": size * dice.between(1, 5), "multiple": dice.randint(1, 12)}
    limits = {"Q": {name: value for name, value in sizes.items() if dice.chance(0.25)}}
    for name, chance in (("service_level", 0.25), ("fill_rate", 0.6)):
        if dice.chance(chance):
            limits[name] = {"min": 1 - dice.between(1e-3, 0.6)}
    if dice.chance(0.25):
        limits["safety_stock"] = {"min": dice.choice([0, -1, 1]) * size * dice.between(0.05, 1)}
    return {"parameters": given, "constraints": limits}
