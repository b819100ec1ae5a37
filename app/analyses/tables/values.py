"""From a cell to a field's value, in the field's unit. Each function raises ValueError with the cause and remedy."""

import re
from typing import Any

from solvers.records import DAYS_A_YEAR

from ...core.errors import excerpt
from ...core.wording import option
from ...formats.reading.lenient import FLAGS
from ...tables.numbers import Notation, apart, looks_numeric
from ...units.currencies import CURRENCIES
from ...units.units import Unit, conversion, is_duration, is_load, parse_unit, takes_percent
from .bindings import Binding
from .layout import Column

Stored = str | float | list[Any]
"""A cell as a job stores it. A workbook's number with a unit in its format is a pair of the two."""

NOTHING = frozenset(("", "-", "\N{EN DASH}", "null", "NULL", "false", "False", "FALSE", "FALSCH"))
NOTHING |= {form.format(sign) for sign in "$€£" for form in ("{} -", "{}-", "- {}")}  # an accounting format's zero

_DATE_FORMULA = re.compile(r"<?(?:\+?\d{1,5}[DWMQY])+>?", re.IGNORECASE | re.ASCII)  # Business Central's: 2W, 1M+3D
_DAYS_IN = {"D": 1, "W": 7, "M": DAYS_A_YEAR / 12, "Q": DAYS_A_YEAR / 4, "Y": DAYS_A_YEAR}
_CYCLES = {"daily": "1D", "weekly": "1W", "fortnightly": "2W", "monthly": "1M", "quarterly": "1Q", "yearly": "1Y"}
_PERCENT = Unit(is_percent=True)


def is_nothing(cell: Stored) -> bool:
    return isinstance(cell, str) and cell in NOTHING


def shown(cell: Stored) -> str:
    if isinstance(cell, str):
        return excerpt(cell)
    if isinstance(cell, int | float):
        return f"{cell:.15g}"
    value, unit = cell
    return f"{100 * value:.12g}%" if unit == "%" else f"{value:.15g} {excerpt(unit)}"


def tidy(value: float) -> float:
    return float(f"{value:.15g}")  # so that 15% is the very number 0.15


def _amount(cell: Stored, notation: Notation) -> tuple[float, Unit | None]:
    """A cell's number, and its own unit if it has one."""
    if isinstance(cell, int | float):
        return cell, None
    if not isinstance(cell, str):
        if cell[1] == "%":
            return 100 * cell[0], _PERCENT
        if (unit := parse_unit(cell[1])) is None:
            raise ValueError(
                f"'{shown(cell)}' cannot be converted: give the figure itself, and clear the cell's format"
            )
        return cell[0], unit
    number, text = apart(cell)
    if text and (parse_unit(text) is None or not looks_numeric(number)):
        number, text = cell, ""
    value, sign = notation.read(number)
    return value, parse_unit(f"{sign} {text}") if sign or text else None


def _check_currency(cell: Stored, unit: Unit, binding: Binding, currencies: set[str]) -> None:
    currencies.update(own := {unit.currency, binding.sign} & set(CURRENCIES.values()))
    if own and len(currencies) > 1:
        raise ValueError(f"'{shown(cell)}' is in another currency than the rest: convert it")


def _factor(cell: Stored, unit: Unit, column: Column, binding: Binding) -> float:
    """A cell's own unit stands in for as much of its heading's as it names."""
    if unit.is_percent and not takes_percent(column.unit):
        product = option("column", f"Price * {excerpt(binding.heading)}:{column.heading}")
        hint = f", or a product such as {product}" if "money" in column.unit and binding.heading else ""
        raise ValueError(
            f"'{shown(cell)}' is a percentage, but {column.heading} is in {column.unit}: give the amount{hint}"
        )
    own = conversion(unit, column.unit)
    if own is None and is_load(column.unit):
        raise ValueError(f"'{shown(cell)}' has a unit: give bare numbers, with all loads in one measure")
    if own is None:
        named = "money" if unit.currency and "money" not in column.unit else "another unit"
        raise ValueError(f"'{shown(cell)}' is in {named}, but {column.heading} is in {column.unit}: convert it")
    if unit.period:
        return own * (0.01 if binding.sign == "%" and not unit.is_percent else 1)
    if unit.is_percent:
        return binding.factor * (1 if binding.sign == "%" else 0.01)
    if own != 1 != binding.factor and own != binding.factor:
        raise ValueError(f"'{shown(cell)}' and its heading name different units: keep one")
    return binding.factor if own == 1 else own


def _check_percent(cell: Stored, binding: Binding) -> None:
    # Not every workbook format tells whether a cell is shown in percent.
    if binding.sign == "%" and isinstance(cell, float) and 0 < abs(cell) <= 1:
        raise ValueError(
            f"{cell:g} under a heading in % may be {cell:g}% or a fraction that means {100 * cell:g}%: "
            "format the cells as percentages, or take the % out of the heading and give fractions"
        )


def _number(column: Column, binding: Binding, cell: Stored, notation: Notation, currencies: set[str]) -> float:
    formula = _CYCLES.get(cell.lower(), cell) if is_duration(column.unit) and isinstance(cell, str) else ""
    if _DATE_FORMULA.fullmatch(formula):
        days = sum(int(count) * _DAYS_IN[letter] for count, letter in re.findall(r"(\d+)(\D)", formula.upper()))
        return days if column.unit == "days" else days / DAYS_A_YEAR
    value, unit = _amount(cell, notation)
    if unit is None:
        _check_percent(cell, binding)
        return value if binding.factor == 1 else tidy(value * binding.factor)
    factor = _factor(cell, unit, column, binding)
    _check_currency(cell, unit, binding, currencies)
    return tidy(value * factor)


def finished(column: Column, value: float) -> float | None:
    if value == 0 and column.zero_is_unset:
        return None
    return int(value) if column.kind == "integer" and float(value).is_integer() else value


def value_of(column: Column, binding: Binding, cell: Stored, notation: Notation, currencies: set[str]) -> Any:
    """None if the cell is unset. `currencies` gathers those of one item."""
    if column.is_numeric:
        return None if is_nothing(cell) else finished(column, _number(column, binding, cell, notation, currencies))
    text = cell if isinstance(cell, str) else shown(cell)
    if column.kind == "boolean":
        return FLAGS.get(text.lower(), cell)
    return None if text.lower() == "false" else text


def term_of(binding: Binding, cell: Stored, notation: Notation, currencies: set[str]) -> float:
    """One column's part in a product."""
    value, unit = _amount(cell, notation)
    if unit is None:
        _check_percent(cell, binding)
        return value * binding.factor
    if unit.period or unit.size != 1:
        raise ValueError(f"'{shown(cell)}' has a unit, which a product cannot take: move it to the heading")
    _check_currency(cell, unit, binding, currencies)
    return value * binding.factor * (0.01 if unit.is_percent and binding.sign != "%" else 1)
