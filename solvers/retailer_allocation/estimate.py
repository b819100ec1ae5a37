"""Growth rates and their covariance from a demand history (the paper's section 2.3)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Estimate(NamedTuple):
    D_0: list[float]
    mu: list[float]
    mu_error: list[float]  # standard errors
    covariance: list[list[float]]


def estimate(histories: Sequence[Sequence[float]], dt: float, T: float) -> Estimate:
    """From each retailer's positive demand in three or more periods of dt years, for a selling period of T years."""
    demand = np.array(histories, dtype=float)
    growth = np.diff(np.log(demand), axis=1)
    covariance = np.atleast_2d(np.cov(growth)) / dt
    variance, steps = covariance.diagonal(), growth.shape[1]
    mu = growth.mean(axis=1) / dt + variance / 2
    mu_error = np.sqrt(variance / (steps * dt) + variance**2 / (2 * (steps - 1)))
    return Estimate((demand[:, -1] * T / dt).tolist(), mu.tolist(), mu_error.tolist(), covariance.tolist())
