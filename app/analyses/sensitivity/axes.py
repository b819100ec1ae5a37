"""Turns a request's `vary` into axes, and numbers the points that lie on them."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate

from ...core.messages import refusal
from ...formats.reading.shape import Path
from ...models.base import Model
from ...models.shared_types import Request
from .schemas import Study
from .targets import Move, Target, every_parameter, resolve

_DEFAULT_CHANGES = (-0.2, 0.2)

Axis = list[list[Move]]
"""The inputs that move together. `axis[i][step]` is the move of the i-th input at that step."""


def require_movable(target: Target, relative: bool, field: str) -> None:
    """Refuse a relative change of an input that has no value, and a single value for a whole matrix."""
    if relative and not target.is_set:
        raise refusal("sensitivity_input_unset", field, path=target.label)
    if target.is_matrix and not relative:
        raise refusal("sensitivity_matrix_set_to_value", field, path=target.label)


def require_distinct(targets: Iterable[Target], field: str) -> None:
    """Refuse targets that overlap, since one value cannot be moved in two ways at once."""
    seen: set[Path] = set()
    for target in targets:
        if not seen.isdisjoint(target.paths):
            raise refusal("sensitivity_input_named_twice", field, path=target.label)
        seen.update(target.paths)


def is_default(study: Study) -> bool:
    """Return whether the request names no inputs to move, so that every parameter is moved."""
    return not study.get("vary") and not study.get("uncertain")


def _axes(model: Model, request: Request, study: Study) -> list[Axis]:
    """Return an axis for each group in `vary`, and one for each entry that has no group."""
    if is_default(study):
        return [
            [[Move(target, change, True) for change in _DEFAULT_CHANGES]] for target in every_parameter(model, request)
        ]
    groups: dict[str | int, Axis] = {}
    for index, entry in enumerate(study.get("vary", ())):
        field, relative = f"vary[{index}]", "values" not in entry
        if "values" in entry and "changes" in entry:
            raise refusal("sensitivity_values_and_changes", field)
        target = resolve(model, request, entry["parameter"], f"{field}.parameter")
        require_movable(target, relative, field)
        moves = [
            Move(target, amount, relative) for amount in entry.get("values", entry.get("changes", _DEFAULT_CHANGES))
        ]
        axis = groups.setdefault(entry.get("group", index), [])
        if axis and len(axis[0]) != len(moves):
            raise refusal("sensitivity_group_steps_differ", field, steps=len(moves), group_steps=len(axis[0]))
        axis.append(moves)
    return list(groups.values())


class Sweep:
    """The points of a sweep. A grid has every combination of steps, and otherwise the axes are walked one by one."""

    def __init__(self, model: Model, request: Request, study: Study) -> None:
        self.axes, self.grid = _axes(model, request, study), study.get("combine") == "grid"
        self.lengths = [len(axis[0]) for axis in self.axes]
        self.starts = [0, *accumulate(self.lengths)]  # Without a grid, each axis's points start at these indices.
        self.size = math.prod(self.lengths) if self.grid and self.axes else self.starts[-1]
        moved_together = [self.axes] if self.grid else [[axis] for axis in self.axes]
        for together in moved_together:
            require_distinct((moves[0].target for axis in together for moves in axis), "vary")

    @property
    def targets(self) -> list[Target]:
        return [moves[0].target for axis in self.axes for moves in axis]

    def steps(self, point: int) -> Sequence[tuple[int, int]]:
        """Return the index of each axis that a point lies on, with the point's step along that axis."""
        if not self.grid:
            axis = bisect_right(self.starts, point) - 1
            return [(axis, point - self.starts[axis])]
        found = []
        for axis in reversed(range(len(self.axes))):
            point, step = divmod(point, self.lengths[axis])
            found.append((axis, step))
        return found[::-1]

    def moves(self, point: int) -> list[Move]:
        """Return the moves that lead from the base request to a point."""
        return [moves[step] for axis, step in self.steps(point) for moves in self.axes[axis]]
