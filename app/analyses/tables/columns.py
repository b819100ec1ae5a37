"""Settles what each column of a file is read as, and why the others are not."""

import re
from collections.abc import Collection, Iterable, Sequence

from ...core.errors import Fault, excerpt, listed
from ...core.messages import WarningRecord
from ...core.wording import caution, option
from ...tables.mappings import IGNORE
from ...units.unit_words import measure_of
from .advice import Advice
from .bindings import Binder, Binding, Evidence, Unreadable
from .headings import Basis, Headings, Meaning
from .layout import Column
from .usual import vocabulary

_PRICES = "unit_price"
_MAY_BE_A_VALUE = re.compile(r"min(imum)?[\W_]*order", re.IGNORECASE)


class Columns:
    def __init__(self, headings: Headings, evidence: Sequence[Evidence]) -> None:
        self._headings, self._evidence = headings, evidence
        self._names = [column.heading for column in evidence]
        self.bindings: list[Binding] = []
        self.switched_off = headings.switched_off(self._names)
        self.reasons: dict[int, str] = dict.fromkeys(self.switched_off, f"It is mapped to {IGNORE}")
        self._products: list[Meaning] = []
        self.warnings: list[WarningRecord] = []
        self.faults: list[Fault] = []

        claims: dict[Column, list[Meaning]] = {}
        in_percent = {place for place, column in enumerate(evidence) if column.is_in_percent}
        for meaning in headings.meanings(self._names, in_percent):
            claims.setdefault(meaning.column, []).append(meaning)
        for column, meanings in claims.items():
            self._settle(column, meanings)
        self._divide_prices()
        self.bindings.sort(key=lambda binding: binding.place)
        self._check_mappings()
        self._check_loads()
        if len(currencies := {binding.sign for binding in self.bindings} - {"", "%"}) > 1:
            message = f"The headings mix currencies ({', '.join(sorted(currencies))}): convert to one"
            self.faults.append({"field": "body", "message": message})

        read = {binding.place for binding in self.bindings}
        self.unread = [place for place, name in enumerate(self._names) if name and place not in read]
        unknown = [self._names[place] for place in self.unread if place not in self.reasons]
        self.claimed = {column.heading for column in claims}
        self.advice = Advice(headings, self._names, unknown, self.claimed)
        self.is_recognised = bool(claims)
        self.faults += self.advice.faults()
        self.warnings += self.advice.warnings()

    def _name(self, meaning: Meaning) -> str:
        return f"'{excerpt(meaning.source or self._names[meaning.place])}'"

    def _leave(self, meanings: Iterable[Meaning], reason: str) -> None:
        for meaning in meanings:
            self.reasons.setdefault(meaning.place, reason)

    def _settle(self, column: Column, meanings: list[Meaning]) -> None:
        """A mapping comes before a field's own name, and that before the usual headings, in their order."""
        basis = min((meaning.basis for meaning in meanings), key=lambda one: one.value)
        fitting: list[tuple[Meaning, Binder, list[Binding]]] = []
        unfit: list[tuple[Meaning, Unreadable]] = []
        for meaning in sorted((one for one in meanings if one.basis is basis), key=self._preference):
            binder = Binder(meaning, self._evidence)
            try:
                fitting.append((meaning, binder, binder.bindings()))
            except Unreadable as error:
                unfit.append((meaning, error))
        for meaning, cause in unfit:
            self._report_unfit(meaning, cause, is_needed=basis is not Basis.USUAL or not fitting)
        if not fitting:
            return
        chosen, binder, bindings = fitting[0]
        if is_tie := len(fitting) > 1 and self._preference(fitting[1][0]) == self._preference(chosen):
            if basis is Basis.NAMED or self._name(chosen) == self._name(fitting[1][0]):
                remedy = "remove or rename one"
            else:
                remedy = "map only one" if basis is Basis.MAPPED else f"pick one, as in {self._picking(chosen)}"
            message = f"The columns {self._name(chosen)} and {self._name(fitting[1][0])} both mean {column.heading}"
            self.faults.append({"field": column.heading, "message": f"{message}: {remedy}"})
        self.bindings += bindings
        self.warnings += binder.warnings
        name = self._names[chosen.place]
        if column.heading == "parts.constraints.Q.min" and basis is Basis.USUAL and _MAY_BE_A_VALUE.fullmatch(name):
            message = f"{self._name(chosen)} was read as each part's least order, in units. If it is a least value, add"
            remedy = option("column", f"{name}:constraints.order_value.min")
            self.warnings.append(caution("unit_assumed", f"{message} {remedy}"))
        self._products += [chosen] if chosen.formula.is_product else []
        others = [meaning for meaning in meanings if meaning is not chosen]
        self._leave(others, f"{column.heading} is read from {self._name(chosen)}")
        rivals = [one for one in others if self._evidence[one.place].cells and one.basis is Basis.USUAL]
        may_be_serial = "id" in [self._names[meaning.place].lower() for meaning in (chosen, *rivals[:1])]
        if rivals and not is_tie and basis is not Basis.MAPPED and (column.is_numeric or may_be_serial):
            message = (
                f"{column.heading} was read from {self._name(chosen)}, not from {listed([*map(self._name, rivals)])}. "
                f"To change that, add {self._picking(rivals[0])}"
            )
            self.warnings.append(caution("column_chosen", message))

    def _preference(self, meaning: Meaning) -> tuple[bool, float]:
        """An export has columns that its owner never fills."""
        cells = self._evidence[meaning.place].cells
        is_unused = meaning.basis is Basis.USUAL and all(str(cell).strip("0.,") in ("", "FALSE") for cell in cells)
        return is_unused, meaning.rank

    def _picking(self, meaning: Meaning) -> str:
        return option("column", f"{excerpt(self._names[meaning.place], 200)}:{meaning.column.heading}")

    def _report_unfit(self, meaning: Meaning, cause: Unreadable, *, is_needed: bool) -> None:
        column = meaning.column
        if meaning.basis is Basis.USUAL and column.heading in self._headings.supplied:
            self._leave([meaning], f"The history gives {column.heading}")
            return
        self._leave([meaning], str(cause))
        if is_needed and (column.required or not cause.is_other_figure):
            self.faults.append({"field": column.heading, "message": str(cause), "column": self._names[meaning.place]})
        elif is_needed:
            self.warnings.append(caution("near_miss_column", f"The column {self._name(meaning)} was ignored. {cause}"))

    def _divide_prices(self) -> None:
        """SAP's prices are for as many units as its column "Price unit" says."""
        layout, plain = self._headings.layout, [binding for binding in self.bindings if not binding.power]
        # It may give the pack size too. Mapped to anything but a quantity, it is no price unit.
        taken = {one.place for one in plain if layout.by_heading[one.column].unit != "units"} | self.reasons.keys()
        fields = [usual.field if (usual := vocabulary("items").find(name)) else "" for name in self._names]
        places = [place for place, field in enumerate(fields) if field == "price_unit" and place not in taken]
        if not (places and layout.reads_usual_headings):
            return
        prices = [one for one in plain if one.column.endswith(_PRICES)]
        price_places = {one.place for one in prices} | {at for at, one in enumerate(fields) if one.endswith(_PRICES)}
        for product in self._products:
            self._require_price_unit(product, places[0], price_places)
        name = self._names[places[0]]
        if len(places) > 1 or any(price.factor != 1 for price in prices):
            message = (
                f"'{excerpt(name)}' and another heading both say how many units a price is for: leave one out with "
                + option("column", f"{excerpt(name)}:{IGNORE}")
            )
            self.faults.append({"field": _PRICES, "message": message, "column": name})
        self.bindings += [Binding(places[0], price.column, name, power=-1) for price in prices]

    def _require_price_unit(self, product: Meaning, place: int, price_places: Collection[int]) -> None:
        """A product's number may already stand for the price unit, so nothing is divided unasked."""
        terms, field, name = product.formula.terms, product.column.heading, excerpt(self._names[place], 200)
        powers = [term.power for term in terms if term.place in price_places]
        power = sum(powers) if powers else int(field.endswith(_PRICES))
        if power and all(term.place != place for term in terms):
            whole = f"{excerpt(product.source, 200)} {'/' if power > 0 else '*'} {name}:{field}"
            message = (
                f"'{name}' says how many units a price is for, and {self._name(product)} leaves it out: map it as "
                f"{option('column', whole)}, or add {option('column', f'{name}:{IGNORE}')}"
            )
            self.faults.append({"field": field, "message": message, "column": self._names[place]})

    def _check_loads(self) -> None:
        layout = self._headings.layout
        loads = {layout.by_heading[one.column].unit: one for one in self.bindings if not one.power}
        truck, part = loads.get("load"), loads.get("load/unit")
        if not (truck and truck.unit):
            return
        if part:
            measure, remedy = part.unit.partition("/")[0] or truck.unit, "convert one of them"
            other = f"'{excerpt(part.heading)}' is in {excerpt(part.unit)}"
        else:
            given = (*self._headings.defaults(self._names), *(one.column for one in self.bindings))
            measure = truck.unit if any(name.endswith(".load") for name in given) else "pieces"
            other, remedy = "no column gives a unit's load", f"map one, as in {option('column', 'Weight:parts.load')}"
        if measure_of(measure) != measure_of(truck.unit):
            message = f"'{excerpt(truck.heading)}' is in {excerpt(truck.unit)}, but {other}: {remedy}"
            self.faults.append({"field": truck.column, "message": message, "column": truck.heading})

    def _check_mappings(self) -> None:
        bound = {binding.column for binding in self.bindings}
        for source, column in self._headings.unmatched(self._names):
            message = (
                f"No heading '{excerpt(source)}' is in the file: check its spelling against "
                f"{listed([*filter(None, self._names)], 20)}"
            )
            if column and column.heading not in bound:
                self.faults.insert(0, {"field": "column", "message": message})
            else:  # one set of options may serve several exports
                self.warnings.append(caution("mapping_not_used", message))
