"""What the views share: the carried columns, and the summary sheet."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

from ....core.fields import Json
from ....core.messages import Message, WarningRecord
from ....formats.export.report import Report
from ....formats.export.table import Cells, Heading, Table, notes_table
from ....models.base import Model
from ....tables.report import summary_lines
from ..results import Origin, Result
from ..schemas import Summary
from ..stored import Context, inputs_in
from ..tally import COUNTS, TOTALS

_MOST_LISTED = 1_000


def plain(value: Any) -> Any:
    """Return a whole number as an int, since importers in some regions would misread its decimal mark."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def carried_cells(origin: Origin, member: int, places: Sequence[int]) -> list[Any]:
    cells = origin.cells_of(member)
    return [cells[at] if cells and cells[at] != "" else None for at in places]


def carried_headings(names: Sequence[str], beside: Sequence[Heading]) -> list[Heading]:
    """Return the headings of the carried columns. One that clashes with ours, such as `status`, gets a suffix."""
    taken, headings = {heading.name for heading in beside}, []
    for name in names:
        unique = name
        while unique in taken:
            unique += " (file)"
        taken.add(unique)
        headings.append(Heading(unique, "mixed", always=True, is_appended=any(one.is_appended for one in beside)))
    return headings


class LeftOut(NamedTuple):
    row: int
    id: str
    reason: Message


@dataclass
class Affected:
    """The items that one warning is about."""

    count: int = 0
    ids: list[str] = field(default_factory=list)  # Only the first are kept.

    def add(self, count: int, ids: Sequence[str]) -> None:
        self.count += count
        self.ids += ids[: _MOST_LISTED - len(self.ids)]


@dataclass
class ImportReport:
    """What an import file cannot say itself. Each chunk makes its own report, and these are added up."""

    left_out_count: int = 0  # The items that have no row.
    unloadable_count: int = 0  # Those of them that were solved, but whose row has a fault.
    fractional_count: int = 0  # The order quantities that are not whole.
    raised_reorder_points: Affected = field(default_factory=Affected)  # These were negative, and are 0 in the file.
    raised_safety_stocks: Affected = field(default_factory=Affected)
    cost: float = 0.0  # The sum of the report's column of costs.
    left_out: list[LeftOut] = field(default_factory=list)  # Only the first are kept.
    warning_lines: list[tuple[str, str]] = field(default_factory=list)  # These are for the summary sheet.
    held_rows: list[list[Any]] = field(default_factory=list)  # A view holds rows back here if it must sort them.
    unchanged_rows: list[list[Any]] = field(default_factory=list)  # A plan's items that are not worth loading.
    units: dict[str, tuple[float, str]] = field(default_factory=dict)  # Each unit that Odoo needs, by its name.

    def leave_out(self, item: LeftOut, *, is_faulty: bool = False) -> None:
        self.left_out_count += 1
        self.unloadable_count += is_faulty
        self.left_out += [item][: _MOST_LISTED - len(self.left_out)]

    def add(self, later: "ImportReport") -> None:
        self.left_out_count += later.left_out_count
        self.unloadable_count += later.unloadable_count
        self.units |= later.units
        self.cost += later.cost
        self.fractional_count += later.fractional_count
        self.raised_reorder_points.add(later.raised_reorder_points.count, later.raised_reorder_points.ids)
        self.raised_safety_stocks.add(later.raised_safety_stocks.count, later.raised_safety_stocks.ids)
        self.held_rows += later.held_rows
        self.unchanged_rows += later.unchanged_rows
        self.left_out += later.left_out[: _MOST_LISTED - len(self.left_out)]
        self.warning_lines += later.warning_lines[: _MOST_LISTED - len(self.warning_lines)]


def _input_lines(name: str, section: Json) -> Iterator[tuple[str, str]]:
    """Yield the summary sheet's lines about one further input."""
    if "first_period" in section:
        yield name, f"{section['first_period']} to {section['last_period']}"
    if "selling_from" in section:
        yield "selling period starts", section["selling_from"]
    yield from summary_lines(section["columns"], section["skipped_rows"], (), f"{name}'s ")
    yield from (("only in items", one) for one in section["only_in_items"])
    yield from ((f"only in {name}", one) for one in section.get(f"only_in_{name}") or section.get("only_in_file", ()))


class View(ABC):
    title: str
    opens_on_summary = False
    headings: list[Heading]

    def __init__(self, model: Model, context: Context) -> None:
        self.model, carried = model, context.get("carried", [])
        self._input_names = [file["name"] for file in inputs_in(context)]
        self.carried_names = [column["name"] for column in carried]
        self.kept_at = [at for at, column in enumerate(carried) if column["is_kept"]]
        self.kept_names = [self.carried_names[at] for at in self.kept_at]

    @abstractmethod
    def columns(self, results: Sequence[Result], origins: Sequence[Origin], report: ImportReport) -> Sequence[Cells]:
        """Return the cells under each of `headings`, or nothing if there are no rows."""

    def take(self, chunk: ImportReport, format: str) -> None:  # noqa: B027
        """Called with each chunk's report, before it is added to the others."""

    def finish(self, report: ImportReport) -> None:  # noqa: B027
        """Called after the last chunk."""

    def last_blocks(self, summary: Summary, report: ImportReport, format: str) -> Iterator[Sequence[Cells]]:
        """Yield the columns of any rows that come after those of all the chunks."""
        return iter(())

    def close(self) -> None:  # noqa: B027
        """Delete whatever `take` has kept."""

    def further_sheets(self, report: ImportReport) -> list[Table]:
        return []

    def first_sheet(self, summary: Summary) -> Report | None:
        return None

    def shows_file_warnings(self, format: str) -> bool:
        """Return whether the warnings about the whole input go in the first item's row."""
        return format == "csv"

    def warnings(self, report: ImportReport) -> list[WarningRecord]:
        return []

    def headers(self, summary: Summary, report: ImportReport) -> dict[str, str]:
        return {}

    def summary_sheet(self, summary: Summary, report: ImportReport) -> Table:
        return notes_table("summary", self._summary_lines(summary, report))

    def lines_in_words(self, summary: Summary, report: ImportReport) -> list[tuple[str, Any]]:
        """Return the first lines of the summary sheet, when the view is shown in a planner's words."""
        return []

    def _totals(self, summary: Summary) -> list[tuple[str, Any]]:
        return [(f"total {name} [{self.model.reply_spec.unit}]", round(summary[name], 2)) for name in TOTALS]

    def _summary_lines(self, summary: Summary, report: ImportReport) -> list[tuple[str, Any]]:
        unit, parties = self.model.reply_spec.unit, cast(dict[str, float], summary["saving_by_party"])
        lines: list[tuple[str, Any]] = [("model", self.model.name), *((name, summary[name]) for name in COUNTS)]
        lines += self._totals(summary)
        lines += [(f"{party}'s saving [{unit}]", round(own, 2)) for party, own in parties.items()]
        lines += [(f"items warned of {one['code']}", one["items"]) for one in summary["item_warnings"]]
        lines += [("ignored column", heading) for heading in summary["ignored_columns"]]
        lines += summary_lines(summary["columns"], summary["skipped_rows"], summary["warnings"])
        for name in self._input_names:
            lines += _input_lines(name, cast(Json, summary)[name])
        for row, name, reason in report.left_out:
            lines.append((f"left out row {row}", f"{name}: {reason['message']}" if name else reason["message"]))
        return [*lines, *report.warning_lines]
