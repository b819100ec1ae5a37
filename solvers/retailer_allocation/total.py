"""The distribution of total demand D_S: the paper's approximation, or the true sum of lognormals."""

import math
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from solvers.compiled import Array, compiled, entry
from solvers.normal import isf, pdf, sf
from solvers.retailer_allocation.allocate import Tail, chance_short
from solvers.retailer_allocation.correlation import Correlation
from solvers.retailer_allocation.profit import lognormal_shortage

_REPLICATES = 16
_FIRST_POINTS = 128
_WANTED_ERROR = 2e-6  # of the expected shortage, as a share of mean demand
_MAX_POINTS, _MAX_VALUES = 2**16, 2**21
_MAX_CONTROLLED = 1024  # retailers: the quadratic control variate takes time in their square
_CELL = 0.02  # of D_S's standard deviation: the reach of one evaluation
_FAR = 12.0  # standard deviations


class Shortage(NamedTuple):
    units: float  # E[(D_S - Q)+]
    chance: float
    density: float
    error: float  # the standard error of `units`


class Total(Protocol):
    def tail_near(self, Q: float) -> Tail:
        """A tail that holds around Q."""

    def units_short(self, Q: float) -> float:
        """A quick value, for searching."""

    def shortage(self, Q: float) -> Shortage:
        """The value to report."""


class Published:
    """Eq. 2.17: D_S is B (X - A + 1), where X is the weighted geometric mean of the retailers' growth."""

    def __init__(self, B: float, log_median: float, spread: float) -> None:
        self._mean, self._spread = B * math.exp(log_median + spread**2 / 2), spread
        self._shift = B - self._mean
        at = B * math.exp(log_median) + self._shift
        self._tail = Tail(at, 0.0, 1 / spread if spread > 0 else math.inf, self._shift)

    def tail_near(self, Q: float) -> Tail:
        return self._tail

    def units_short(self, Q: float) -> float:
        return lognormal_shortage(self._mean, self._spread, Q - self._shift)

    def shortage(self, Q: float) -> Shortage:
        return Shortage(self.units_short(Q), chance_short(self._tail, Q * (1 + 1e-12)), 0.0, 0.0)


@lru_cache(maxsize=4)
def normal_points(m: int, points: int) -> Array:
    """Replicates of one Sobol net, each under its own random digital shift, as standard normals."""
    from scipy.special import ndtri  # slow to import, and no other model needs them
    from scipy.stats import qmc

    random = np.random.default_rng(2017)
    net = (qmc.Sobol(m, bits=30, rng=random).random(points) * 2**30).astype(np.int64)
    shifted = net ^ random.integers(2**30, size=(_REPLICATES, 1, m))
    return np.asarray(ndtri((shifted.reshape(-1, m) + 0.5) / 2**30))


@compiled
def _crossing(scales: Array, j: int, a: Array, Q: float, z: float, side: float) -> tuple[float, float]:
    """Where draw j's total passes Q while rising toward `side`, and its slope there; z if there is no such place.

    The total's logarithm is convex in z, so Newton's method is safe once the slope has the right sign.
    """
    for step in range(60):
        total = slope = 0.0
        for i in range(len(a)):
            term = scales[j, i] * math.exp(a[i] * (z - a[i] / 2))
            total, slope = total + term, slope + a[i] * term
        if slope * side <= 0:
            if total < Q and z * side >= _FAR:
                return side * math.inf, 0.0
            if (step > 0 and total >= Q) or z * side >= _FAR:
                return -side * math.inf, 0.0
            z = side * _FAR
            continue
        move = math.log(total / Q) * total / slope
        if abs(move) < 1e-4:  # the shortage is flat in z at the crossing, so its error is of order move^4
            return z - move, abs(slope)
        if abs(z) >= _FAR and move * z < 0:
            return math.copysign(math.inf, z), 0.0
        z = min(max(z - move, -_FAR), _FAR)
    return z, 0.0


