"""Puts a record's values, each known by its path, together in the shape of a request."""

from collections.abc import Collection, Mapping
from typing import Any

from ..core.messages import refusal
from ..formats.reading.shape import Path, spelled
from .fields import MEMBER, TableField

Values = dict[Path, Any]
Defaults = Mapping[TableField, Any]

CORNERS = 4


def _put(request: dict[str, Any], path: Path, value: Any) -> None:
    node: Any = request
    for step in path[:-1]:
        node = node.setdefault(step, {})
    node[path[-1]] = value


def _is_in_list_entry(path: Path) -> bool:
    return len(path) > 1 and isinstance(path[-2], int)


def list_entries(values: Values) -> list[Path]:
    """Return in order the paths of the list entries that have a value, such as price_breaks[0] and price_breaks[2]."""
    return sorted({path[:-1] for path in values if _is_in_list_entry(path)})


def _gather_lists(values: Values) -> None:
    for entry in list_entries(values):
        fields = {path[-1]: values.pop(path) for path in list(values) if path[:-1] == entry}
        values.setdefault(entry[:-1], []).append(fields)


def _gather_corners(values: Values) -> None:
    for fuzzy in {path[:-1] for path in values if isinstance(path[-1], int)}:
        corners = [values.pop((*fuzzy, corner), None) for corner in range(CORNERS)]
        while corners[-1] is None:
            corners.pop()
        if fuzzy in values or None in corners:
            raise refusal("corners_incomplete", field=spelled(fuzzy), name=fuzzy[-1])
        values[fuzzy] = corners


def _is_alone_in_entry(path: Path, given: Collection[Path], defaults: Defaults) -> bool:
    """A default for a break's quantity must not make a break for an item that has no price for it."""
    others = (other for other in (*given, *(field.path for field in defaults)) if other != path)
    return _is_in_list_entry(path) and not any(other[:-1] == path[:-1] for other in others)


def _complete(values: Values, defaults: Defaults, *, per_member: bool, has_indices: bool) -> None:
    given = set(values) if has_indices else set()
    fuzzy = {path[:-1] for path in given if isinstance(path[-1], int)}
    for field, value in defaults.items():
        if field.per_member != per_member or (has_indices and _is_alone_in_entry(field.path, given, defaults)):
            continue
        # A default for D does not apply where the row gives D's corners, nor the other way round.
        if not (field.path in fuzzy or field.path[:-1] in given):
            values.setdefault(field.path, value)
    if has_indices:
        _gather_corners(values)
        _gather_lists(values)


def assembled(
    own: Values, members: list[Values], defaults: Defaults, members_name: str, *, has_indices: bool
) -> dict[str, Any]:
    """`has_indices` says whether any path names a fuzzy number's corner or a list's entry, which takes longer."""
    own.pop(("id",), None)
    if defaults or has_indices:
        _complete(own, defaults, per_member=False, has_indices=has_indices)
        for member in members:
            _complete(member, defaults, per_member=True, has_indices=has_indices)
    request: dict[str, Any] = {"parameters": {}}
    for path, value in own.items():
        _put(request, path, value)
    if members:
        request["parameters"][members_name] = [{} for _ in members]
    for index, member in enumerate(members):
        for path, value in member.items():
            if path[-1] == MEMBER:  # A request has one list of these for all members, as in current.n.
                request.setdefault(str(path[0]), {}).setdefault(path[1], [None] * len(members))[index] = value
            else:
                _put(request["parameters"][members_name][index], path[3:], value)
    return request
