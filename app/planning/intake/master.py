"""Reads an item master as batch does, and also its locations, suppliers, groups, stock and columns of periods."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, cast

from ...analyses.batch.intake import carried_names
from ...analyses.batch.stored import encode_rules
from ...analyses.batch.tally import InputSummary
from ...core.errors import listed
from ...core.messages import fault, refusal, warning
from ...inputs.history.kind import HISTORY
from ...inputs.item_keys import KEY_HEADINGS, LOCATION, VARIANT, ItemKey
from ...inputs.items.columns import ItemColumns
from ...inputs.items.kind import ItemKind
from ...inputs.items.table import ItemTable
from ...inputs.stock.columns import ON_ORDER, STOCK_FIELDS, StockColumns, is_on_order_by_week, with_own_on_order_fields
from ...inputs.stock.lines import EachLine, LongTextCheck
from ...inputs.stock.unread import BackorderCheck
from ...inputs.supply.deliveries import DELIVERY_FIELDS, DELIVERY_HEADINGS, faults_in, stated_in, with_minimum_value
from ...inputs.usual_headings import SECTIONS
from ...tables.cells import is_empty, is_placeholder
from ...tables.fields import Basis, Candidate, text_field
from ...tables.files.source import Source
from ...tables.grouping import ByKey
from ...tables.kinds import HeadingContext
from ...tables.mappings import Formula, Term
from ...tables.numbers import is_figure
from ...tables.record_reader import RecordReader
from ...tables.report import ColumnReading
from ...tables.row_checks import RowCheck
from ...tables.rows import PickedRow
from ...tables.usual_headings import SUPPLIER_HEADINGS, UsualHeadings
from ...units.stamps import any_stamp, names_period
from .listing import ListedItem, Listing
from .schemas import MODEL

_LABELS = (LOCATION, VARIANT, text_field("supplier"), text_field("group"))
FURTHER_FIELDS = (*_LABELS, *STOCK_FIELDS, *DELIVERY_FIELDS)
_FURTHER_NAMES = {field.name for field in FURTHER_FIELDS}
_HEADINGS = UsualHeadings(
    {**KEY_HEADINGS, **SECTIONS["groups"], **SECTIONS["stock"], **DELIVERY_HEADINGS, "supplier": SUPPLIER_HEADINGS}
)
_IS_PERIOD = "It is a period of the history"
_MOST_REPEATS = 0.5  # If a larger share of the rows repeat an item, they are lines of sales or of stock.


class MasterKind(ItemKind):
    applies_evident = True

    def recognise(self, heading: str, place: int, context: HeadingContext) -> list[Candidate]:
        found, formula = super().recognise(heading, place, context), Formula([Term(place)])
        if any(one.field.name not in _FURTHER_NAMES for one in found):
            return with_minimum_value(found, heading)
        if is_on_order_by_week(heading):
            return [Candidate(ON_ORDER[0], formula, Basis.USUAL)]
        if usual := _HEADINGS.find(heading):
            return [
                Candidate(
                    self.by_name[usual.field], formula, Basis.USUAL, usual.unit, usual.rank, usual.bracket_is_name
                )
            ]
        return found

    def reconsider(self, candidates: list[Candidate], headings: Sequence[str]) -> list[Candidate]:
        return with_own_on_order_fields(super().reconsider(candidates, headings))


@cache
def master_kind() -> MasterKind:
    return MasterKind(MODEL, FURTHER_FIELDS)


class MasterColumns(ItemColumns):
    period_places: list[int]

    def _check_further(self) -> None:
        super()._check_further()
        taken, samples = {one.place for one in self.bindings} | self.reasons.keys(), self.table.samples
        places = [
            place
            for place, sample in enumerate(samples)
            if place not in taken
            and any_stamp(sample.heading)
            and (not sample.cells or any(map(is_figure, sample.cells)))
        ]
        stamps = [any_stamp(samples[place].heading) for place in places]
        # A lone "2025" or "Q1" may head anything.
        is_dated = any(stamp and stamp.has_year and stamp.kind in ("day", "week", "month") for stamp in stamps)
        is_run = len(places) > 2 or sum(names_period(samples[place].heading) for place in places) > 1
        self.period_places = places if is_dated or is_run else []
        self.reasons |= dict.fromkeys(self.period_places, _IS_PERIOD)
        if self.period_places and self.table.kind.by_name["id"] not in self.candidates:
            self._adopt_id([at for at in range(self.period_places[0]) if at not in taken and samples[at].cells])

    def _adopt_id(self, free_places: Sequence[int]) -> None:
        """As in a history, the first column before the periods names the items, whatever its heading."""
        if free_places:
            candidate = Candidate(self.table.kind.by_name["id"], Formula([Term(free_places[0])]), Basis.USUAL)
            self.candidates[candidate.field] = [candidate]
            self._bind_best([candidate])

    @property
    def descriptive(self) -> list[int]:
        """The labels are carried as they are in a batch, since the import files of ERP systems need them."""
        labels = {one.place for one in self.bindings if self.field_of(one) in _LABELS}
        return sorted(labels.union(self.unread).difference(self.period_places))


class MasterTable(ItemTable):
    columns_type = MasterColumns
    columns: MasterColumns

    def __init__(self, source: Source, *, has_history: bool) -> None:
        super().__init__(master_kind(), source, dict.fromkeys(HISTORY.provides if has_history else (), "history"))

    def grouping_type(self) -> type[ByKey]:
        return EachLine

    def row_checks(self) -> list[RowCheck]:
        checks = [*super().row_checks(), LongTextCheck(self.columns.table.headings)]
        return [*checks, BackorderCheck(self.columns)] if self.heading_of("on_hand") else checks

    def adds_up_by_chance(self) -> bool:
        return self.shape.size_at is None or self.shape.fields[self.shape.size_at].name != "demand_rate"

    def heading_of(self, field: str) -> str:
        return next((one.heading for one in self.shape.bindings if one.field == field), "")

    @property
    def ignored_headings(self) -> list[str]:
        periods = {self.columns.table.headings[place] for place in self.columns.period_places}
        return [heading for heading in super().ignored_headings if heading not in periods]


class FurtherCells:
    """Separates what `reorder-point` reads of a row from the rest."""

    def __init__(self, table: MasterTable) -> None:
        rules, self._table, self._shape = table.rules, table, table.shape
        self._own_at = [at for at, one in enumerate(rules.bindings) if one.field not in _FURTHER_NAMES]
        self._further_at = [at for at, one in enumerate(rules.bindings) if one.field in _FURTHER_NAMES]
        self._demand_at = [at for at, one in enumerate(rules.bindings) if one.field == "demand_rate"]
        own_defaults, further_defaults = split_defaults(rules.defaults)
        self.own_rules = rules._replace(bindings=[rules.bindings[at] for at in self._own_at], defaults=own_defaults)
        self._own_reader = RecordReader(master_kind(), self.own_rules)
        further = rules._replace(bindings=[rules.bindings[at] for at in self._further_at], defaults=further_defaults)
        self._reader, self.stock = (
            RecordReader(master_kind(), further),
            StockColumns(further.bindings, further_defaults),
        )
        self._defaults = {field.name: value for field, value in self._reader.defaults.items()}

    def own_row(self, row: PickedRow) -> PickedRow:
        return PickedRow(row.number, [row.cells[at] for at in self._own_at], row.fault, row.carried)

    def item(self, row: PickedRow, record: int) -> ListedItem:
        read, _, faults = self._reader.values([PickedRow(row.number, [row.cells[at] for at in self._further_at])])
        values = self._defaults | {str(path[0]): value for path, value in read.items()}
        has_demand = "demand_rate" in self.own_rules.defaults or any(
            not is_empty(row.cells[at]) for at in self._demand_at
        )
        return ListedItem(
            ItemKey.of(self._shape.id_in(row), values.get("location", ""), values.get("variant", "")),
            record,
            supplier=_label(values, "supplier"),
            group=_label(values, "group"),
            measure=self._shape.label_in(row, "measure"),
            levels=self.stock.levels(values),
            has_own_demand=has_demand,
            added_days=self._own_reader.added_parts(self.own_row(row), "lead_time_days"),
            is_discontinued=self._table.effect_on(row).is_discontinued,
            faults=[*faults, *faults_in(values)] or (),
            stated=stated_in(values),
        )


def _label(values: Mapping[str, Any], name: str) -> str:
    return "" if is_placeholder(text := values.get(name, "")) else text


def split_defaults(defaults: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """Return the defaults of `reorder-point`, and the others."""
    own = {name: text for name, text in defaults.items() if name not in _FURTHER_NAMES}
    return own, {name: text for name, text in defaults.items() if name not in own}


def _readings(columns: Sequence[ColumnReading]) -> Iterator[ColumnReading]:
    for column in columns:
        if column.get("reason") == _IS_PERIOD:
            yield {"heading": column["heading"], "field": "history"}
        else:
            yield column | {"field": "on_order"} if column.get("field", "").startswith("on_order") else column


def list_master(table: MasterTable, listing: Listing) -> None:
    """List the rows of a table that has been read."""
    cells, first_rows, repeats = FurtherCells(table), dict[ItemKey, int](), list[str]()
    for record, (row,) in enumerate(table.records()):
        item = cells.item(row, record)
        if item.key.id and (first := first_rows.setdefault(item.key, row.number)) != row.number:
            repeat = fault("item_repeated", "id", row=row.number, first=first)
            item = item._replace(is_repeat=True, faults=[repeat])
            repeats.append(item.key.name)
        listing.add(item, cells.own_row(row))
    if len(repeats) > max(2, _MOST_REPEATS * len(listing.items)):
        raise refusal("master_has_lines", field="file", count=len(repeats), total=len(listing.items))
    report = table.report()
    report["columns"] = [*_readings(report["columns"])]
    report["warnings"] += cells.stock.warnings()
    if repeats:
        report["warnings"].append(warning("items_repeated", ids=listed([*dict.fromkeys(repeats)])))
    notes = cast(InputSummary, {**report, "ignored_columns": table.ignored_headings})
    listing.context = {"table": encode_rules(cells.own_rules), "notes": notes, "carried": carried_names(table)}
    listing.location_heading, listing.currencies = table.heading_of("location"), table.currencies
    listing.has_stock = any(item.levels.on_hand is not None for item in listing.items)
