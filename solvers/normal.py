"""The standard normal distribution."""

import math

from solvers.compiled import compiled


@compiled
def pdf(k: float) -> float:
    return math.exp(-0.5 * k * k) / math.sqrt(2 * math.pi)


@compiled
def sf(k: float) -> float:
    """P(Z > k), accurate far into the upper tail."""
    return 0.5 * math.erfc(k * math.sqrt(0.5))


@compiled
def psi(k: float) -> float:
    """The loss function E[(Z - k)+]."""
    return 0.0 if k > 38.0 else pdf(k) - k * sf(k)
