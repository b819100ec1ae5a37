"""Gathers each supplier's terms from its items, its offers and any list of suppliers."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from solvers.suppliers.terms import Part, Terms

from ...core.deadline import stoppable
from ...core.errors import listed
from ...core.messages import WarningRecord, quoted_list, warning
from ...inputs.supply.deliveries import DELIVERY_NAMES
from ...inputs.supply.supplier_names import supplier_key
from ..sources import Source, SourcedItem

_CAPACITIES = ("max_load", "truck_capacity")
_OF_A_SUPPLIER = [name for name in DELIVERY_NAMES if name != "load"]

Key = tuple[str, str]
"""A supplier and a location. Deliveries to two locations are two deliveries."""


def key_of(item: SourcedItem, source: Source) -> Key:
    return supplier_key(source.quote.supplier), item.facts.location


class Supplier(NamedTuple):
    name: str
    location: str
    stated: Mapping[str, float]
    review_days: float  # The longest of its items' own.
    has_own_terms: bool  # Whether it has terms that no item of reorder-point could have alone.

    def shares_deliveries(self, count: int) -> bool:
        """Return whether so many items are planned together. One with only freight and a truck is solved exactly."""
        has_freight = bool(self.stated.get("delivery_cost") or self.stated.get("truck_capacity"))
        return bool(self.name) and (self.has_own_terms or (has_freight and count > 1))

    @property
    def todays_days(self) -> float:
        names = ("current_cycle_days", "fixed_cycle_days", "cycle_days")
        return next((self.stated[name] for name in names if name in self.stated), self.review_days)

    @property
    def terms(self) -> Terms:
        stated, step = self.stated, max(self.review_days, 1.0)
        if "cycle_days" in stated:
            step = stated["cycle_days"] * math.ceil(step / stated["cycle_days"] - 1e-9)
        prefers_weeks = "cycle_days" not in stated and step == 1
        costs = stated.get("delivery_cost", 0.0), stated.get("min_order_value", 0.0)
        return Terms(
            *costs, step, prefers_weeks, stated.get("fixed_cycle_days", 0.0), stated.get("current_cycle_days", 0.0)
        )

    def part(self, source: Source) -> Part:
        """A truck may be limited in units and in load. Whichever a part fills sooner counts for it."""
        p, stated = source.stocked.parameters, self.stated
        units = p.truck_capacity if p.truck_capacity < math.inf else stated.get("truck_capacity", math.inf)
        load = source.quote.stated.get("load", 1.0) / stated.get("max_load", math.inf)
        return Part(p, source.stocked.limits, max(1 / units, load))


def _stated_by(source: Source) -> dict[str, float]:
    p, stated = source.stocked.parameters, source.quote.stated
    own = {"delivery_cost": p.delivery_cost, "truck_capacity": p.truck_capacity}
    return {name: value for name, value in own.items() if 0 < value < math.inf} | {
        name: stated[name] for name in _OF_A_SUPPLIER if stated.get(name, 0) > 0
    }


class Suppliers(dict[Key, Supplier]):
    def __init__(self, items: Sequence[SourcedItem], listed: Mapping[str, Mapping[str, float]]) -> None:
        """`listed` has the terms of a request's `suppliers`, by `supplier_key`. They go before those of the items."""
        self._differing, self._borrowing = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
        self._without_loads: list[str] = []
        self._without_supplier: list[str] = []
        sources = defaultdict[Key, list[tuple[int, Source]]](list)
        for item in stoppable(items):
            for at, source in enumerate(item.sources):
                if source.quote.supplier:
                    sources[key_of(item, source)].append((at, source))
                elif source.quote.stated.keys() & _OF_A_SUPPLIER:
                    self._without_supplier.append(item.name)
        for key, own in stoppable(sources.items()):
            self[key] = self._supplier(key[1], own, listed.get(key[0], {}))

    def _supplier(self, location: str, sources: list[tuple[int, Source]], listed: Mapping[str, float]) -> Supplier:
        name = sources[0][1].quote.supplier
        values, borrowed = defaultdict[str, set[float]](set), defaultdict[str, set[float]](set)
        for at, source in sources:
            for field, value in _stated_by(source).items():
                # An offer that does not state a term has the item's own, which may be that of another supplier.
                if at and field not in source.quote.stated:
                    borrowed[field].add(value)
                else:
                    values[field].add(value)
        if any(at == 0 or "delivery_cost" in source.quote.stated for at, source in sources):
            borrowed.clear()
        for field in borrowed.keys() - values.keys() - listed.keys():
            self._borrowing[field].append(name)
        for field in values.keys() - listed.keys() - {"truck_capacity"}:
            self._differing[field] += [name] if len(values[field]) > 1 else []
        stated = {field: (min if field in _CAPACITIES else max)(own) for field, own in (borrowed | values).items()}
        stated |= listed
        if "max_load" in stated and not all("load" in source.quote.stated for _, source in sources):
            self._without_loads.append(name)
        review_days = max(source.stocked.parameters.review_days for _, source in sources)
        return Supplier(name, location, stated, review_days, bool(listed or stated.keys() & _OF_A_SUPPLIER))

    def warnings(self) -> Iterator[WarningRecord]:
        for entry, found in (("supplier_terms_differ", self._differing), ("supplier_terms_borrowed", self._borrowing)):
            for field, names in sorted(found.items()):
                if names:
                    yield warning(entry, name=field, suppliers=quoted_list([*dict.fromkeys(names)]))
        if names := self._without_supplier:
            yield warning("terms_without_supplier", count=len(names), ids=listed(names))
        if self._without_loads:
            yield warning("loads_missing", suppliers=quoted_list([*dict.fromkeys(self._without_loads)]))
