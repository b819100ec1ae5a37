"""The figures that a plan from an item master usually rests on, and that a table or some of its rows do not give."""

from collections import Counter
from collections.abc import Collection
from typing import Annotated, Any, NotRequired

from ...core.fields import Json, Record, about
from ...formats.reading.shape import Path
from .guide import wording
from .layout import MEMBER, Layout


class Omitted(Record):
    field: Annotated[str, about("Its name, for `column` or `default`.")]
    otherwise: Annotated[str, about("What comes of leaving it out.")]
    rows: NotRequired[Annotated[int, about("If a column gives it: the rows with demand that leave it empty.", "count")]]


def _lacks(entry: Json, given: Collection[str]) -> bool:
    is_relevant = "only_with" not in entry or any(name in given for name in entry["only_with"])
    return is_relevant and not any(name in given for name in (entry["field"], *entry.get("unless", ())))


def _value(node: Any, path: Path, member: int) -> Any:
    for step in path:
        if (node := node[member] if step == MEMBER else node.get(step)) is None:
            break
    return node


class Omissions:
    def __init__(self, layout: Layout, given: Collection[str]) -> None:
        """`given` are the columns that the file, the options or a history give."""
        self._layout, self._gaps = layout, Counter[str]()
        self._given = {name.removeprefix(f"{layout.members}.") for name in given}
        expected = wording()["expected"] if layout.reads_usual_headings else []
        self._expected = {column.heading: entry for entry in expected if (column := layout.for_usual(entry["field"]))}
        in_rows = {name: entry for name, entry in self._expected.items() if not entry.get("may_be_empty")}
        self._in_rows = {name: entry for name, entry in in_rows.items() if not _lacks(entry, self._given)}
        named = {name for entry in in_rows.values() for name in (entry["field"], *entry.get("unless", ()))}
        self._paths = [
            (name, layout.by_heading[heading].path)
            for name in {"demand_rate", *named}
            for heading in {name, f"{layout.members}.{name}"} & layout.by_heading.keys() & set(given)
        ]

    def watch(self, request: Json) -> None:
        members = request["parameters"].get(self._layout.members, [None]) if self._in_rows else ()
        for member in range(len(members)):
            own = {name: value for name, path in self._paths if (value := _value(request, path, member)) is not None}
            if own.get("demand_rate"):
                self._gaps.update(name for name, entry in self._in_rows.items() if _lacks(entry, own))

    def found(self) -> list[Omitted]:
        found = []
        for name, entry in self._expected.items():
            for_parts = self._layout.has_parts and entry.get("for_parts")
            own = Omitted(field=name, otherwise=for_parts or entry["otherwise"])
            if self._gaps[name]:
                found.append(own | {"rows": self._gaps[name]})
            elif _lacks(entry, self._given) and not entry.get("may_be_absent"):
                found.append(own)
        return found
