"""The correlation between the retailers' growth rates: its checks, its repair, and its use in a simulation."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array
from solvers.records import Unsolvable

_ROUNDING = 0.006  # a little more than the error of a correlation that is printed to two decimals
_NOISE = 1e-9
_MOST_SYMMETRIC = 256  # for more retailers, the symmetric root would take longer than all the rest of a solve


class Correlation(NamedTuple):
    """Either one common `rho`, or a square root of a full correlation matrix, such that the matrix is root' root.

    Unlike principal components, the root changes continuously with the matrix, even a singular one, and so does a
    simulated result. It is the symmetric root. For a large matrix it is instead the Cholesky factor, after the matrix
    is moved just clear of being singular.
    """

    rho: float = 0.0
    root: Array | None = None
    repair: float = 0.0  # the largest change made to any correlation, to undo rounding in the input

    @classmethod
    def common(cls, rho: float, retailers: int) -> "Correlation":
        """Return one correlation for all pairs of retailers. Raise `Unsolvable` if it is impossible."""
        if 1 + (retailers - 1) * rho < -_NOISE:
            raise Unsolvable(
                "parameters.rho",
                f"{retailers} retailers cannot all have a correlation of {rho:.6g} with each other: "
                f"the least possible `rho` is {-1 / (retailers - 1):.6g}",
            )
        return cls(rho)

    @classmethod
    def from_matrix(cls, rows: Sequence[Sequence[float]]) -> "Correlation":
        """Return the correlation for a correlation matrix. Raise `Unsolvable` if the matrix is not valid."""
        matrix = np.array(rows, dtype=float)
        i = int(np.argmax(abs(matrix.diagonal() - 1)))
        if abs(matrix[i, i] - 1) > _NOISE:
            raise Unsolvable(
                f"parameters.correlation[{i}][{i}]",
                f"A correlation matrix has 1 on its diagonal, not {matrix[i, i]:.6g}: if this is a covariance "
                "matrix, send it as `covariance`",
            )
        return _checked(matrix, matrix, "correlation")

    @classmethod
    def from_covariance(cls, rows: Sequence[Sequence[float]]) -> tuple[list[float], "Correlation"]:
        """Return each retailer's sigma, and their correlation. Raise `Unsolvable` if the matrix is not valid."""
        matrix = np.array(rows, dtype=float)
        variances = matrix.diagonal()
        i = int(np.argmin(variances))
        if variances[i] < 0:
            raise Unsolvable(
                f"parameters.covariance[{i}][{i}]", f"A variance cannot be negative ({variances[i]:.6g}): correct it"
            )
        sigma = np.sqrt(variances)
        # If a retailer's variance is 0, any covariance with it other than 0 becomes an impossible correlation.
        scaled = matrix / np.maximum(np.outer(sigma, sigma), np.maximum(abs(matrix) * 1e-6, 1e-300))
        np.fill_diagonal(scaled, 1.0)
        return sigma.tolist(), _checked(scaled, matrix, "covariance")

    def mix(self, independent: Array) -> Array:
        """Turn independent standard normals, which lie along the last axis, into correlated ones."""
        if self.root is not None:
            return independent @ self.root
        own, shared = self._shares(independent.shape[-1])
        mixed: Array = own * independent
        mixed += shared * independent.sum(axis=-1, keepdims=True)
        return mixed

    def mix_in_blocks(self, independent: Array, width: int) -> Iterator[tuple[slice, Array]]:
        """Yield the columns of `mix`, `width` at a time."""
        m = independent.shape[1]
        blocks = [slice(start, start + width) for start in range(0, m, width)]
        if self.root is not None:
            for block in blocks:
                depth = m if self.root[block.stop :, block].any() else block.stop  # half of a Cholesky factor is 0
                yield block, independent[:, :depth] @ self.root[:depth, block]
            return
        own, shared = self._shares(m)
        common = shared * independent.sum(axis=1, keepdims=True, dtype=float)
        for block in blocks:
            mixed = np.multiply(independent[:, block], own, dtype=float)
            mixed += common
            yield block, mixed

    def _shares(self, m: int) -> tuple[float, float]:
        """For a common rho, return the weights of a retailer's own normal and of the sum of all the normals."""
        own = math.sqrt(1 - self.rho)
        return own, (math.sqrt(max(1 + (m - 1) * self.rho, 0.0)) - own) / m

    def matrix(self, retailers: int) -> Array:
        return self.root.T @ self.root if self.root is not None else self.rho + (1 - self.rho) * np.eye(retailers)

    def loadings(self, weights: Array) -> Array:
        """Return the coefficient of each independent normal in a weighted sum of the correlated normals."""
        return self.mix(weights) if self.root is None else self.root @ weights


