"""How the retailers' growth rates move together."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array
from solvers.records import Unsolvable

_ROUNDING = 0.006  # on the scale of a correlation: what printing to two decimals can cause, and a little more
_NOISE = 1e-9
_MOST_SYMMETRIC = 256  # retailers: beyond this, the symmetric root would take longer than all the rest of a solve


class Correlation(NamedTuple):
    """One common `rho`, or a root of a whole matrix, which is root' root.

    The root exists for singular matrices and moves with them without a jump, as principal components would not, so
    a simulated result does too. It is the symmetric one, or for a large matrix the Cholesky factor of one that is
    lifted just clear of singular.
    """

    rho: float = 0.0
    root: Array | None = None
    repair: float = 0.0  # the most that any correlation was moved to undo rounding

    @classmethod
    def common(cls, rho: float, retailers: int) -> "Correlation":
        if 1 + (retailers - 1) * rho < -_NOISE:
            raise Unsolvable(
                "parameters.rho",
                f"{retailers} retailers cannot all have a correlation of {rho:.6g} with each other: "
                f"the least possible `rho` is {-1 / (retailers - 1):.6g}",
            )
        return cls(rho)

    @classmethod
    def from_matrix(cls, rows: Sequence[Sequence[float]]) -> "Correlation":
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
        """Each retailer's sigma, and their correlation."""
        matrix = np.array(rows, dtype=float)
        variances = matrix.diagonal()
        i = int(np.argmin(variances))
        if variances[i] < 0:
            raise Unsolvable(
                f"parameters.covariance[{i}][{i}]", f"A variance cannot be negative ({variances[i]:.6g}): correct it"
            )
        sigma = np.sqrt(variances)
        # Beside a variance of 0, any covariance but 0 becomes an impossible correlation.
        scaled = matrix / np.maximum(np.outer(sigma, sigma), np.maximum(abs(matrix) * 1e-6, 1e-300))
        np.fill_diagonal(scaled, 1.0)
        return sigma.tolist(), _checked(scaled, matrix, "covariance")

    def mix(self, independent: Array) -> Array:
        """Correlate independent standard normals, which lie along the last axis."""
        if self.root is not None:
            return independent @ self.root
        own, shared = self._shares(independent.shape[-1])
        mixed: Array = own * independent
        mixed += shared * independent.sum(axis=-1, keepdims=True)
        return mixed

    def mix_in_blocks(self, independent: Array, width: int) -> Iterator[tuple[slice, Array]]:
        """The columns of `mix`, a few at a time."""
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
        """With a common rho, the weights of a retailer's own normal and of the sum of them all."""
        own = math.sqrt(1 - self.rho)
        return own, (math.sqrt(max(1 + (m - 1) * self.rho, 0.0)) - own) / m

    def matrix(self, retailers: int) -> Array:
        return self.root.T @ self.root if self.root is not None else self.rho + (1 - self.rho) * np.eye(retailers)

    def loadings(self, weights: Array) -> Array:
        """How a weighted sum of the correlated normals depends on the independent ones."""
        return self.mix(weights) if self.root is None else self.root @ weights


def _checked(scaled: Array, given: Array, name: str) -> Correlation:
    m = len(scaled)
    skew = abs(scaled - scaled.T)
    if skew.max() > _ROUNDING:
        cells = [f"[{i}][{j}] is {given[i, j]:.6g} but [{j}][{i}] is {given[j, i]:.6g}" for i, j in _first(skew)]
        i, j = _first(skew)[0]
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
    if is_large and (factor := _cholesky(repaired)) is not None:  # as just before a repair is needed
        root = factor
    return Correlation(root=root, repair=float(abs(repaired - scaled).max()))


def _cholesky(matrix: Array) -> Array | None:
    """None if an eigenvalue is negative by more than noise."""
    lifted = matrix / (1 + _NOISE)
    np.fill_diagonal(lifted, 1.0)
    try:
        return np.asarray(np.linalg.cholesky(lifted.T).T, float)
    except np.linalg.LinAlgError:
        return None


def _symmetric_root(matrix: Array, name: str) -> tuple[float, Array]:
    """The least eigenvalue, and the root of the matrix without its negative ones."""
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


def _first(skew: Array) -> list[list[int]]:
    return np.argwhere(np.triu(skew) > _ROUNDING)[:5].tolist()  # type: ignore[no-any-return]
