"""The distribution of total demand D_S: the paper's approximation, or the true sum of lognormals."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from solvers.compiled import Array, compiled, entry
from solvers.normal import isf, pdf, sf
from solvers.retailer_allocation.allocate import Tail, chance_short
from solvers.retailer_allocation.correlation import Correlation
from solvers.retailer_allocation.profit import lognormal_shortage
from solvers.retailer_allocation.sampling import REPLICATES
from solvers.retailer_allocation.scales import Scales
from solvers.stopping import is_stopped

_FIRST_POINTS = 128
_WANTED_ERROR = 2e-6  # the standard error aimed for in the expected shortage, as a share of mean demand
_MAX_POINTS, _MAX_VALUES = 2**16, 2**21
_CELL = 0.02  # one evaluation of the tail serves for this share of the standard deviation of D_S
_FAR = 12.0  # values of Z beyond this many standard deviations are ignored


class Shortage(NamedTuple):
    """The shortage of total demand D_S at a total stock Q."""

    units: float  # E[(D_S - Q)+]
    chance: float  # P(D_S > Q)
    density: float  # the density of D_S at Q
    error: float  # the standard error of `units`


class Total(Protocol):
    """A distribution of total demand."""

    def tail_near(self, Q: float) -> Tail:
        """Return a model of the tail that is valid near Q."""

    def shortage(self, Q: float) -> Shortage:
        """Return the shortage, computed at Q itself, so that it is fit to report and to use in a proof."""


class Published:
    """The paper's eq. 2.17: D_S = B (X - E[X] + 1), where X is the weighted geometric mean of the growth factors."""

    def __init__(self, B: float, log_median: float, spread: float) -> None:
        self._mean, self._spread = B * math.exp(log_median + spread**2 / 2), spread
        self._shift = B - self._mean
        at = B * math.exp(log_median) + self._shift
        self._tail = Tail(at, 0.0, 1 / spread if spread > 0 else math.inf, self._shift)

    def tail_near(self, Q: float) -> Tail:
        return self._tail

    def shortage(self, Q: float) -> Shortage:
        units = lognormal_shortage(self._mean, self._spread, Q - self._shift)
        return Shortage(units, chance_short(self._tail, Q * (1 + 1e-12)), 0.0, 0.0)


@compiled
def _crossing(scales: Array, j: int, a: Array, Q: float, z: float, side: float) -> tuple[float, float]:
    """Return the Z at which draw j's total passes Q while rising towards `side`, and the total's slope there.

    The search starts at `z`. The result is infinite if there is no such point. The total's logarithm is convex in Z, so
    Newton's method is safe once the slope has the right sign.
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
    """Integrate each draw's total, sum(scales exp(a Z - a^2/2)), exactly over the standard normal Z.

    Return each draw's shortage, the mean derivative of the shortage by each scale, and P(D_S > Q) with the density at
    Q.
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
        self._B = float(means.sum())
        pull = means * spreads / self._B
        direction = correlation.loadings(pull)
        if np.linalg.norm(direction) < 1e-3 * pull.max():  # the retailers' variations cancel, so follow the largest
            direction = correlation.loadings((np.arange(len(pull)) == pull.argmax()) * pull)
        size = float(np.linalg.norm(direction))
        scales = Scales(means, spreads, correlation, direction / size)
        self._a, self._means = scales.terms()
        self._covariance = scales.covariance()
        self._cell = _CELL * min(size, 1.0)
        self._cells: dict[int, tuple[Tail, Shortage]] = {}
        points = _FIRST_POINTS
        while True:
            self._scales = scales.draw(points)
            self._cells.clear()
            points *= 4
            draws = points * REPLICATES
            if draws > _MAX_POINTS or draws * len(means) > _MAX_VALUES:
                break
            if self._near(self._B)[1].error <= _WANTED_ERROR * self._B or is_stopped():
                break

    def _near(self, Q: float) -> tuple[Tail, Shortage]:
        """Return the tail and the shortage at the point of a fixed grid that is nearest to Q. Each is computed once."""
        cell = round(math.log(max(Q / self._B, 1e-100)) / self._cell)
        if cell not in self._cells:
            at = self._B * math.exp(cell * self._cell)
            there = self.shortage(at)
            z = isf(min(max(there.chance, 1e-300), 1 - 1e-16))
            self._cells[cell] = Tail(at, z, there.density * at / pdf(z) if abs(z) < 7 else 0.0), there
        return self._cells[cell]

    def tail_near(self, Q: float) -> Tail:
        return self._near(Q)[0]

    def shortage(self, Q: float) -> Shortage:
        if Q <= 0:
            return Shortage(self._B, 1.0, 0.0, 0.0)
        units, slopes, chance, density = _integrate(self._scales, self._a, Q)
        # Subtract two control variates: the shortage's linear and quadratic terms in the scales, whose means are known.
        units -= self._scales @ slopes - self._means @ slopes
        if self._covariance is not None and 1e-9 < chance < 1 - 1e-9:
            weights = np.exp(self._a * (isf(chance) - self._a / 2))
            variance = float(weights @ self._covariance @ weights)
            curvature = min(density, 0.4 / math.sqrt(max(variance, 1e-300)))
            units -= curvature / 2 * ((self._scales @ weights - self._means @ weights) ** 2 - variance)
        replicates = units.reshape(REPLICATES, -1).mean(axis=1)
        error = float(replicates.std(ddof=1)) / math.sqrt(REPLICATES)
        return Shortage(max(float(replicates.mean()), self._B - Q, 0.0), chance, density, error)
