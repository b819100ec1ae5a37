"""Puts an item's values, each known by its path, together as a request."""

from collections.abc import Collection, Mapping
from typing import Any

from ...core.errors import refusal
from ...formats.reading.shape import Path, spelled
from .layout import MEMBER, Column

Values = dict[Path, Any]


def put(item: dict[str, Any], path: Path, value: Any) -> None:
    node: Any = item
    for step in path[:-1]:
        if step not in node:
            node[step] = {}
        node = node[step]
    node[path[-1]] = value


def listed_paths(own: Values) -> list[Path]:
    """The entries that are given of lists such as the price breaks, in order."""
    return sorted({path[:-1] for path in own if len(path) > 1 and isinstance(path[-2], int)})


def _join_entries(own: Values) -> None:
    for entry in listed_paths(own):
        fields = {path[-1]: own.pop(path) for path in list(own) if path[:-1] == entry}
        own.setdefault(entry[:-1], []).append(fields)


def _join_corners(own: Values) -> None:
    for stem in {path[:-1] for path in own if isinstance(path[-1], int)}:
        corners = [own.pop((*stem, corner), None) for corner in range(4)]
        while corners[-1] is None:
            corners.pop()
        if stem in own or None in corners:
            name = stem[-1]
            message = f"Give either {name} alone, or {name}[0] to {name}[2] or {name}[3] with none left empty"
            raise refusal(spelled(stem), message)
        own[stem] = corners


def _add_members(item: dict[str, Any], name: str, members: list[Values]) -> None:
    listed: list[dict[str, Any]] = [{} for _ in members]
    item["parameters"][name] = listed
    for index, member in enumerate(members):
        for path, value in member.items():
            if path[-1] == MEMBER:
                item.setdefault(str(path[0]), {}).setdefault(path[1], [None] * len(members))[index] = value
            else:
                put(listed[index], path[3:], value)


def _is_half_an_entry(path: Path, given: Collection[Path], defaults: Mapping[Column, Any]) -> bool:
    """A break's default quantity makes no break for an item that has no price for it."""
    others = (other for other in (*given, *(column.path for column in defaults)) if other != path)
    return len(path) > 1 and isinstance(path[-2], int) and not any(other[:-1] == path[:-1] for other in others)


def _fill(values: Values, defaults: Mapping[Column, Any], *, per_member: bool, has_indices: bool) -> None:
    stems = {path[:-1] for path in values if isinstance(path[-1], int)} if has_indices else ()
    crisp = set(values) if has_indices else ()
    for column, value in defaults.items():
        if column.per_member != per_member or (has_indices and _is_half_an_entry(column.path, crisp, defaults)):
            continue
        if not (column.path in stems or column.path[:-1] in crisp):
            values.setdefault(column.path, value)
    if has_indices:
        _join_corners(values)
        _join_entries(values)


def assembled(
    own: Values, members: list[Values], defaults: Mapping[Column, Any], members_name: str, *, has_indices: bool
) -> dict[str, Any]:
    own.pop(("id",), None)
    members = [member for member in members if member]
    if defaults or has_indices:
        _fill(own, defaults, per_member=False, has_indices=has_indices)
        for member in members:
            _fill(member, defaults, per_member=True, has_indices=has_indices)
    item: dict[str, Any] = {"parameters": {}}
    for path, value in own.items():
        put(item, path, value)
    if members:
        _add_members(item, members_name, members)
    return item
