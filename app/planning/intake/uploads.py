"""The uploads of a plan and of a forecast, and their options. Routes, commands and the library follow these lists."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Annotated, Any

from ...core.fields import Label, Record, about
from ...core.messages import refusal
from ...demand.calendars import Window
from ...inputs.kinds import InputKind
from ...inputs.sales.kind import IN_STOCK, SALES, SalesOptions
from ...inputs.stock.due_dates import date_option
from ...inputs.stock.levels import STOCK
from ...inputs.stock.open_orders import OPEN_ORDERS
from ...inputs.supply.prices import PRICES
from ...inputs.supply.receipts import RECEIPTS
from ...inputs.upload_keys import keys_of, next_key
from ...inputs.uploads import options_of
from ...tables.files.source import Source, Upload
from ...tables.options import Repeated, TableOptions

Options = Mapping[str, Any]


class WindowOptions(Record, total=False):
    as_of: Annotated[
        Label,
        about("The day to plan on, as in 2026-11-16. Later history is not used. By default, the day after it ends."),
    ]
    history_from: Annotated[Label, about("History before this day is not used.")]


class SheetOptions(Record, total=False):
    history_sheets: Annotated[
        Repeated, about("For several histories: the sheet of each, in their order. `*` leaves one to be found.")
    ]


PLAN_UPLOADS: Sequence[InputKind] = (SALES, IN_STOCK, STOCK, OPEN_ORDERS, PRICES, RECEIPTS)
FORECAST_UPLOADS = (IN_STOCK,)
PLAN_INPUT_OPTIONS = (TableOptions, WindowOptions, options_of(PLAN_UPLOADS), SheetOptions)
FORECAST_INPUT_OPTIONS = (SalesOptions, WindowOptions, options_of(FORECAST_UPLOADS))


def window_in(options: Options) -> Window:
    window = Window(*(date_option(options.get(name), name) for name in ("history_from", "as_of")))
    if window.history_from and window.as_of and window.history_from >= window.as_of:
        raise refusal("history_from_is_late", field="history_from")
    return window


class OpenUploads(ExitStack):
    """Opens each upload with its own options. Leaving the block closes them, and whatever else has been entered."""

    def __init__(self, uploads: Mapping[str, Upload], options: Options) -> None:
        super().__init__()
        self._uploads, self.options = dict(uploads), options
        self._sheets: dict[str, str] = {}  # For each upload that has a sheet of its own, that sheet's name.

    def add_sheet(self, name: str, sheet: str) -> None:
        """Take a sheet of the main file as the upload of this name."""
        key = name if name == "file" else next_key(name, self._uploads)
        self._uploads[key], self._sheets[key] = self._uploads["file"], sheet

    def name_history_sheets(self) -> None:
        keys, sheets = self.keys_for(SALES), self.options.get("history_sheets", ())
        if sheets and len(sheets) != len(keys):
            raise refusal("history_sheets_miscounted", field="history_sheets", sheets=len(sheets), files=len(keys))
        self._sheets |= {key: sheet for key, sheet in zip(keys, sheets, strict=False) if sheet != "*"}

    def drop_main_file(self) -> None:
        del self._uploads["file"]

    def options_for(self, kind: InputKind) -> Any:
        """Return an upload's options without their prefix."""
        return {name.removeprefix(f"{kind.name}_"): self.options[name] for name in kind.options if name in self.options}

    def keys_for(self, kind: InputKind) -> list[str]:
        return keys_of(kind.name, self._uploads)

    def source(self, key: str, options: Any) -> Source:
        options = {**options, "sheet": self._sheets[key]} if key in self._sheets else options
        return self.enter_context(closing(Source.of(self._uploads[key], options)))

    def main_source(self) -> Source | None:
        return self.source("file", self.options) if "file" in self._uploads else None

    def source_for(self, kind: InputKind) -> Source | None:
        """Return the upload of a kind that does not repeat, if it was sent."""
        if kind.name in self._uploads:
            return self.source(kind.name, self.options_for(kind))
        self.refuse_options_of(kind)
        return None

    def refuse_options_of(self, kind: InputKind) -> None:
        for name in self.options_for(kind):
            raise refusal("option_without_its_file", field=f"{kind.name}_{name}", input=kind.name)
