"""A lower bound on a convex function, made from its tangents."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array


class Line(NamedTuple):
    """The line with this slope that has `value` at x = `at`."""

    slope: float
    at: float
    value: float

    def height(self, x: float) -> float:
        return self.value + self.slope * (x - self.at)


class Envelope:
    """The maximum of some lines on [low, high], where `high` may be infinite.

    Line j is highest from corner j to j + 1.
    """

    def __init__(self, lines: Iterable[Line], low: float, high: float) -> None:
        self.lines: list[Line] = []
        self.corners: list[float] = []
        for line in sorted(lines):
            start = low
            while self.lines:
                last, since = self.lines[-1], self.corners[-1]
                lead = last.height(since) - line.height(since)
                if lead > 0:
                    start = since + lead / (line.slope - last.slope) if line.slope > last.slope else math.inf
                    break
                del self.lines[-1], self.corners[-1]
            if start < high or not self.lines:
                self.lines.append(line)
                self.corners.append(start)
        self.corners.append(high)

    def lowest(self, price: float) -> tuple[float, float]:
        """Return the minimum over x of height(x) + price x, and the x at which it is reached."""
        before = self.lines[0]
        for line, corner in zip(self.lines, self.corners, strict=False):
            if line.slope + price >= 0:  # the corner is rounded, so take the lower of the two lines that meet there
                return min(line.height(corner), before.height(corner)) + price * corner, corner
            before = line
        end = self.corners[-1]
        return before.height(end) + price * end if end < math.inf else -math.inf, end

    def least(self, price: float) -> float:
        return self.lowest(price)[0]

    def heights(self, x: Array) -> Array:
        slope, at, value = np.array(self.lines)[np.searchsorted(self.corners[1:-1], x)].T
        return np.asarray(value + slope * (x - at))

    def best_beside(self, other: "Envelope", offsets: Array) -> Array:
        """For each offset, return the x that minimises self(x) + other(x - offset), where both ranges allow some x."""
        corners, slopes = np.array(self.corners), np.array([line.slope for line in self.lines])
        # Along line j, the sum keeps falling until x - offset reaches turns[j].
        turns = np.array(other.corners)[np.searchsorted([line.slope for line in other.lines], -slopes)]
        j = np.searchsorted(corners[1:-1] - turns[:-1], offsets)
        return np.asarray(np.clip(offsets + turns[j], corners[j], corners[j + 1]))
