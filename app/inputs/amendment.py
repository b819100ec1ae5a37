"""Puts the values that the further inputs give an item into its request."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..core.fields import Json
from ..core.messages import WarningRecord, refusal, reworded, warning
from ..formats.reading.shape import Path
from ..tables.fields import MEMBER, TableField
from .history.shop_kind import SHOP_HISTORY
from .items.kind import ItemKind
from .join import Matches
from .shops.retailers import with_correlation, with_shops
from .supply.terms import SUPPLY, changes_to

SPLIT = "split"
"""One row of an item master may become an item for each location or variant. This input marks those items."""


class JoinedInput(NamedTuple):
    name: str
    fields: Sequence[TableField]  # The model's fields that it gives.

    @property
    def gives_shops(self) -> bool:
        return bool(self.fields) and self.fields[0].plain_name == SHOP_HISTORY.provides[0]


def members_in(request: Any, members: str) -> list[Any]:
    """Return the members of a request that has not been checked yet, and so may be malformed."""
    for name in ("parameters", members):
        request = request.get(name) if isinstance(request, dict) else None
    return request if isinstance(request, list) else []


def member_id(member: Any) -> str:
    return name if isinstance(member, dict) and isinstance(name := member.get("id"), str) else ""


def _with(node: Any, path: Path, value: Any) -> Any:
    """Return a changed copy, since a batch's items share their defaults. A malformed part is left for validation."""
    if not path:
        return value
    return node | {path[0]: _with(node.get(path[0], {}), path[1:], value)} if isinstance(node, dict) else node


def _without_todays_policy(request: Json) -> Json:
    """The row's policy may cover all its locations together. Counting it at each would overstate the saving."""
    return {name: part for name, part in request.items() if name != "current"}


class Amendment:
    """Amends one item. Its `warnings` are complete once it has been applied."""

    def __init__(self, items: ItemKind, matches: Sequence[tuple[JoinedInput, Matches]]) -> None:
        self._items, self._matches = items, matches
        self.warnings: list[WarningRecord] = []

    def replaced_fields(self) -> list[TableField]:
        """Return the item's fields whose own cells need not be read, with the corners of any fuzzy number."""
        entries = [(file, entry) for file, matches in self._matches if (entry := matches.get(""))]
        paths = [field.path for file, entry in entries for field, _ in _values(file, entry.values)]
        return [field for field in self._items.fields if field.path in paths or field.path[:-1] in paths]

    @property
    def adds_members(self) -> bool:
        return any(file.gives_shops for file, _ in self._matches)

    def _with_shops(self, request: Json, file: JoinedInput, matches: Matches) -> Json:
        parameters = request.get("parameters", {})
        if not (isinstance(parameters, dict) and isinstance(parameters.get("retailers", []), list)):
            return request
        shops = with_shops(parameters.get("retailers", []), matches)
        ids = [*map(member_id, shops)]
        retailers = [self._amended(shop, file, matches, name) for shop, name in zip(shops, ids, strict=True)]
        return {**request, "parameters": with_correlation(parameters | {"retailers": retailers}, ids, matches)}

    def _with_terms(self, request: Json, matches: Matches) -> Json:
        if entry := matches.get(""):
            self.warnings += entry.warnings
            for path, value in changes_to(request, entry.values["terms"], self.warnings):
                request = _with(request, path, value)
        return request

    def apply(self, request: Json) -> Json:
        for file, matches in self._matches:
            path = file.fields[0].path if file.fields else ()
            if file.name == SUPPLY:
                request = self._with_terms(request, matches)
            elif file.name == SPLIT:
                request = _without_todays_policy(request) if matches.get("") else request
            elif file.gives_shops:
                request = self._with_shops(request, file, matches)
            elif MEMBER not in path:
                request = self._amended(request, file, matches, "")
            elif members := members_in(request, self._items.members):
                amended = [self._amended(member, file, matches, member_id(member)) for member in members]
                request = _with(request, path[: path.index(MEMBER)], amended)
        return request

    def _amended(self, node: Any, file: JoinedInput, matches: Matches, member: str) -> Any:
        """`node` is the request, or one of its members."""
        first = file.fields[0]
        start = first.path.index(MEMBER) + 1 if first.per_member else 0
        if entry := matches.get(member):
            self.warnings += [_about(member, one) for one in entry.warnings]
            for field, value in _values(file, entry.values):
                is_fuzzy = f"{field.path[-1]}[0]" in self._items.by_name
                node = _with(node, field.path[start:], [value] if is_fuzzy else value)
            return node
        own = node.get("parameters", {}) if not start and isinstance(node, dict) else node
        is_demand = first.plain_name == "demand_rate"
        values = {"input": file.name, "figure": "demand" if is_demand else first.name}
        if isinstance(own, dict) and first.path[-1] in own:
            self.warnings.append(_about(member, warning("item_keeps_own_figure", **values)))
        elif is_demand and self._items.reads_usual_headings:  # An item master lists parts that have not sold.
            self.warnings.append(_about(member, warning("item_has_not_sold", **values)))
            return _with(node, first.path[start:], 0.0)
        elif is_demand or first.required:
            error = refusal("item_has_no_figure", field=file.name, **values)
            error.faults = [_about(member, fault) for fault in error.faults]
            raise error
        return node


def _values(file: JoinedInput, values: Json) -> list[tuple[TableField, Any]]:
    return [(field, value) for field in file.fields if (value := values.get(field.plain_name)) is not None]


def _about(member: str, message: Any) -> Any:
    return reworded("about_member", message, member=member) if member else message
