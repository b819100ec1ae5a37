"""Flattens replies into table columns.

Each buyer, retailer or part takes a row. The cells of the item itself are in the first of its rows.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import repeat
from typing import Any, Literal, NamedTuple

from ...core.fields import Json
from ..reading.shape import Path, Shape, spelled
from .table import Cells, Heading

_CORNERS = 4  # A fuzzy number takes this many columns.
_ALL_BUYERS = "1:"  # As a step in a path, this takes every party after the vendor.
_LEFT_OUT = {"model", "sense", "by_count", "errors", "varied"}
_ONLY_AT_TOP = {"breakdown", "metrics", "plan"}
_APPENDED = {"plan", "assumed"}  # Some programs read columns by position, so these come after all the others.
_APPENDED_AT_TOP = {"bound", "gap", "agreement"}
_FIRST = ("id", "status", "objective", "objective_change", "regret", "policy", "current")
_LAST = ("breakdown", "comparisons", "formulation", "warnings", "error")


class _Column(NamedTuple):
    path: Path
    heading: Heading
    # The path leads to one value, to a list with a value for each member, or to a list that is joined into one cell.
    content: Literal["cell", "members", "messages", "names"] = "cell"
    is_newer: bool = False  # Such a column comes after all those that release 1.3 had.


def _columns(shape: Shape, path: Path, members: str) -> Iterator[_Column]:
    """Yield a column for each value under `path` in a reply's schema."""
    for column in _columns_by_kind(shape, path, members):
        yield column._replace(is_newer=True) if "x-since" in shape.schema else column


def _is_shown(path: Path, key: str, shape: Shape) -> bool:
    if key == "kept":  # A batch's list of that name has columns of its own. A sensitivity point's is a priced plan.
        return shape.kind == "object"
    return key not in _LEFT_OUT and (key not in _ONLY_AT_TOP or path in ((), ("kept",)))


def _columns_by_kind(shape: Shape, path: Path, members: str) -> Iterator[_Column]:
    name = spelled(path)
    if shape.kind == "object":
        for key, child in shape.fields.items():
            if _is_shown(path, key, child):
                yield from _columns(child, (*path, key), members)
    elif shape.item is None:
        yield _Column(path, Heading(name, shape.kind, shape.unit))
    elif "message" in shape.item.fields:
        yield _Column(path, Heading(name), "messages")
    elif shape.item.kind == "string":
        yield _Column(path, Heading(name), "names")
    elif path[-1] == members:
        for key, child in shape.item.fields.items():
            for column in _columns(child, (*path, key), members):
                yield column._replace(content="members")
    elif path[-1] == "parties":  # An agreement lists the vendor, and then each buyer.
        for party, step in (("vendor", 0), ("buyer", _ALL_BUYERS if members else 1)):
            for key, child in shape.item.fields.items():
                heading = Heading(spelled((*path[:-1], party, key)), child.kind, child.unit)
                if key != "id":
                    yield _Column((*path, step, key), heading, "members" if step == _ALL_BUYERS else "cell")
    elif members:
        yield _Column(path, Heading(name, shape.item.kind, shape.unit), "members")
    else:
        for corner in range(_CORNERS):
            yield _Column((*path, corner), Heading(f"{name}[{corner}]", shape.item.kind, shape.unit))


def _sort_key(column: _Column) -> float:
    """Order the columns: those in _FIRST, any others, the metrics, those in _LAST, and then the appended ones."""
    top = str(column.path[0])
    if column.is_newer or top in _APPENDED_AT_TOP or not _APPENDED.isdisjoint(column.path):
        return math.inf
    if top in _FIRST:
        return _FIRST.index(top) - len(_FIRST)
    if top in _LAST:
        return 1 + _LAST.index(top)
    return 0.5 if top == "metrics" else 0.0


def _children_at(nodes: list[Any], key: str | int) -> list[Any]:
    """Take one step along a path in every node. A node that is None stays None."""
    if key == _ALL_BUYERS:
        return [node and node[1:] for node in nodes]
    if isinstance(key, int):
        return [node and node[key] for node in nodes]
    if isinstance(next(filter(None, nodes), None), list):
        return [node and [member and member.get(key) for member in node] for node in nodes]
    with suppress(TypeError):  # This quick way fails if a node is None.
        return list(map(dict.get, nodes, repeat(key)))
    return [node.get(key) if node else None for node in nodes]


class Flattener:
    """Turns records of one schema into columns. `members` names their list of buyers, retailers or parts."""

    def __init__(self, shape: Shape, members: str) -> None:
        self._columns = sorted(_columns(shape, (), members), key=lambda column: (column.is_newer, _sort_key(column)))
        # Each path is listed after its parent, so that a loop can walk them. A recursive closure would form a reference
        # cycle, and keep a chunk's replies in memory until the next garbage collection.
        steps = (column.path[: end + 1] for column in self._columns for end in range(len(column.path)))
        self._paths = list(dict.fromkeys(steps))
        self._has_members = bool(members)
        self.headings = [column.heading._replace(is_appended=_sort_key(column) == math.inf) for column in self._columns]

    def columns(self, records: Sequence[Json], labels: Sequence[Cells] = ()) -> list[Cells]:
        """Return the columns under `headings`, after any `labels`.

        A label is a column with one cell for each record. That cell is repeated on each of the record's rows.
        """
        found: dict[Path, list[Any]] = {(): list(records)}
        empty_column = [None] * len(records)
        for path in self._paths:
            cells = empty_column if (nodes := found[path[:-1]]) is empty_column else _children_at(nodes, path[-1])
            found[path] = empty_column if cells is empty_column or cells == empty_column else cells
        columns = [found[column.path] for column in self._columns]
        for index, column in enumerate(self._columns):
            if columns[index] is empty_column:
                continue
            if column.content == "messages":
                columns[index] = [
                    " | ".join(note["message"] for note in notes) if notes else None for notes in columns[index]
                ]
            elif column.content == "names":
                columns[index] = [", ".join(names) if names else None for names in columns[index]]
        if not self._has_members:
            return [*labels, *columns]
        return self._with_member_rows(labels, columns, empty_column)

    def _with_member_rows(self, labels: Sequence[Cells], columns: list[list[Any]], empty_column: Cells) -> list[Cells]:
        """Spread columns that have a cell for each record, so that they have a row for each member."""
        lists = [cells for column, cells in zip(self._columns, columns, strict=True) if column.content == "members"]
        heights = [len(members) if members else 1 for members in lists[0]]
        spread, no_cells = [_repeated(cells, heights) for cells in labels], [None] * sum(heights)
        for column, cells in zip(self._columns, columns, strict=True):
            if cells is empty_column:
                spread.append(no_cells)
            elif column.path in (("id",), ("status",)):
                spread.append(_repeated(cells, heights))
            elif column.content == "members":
                spread.append(
                    [cell for own, height in zip(cells, heights, strict=True) for cell in own or [None] * height]
                )
            else:
                spread.append(_on_first_rows(cells, heights))
        return list(spread)


def _repeated(cells: Cells, heights: list[int]) -> list[Any]:
    """Repeat each record's cell on all of that record's rows."""
    return [cell for cell, height in zip(cells, heights, strict=True) for _ in range(height)]


def _on_first_rows(cells: Cells, heights: list[int]) -> list[Any]:
    """Put each record's cell on the first of that record's rows, and leave the others empty."""
    spread: list[Any] = [None] * sum(heights)
    if cells.count(None) < len(cells):
        row = 0
        for cell, height in zip(cells, heights, strict=True):
            spread[row] = cell
            row += height
    return spread
