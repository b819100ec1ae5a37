"""What the views share: carried columns, and the summary sheet."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, cast

from ....core.messages import WarningRecord
from ....formats.export.table import Cells, Heading, Table, notes_table
from ....models.base import Model
from ...tables.notes import reading_notes
from ...tables.scan import CarriedColumn
from ..records import Result
from ..schemas import Summary
from ..tally import COUNTS, TOTALS

_MOST_LISTED = 1_000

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


@dataclass
class Remarks:
    """What an import file has no place for. Chunks are made into rows apart, and their remarks are added up."""

    left_out: int = 0  # items that have no row
    nameless: int = 0  # those of them that were solved, but have no id, or an error in a kept cell
    in_fractions: int = 0
    absent: list[tuple[int, str, str]] = field(default_factory=list)  # the first few: row, id and reason
    warned: list[tuple[str, str]] = field(default_factory=list)

    def add(self, later: "Remarks") -> None:
        self.left_out += later.left_out
        self.nameless += later.nameless
        self.in_fractions += later.in_fractions
        self.absent += later.absent[: _MOST_LISTED - len(self.absent)]
        self.warned += later.warned[: _MOST_LISTED - len(self.warned)]


class View(ABC):
    title: ClassVar[str]
    headings: list[Heading]

    def __init__(self, model: Model, carried: Sequence[CarriedColumn]) -> None:
        self.model, self.names = model, [column["name"] for column in carried]
        self.kept = [at for at, column in enumerate(carried) if column["is_kept"]]

    @abstractmethod
    def columns(self, replies: Sequence[Result], carried: Sequence[Carried], remarks: Remarks) -> Sequence[Cells]:
        """The cells under `headings`, or nothing if there are no rows."""

    def warnings(self, remarks: Remarks) -> list[WarningRecord]:
        return []

    def headers(self, summary: Summary, remarks: Remarks) -> dict[str, str]:
        return {}

    def notes(self, summary: Summary, remarks: Remarks) -> Table:
        unit, parties = self.model.reply_spec.unit, cast(dict[str, float], summary["saving_by_party"])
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
        notes += [(f"left out row {row}", f"{name}: {why}" if name else why) for row, name, why in remarks.absent]
        return notes_table("summary", [*notes, *remarks.warned])