def _checked(scaled: Array, given: Array, name: str) -> Correlation:
    """Check a matrix of correlations, repair what rounding can explain, and return its root.

    `given` is the matrix as the caller sent it in the field `name`, for use in messages.
    """
    m = len(scaled)
    skew = abs(scaled - scaled.T)
    if skew.max() > _ROUNDING:
        cells = [
            f"[{i}][{j}] is {given[i, j]:.6g} but [{j}][{i}] is {given[j, i]:.6g}" for i, j in _asymmetric_pairs(skew)
        ]
        i, j = _asymmetric_pairs(skew)[0]
        raise Unsolvable(
            f"parameters.{name}[{i}][{j}]",
            f"The `{name}` matrix is not symmetric: {'; '.join(cells)}. Make each pair equal",
        )
    if abs(scaled).max() > 1 + _ROUNDING:
        i, j = divmod(int(abs(scaled).argmax()), m)
        raise Unsolvable(
            f"parameters.{name}[{i}][{j}]",
            f"The `{name}` matrix is not positive semidefinite, because {given[i, j]:.6g} gives retailers {i} and "
            f"{j} a correlation outside -1 to 1: correct that entry",
        )
    is_symmetric, is_large, symmetric = skew.max() < _NOISE, m > _MOST_SYMMETRIC, (scaled + scaled.T) / 2
    if is_large and (factor := _cholesky(symmetric)) is not None:
        return Correlation(root=factor, repair=0.0 if is_symmetric else float(skew.max()) / 2)
    least, root = _symmetric_root(symmetric, name)
    if least > -_NOISE and is_symmetric and not is_large:
        return Correlation(root=root)
    root /= np.linalg.norm(root, axis=0)  # back to a diagonal of 1
    repaired = root.T @ root
    # Use the same kind of root as for a matrix that needs no repair.
    if is_large and (factor := _cholesky(repaired)) is not None:
        root = factor
    return Correlation(root=root, repair=float(abs(repaired - scaled).max()))


def _cholesky(matrix: Array) -> Array | None:
    """Return the Cholesky factor, or None if an eigenvalue is negative by more than noise."""
    lifted = matrix / (1 + _NOISE)
    np.fill_diagonal(lifted, 1.0)
    try:
        return np.asarray(np.linalg.cholesky(lifted.T).T, float)
    except np.linalg.LinAlgError:
        return None


def _symmetric_root(matrix: Array, name: str) -> tuple[float, Array]:
    """Return the least eigenvalue, and the matrix's square root with any negative eigenvalues set to 0."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -_ROUNDING * math.sqrt(len(matrix)):
        involved = ", ".join(map(str, sorted(np.argsort(-abs(vectors[:, 0]))[:3].tolist())))
        raise Unsolvable(
            f"parameters.{name}",
            f"The `{name}` matrix is not positive semidefinite (as correlations, its least eigenvalue is "
            f"{values[0]:.3g}), so no demand can behave this way. Check the entries among retailers {involved}, "
            "or estimate the matrix from one common history",
        )
    vectors *= np.maximum(values, 0) ** 0.25
    return values[0], vectors @ vectors.T


def _asymmetric_pairs(skew: Array) -> list[list[int]]:
    """Return the first five pairs of indices at which the matrix is not symmetric."""
    return np.argwhere(np.triu(skew) > _ROUNDING)[:5].tolist()  # type: ignore[no-any-return]
