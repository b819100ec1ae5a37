"""Which model a table's headings fit best."""

from collections.abc import Sequence
from itertools import islice
from typing import Annotated, NotRequired

from ...core.deadline import checkpoint
from ...core.errors import refusal
from ...core.fields import Record, about
from ...models.registry import MODELS
from ...tables import ledger
from ...tables.files.source import Source
from ...tables.grid import Grid
from ..tables.bindings import scale_in
from ..tables.headings import Headings
from ..tables.layout import layout_of

_SAMPLED_ROWS = 20


class ModelFit(Record):
    name: Annotated[str, about("The model's name in the routes.")]
    read: Annotated[int, about("Its figures that a heading gives with no mapping.", "count")]
    missing: Annotated[int, about("Those that it needs, and that no heading gives.", "count")]


class ColumnFound(Record):
    heading: Annotated[str, about("As in the file.")]
    first_cell: NotRequired[Annotated[str, about("Its first filled cell, as in the file.")]]
    scale: NotRequired[Annotated[float, about("1000 if it says thousands. In a mapping's unit, as `x1000`.", "ratio")]]


class Match(Record):
    """How well each model fits a table, going by its headings alone."""

    models: Annotated[list[ModelFit], about("Every model, the best fit first.")]
    columns: Annotated[list[ColumnFound], about("The first 200 that have a heading.")]


def _fit(name: str, reader: Headings, headings: Sequence[str]) -> ModelFit:
    # Ids do not count, or a column of suppliers would always speak for planning by supplier.
    figures = {one.column.heading for one in reader.meanings(headings) if one.column.is_numeric}
    return {"name": name, "read": len(figures), "missing": len(reader.missing(headings))}


def match(source: Source) -> Match:
    if source.form == "json":
        raise refusal("body", "This file is JSON, which has no headings: send a table, as CSV, xlsx, xls or ods")
    readers = {name: Headings(layout_of(model), {}) for name, model in MODELS.items()}

    def knows(headings: Sequence[str]) -> int:
        checkpoint()
        return max(reader.known(headings) for reader in readers.values())

    grid = Grid.in_file(source, knows, lambda headings: not all(one.missing(headings) for one in readers.values()))
    sample, columns = [row.cells for row in islice(grid.rows(), _SAMPLED_ROWS)], list[ColumnFound]()
    for place, heading in enumerate(grid.headings):
        if heading and len(columns) < ledger.MOST_COLUMNS_LISTED:
            found = ColumnFound(heading=ledger.shown(heading))
            first = ledger.label_of(ledger.own_cells(cells[place] for cells in sample if place < len(cells)))
            if (scale := scale_in(heading)) > 1:
                found["scale"] = scale
            columns.append(found | {"first_cell": first} if first else found)
    fits = [_fit(name, reader, grid.headings) for name, reader in readers.items()]
    # A heading such as buyers.id leaves no doubt.
    prefixes = {heading.lower().partition(".")[0] for heading in grid.headings if "." in heading}
    # A figure that is read counts twice as much as a missing one, so half a table still finds its model.
    fits.sort(key=lambda fit: (MODELS[fit["name"]].members not in prefixes - {""}, fit["missing"] - 2 * fit["read"]))
    return {"models": fits, "columns": columns}
