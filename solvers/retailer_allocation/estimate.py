"""Estimates growth rates and their covariance from a demand history (the paper's section 2.3)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

ENOUGH_TO_TELL = 8  # the periods that `is_level` needs
_CLEAR_ERROR_RATIO = (
    0.8  # the ratio of squared errors tends to 0.5 or less for noise about a level, and grows for a random walk
)


class Estimate(NamedTuple):
    """Each retailer's D_0 and mu, and the covariance of their growth rates."""

    D_0: list[float]
    mu: list[float]
    mu_error: list[float]  # the standard error of each mu
    covariance: list[list[float]]


def estimate(histories: Sequence[Sequence[float]], dt: float, T: float) -> Estimate:
    """Estimate demand as a random walk, for a selling period of T years.

    Each history needs three or more periods of dt years, all with positive demand. With r and C the mean and covariance
    of the logarithms of growth, covariance = C/dt and mu_i = r_i/dt + covariance_ii/2.
    """
    demand = np.array(histories, dtype=float)
    growth = np.diff(np.log(demand), axis=1)
    covariance = np.atleast_2d(np.cov(growth)) / dt
    variance, steps = covariance.diagonal(), growth.shape[1]
    mu = growth.mean(axis=1) / dt + variance / 2
    mu_error = np.sqrt(variance / (steps * dt) + variance**2 / (2 * (steps - 1)))
    return Estimate((demand[:, -1] * T / dt).tolist(), mu.tolist(), mu_error.tolist(), covariance.tolist())


def estimate_level(histories: Sequence[Sequence[float]], dt: float, T: float) -> Estimate:
    """Estimate demand as independent noise about a steady mean, for a selling period of T years.

    The result has no growth. It is the lognormal with the mean and covariance of the sum of T/dt independent periods.
    """
    demand = np.array(histories, dtype=float)
    mean = demand.mean(axis=1)
    relative = np.atleast_2d(np.cov(demand)) / np.outer(mean, mean)
    # Two samples can be more negatively correlated than any two lognormals, so the covariance is limited.
    covariance = _semidefinite(np.log1p(np.maximum(relative * dt / T, -0.99))) / T
    mu_error = np.sqrt(relative.diagonal() / demand.shape[1]) / T  # the mean's error, as a growth over T
    return Estimate((mean * T / dt).tolist(), [0.0] * len(mean), mu_error.tolist(), covariance.tolist())


def _semidefinite(matrix: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the matrix without the negative eigenvalues that logarithms can leave, and with the same variances."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= 0:
        return matrix
    root = vectors * np.sqrt(np.maximum(values, 0))
    root *= np.sqrt(matrix.diagonal() / np.maximum((root**2).sum(axis=1), 1e-300))[:, None]
    return root @ root.T  # type: ignore[no-any-return]


def is_level(histories: Sequence[Sequence[float]], dt: float, T: float) -> bool:
    """Return whether `estimate_level` would have predicted each later selling period clearly better than `estimate`."""
    demand = np.array(histories, dtype=float)
    if demand.min() <= 0:  # a geometric random walk never reaches 0
        return True
    periods = demand.shape[1]
    ahead = max(1, round(min(T / dt, periods // 4)))
    seen = np.arange(max(3, periods // 3), periods - ahead + 1)
    logs, sums = np.log(demand), np.cumsum(demand, axis=1)
    outcome = np.log(sliding_window_view(demand, ahead, axis=1).mean(axis=2)[:, seen])
    steps = seen - 1
    drift = (logs[:, steps] - logs[:, :1]) / steps
    variance = (np.cumsum(np.diff(logs) ** 2, axis=1)[:, steps - 1] - steps * drift**2) / (steps - 1)
    by_growth = logs[:, steps] + (drift + variance / 2) * (ahead + 1) / 2
    by_level = np.log(sums[:, steps] / seen)
    return bool(((by_level - outcome) ** 2).sum() < _CLEAR_ERROR_RATIO * ((by_growth - outcome) ** 2).sum())
