"""From a heading's meaning to the factor by which its values are scaled. No unit is dropped, and none invented."""

import datetime
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...core.errors import excerpt
from ...core.messages import WarningRecord
from ...core.wording import caution, option
from ...tables.cells import Cell, Formatted
from ...tables.mappings import IGNORE, split_unit
from ...tables.numbers import Notation, apart, number_in
from ...units.stray_units import Kind, stray_unit
from ...units.unit_words import without_unit
from ...units.units import Unit, conversion, is_duration, is_load, merged, parse_unit, product_of
from .headings import Basis, Meaning

_WORKING_TIME = 0.6  # a year may be counted as 220 days or 48 weeks, in place of 365 and 52
_AVERAGE = re.compile(r"(?<![a-z])(avg|average|mean|ø|durchschn|mittel)", re.IGNORECASE)


class Binding(NamedTuple):
    """Stored in jobs, as a list, so a new field goes last and has a default."""

    place: int  # among the row's cells
    column: str  # the layout's heading
    heading: str  # the file's
    factor: float = 1.0  # with the 0.01 of a heading in percent
    sign: str = ""  # "%" or a currency, if the heading has one
    unit: str = ""
    power: int = 0  # 1 or -1 in a product. Beside a column's plain binding, -1 is a price unit, which may be empty


class Unreadable(Exception):
    """A column's unit is not known, or does not fit its field."""

    def __init__(self, message: str, *, is_other_figure: bool = False) -> None:
        super().__init__(message)
        self.is_other_figure = is_other_figure  # as "Annual Cost" is no unit price


class Evidence(NamedTuple):
    """What a file shows of one column."""

    heading: str
    units_row: str
    cells: Sequence[Cell]  # the first few that are filled

    @property
    def is_in_percent(self) -> bool:
        return bool(self.cells) and all(_own_unit(cell) == "%" for cell in self.cells if cell not in (0, "0"))

    def bare_numbers(self) -> list[float]:
        bare = [cell for cell in self.cells if not _own_unit(cell)]
        found = (number_in(cell, Notation("," if "," in str(cell) else ".")) for cell in bare)
        return [number for number in found if number]


def scale_in(heading: str) -> float:
    """1000 for "Usage (thousands)" or "Price (k€)". A measure such as tonnes, or "per 100", is no scale."""
    name, bracket = split_unit(heading)
    units = filter(None, map(parse_unit, (bracket, without_unit(name)[1])))
    return max((unit.size for unit in units if unit.size > 1 and unit.powers.keys() <= {"money"}), default=1.0)


def _own_unit(cell: Cell) -> str:
    if isinstance(cell, str):
        return "%" if cell.endswith("%") else apart(cell)[1]
    return cell.unit if isinstance(cell, Formatted) else ""


