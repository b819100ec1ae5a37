"""A reader's account of a file, for a workbook's summary or a CSV's first row."""

from collections.abc import Iterable, Iterator

from ...core.messages import WarningRecord
from ...core.wording import caution
from ...tables.ledger import ColumnReading, SkippedRow


def _as_read(column: ColumnReading) -> str:
    if "field" not in column:
        return f"Not read. {column['reason']}"
    text = column["field"] + (f" [{column['unit']}]" if column.get("unit") else "")
    text += f", times {column['factor']:.6g}" if column.get("factor", 1) != 1 else ""
    return text + (f". '{column['first_cell']}' gave {column['first_value']:.10g}" if "first_value" in column else "")


def reading_notes(
    columns: Iterable[ColumnReading], skipped: Iterable[SkippedRow], warnings: Iterable[WarningRecord], file: str = ""
) -> Iterator[tuple[str, str]]:
    """`file` tells a second file's lines from the first's."""
    yield from ((f"{file}skipped row {row['row']}", row["reason"]) for row in skipped)
    yield from (("warning", warning["message"]) for warning in warnings)
    yield from ((f"{file}column {column['heading']}", _as_read(column)) for column in columns)


def about_the_file(warnings: Iterable[WarningRecord]) -> list[WarningRecord]:
    """So that nobody takes them for the first item's own."""
    return [caution(warning["code"], f"Whole file: {warning['message']}") for warning in warnings]
