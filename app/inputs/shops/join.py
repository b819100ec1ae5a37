"""Finds each item's shops in a history, and forecasts their demand for the item's own selling period."""

import datetime
import math
from collections.abc import Iterator, Sequence
from typing import Any

from solvers.records import DAYS_A_YEAR

from ...core.deadline import stoppable
from ...core.errors import Fault
from ...core.fields import Json
from ...core.messages import WarningRecord, fault, refusal, warning
from ...demand.calendars import Window
from ...demand.horizon import Periods
from ...demand.learning import history_warnings
from ...demand.periods import length_in_words
from ...demand.selling_period import ShopForecast
from ...tables.labels import loose_spelling
from ...tables.rows import Identity
from ..history.profile import require_two_periods
from ..history.shop_kind import SHOP_HISTORY
from ..items.kind import ItemKind
from ..join import Join, Matches
from ..kinds import Contents, Entry, Keying
from ..sales.beside_batch import combined, contents_of, scanned
from ..sales.scanned import about_upload
from ..stock.due_dates import date_option
from ..uploads import OpenInput

_SHORTER = 0.9  # A selling period below this share of the history's periods is only a part of one.
_LONG_GAP_DAYS = 31
_LONGEST_PERIOD = 2.0  # In years.


def _selling_period(request: Json) -> float:
    """Return the item's T, or 0 if it has none that can be forecast. The item reports that fault itself."""
    parameters = request.get("parameters")
    T: Any = parameters.get("T") if isinstance(parameters, dict) else None
    return float(T) if type(T) in (int, float) and 0 < T < 1e300 else 0.0


def _for_a_shop(found: WarningRecord) -> WarningRecord:
    """A batch takes no file of stock-outs, so a plan's remedy for a silent item would not help."""
    return warning("shop_has_gone_silent") if found["code"] == "no_recent_sales" else found


class ShopJoin(Join):
    reads_requests = True

    def _read(self, file: OpenInput, keying: Keying) -> Contents:
        start = date_option(file.options.get("for"), "history_for")
        with scanned(file.sources, file.options, keying) as files:
            for one in files:
                one.names = one.names._replace(keeps_days=True)
            sales, keys = combined(files, Window(as_of=start))
            calendar, measures = sales.calendar, sales.texts("measure")
            if start and len(calendar.names) < 2:
                raise refusal("history_ends_too_early", field="history_for", day=str(start))
            with about_upload(self.kind.name):
                require_two_periods(len(calendar.names), is_added_up=calendar.is_added_up)
            end = calendar.starts[-1]
            self._periods = Periods(len(calendar.names), calendar.dt, end, start.toordinal() if start else end)
            entries = {key: Entry({"row": row}, measure=measures[row]) for row, key in enumerate(stoppable(keys))}
            contents = contents_of(sales, entries, self._about_history(is_day_given=bool(start)))
        self._shops_by_product: dict[str, list[str]] = {}
        for key in stoppable(keys):
            self._shops_by_product.setdefault(key[0] if len(key) > 1 else "", []).append(key[-1])
        self._by_loose_product = {loose_spelling(product): product for product in self._shops_by_product}
        self._forecast = ShopForecast(sales.demand, [key[0] for key in keys], self._periods)
        return contents._replace(summary={**contents.summary, "selling_from": self._selling_from})

    @property
    def _selling_from(self) -> str:
        return str(datetime.date.fromordinal(self._periods.as_of))

    def _about_history(self, *, is_day_given: bool) -> Iterator[WarningRecord]:
        if not is_day_given:
            yield warning("selling_period_is_assumed", day=self._selling_from)
        yield from history_warnings(self._periods)
        if (gap := self._periods.as_of - self._periods.end) > max(_LONG_GAP_DAYS, self._periods.days):
            yield warning("selling_period_is_far_ahead", day=self._selling_from, days=gap)

    def _shops_of(self, item: Identity) -> list[str]:
        """An item that lists no retailer by its id gets all the shops in which the history has it."""
        if any(member.id for member in item.members):
            return [*dict.fromkeys(member.id for member in item.members)]
        if self._key_length == 1:
            if self._key_for((item.id,)):
                raise refusal("history_lacks_shops", field=self.kind.name, id=item.id)
            return self._shops_by_product[""]
        product = item.id if item.id in self._shops_by_product else self._by_loose_product.get(loose_spelling(item.id))
        return [""] if product is None else self._shops_by_product[product]

    def _is_part_of_period(self, T: float) -> bool:
        return 0 < T < _SHORTER * self._periods.dt

    def _about_period(self, T: float, *, has_demand: bool) -> Iterator[WarningRecord]:
        if self._is_part_of_period(T):
            yield warning("selling_period_is_part", selling=length_in_words(T), own=length_in_words(self._periods.dt))
        if T.is_integer() and self._periods.days < 28:
            yield warning("selling_period_is_whole_years", T=int(T))
        if not has_demand:
            yield warning("selling_period_has_no_demand", day=self._selling_from)

    def about_ignored(self, headings: Sequence[str]) -> list[WarningRecord]:
        shops = (heading for heading in headings if self.kind.usual_headings.field_of(heading) == "outlet")
        return [warning("shop_column_not_read", column=heading) for heading in shops]

    def faults(self, request: Json) -> list[Fault]:
        T = _selling_period(request)
        if T > _LONGEST_PERIOD:
            return [fault("selling_period_too_long", "parameters.T", limit=_LONGEST_PERIOD, T=T)]
        if self._is_part_of_period(T) and T * DAYS_A_YEAR < 2 <= self._periods.days:
            return [fault("selling_day_without_days", "parameters.T", own=length_in_words(self._periods.dt))]
        return []

    def matches(self, item: Identity, request: Json) -> Matches:
        found = {shop: self._entry((item.id, shop)[-self._key_length :], item.measure) for shop in self._shops_of(item)}
        known = {shop: entry for shop, entry in found.items() if entry}
        if not known:
            return found
        T = min(_selling_period(request) or self._periods.dt, _LONGEST_PERIOD)
        demand = self._forecast.over([entry.values["row"] for entry in known.values()], T)
        for index, (shop, entry) in enumerate(known.items()):
            volatility = demand.spreads[index] / math.sqrt(T)
            figures = demand.means[index], 0.0, volatility, demand.correlations[index]
            warnings = [*entry.warnings, *map(_for_a_shop, demand.warnings[index])]
            if not index:
                warnings[:0] = self._about_period(T, has_demand=any(demand.means))
            found[shop] = Entry(dict(zip(self.kind.provides, figures, strict=True)), warnings)
        return found


def join_of(items: ItemKind, file: OpenInput, place_heading: str = "") -> Join:
    return (ShopJoin if file.kind is SHOP_HISTORY else Join)(items, file, place_heading)
