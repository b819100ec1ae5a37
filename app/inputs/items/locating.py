"""Traces a fault in an item's request back to the row and column of the table that it came from."""

import math
import operator
import re
from functools import cache
from typing import cast

from ...core.errors import Fault, Refusal
from ...core.messages import phrase, quoted_list, reworded
from ...formats.reading.shape import Shape, spelled
from ...tables.assembly import Values, list_entries
from ...tables.fields import MEMBER, TableField
from ...tables.kinds import TableKind
from ...tables.record_reader import RecordReader, Rows

_LIMITS = {
    "minimum": (operator.ge, "at least"),
    "maximum": (operator.le, "at most"),
    "exclusiveMaximum": (operator.lt, "below"),
}


@cache
def _paths(kind: TableKind) -> dict[TableField, str]:
    """Return each field's path, as a fault spells it."""
    return {field: spelled(field.path) for field in kind.fields}


def _with_index_of_table(path: str, values: Values) -> str:
    """A request numbers only the breaks that were given, but the table's headings number the empty ones too."""
    if found := re.fullmatch(r"(.*)\[(\d+)\](.*)", path):
        name, index, rest = found[1], int(found[2]), found[3]
        given = [entry for entry in list_entries(values) if spelled(entry[:-1]) == name]
        return spelled(given[index]) + rest if index < len(given) else path
    return path


def _path_and_rows(reader: RecordReader, path: str, rows: Rows) -> tuple[str, Rows]:
    """Return the path as the table's fields spell it, and either the member's row or all the item's rows."""
    before, bracket, after = path.partition("[")
    index, _, rest = after.partition("]")
    if not (bracket and index.isdigit()):
        return path, rows
    if int(index) >= len(member_rows := reader.member_rows(rows)):
        return _with_index_of_table(path, reader.values(rows).own), rows
    row, path = member_rows[int(index)], f"{before}[*]{rest}"
    members = reader.values([row]).members if "[" in rest else []
    return _with_index_of_table(path, members[0]) if members else path, [row]


def _said_as(fault: Fault, name: str, /, **values: object) -> Fault:
    place = {key: value for key, value in fault.items() if key not in ("parts", "remedies")}
    return cast(Fault, place | phrase(name, **values))


def _in_written_form(reader: RecordReader, fault: Fault, field: TableField, rows: Rows, request: Shape) -> Fault:
    """A limit such as "below 1" would mislead whoever writes 95 for 95%, so it is converted to their unit."""
    shape = request.at(tuple(0 if step == MEMBER else step for step in field.path))
    choices, cell = shape.schema.get("enum", ()) if shape else (), reader.readable_values(rows[0]).get(field.name)
    if choices and cell and str(cell).lower().replace(" ", "_") not in choices:
        in_words = quoted_list([choice.replace("_", " ") for choice in choices])
        return _said_as(fault, "cell_is_no_choice", name=field.name, cell=cell, choices=in_words)
    written = reader.as_written(field, rows[0]) if field.is_numeric else None
    if not (shape and written) or math.isclose(written.scale, 1):
        return fault
    for key, (holds, relation) in _LIMITS.items():
        if key in shape.schema and not holds(written.value, shape.schema[key]):
            values = {"cell": written.text, "limit": shape.schema[key] * written.scale, "relation": relation}
            return _said_as(fault, "cell_out_of_range", name=field.name, unit="%" * ("%" in written.text), **values)
    return fault


def _with_remedy(reader: RecordReader, fault: Fault, field: TableField, rows: Rows) -> Fault:
    """Add how an item master can give the figure that the model asks for."""
    if field in reader.defaults or not reader.kind.reads_usual_headings:
        return fault
    if (heading := reader.headings.get(field.name)) is None:
        return reworded("add_column_or_default", fault, name=field.name)
    if not field.is_numeric:  # A column "Discount" that holds 10% does not give the kind of discount.
        return reworded("ignore_other_meaning", fault, heading=heading)
    if all(field.name not in reader.readable_values(row) for row in rows):
        if field.required:  # The schema's own message would ask for the model's unit, and not the column's.
            return _said_as(fault, "cell_is_empty", name=field.name, heading=heading)
        return reworded("fill_cell_or_default", fault, name=field.name, heading=heading)
    return fault


def _located(reader: RecordReader, fault: Fault, rows: Rows, request: Shape) -> Fault:
    path, own_rows = _path_and_rows(reader, fault["field"], rows)
    paths, inside = _paths(reader.kind), (f"{path}.", f"{path}[") if "." in path else ()
    fields = [field for field, own in paths.items() if own == path or own.startswith(inside)]
    found = fault | {"row": fault.get("row", own_rows[0].number)}
    if fields and "column" not in fault:
        # A crisp number is checked as the only corner of a fuzzy one, so D[0] may stand in the column D.
        names = [fields[0].name.partition("[")[0], *(field.name for field in fields)]
        found["column"] = next((reader.headings[name] for name in names if name in reader.headings), fields[0].name)
    if fields and paths[fields[0]] == path and "row" not in fault:
        found = _in_written_form(reader, found, fields[0], own_rows, request)
        return _with_remedy(reader, found, fields[0], own_rows)
    return found


def located(reader: RecordReader, error: Refusal, rows: Rows, request: Shape) -> Refusal:
    return Refusal(error.code, [_located(reader, fault, rows, request) for fault in error.faults])
