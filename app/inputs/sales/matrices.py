"""Operations on a matrix of series by periods that need little memory beside the matrix itself."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.deadline import checkpoint

_CELLS_AT_A_TIME = 200_000


def row_slices(matrix: NDArray[Any]) -> Iterator[slice]:
    step = max(1, _CELLS_AT_A_TIME // max(1, matrix.shape[1]))
    for start in range(0, len(matrix), step):
        checkpoint()
        yield slice(start, start + step)


def move_rows(matrix: NDArray[np.float64], pairs: Sequence[tuple[int, int]], height: int) -> None:
    """Rebuild the matrix in place with `height` rows. Each pair has an old row, and the new one that it is added to.

    The matrix may move in memory, so no view of it may exist.
    """
    sources, targets = np.array(pairs, np.intp).reshape(-1, 2).T
    width, same = matrix.shape[1], np.arange(height)
    if not (np.array_equal(sources, same) and np.array_equal(targets, same)):
        matrix.resize((max(height, len(matrix)), width), refcheck=False)
        for column in range(width):
            checkpoint()
            matrix[:height, column] = np.bincount(targets, matrix[sources, column], height)
    matrix.resize((height, width), refcheck=False)
