"""The standard normal distribution."""

import math

from solvers.compiled import compiled


@compiled
def pdf(k: float) -> float:
    """Return the density at k."""
    return math.exp(-0.5 * k * k) / math.sqrt(2 * math.pi)


@compiled
def sf(k: float) -> float:
    """Return P(Z > k). It stays accurate far into the upper tail."""
    return 0.5 * math.erfc(k * math.sqrt(0.5))


@compiled
def psi(k: float) -> float:
    """Return the loss function E[(Z - k)+] = pdf(k) - k sf(k)."""
    return 0.0 if k > 38.0 else pdf(k) - k * sf(k)


@compiled
def isf(tail: float) -> float:
    """Return the k with sf(k) = tail, for 0 < tail < 1. Cached machine code cannot call scipy's `ndtri`."""
    smaller = max(min(tail, 1 - tail), 1e-300)
    t = math.sqrt(-2 * math.log(smaller))
    # Abramowitz and Stegun 26.2.23 is good to 4.5e-4, and each Halley step cubes the error.
    k = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)))
    for _ in range(2):
        step = (sf(k) - smaller) / pdf(k)
        k += step / (1 - 0.5 * k * step)
    return k if tail < 0.5 else -k