class Binder:
    """Binds one meaning, and gathers the warnings that this deserves."""

    def __init__(self, meaning: Meaning, evidence: Sequence[Evidence]) -> None:
        self._meaning, self._column = meaning, meaning.column
        self._evidence = [evidence[term.place] for term in meaning.formula.terms]
        self._source = meaning.source if meaning.formula.is_product else self._evidence[0].heading
        self._name = f"'{excerpt(self._source)}'"
        self.warnings: list[WarningRecord] = []

    def _mapping(self, unit: str) -> str:
        return option("column", f"{excerpt(self._source, 200)}:{self._column.heading} [{unit}]")

    def _scaled(self, unit: str) -> str:
        """A mapping's unit stands in place of the heading's, so it must repeat any scale."""
        scale = math.prod(
            scale_in(evidence.heading) ** term.power
            for term, evidence in zip(self._meaning.formula.terms, self._evidence, strict=True)
        )
        return f"x{scale:.0f} {unit}" if scale > 1 else unit

    def _warn(self, code: str, cause: str, unit: str = "") -> None:
        remedy = f"To settle its unit, map it as in {self._mapping(unit or self._column.unit)}"
        self.warnings.append(caution(code, f"{cause}. {remedy}"))

    def _conflict(self, text: str, *, is_other_figure: bool = False) -> Unreadable:
        column = self._column
        return Unreadable(
            f"{column.heading} is in {column.unit}, and '{excerpt(text)}' in {self._name} cannot be converted to that: "
            f"convert the values; or, if that is not their unit, give theirs, as in {self._mapping(column.unit)}; "
            "or leave them out with " + option("column", f"{excerpt(self._source, 200)}:{IGNORE}"),
            is_other_figure=is_other_figure,
        )

    def _check_words(self, name: str, stated: Sequence[str]) -> None:
        """A mapped heading may say anything, and a product may be there to convert it, as in "Hours / 24"."""
        formula, unit = self._meaning.formula, self._column.unit
        is_timed = any((known := parse_unit(text)) and known.period for text in stated)
        for text in [name] * (not is_timed) + [text for text in stated if not parse_unit(text)]:
            stray = None if formula.is_product else stray_unit(text, unit)
            if stray and stray.kind is Kind.WORKING_TIME:
                raise self._conflict(stray.words)
            if stray and stray.kind is Kind.OTHER_SIZE:
                raise Unreadable(
                    f"{self._column.heading} is in {unit}, but {self._name} names '{stray.words}': put the whole unit "
                    f"of its values in the brackets of {self._mapping(unit)}"
                )
        if (own := stray_unit(name, unit)) and formula.number == 1:
            self._warn("unit_not_understood", f"'{own.words}' in {self._name} was not converted: it was read in {unit}")

    def _texts(self, evidence: Evidence) -> tuple[str, list[str]]:
        """The unit among a heading's words, and those that it states outright."""
        name, bracket = (evidence.heading, "") if self._meaning.is_whole else split_unit(evidence.heading)
        in_words = "" if self._meaning.basis is Basis.NAMED else without_unit(name)[1]
        stated = []
        if self._meaning.basis is Basis.MAPPED:
            self._check_words(name, [bracket, evidence.units_row])
        for text in filter(None, (bracket, evidence.units_row)):
            if parse_unit(text):
                stated.append(text)
            elif self._meaning.basis is Basis.MAPPED:
                stated.append(without_unit(text)[1])
                kept = f"all but '{stated[-1]}' in it" if stated[-1] else "it"
                self._warn(
                    "unit_not_understood", f"'{excerpt(text)}' in {self._name} is no known unit, so {kept} was ignored"
                )
            else:
                raise self._conflict(text)
        return in_words, stated

    def _unit(self, evidence: Evidence) -> tuple[Unit, str]:
        in_words, stated = self._texts(evidence)
        if in_words and not self._fits([in_words, *stated]) and self._fits(stated):
            if self._meaning.basis is Basis.USUAL:
                raise self._conflict(in_words, is_other_figure=not stated)
            self._warn(
                "unit_not_understood", f"'{in_words}' in {self._name} does not fit {self._column.unit}, and was ignored"
            )
            in_words = ""
        texts = list(dict.fromkeys(filter(None, (in_words, *stated))))
        unit = _merged(texts)
        if unit is not None and not unit.period and self._meaning.basis is Basis.USUAL and self._meaning.unit:
            texts.append(self._meaning.unit)
            unit = _merged(texts)
        if unit is None:
            raise self._conflict(", ".join(texts))
        return unit, ", ".join(texts)

    def _fits(self, texts: list[str]) -> bool:
        unit = _merged(texts)
        return unit is not None and (
            self._meaning.formula.is_product or conversion(unit, self._column.unit) is not None
        )

    def _holds_fractions(self, unit: Unit, evidence: Evidence) -> bool:
        """Whether 0.22 under "Carrying Rate %" is 22%. Under a field's own name, [%] is taken at its word."""
        numbers = evidence.bare_numbers()
        may_be_small = unit.period not in (0, 1) or "%" in split_unit(evidence.heading)[1] + evidence.units_row
        if not (unit.is_percent and numbers and max(numbers) < 1):
            return False
        if may_be_small and (self._meaning.basis is not Basis.USUAL or unit.period not in (0, 1)):
            return False
        read = f"{numbers[0]:g} was read as {100 * numbers[0]:g}%"
        self._warn("unit_assumed", f"The first values of '{excerpt(evidence.heading)}' are below 1, so {read}")
        return True

    def _holds_percentages(self, unit: Unit, evidence: Evidence) -> bool:
        """A service level of 95 can be nothing else."""
        numbers = evidence.bare_numbers()
        if self._meaning.basis is not Basis.USUAL or self._column.unit != "fraction" or unit.is_percent:
            return False
        if is_above_one := bool(numbers) and min(numbers) > 1:
            self._warn(
                "unit_assumed", f"The first values of {self._name} are above 1, so they were read as percent", "%"
            )
        return is_above_one

    def _check_period(self, unit: Unit, evidence: Evidence) -> None:
        """A usual heading names a figure, but not always the time that it is counted in."""
        wanted, is_rate = self._column.unit, self._column.unit.startswith("units/")
        is_average = "sqrt" in wanted or bool(_AVERAGE.search(evidence.heading))
        if is_rate and is_average and (unit.is_counted or (unit.year and not unit.period)):
            cause = f"{self._name} may name the time over which it was measured, not the period that it is for"
            if self._meaning.basis is Basis.USUAL:
                raise Unreadable(f"{cause}: add {self._mapping(self._scaled('per month'))}, or the period that fits")
            self._warn("unit_assumed", f"{cause}. It was taken to be for that whole time", "per month")
        elif is_rate and not unit.period and unit.year >= datetime.date.today().year:
            self._warn("unit_assumed", f"{self._name} was taken to cover all of {unit.year}", "per 9 months")
        if self._meaning.basis is not Basis.USUAL or unit.period or not evidence.bare_numbers():
            return
        if is_rate and not unit.year:
            raise Unreadable(
                f"{self._name} does not say what period it covers: rename it, as in 'Monthly "
                f"{excerpt(self._source)}', or "
                f"add {self._mapping(self._scaled('per month'))}, or the period that fits"
            )
        if is_duration(wanted):
            self._warn("unit_assumed", f"{self._name} names no unit, and was taken to be in {wanted}")

    def _given(self) -> tuple[Unit, float]:
        text = self._meaning.unit
        unit = parse_unit(text)
        factor = conversion(unit, self._column.unit) if unit else None
        if unit is None or factor is None:
            raise Unreadable(
                f"{self._column.heading} is in {self._column.unit}, and the mapping's '{excerpt(text)}' cannot be "
                f"converted to that: correct it, or multiply by a number, as in 'Heading * 12:{self._column.heading}'"
            )
        if (scaled := self._scaled(text)) != text and unit.size <= 1 and self._meaning.formula.number < 1000:
            message = f"{self._name} names a scale, which the mapping's unit leaves out. To keep it, use"
            self.warnings.append(caution("unit_overridden", f"{message} {self._mapping(scaled)}"))
        return unit, factor

    def _check_units_row(self, factor: float, evidence: Evidence) -> None:
        """A mapping is kept for files with the same headings, and their row of units can still change."""
        stated = parse_unit(evidence.units_row)
        own = conversion(stated, self._column.unit) if stated and (stated.period or stated.size != 1) else None
        if own and not any(math.isclose(own * scale, factor) for scale in (1, 0.01)):  # the row may omit the %
            message = (
                f"The file gives {self._name} the unit '{excerpt(evidence.units_row)}', but it was read as "
                f"'{excerpt(self._meaning.unit)}', as mapped. To follow the file, use "
                + self._mapping(evidence.units_row)
            )
            self.warnings.append(caution("unit_overridden", message))

    def _plain(self) -> Binding:
        evidence, meaning = self._evidence[0], self._meaning
        binding = Binding(meaning.place, self._column.heading, evidence.heading)
        if not self._column.is_numeric:
            return binding
        if is_load(self._column.unit):  # `Columns` sees to it that the parts and the truck have the same measure
            return binding._replace(unit=meaning.unit or split_unit(evidence.heading)[1] or evidence.units_row)
        if meaning.basis is Basis.MAPPED and meaning.unit:
            (unit, factor), text = self._given(), meaning.unit
            self._check_units_row(factor, evidence)
        else:
            unit, text = self._unit(evidence)
            found = conversion(unit, self._column.unit)
            if found is None:
                raise self._conflict(text)
            self._check_period(unit, evidence)
            if self._holds_fractions(unit, evidence):
                return binding._replace(factor=_tidy(100 * found), unit="fraction")
            if self._holds_percentages(unit, evidence):
                return binding._replace(factor=0.01, sign="%", unit="%")
            factor = found
        sign = "%" if unit.is_percent else unit.currency
        return binding._replace(factor=factor, sign=sign, unit="" if unit.says_nothing else text)

    def _product_factor(self, units: Sequence[Unit], stated: str) -> float:
        """In "Monthly Usage * 12" the number converts the unit, which must not be converted again."""
        formula = self._meaning.formula
        whole = product_of([(unit, term.power) for unit, term in zip(units, formula.terms, strict=True)])
        factor = conversion(whole, self._column.unit) if whole else None
        if factor is None:
            raise Unreadable(
                f"The units in {self._name} do not multiply to {self._column.unit}: give the product's own, as in "
                + self._mapping(self._column.unit)
            )
        if factor == 1 or 0.5 <= abs(formula.number) <= 2:
            return factor
        if _WORKING_TIME <= abs(formula.number) / factor <= 1 / _WORKING_TIME:
            message = (
                f"In {self._name}, the number was taken to convert the heading's unit to {self._column.unit}. If it is "
                f"something else, such as a pack, give the product's own unit, as in {self._mapping(stated)}"
            )
            self.warnings.append(caution("unit_assumed", message))
            return 1.0
        raise Unreadable(
            f"In {self._name}, the number may or may not be meant to convert the unit that the heading names: give the "
            f"product's own unit, as in {self._mapping(self._column.unit)}"
        )

    def _product(self) -> list[Binding]:
        formula, given = self._meaning.formula, self._meaning.unit
        if not self._column.is_numeric:
            raise Unreadable(f"{self._column.heading} is text, so it cannot be a product: map a single heading to it")
        found = [(Unit(), "") if given else self._unit(evidence) for evidence in self._evidence]
        factor = formula.number * formula.share
        stated = next((text for unit, text in found if unit.period or unit.size != 1), self._column.unit)
        factor *= self._given()[1] if given else self._product_factor([unit for unit, _ in found], stated)
        bindings: list[Binding] = []
        for term, evidence, (unit, text) in zip(formula.terms, self._evidence, found, strict=True):
            unit = Unit(is_percent=True) if given and "%" in evidence.heading and "%" not in given else unit
            sign = "%" if unit.is_percent and not self._holds_fractions(unit, evidence) else unit.currency
            own = (factor**term.power if not bindings else 1) * (0.01 if sign == "%" else 1)
            bindings.append(
                Binding(term.place, self._column.heading, evidence.heading, own, sign, given or text, term.power)
            )
            is_rate = "rate" in without_unit(evidence.heading)[0] and self._column.unit == "money/unit/year"
            if (
                is_rate
                and sign != "%"
                and formula.number == formula.share == 1 < min(evidence.bare_numbers(), default=0)
            ):
                message = (
                    f"'{excerpt(evidence.heading)}' is above 1, and was multiplied in as it stands. If it is in "
                    f"percent, map it as {option('column', f'{self._source} * 1%:{self._column.heading}')}"
                )
                self.warnings.append(caution("suspect_unit", message))
        return bindings

    def bindings(self) -> list[Binding]:
        """Raises Unreadable."""
        return self._product() if self._meaning.formula.is_product else [self._plain()]


def _merged(texts: Sequence[str]) -> Unit | None:
    units = [parse_unit(text) for text in texts]
    return None if None in units else merged(filter(None, units))


def _tidy(factor: float) -> float:
    return 1.0 if math.isclose(factor, 1) else factor
