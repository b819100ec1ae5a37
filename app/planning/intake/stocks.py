"""Gives each item its stock and its open orders, from whichever of the inputs has them."""

import datetime
import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from ...core.deadline import checkpoint
from ...core.errors import listed
from ...core.messages import WarningRecord, refusal, warning
from ...inputs.item_keys import ItemKey
from ...inputs.key_join import KeyJoin
from ...inputs.stock.columns import NO_LEVELS, StockLevels
from ...inputs.stock.levels import StockFile
from ...inputs.stock.open_orders import OpenOrder, OrdersFile
from ...inputs.upload_keys import about_file
from ...tables.report import ReadingReport
from ...tables.usual_headings import LABEL_HEADINGS
from ...units.vocabulary import standard_measure
from .listing import ListedItem, Listing
from .records import StockOnHand

Figures = TypeVar("Figures", StockLevels, list[OpenOrder])


class ItemStocks:
    def __init__(self, listing: Listing, as_of: datetime.date, measures: Mapping[int, str]) -> None:
        """`measures` has the history's unit of measure, by item."""
        self._measures = dict(measures)
        self._listing, self._as_of = listing, as_of
        self._levels: dict[int, StockLevels] | None = None  # From the upload `stock`, by item.
        self._orders: dict[int, list[OpenOrder]] | None = None
        self.sections: dict[str, Any] = {}
        self.item_warnings = defaultdict[int, list[WarningRecord]](list)
        self._warnings: list[WarningRecord] = []
        self._reported = defaultdict[str, list[str]](list)  # The items that have each code of warning.
        self._has_unused_orders = False
        self._in_other_measure: dict[str, str] = {}  # The last upload that has another unit, and its column of units.

    def _joined(
        self,
        name: str,
        add: Callable[[Figures, Figures], Figures],
        figures: Mapping[ItemKey, Figures],
        measures: Mapping[ItemKey, str],
        report: ReadingReport,
    ) -> dict[int, Figures]:
        keys, by_item = list(figures), dict[int, Figures]()
        join: KeyJoin = KeyJoin(name, self._listing.keys, keys)
        if name == "stock":  # The few orders that are open may all be for other items.
            join.require_a_match()
        has_other_measure = False
        for key, index in join.pairs:
            found = figures[keys[key]]
            by_item[index] = add(by_item[index], found) if index in by_item else found
            own = self._listing.items[index].measure or self._measures.get(index, "")
            theirs = measures.get(keys[key], "")
            if "," in theirs or (own and theirs and standard_measure(own) != theirs):
                self._report(
                    index, warning("measures_differ", own=own or theirs.split(",")[0], theirs=theirs, input=name)
                )
                has_other_measure = True
            elif theirs and not own:
                self._measures[index] = theirs
                # Stock is kept in the item's own unit, but goods are often bought by the box.
                if name == "open_orders" and theirs != "pieces":
                    self._report(index, warning("order_measure_unchecked", theirs=theirs))
                    has_other_measure = True
        if has_other_measure:
            headings = (one["heading"] for one in report["columns"])
            heading = next((one for one in headings if LABEL_HEADINGS.field_of(one) == "measure"), "Unit")
            self._in_other_measure = {"input": name, "heading": heading}
        self.sections[name] = {"columns": report["columns"], "skipped_rows": report["skipped_rows"], **join.counts()}
        self._warnings += [*about_file(name, report["warnings"]), *join.warnings()]
        if unknown := join.unknown_names():
            self._warnings.append(warning("ids_only_in_file", count=len(unknown), ids=listed(unknown), input=name))
        return by_item

    def take_stock(self, file: StockFile) -> None:
        self._levels = self._joined("stock", StockLevels.plus, *file)

    def take_orders(self, file: OrdersFile) -> None:
        self._orders = self._joined("open_orders", operator.add, *file)

    def _report(self, index: int, found: WarningRecord) -> None:
        self.item_warnings[index].append(found)
        self._reported[found["code"]].append(self._listing.items[index].key.name)

    def _levels_of(self, index: int, item: ListedItem) -> StockLevels:
        own = item.levels
        if item.is_split and (
            own.on_hand or own.reserved or any(one.quantity for one in own.on_order) or item.open_orders
        ):
            if self._levels is None:
                raise refusal("stock_lacks_location", field="stock", id=item.key.id)
            own = NO_LEVELS
        if self._levels is None:
            return own._replace(on_hand=own.on_hand or 0.0) if self._listing.has_stock else own
        if given := self._levels.pop(index, None):
            reserved = own.reserved if given.reserved is None else given.reserved
            return StockLevels(given.on_hand or 0.0, reserved, given.on_order or own.on_order)
        if own.on_hand is None or item.is_split:
            self._report(index, warning("item_not_in_stock_file"))
            return own._replace(on_hand=0.0)
        self._report(index, warning("item_keeps_own_stock"))
        return own

    def _open_orders(self, index: int, item: ListedItem, levels: StockLevels) -> list[OpenOrder]:
        """Listed orders are part of the stock on order. Any more that is on order has no date."""
        own = () if item.is_split else item.open_orders
        orders = [*(own if self._orders is None else self._orders.get(index, own))]
        on_order = [one for one in levels.on_order if one.quantity > 0]
        if self._orders is None and not orders:
            for quantity, days in on_order:
                orders.append(OpenOrder(quantity, None if days is None else self._as_of + datetime.timedelta(days)))
        elif levels.on_order:
            total, in_orders = math.fsum(one.quantity for one in on_order), math.fsum(one.quantity for one in orders)
            if not math.isclose(total, in_orders, rel_tol=1e-6):
                self._report(index, warning("on_order_disagrees", total=total, listed=in_orders))
                orders += [OpenOrder(total - in_orders, None)] if total > in_orders else []
        return sorted(orders, key=lambda order: order.due or datetime.date.max)

    def _stock_of(self, index: int, item: ListedItem) -> StockOnHand | None:
        levels = self._levels_of(index, item)
        orders = self._open_orders(index, item, levels)
        if levels.on_hand is None:
            self._has_unused_orders |= bool(orders or levels.reserved)
            return None
        if levels.on_hand < 0:
            self._report(index, warning("stock_is_negative", value=levels.on_hand))
        for name, value in [
            ("reserved", levels.reserved or 0),
            *(("on_order", one.quantity) for one in levels.on_order),
        ]:
            if value < 0:
                self._report(index, warning("quantity_is_negative", name=name, value=value))
        if late := [order for order in orders if order.due and order.due < self._as_of]:
            self._report(
                index, warning("order_is_overdue", quantity=sum(one.quantity for one in late), due=str(late[0].due))
            )
        return StockOnHand(float(levels.on_hand), max(levels.reserved or 0.0, 0.0), orders or ())

    def stocks(self) -> Iterator[StockOnHand | None]:
        for index, item in enumerate(self._listing.items):
            checkpoint()
            yield self._stock_of(index, item)

    def warnings(self) -> Iterator[WarningRecord]:
        """Call this after `stocks` has run out."""
        yield from self._warnings
        for code, names in self._reported.items():
            ids = list(dict.fromkeys(names))
            values = {"count": len(ids), "ids": listed(ids)}
            yield warning(_ABOUT_ALL[code], **values, **(self._in_other_measure if code == "mixed_units" else {}))
        if self._has_unused_orders:
            yield warning("orders_without_stock")


_ABOUT_ALL = {
    "not_in_stock_file": "items_not_in_stock_file",
    "negative_stock": "items_with_negative_stock",
    "overdue_order": "items_with_overdue_orders",
    "on_order_differs": "items_whose_on_order_disagrees",
    "mixed_units": "items_in_other_measures",
}
