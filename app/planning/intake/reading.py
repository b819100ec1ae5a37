"""Reads all the uploads of a plan or a forecast, so that a fault in any of them is refused before work starts."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any

from ...core.errors import Fault, Refusal
from ...core.messages import WarningRecord, refusal, warning
from ...core.overrides import overridden
from ...inputs.history.reader import open_history
from ...inputs.item_keys import ItemKey
from ...inputs.sales.combined import CombinedSales
from ...inputs.sales.kind import IN_STOCK, SALES, InStockKind, SalesKind, SalesOptions
from ...inputs.sales.own_names import faults_with_own_name
from ...inputs.sales.rows import InStockRows
from ...inputs.sales.scanned import ScannedHistory, about_upload
from ...inputs.stock.levels import STOCK, read_stock
from ...inputs.stock.open_orders import OPEN_ORDERS, read_open_orders
from ...inputs.supply.prices import PRICES, read_prices
from ...inputs.supply.receipts import RECEIPTS, read_receipts
from ...tables.files.source import Source, Upload
from ...tables.options import FileOptions
from .history import ItemHistories
from .json_body import JsonBody
from .json_series import JsonSales
from .listing import Listing
from .master import MasterTable, list_master
from .sales_file import is_history, maps_only_a_history, may_be_history, options_as_history, periods_of
from .series_items import list_series, split_by_series
from .sheets import with_own_sheets
from .stocks import ItemStocks
from .supply import ItemSupply
from .uploads import OpenUploads, Options, window_in


class InputReader:
    """Call one of the methods that read the main file, then `join_history`, and then the other joins."""

    # `join_history` sets these three.
    histories: ItemHistories
    has_history: bool
    as_of: datetime.date

    def __init__(self, uploads: Mapping[str, Upload], options: Options, faults: list[Fault] | None = None) -> None:
        """If `faults` is given, those that leave something to show are added to it, and not raised."""
        self.window, self._options, self.faults = window_in(options), options, faults
        self.uploads, self.listing = OpenUploads(uploads, options), Listing()
        self.uploads.callback(self.listing.close)
        self.master: MasterTable | None = None
        self.sections: dict[str, Any] = {}
        self.warnings: list[WarningRecord] = []
        self._is_listed = False
        self._scanned: list[ScannedHistory] = []
        self._lists: JsonSales | None = None

    @contextmanager
    def collecting_faults(self) -> Iterator[None]:
        try:
            yield
        except Refusal as error:
            if self.faults is None:
                raise
            self.faults += error.faults

    def _release_scanned(self) -> None:
        """Each file holds every key, so it is let go before the next upload is read."""
        while self._scanned:
            self._scanned.pop().close()

    def scan_history(self, key: str, source: Source, options: SalesOptions) -> None:
        with about_upload(key):
            opened = open_history(SalesKind(self.listing.location_heading), source, options)
            self._scanned.append(ScannedHistory(key, *opened, options))
        self.listing.location_heading = self.listing.location_heading or self._scanned[-1].rows.heading_of("location")

    def read_json(self, source: Source, options: SalesOptions, upload: str) -> None:
        """`upload` is the prefix of the options that say how to read the periods."""
        for name in source.options.keys() - {"encoding"}:
            raise refusal("option_is_for_tables", field=name)
        with closing(JsonBody(source, self.listing)) as body:
            stated, self._is_listed = body.read(), True
            if body.series.lengths:
                with about_upload(upload, names_fields=False):
                    self._lists = body.series.sales(stated, options, self.window)

    def _open_master(self, source: Source) -> MasterTable | None:
        """Return None if the file is a history."""
        if maps_only_a_history(source):
            return None
        has_uploads = bool(self.uploads.keys_for(SALES))
        options = options_as_history(source, {} if has_uploads else self.uploads.options_for(SALES))
        master = self.uploads.enter_context(closing(MasterTable(source, has_history=True)))
        has_history, is_in_doubt = has_uploads or bool(master.columns.period_places), may_be_history(master, options)
        if is_in_doubt and is_history(master, source, options):
            return None
        if has_history and not is_in_doubt:
            return master
        return self.uploads.enter_context(closing(MasterTable(source, has_history=has_history)))

    def _read_master(self, master: MasterTable, source: Source) -> None:
        self.master = master
        with self.collecting_faults():
            master.require_readable()
        try:
            master.read()
        except Refusal as error:
            if self.faults is None or (master.is_recognised and error.faults[0]["field"] != "decimal"):
                raise
            self.faults += error.faults if master.is_recognised else []
        list_master(master, self.listing)
        self._is_listed = True
        if master.columns.period_places and not self.faults:
            with self.collecting_faults(), about_upload("history", names_fields=False):
                options = self.uploads.options_for(SALES)
                file = ScannedHistory("", periods_of(master, source), None, options)
                file.is_beside_items = True
                self._scanned.append(file)

    def read_items(self) -> None:
        """Read a plan's main file, if it has one."""
        self.uploads.name_history_sheets()
        self.warnings += with_own_sheets(self.uploads)
        source, options = self.uploads.main_source(), self.uploads.options_for(SALES)
        if source is None:
            for name in self._options.keys() & {"column", "keep", "decimal", "encoding", "sheet"}:
                raise refusal("option_without_its_file", field=name, input="file")
        elif source.form == "json":
            self.read_json(source, options, "history")
        elif master := self._open_master(source):
            self._read_master(master, source)
        elif self.uploads.keys_for(SALES) or "keep" in self._options:
            raise refusal("file_is_history", field="file")
        else:
            self.scan_history("", source, options_as_history(source, options))
            self.warnings.append(warning("file_read_as_history"))
            for name in sorted(FileOptions.__annotations__.keys() & options.keys()):
                self.warnings += overridden(name, dict(options)[name], [source.options.get(name)])

    def _scan_histories(self) -> None:
        options, keys = self.uploads.options_for(SALES), self.uploads.keys_for(SALES)
        if keys and self._lists:
            raise refusal("history_given_twice", field="history")
        if not (keys or self._scanned or self._lists or self.faults):
            self.uploads.refuse_options_of(SALES)
        for key in keys:
            self.scan_history(key, self.uploads.source(key, options), options)

    def _history_heading(self, field: str) -> str:
        return next(filter(None, (file.rows.heading_of(field) for file in self._scanned)), field)

    def _list_items(self, keys: Sequence[ItemKey]) -> None:
        if self._is_listed:
            self.warnings += split_by_series(self.listing, keys, self._history_heading)
        else:
            list_series(keys, self._options.get("default", ()), self.listing)
            self._is_listed = True

    def _join_sales(self) -> None:
        sales = None
        with self.collecting_faults():
            self._scan_histories()
            sales = CombinedSales(self._scanned, self.window) if self._scanned else None
            self._list_items(sales.keys if sales else ())
        if not self._is_listed:
            self._list_items(())
        self.histories, self.has_history = ItemHistories(self.listing), bool(self._scanned or self._lists)
        if self._lists:
            self.histories.take_lists(self._lists)
        if sales and not self.faults:
            with self.collecting_faults():
                self.histories.take_series(sales)

    def _join_in_stock(self, source: Source) -> None:
        options = self.uploads.options_for(IN_STOCK)
        with faults_with_own_name(), about_upload("in_stock"):
            opened = open_history(InStockKind(self.listing.location_heading), source, options)
            file = ScannedHistory("in_stock", *opened, options, InStockRows)
        with closing(file), faults_with_own_name(file.rows.flag_field):
            self.sections["in_stock"] = self.histories.take_in_stock(file)

    def join_history(self) -> None:
        self._join_sales()
        self._release_scanned()
        with self.collecting_faults():
            if (source := self.uploads.source_for(IN_STOCK)) and not self.faults:
                self._join_in_stock(source)
        self.as_of = self.histories.as_of(self.window)
        if self.has_history and not self.histories.calendar.names and not self.faults:
            self.warnings.append(warning("history_has_no_whole_period"))

    def join_stock(self) -> ItemStocks:
        stocks, heading = ItemStocks(self.listing, self.as_of, self.histories.measures), self.listing.location_heading
        with self.collecting_faults():
            if source := self.uploads.source_for(STOCK):
                with about_upload("stock"):
                    levels = read_stock(source, heading)
                stocks.take_stock(levels)
        with self.collecting_faults():
            if source := self.uploads.source_for(OPEN_ORDERS):
                with about_upload("open_orders"):
                    order = self._options.get("open_orders_dates", "")
                    orders = read_open_orders(source, order, heading, self.as_of)
                stocks.take_orders(orders)
        return stocks

    def join_supply(self) -> ItemSupply:
        supply, heading = ItemSupply(self.listing, self.histories.measures), self.listing.location_heading
        with self.collecting_faults():
            if source := self.uploads.source_for(PRICES):
                with about_upload("prices"):
                    prices = read_prices(source, self._options.get("prices_dates", ""), heading, self.as_of)
                supply.take_prices(prices)
        with self.collecting_faults():
            if source := self.uploads.source_for(RECEIPTS):
                with about_upload("receipts"):
                    receipts = read_receipts(source, self._options.get("receipts_dates", ""), heading, self.as_of)
                supply.take_receipts(receipts)
        return supply

    def close(self) -> None:
        self._release_scanned()
        self.uploads.close()
