"""Finds the model that a table's headings fit best."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Annotated, NotRequired, get_args

from ...core.deadline import checkpoint
from ...core.fields import Record, about, added
from ...core.messages import refusal
from ...inputs.items.kind import item_kind
from ...inputs.recognition import FileKind, SheetKind, kinds_in
from ...inputs.sheet_choice import holds_returns, is_source_data, sheets_for
from ...models.registry import MODELS
from ...tables.cells import Cell, filled_cells, first_text
from ...tables.files.source import Source
from ...tables.grid import Fit, Grid
from ...tables.headings import HeadingMatcher
from ...tables.report import MOST_COLUMNS_LISTED, short_heading
from ...units.parsing import scale_in
from ...units.stamps import names_period

_SAMPLED_ROWS, _MOST_SHEETS_LISTED = 20, 100


class ModelFit(Record):
    name: Annotated[str, about("The model's name in the routes.")]
    read: Annotated[int, about("Its figures that a heading gives with no mapping.", "count")]
    missing: Annotated[int, about("Those that it needs, and that no heading gives.", "count")]


class ColumnFound(Record):
    heading: Annotated[str, about("As in the file.")]
    first_cell: NotRequired[Annotated[str, about("Its first filled cell, as in the file.")]]
    scale: NotRequired[Annotated[float, about("1000 if it says thousands. In a mapping's unit, as `x1000`.", "ratio")]]
    is_period: NotRequired[Annotated[bool, added("True if it is one of several columns that each hold a period.")]]


class TableFound(Record, total=False):
    sheet: Annotated[str, about("In a workbook: the sheet's name.")]
    kind: Annotated[FileKind, about("What it seems to hold, by the name of that upload of a plan. `items` is `file`.")]
    is_doubtful: Annotated[bool, about("True if little speaks for that kind.")]
    also: Annotated[list[FileKind], about("What else an item master holds: `history` or `stock`.")]
    is_chosen: Annotated[bool, about("Of several sheets: whether a plan would take it for its `kind`.")]
    columns: Annotated[list[ColumnFound], about("Of several sheets: its columns.")]


class Match(Record):
    """How well each model fits a table, going by its headings alone."""

    models: Annotated[list[ModelFit], about("Every model, the best fit first.")]
    columns: Annotated[list[ColumnFound], about("The first 200 that have a heading.")]
    sheet: NotRequired[Annotated[str, added("In a workbook: the sheet that `models` and `columns` are about.")]]
    tables: Annotated[list[TableFound], added("The file's one table, or each visible sheet.")]


def _fit(name: str, matcher: HeadingMatcher, headings: Sequence[str]) -> ModelFit:
    # Ids do not count, or a column of suppliers would always favour planning by supplier.
    figures = {one.field for one in matcher.candidates(headings) if one.field.is_numeric}
    return {"name": name, "read": len(figures), "missing": len(matcher.missing(headings))}


def _columns(headings: Sequence[str], sample: Sequence[list[Cell]]) -> list[ColumnFound]:
    headed = [(place, heading) for place, heading in enumerate(headings) if heading][:MOST_COLUMNS_LISTED]
    periods, columns = {place for place, heading in headed if names_period(heading)}, []
    for place, heading in headed:
        found = ColumnFound(heading=short_heading(heading))
        if place in periods and len(periods) > 2:
            found["is_period"] = True
        if (scale := scale_in(heading)) > 1:
            found["scale"] = scale
        if first := first_text(filled_cells(cells[place] for cells in sample if place < len(cells))):
            found["first_cell"] = first
        columns.append(found)
    return columns


class _AnyModel:
    def __init__(self, matchers: Iterable[HeadingMatcher]) -> None:
        self._matchers = [*matchers]

    def score(self, headings: Sequence[str]) -> int:
        checkpoint()
        return max(matcher.score(headings) for matcher in self._matchers)

    def fit(self, name: str, head: Sequence[list[Cell]], headings: Sequence[str]) -> Fit:
        return max(matcher.fit(name, head, headings) for matcher in self._matchers)


def _tables_found(sheets: Sequence[SheetKind], best_for_items: str) -> Iterator[TableFound]:
    sources = [one for one in sheets if is_source_data(one) and not holds_returns(one)]
    chosen = {name for kind in get_args(FileKind) if kind != "items" for name in sheets_for(kind, sources)}
    masters = [one.sheet for one in sources if one.kind == "items"]
    chosen.update([best_for_items] if best_for_items in masters else masters[:1])
    for place, one in enumerate(sheets):
        found = TableFound(sheet=one.sheet) if one.sheet else TableFound()
        if one.kind:
            found["kind"] = one.kind
        if one.is_doubtful:
            found["is_doubtful"] = True
        if one.also:
            found["also"] = [*one.also]
        if len(sheets) > 1:
            found["is_chosen"] = one.sheet in chosen
            found["columns"] = _columns(one.headings, one.first_rows) if place < _MOST_SHEETS_LISTED else []
        yield found


def match(source: Source) -> Match:
    if source.form == "json":
        raise refusal("json_has_no_headings")
    matchers = {name: HeadingMatcher(item_kind(model), {}) for name, model in MODELS.items()}

    sheets = [*kinds_in(source)]
    grid = Grid.in_file(source, _AnyModel(matchers.values()))
    fits = [_fit(name, matcher, grid.headings) for name, matcher in matchers.items()]
    # A heading such as buyers.id settles the model, so the models with buyers come first.
    prefixes = {heading.lower().partition(".")[0] for heading in grid.headings if "." in heading}
    # A figure that is read counts twice as much as a missing one, so half a table still finds its model.
    fits.sort(key=lambda fit: (MODELS[fit["name"]].members not in prefixes - {""}, fit["missing"] - 2 * fit["read"]))
    columns = _columns(grid.headings, [row.cells for row in islice(grid.rows(), _SAMPLED_ROWS)])
    found = Match(models=fits, columns=columns, tables=[*_tables_found(sheets, grid.sheet_name)])
    return found | {"sheet": grid.sheet_name} if grid.sheet_name else found