@entry
def _integrate(scales: Array, a: Array, Q: float) -> tuple[Array, Array, float, float]:
    """Each draw's total is sum(scales exp(a Z - a^2/2)) for a standard normal Z, which is integrated exactly.

    Returns each draw's shortage, its mean slope by each scale, and the chance and density of D_S at Q.
    """
    draws, m = scales.shape
    falls = False
    for i in range(m):
        falls = falls or a[i] < 0
    units, slopes = np.zeros(draws), np.zeros(m)
    chance = density = start = 0.0
    for j in range(draws):
        upper, rise = _crossing(scales, j, a, Q, start, 1.0)
        lower, fall = _crossing(scales, j, a, Q, -_FAR, -1.0) if falls and upper > -math.inf else (-math.inf, 0.0)
        lower, start = min(lower, upper), upper if abs(upper) < _FAR else start
        beyond = sf(upper) + (sf(-lower) if lower > -math.inf else 0.0)
        chance += beyond
        density += (pdf(upper) / rise if rise > 0 else 0.0) + (pdf(lower) / fall if fall > 0 else 0.0)
        units[j] = -Q * beyond
        for i in range(m):
            share = sf(upper - a[i]) + (sf(a[i] - lower) if lower > -math.inf else 0.0)
            units[j] += scales[j, i] * share
            slopes[i] += share / draws
    return units, slopes, chance / draws, density / draws


class Simulated:
    """The true D_S. Its main direction is integrated exactly, and the rest by randomised quasi-Monte Carlo."""

    def __init__(self, means: Array, spreads: Array, correlation: Correlation) -> None:
        self._means, self._spreads, self._correlation = means, spreads, correlation
        self._B = float(means.sum())
        pull = means * spreads / self._B
        direction = correlation.loadings(pull)
        if np.linalg.norm(direction) < 1e-3 * pull.max():  # the retailers' swings cancel: follow the largest
            direction = correlation.loadings((np.arange(len(pull)) == pull.argmax()) * pull)
        size = float(np.linalg.norm(direction))
        self._direction = direction / size
        self._a = spreads * correlation.mix(self._direction)
        self._cell = _CELL * min(size, 1.0)
        self._cells: dict[int, tuple[Tail, Shortage]] = {}
        self._covariance = self._covariance_of_rest() if len(means) <= _MAX_CONTROLLED else None
        points = _FIRST_POINTS
        while True:
            self._draw(points)
            points *= 4
            draws = points * _REPLICATES
            if draws > _MAX_POINTS or draws * len(means) > _MAX_VALUES:
                break
            if self._near(self._B)[1].error <= _WANTED_ERROR * self._B:
                break

    def _covariance_of_rest(self) -> Array | None:
        """Of the scales. None if their tails are so heavy that a control variate made from it would mislead."""
        logs = self._correlation.matrix(len(self._a)) * np.outer(self._spreads, self._spreads)
        logs -= np.outer(self._a, self._a)
        return np.expm1(logs) * np.outer(self._means, self._means) if logs.diagonal().max() < 0.5 else None

    def _draw(self, points: int) -> None:
        independent = normal_points(len(self._means), points)
        rest = self._correlation.mix(independent) * self._spreads
        rest -= np.outer(independent @ self._direction, self._a)
        self._scales = np.exp(rest, out=rest)
        self._scales *= self._means / self._scales.mean(axis=0)
        self._cells.clear()

    def _near(self, Q: float) -> tuple[Tail, Shortage]:
        cell = round(math.log(max(Q / self._B, 1e-100)) / self._cell)
        if cell not in self._cells:
            at = self._B * math.exp(cell * self._cell)
            there = self.shortage(at)
            z = isf(min(max(there.chance, 1e-300), 1 - 1e-16))
            self._cells[cell] = Tail(at, z, there.density * at / pdf(z) if abs(z) < 7 else 0.0), there
        return self._cells[cell]

    def tail_near(self, Q: float) -> Tail:
        return self._near(Q)[0]

    def units_short(self, Q: float) -> float:
        tail, there = self._near(Q)
        step = Q - tail.at
        return there.units - step * (there.chance - step * there.density / 2)

    def shortage(self, Q: float) -> Shortage:
        if Q <= 0:
            return Shortage(self._B, 1.0, 0.0, 0.0)
        units, slopes, chance, density = _integrate(self._scales, self._a, Q)
        # Two control variates: the shortage's linear and quadratic terms in the scales, whose means are known.
        units -= self._scales @ slopes - self._means @ slopes
        if self._covariance is not None and 1e-9 < chance < 1 - 1e-9:
            weights = np.exp(self._a * (isf(chance) - self._a / 2))
            variance = float(weights @ self._covariance @ weights)
            curvature = min(density, 0.4 / math.sqrt(max(variance, 1e-300)))
            units -= curvature / 2 * ((self._scales @ weights - self._means @ weights) ** 2 - variance)
        replicates = units.reshape(_REPLICATES, -1).mean(axis=1)
        error = float(replicates.std(ddof=1)) / math.sqrt(_REPLICATES)
        return Shortage(max(float(replicates.mean()), self._B - Q, 0.0), chance, density, error)
