"""What the views share: carried columns, and the summary sheet."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, cast

from ....core.fields import Caution
from ....formats.export.table import Heading, Table, notes_table
from ....models.base import Model
from ...tables.notes import reading_notes
from ...tables.scan import CarriedColumn
from ..records import Result
from ..schemas import Summary
from ..tally import COUNTS, TOTALS

Carried = Sequence[Any]
"""An item's row in the file, and for each of its rows in the results, the carried cells."""


def plain(value: Any) -> Any:
    """A whole number needs no decimal mark, which importers in some regions would misread."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def cells_of(carried: Carried, member: int, places: Sequence[int]) -> list[Any]:
    own = carried[1][member] if member < len(carried[1]) else ()
    return [own[at] if own and own[at] != "" else None for at in places]


def carried_headings(names: Sequence[str], beside: Sequence[Heading]) -> list[Heading]:
    """A file's own column may be called `status` or `cost`, as one of ours is."""
    taken, headings = {heading.name for heading in beside}, []
    for name in names:
        unique = name
        while unique in taken:
            unique += " (file)"
        taken.add(unique)
        headings.append(Heading(unique, "mixed", always=True, is_appended=any(one.is_appended for one in beside)))
    return headings


class View(ABC):
    table: Table
    left_out = 0  # items that have no row
    nameless = 0  # those of them that were solved, but have no id

    def __init__(self, model: Model, carried: Sequence[CarriedColumn]) -> None:
        self.model, self.names = model, [column["name"] for column in carried]
        self.kept = [at for at, column in enumerate(carried) if column["is_kept"]]

    @abstractmethod
    def add(self, replies: Sequence[Result], carried: Sequence[Carried]) -> None: ...

    def warnings(self) -> list[Caution]:
        return []

    def headers(self, summary: Summary) -> dict[str, str]:
        return {}

    def findings(self) -> Iterator[tuple[str, Any]]:
        """The view's own lines of the summary."""
        yield from ()

    def notes(self, summary: Summary) -> Table:
        unit, parties = self.model.parts.unit, cast(dict[str, float], summary["saving_by_party"])
        notes: list[tuple[str, Any]] = [("model", self.model.name), *((name, summary[name]) for name in COUNTS)]
        notes += [(f"total {name} [{unit}]", round(summary[name], 2)) for name in TOTALS]
        notes += [(f"{party}'s saving [{unit}]", round(own, 2)) for party, own in parties.items()]
        notes += [(f"items warned of {one['code']}", one["items"]) for one in summary["item_warnings"]]
        notes += [("ignored column", heading) for heading in summary["ignored_columns"]]
        notes += reading_notes(summary["columns"], summary["skipped_rows"], summary["warnings"])
        if history := summary.get("history"):
            notes += [("history", f"{history['first_period']} to {history['last_period']}")]
            notes += reading_notes(history["columns"], history["skipped_rows"], (), "history's ")
            notes += [("only in items", name) for name in history["only_in_items"]]
            notes += [("only in history", name) for name in history["only_in_history"]]
        return notes_table("summary", [*notes, *self.findings()])
