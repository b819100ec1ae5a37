"""Finds the optional figures that a plan usually needs, and that an item master or some of its rows do not give."""

from collections import Counter
from collections.abc import Collection
from typing import Annotated, Any, NotRequired

from ...core.fields import Json, Record, about, added
from ...formats.reading.shape import Path
from ...tables.fields import MEMBER
from .guide import wording
from .kind import ItemKind


class Omitted(Record):
    field: Annotated[str, about("Its name, for `column` or `default`.")]
    otherwise: Annotated[str, about("What comes of leaving it out.")]
    rows: NotRequired[Annotated[int, about("If a column gives it: the rows with demand that leave it empty.", "count")]]
    is_needed: NotRequired[Annotated[bool, added("True if no row has it, and a sound plan cannot do without it.")]]
    suggested: NotRequired[Annotated[float, added("A value that suits most planners.", "as the field")]]


def _lacks(entry: Json, given: Collection[str]) -> bool:
    """Return whether an entry of `expected` in wording.toml matters here, and nothing stands in for it."""
    is_relevant = "only_with" not in entry or any(name in given for name in entry["only_with"])
    return is_relevant and not any(name in given for name in (entry["field"], *entry.get("unless", ())))


def _value(node: Any, path: Path, member: int) -> Any:
    for step in path:
        if (node := node[member] if step == MEMBER else node.get(step)) is None:
            break
    return node


class Omissions:
    def __init__(self, items: ItemKind, given: Collection[str], unasked: Collection[str] = ()) -> None:
        """`given` names the fields that the file, the options or a further input give."""
        self._items, self._rows_lacking, self._rows = items, Counter[str](), 0
        self._given = {name.removeprefix(f"{items.members}.") for name in given}
        expected = [one for one in wording()["expected"] if items.reads_usual_headings and one["field"] not in unasked]
        self._expected = {field.name: entry for entry in expected if (field := items.field_for_usual(entry["field"]))}
        needed_in_rows = {name: entry for name, entry in self._expected.items() if not entry.get("may_be_empty")}
        self._checked_by_row = {name: entry for name, entry in needed_in_rows.items() if not _lacks(entry, self._given)}
        named = {name for entry in needed_in_rows.values() for name in (entry["field"], *entry.get("unless", ()))}
        self._paths = [
            (name, items.by_name[heading].path)
            for name in {"demand_rate", *named}
            for heading in {name, f"{items.members}.{name}"} & items.by_name.keys() & set(given)
        ]

    def observe(self, request: Json) -> None:
        members = request["parameters"].get(self._items.members, [None]) if self._checked_by_row else ()
        for member in range(len(members)):
            own = {name: value for name, path in self._paths if (value := _value(request, path, member)) is not None}
            if own.get("demand_rate"):
                self._rows += 1
                self._rows_lacking.update(name for name, entry in self._checked_by_row.items() if _lacks(entry, own))

    def found(self) -> list[Omitted]:
        found = []
        for name, entry in self._expected.items():
            for_parts = self._items.has_parts and entry.get("for_parts")
            own = Omitted(field=name, otherwise=for_parts or entry["otherwise"])
            if entry.get("is_needed") and self._rows_lacking[name] in (0, self._rows):
                own["is_needed"] = True
            if "suggested" in entry:
                own["suggested"] = entry["suggested"]
            if self._rows_lacking[name]:
                found.append(own | {"rows": self._rows_lacking[name]})
            elif _lacks(entry, self._given) and not entry.get("may_be_absent"):
                found.append(own)
        return found
