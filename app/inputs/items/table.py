"""Reads a table of items: the common pipeline, with the further rules of an item master."""

from collections.abc import Iterator

from ...core.messages import WarningRecord, warning
from ...tables.grouping import ByKey, EachRowAlone
from ...tables.picking import PickedLine
from ...tables.record_table import RecordTable
from ...tables.row_checks import RowCheck
from .advice import ItemAdvice
from .columns import ItemColumns, PriceUnitCheck
from .further_lines import FurtherLines
from .suppliers import BySupplier


class ItemTable(RecordTable):
    columns_type, advice_type = ItemColumns, ItemAdvice

    def grouping_type(self) -> type[ByKey]:
        if self.shape.kind.has_parts:
            return BySupplier
        return ByKey if self.shape.kind.members else EachRowAlone

    def lines_to_store(self, lines: Iterator[PickedLine]) -> Iterator[PickedLine]:
        return FurtherLines(self.columns, self.shape).joined(lines) if self.shape.kind.reads_usual_headings else lines

    def warnings_of_absent(self, count: int) -> list[WarningRecord]:
        """Beside a history, a column of demand may lack its unit. That matters if the history lacks `count` items."""
        if not (count and self.columns.unread_demand):
            return []
        field, heading, cause = self.columns.unread_demand
        if field in self.shape.fields:  # Another column gives it.
            return []
        return [warning("own_demand_not_read", field=field.name, column=heading, count=count, cause=cause)]

    def row_checks(self) -> list[RowCheck]:
        price_units = PriceUnitCheck(self.shape.bindings)
        return [price_units, *super().row_checks()] if price_units.prices_at else super().row_checks()
