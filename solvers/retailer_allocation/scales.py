"""The part of demand that is simulated, once its main direction is taken out.

Z is the standard normal variable along which total demand varies most. Retailer i's demand is scale_i exp(a_i Z -
a_i^2/2), where the random scale_i is independent of Z.
"""

import numpy as np

from solvers.compiled import Array
from solvers.retailer_allocation.condense import stand_ins
from solvers.retailer_allocation.correlation import Correlation
from solvers.retailer_allocation.sampling import normal_points

_MAX_CONTROLLED = 1024  # the most retailers for the quadratic control variate, whose time grows with their square
_BLOCK = 128  # retailers drawn at a time. That takes a few MB, and still gives an efficient matrix product


class Scales:
    """The random scales of the retailers or, if there are many retailers, of their stand-ins."""

    def __init__(self, means: Array, spreads: Array, correlation: Correlation, direction: Array) -> None:
        self._means, self._spreads, self._correlation, self._direction = means, spreads, correlation, direction
        self._a = spreads * correlation.mix(direction)
        self._stand_ins = stand_ins(self._a)

    def terms(self) -> tuple[Array, Array]:
        """Return the a and the mean of each scale."""
        if self._stand_ins is None:
            return self._a, self._means
        return self._stand_ins.a, self._means @ self._stand_ins.weights

    def covariance(self) -> Array | None:
        """Return the covariance of the scales, for a control variate.

        Return None if there are too many retailers, or if the tails are so heavy that a control variate would mislead.
        """
        if len(self._a) > _MAX_CONTROLLED:
            return None
        logs = self._correlation.matrix(len(self._a)) * np.outer(self._spreads, self._spreads)
        logs -= np.outer(self._a, self._a)
        if logs.diagonal().max() >= 0.5:
            return None
        if self._stand_ins is None:
            return np.expm1(logs) * np.outer(self._means, self._means)
        shares = self._stand_ins.weights * self._means[:, None]
        return np.asarray(shares.T @ np.expm1(logs, out=logs) @ shares)

    def draw(self, points: int) -> Array:
        """Return a sample of the scales, with a row for each draw. Every column has exactly its true mean."""
        independent = normal_points(len(self._a), points)
        if self._stand_ins is None:
            return self._from_normals(self._correlation.mix(independent), independent @ self._direction, slice(None))
        Z = np.einsum("ji,i->j", independent, self._direction)  # `@` would copy single precision to double
        scales = np.zeros((len(independent), len(self._stand_ins.a)))
        for block, mixed in self._correlation.mix_in_blocks(independent, _BLOCK):
            scales += self._from_normals(mixed, Z, block) @ self._stand_ins.weights[block]
        return scales

    def _from_normals(self, mixed: Array, Z: Array, block: slice) -> Array:
        mixed *= self._spreads[block]
        mixed -= np.outer(Z, self._a[block])
        np.exp(mixed, out=mixed)
        mixed *= self._means[block] / mixed.mean(axis=0)
        return mixed
