"""The seeded quasi-random points that every simulation uses."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from solvers.compiled import Array

REPLICATES = 16
_BITS = 30
# The most values to cache (4 MB). Larger sets are made again, so that no request leaves much memory in use.
_MOST_KEPT = 2**19
_MOST_DOUBLES = 2**22  # sets of more values (32 MB) are held in single precision, which is just as good a sample


def replicates(m: int, points: int) -> Iterator[Array]:
    """Yield copies of one Sobol net in m dimensions, each under its own random digital shift, as standard normals."""
    if REPLICATES * points * m <= _MOST_KEPT:
        return iter(np.split(_kept(m, points), REPLICATES))
    return _shifted_nets(m, points)


def normal_points(m: int, points: int) -> Array:
    """Return all the replicates, stacked in one array."""
    return (_kept if REPLICATES * points * m <= _MOST_KEPT else _stacked)(m, points)


@lru_cache(maxsize=1)  # holds at most 5 MB
def _net(m: int, points: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Return the Sobol net as integers, and the digital shift of each replicate."""
    from scipy.stats import qmc  # slow to import, and no other model needs it

    random = np.random.default_rng(2017)
    net = qmc.Sobol(m, bits=_BITS, rng=random).random(points) * 2**_BITS
    return net.astype(np.int32), random.integers(2**_BITS, size=(REPLICATES, m)).astype(np.int32)


def _shifted_nets(m: int, points: int) -> Iterator[Array]:
    from scipy.special import ndtri  # slow to import, and no other model needs it

    net, shifts = _net(m, points)
    for shift in shifts:
        uniform = (net ^ shift) + 0.5
        uniform /= 2**_BITS
        yield ndtri(uniform, out=uniform)


def _stacked(m: int, points: int) -> Array:
    kind = "float64" if REPLICATES * points * m <= _MOST_DOUBLES else "float32"
    stack = np.empty((REPLICATES, points, m), kind)
    for place, net in zip(stack, _shifted_nets(m, points), strict=True):
        place[:] = net
    return stack.reshape(-1, m)


_kept = lru_cache(maxsize=4)(_stacked)
