"""Shows any view in a planner's words: its headings, the names in its cells, its messages and its summary."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any, cast

from ....core.fields import Json
from ....formats.export.report import Report
from ....formats.export.table import Cells, Heading, Table
from ....inputs.items.guide import wording
from ....inputs.items.terms import heading_in_words, in_plain_words, words_for
from ....models.captions import capitalised
from ....tables.report import ColumnReading
from ..results import Origin, Result
from ..schemas import Summary
from ..stored import Context
from .base import ImportReport, View

_HOLD_NAMES = {"status", "fitted", "current.assumed", "agreement.baseline"}
_SUMMARY = [Heading("Subject", is_in_words=True), Heading("Detail", "mixed", is_in_words=True)]
_ACTIONS = {"drop": "left out", "undone": "left out", "negate": "taken off", "return": "taken off"}
_ACTIONS |= {"keep": "kept", "discontinue": "discontinued"}


class InWords(View):
    def __init__(self, view: View, context: Context, *, tells_of_reading: bool = True) -> None:
        super().__init__(view.model, context)
        self._view, self._tells_of_reading = view, tells_of_reading
        self.title, self.headings = view.title, [*map(self._heading, view.headings)]

    def _heading(self, heading: Heading) -> Heading:
        if heading.kind == "mixed":  # It is a column of the caller's own.
            return heading._replace(is_in_words=True)
        is_supplier = heading.name == "id" and self.model.has_parts
        words = "Supplier" if is_supplier else heading_in_words(heading.name, self.model.members)
        unit = wording()["heading_units"].get(heading.unit, "")
        return heading._replace(name=words + unit, is_in_words=True)

    def _cells(self, headings: Sequence[Heading], columns: Sequence[Cells]) -> list[Cells]:
        def in_words(cell: str | None) -> str | None:
            return cell and capitalised(", ".join(words_for(self.model, name) for name in cell.split(", ")))

        return [
            [*map(in_words, cells)] if heading.name in _HOLD_NAMES and heading.kind == "string" else cells
            for heading, cells in zip(headings, columns, strict=False)
        ]

    def _messages(self, messages: Sequence[Any]) -> list[Any]:
        return [{**one, "message": in_plain_words(self.model, one), "parts": []} for one in messages]

    def _result(self, result: Json) -> Result:
        shown = {**result, "warnings": self._messages(result.get("warnings", ()))}
        if today := result.get("current"):
            shown["current"] = today | {"violations": self._messages(today["violations"])}
        if error := result.get("error"):
            shown["error"] = error | {"message": ". ".join(one["message"] for one in self._messages(error["errors"]))}
        return cast(Result, shown)

    def columns(self, results: Sequence[Result], origins: Sequence[Origin], report: ImportReport) -> Sequence[Cells]:
        return self._cells(self._view.headings, self._view.columns([*map(self._result, results)], origins, report))

    def last_blocks(self, summary: Summary, report: ImportReport, format: str) -> Iterator[Sequence[Cells]]:
        return (self._cells(self._view.headings, block) for block in self._view.last_blocks(summary, report, format))

    def _sheet(self, table: Table) -> Table:
        with closing(table):
            shown = Table(table.title, [self._heading(one)._replace(always=True) for one in table.headings])
            for columns in table.blocks():
                shown.add(self._cells(table.headings, columns))
        return shown

    def further_sheets(self, report: ImportReport) -> list[Table]:
        return [*map(self._sheet, self._view.further_sheets(report))]

    def first_sheet(self, summary: Summary) -> Report | None:
        return self._view.first_sheet(summary)

    def shows_file_warnings(self, format: str) -> bool:
        return self._view.shows_file_warnings(format)

    def headers(self, summary: Summary, report: ImportReport) -> dict[str, str]:
        return self._view.headers(summary, report)

    def _reading(self, column: ColumnReading, is_carried: bool) -> str:
        acted_on = [
            f"'{one['value']}' {_ACTIONS.get(one['action'], 'times ' + one['action'])}"
            for one in column.get("values", ())
            if "action" in one
        ]
        if "field" in column:
            factor = f", times {column['factor']:.6g}" if column.get("factor", 1) != 1 else ""
            return capitalised(words_for(self.model, re.sub(r"(?<=on_order)_\d+", "", column["field"]))) + factor
        return "; ".join(acted_on) or ("Shown beside the plan" if is_carried else "Not used")

    def _lines_of_reading(self, summary: Summary) -> Iterator[tuple[str, Any]]:
        yield from (("Warning", one["message"]) for one in self._messages(summary["warnings"]))
        sections = {name: own for name, own in summary.items() if isinstance(own, dict) and "columns" in own}
        for name, section in {"file": cast(Json, summary), **sections}.items():
            file, fields = capitalised(words_for(self.model, name)), set[str]()
            for column in section["columns"]:
                # A history with a column for each period would otherwise fill the sheet.
                if column.get("field") not in fields:
                    is_carried = name == "file" and column["heading"] in self.carried_names
                    yield f"{file}, column '{column['heading']}'", self._reading(column, is_carried)
                fields |= {column.get("field", "")} & {"demand", "history", "in_stock", "out_of_stock"}
            yield from ((f"{file}, row {row['row']} left out", row["reason"]) for row in section["skipped_rows"])

    def summary_sheet(self, summary: Summary, report: ImportReport) -> Table:
        reading = self._lines_of_reading(summary) if self._tells_of_reading else ()
        return Table("summary", _SUMMARY, [*self._view.lines_in_words(summary, report), *reading])
