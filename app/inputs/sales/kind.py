"""The declarations of sales that are told apart by location and variant, and of a history of being in stock."""

from collections.abc import Sequence
from typing import Annotated, Literal

from ...core.fields import about
from ...tables.cells import Cell
from ...tables.fields import Candidate, TableField, text_field
from ...tables.options import Repeated
from ...tables.usual_headings import SUPPLIER_HEADINGS
from ...units.field_units import UNITS
from ..history.kind import SeriesKind
from ..history.schemas import HistoryOptions
from ..item_keys import KEY_HEADINGS, LOCATION, VARIANT, ItemKey
from ..usual_headings import SECTIONS

_DATED_BY = "Whether a week's date is its first day or its last. By default the heading decides, or else the first."
_COLUMN = (
    "Maps a heading to `id`, `location`, `variant`, `period`, `year`, `demand`, `in_stock` or `ignore`: `Menge:demand`."
)
_KEY_AND_PERIOD = (
    TableField("id", ("id",), aliases=("item",)),
    LOCATION,
    VARIANT,
    TableField("period", ("period",), aliases=("date",)),
    text_field("year"),
)
_HISTORY = SECTIONS["history"]
_HEADINGS = {**KEY_HEADINGS, "period": _HISTORY["period"], "year": _HISTORY["year"]}


class SalesOptions(HistoryOptions, total=False):
    column: Annotated[Repeated, about(_COLUMN)]
    dated_by: Annotated[Literal["start", "end"], about(_DATED_BY)]


class _KeyedSeriesKind(SeriesKind):
    options_type = SalesOptions
    location_heading = ""  # A column with the same heading as the items' location is preferred to any other.

    def preference(self, candidate: Candidate, heading: str, cells: Sequence[Cell]) -> tuple[float, ...]:
        *first, rank = super().preference(candidate, heading, cells)
        return *first, heading.casefold() != self.location_heading.casefold(), rank


class SalesKind(_KeyedSeriesKind):
    def __init__(self, location_heading: str = "") -> None:
        demand = TableField("demand", ("demand",), "number", UNITS, aliases=("quantity",))
        fields = [*_KEY_AND_PERIOD, demand, *map(text_field, ("in_stock", "group", "supplier"))]
        headings = _HEADINGS | {"demand": _HISTORY["demand"], "supplier": SUPPLIER_HEADINGS}
        headings |= {**SECTIONS["in_stock"], **SECTIONS["groups"]}
        description = "sales, in any layout. It can be sent several times, as with one file a year."
        super().__init__("history", description, fields, ItemKey._fields, headings)
        self.location_heading = location_heading


class InStockKind(_KeyedSeriesKind):
    """Its figures stand where a history has its demand, so the layouts know that field as `demand`."""

    mapping_example = "Available:in_stock"

    def __init__(self, location_heading: str = "") -> None:
        figure = TableField("demand", ("demand",), "number", UNITS, aliases=("in_stock",))
        headings = _HEADINGS | {"demand": [*SECTIONS["in_stock"]["in_stock"], "days"]}
        description = "whether, or for how many days, each item was in stock in each period, in any layout."
        super().__init__("in_stock", description, [*_KEY_AND_PERIOD, figure], ItemKey._fields, headings)
        self.location_heading = location_heading


SALES, IN_STOCK = SalesKind(), InStockKind()
