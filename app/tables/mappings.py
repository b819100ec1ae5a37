"""Parses the option `column`, which says which headings and numbers make a field, and in which unit."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..core.messages import refusal
from ..units.in_headings import split_bracket
from .cells import CellError
from .numbers import looks_numeric, typed_notation

IGNORE = "ignore"

_OPERATOR = re.compile(r"(\*|×|(?<= )/(?= ))")  # noqa: RUF001


class Term(NamedTuple):
    place: int  # The column's index among the headings.
    power: int = 1


class Formula(NamedTuple):
    """One column, or a product of columns and numbers."""

    terms: Sequence[Term]
    number: float = 1.0
    share: float = 1.0  # The numbers written in percent. They are kept apart, since they never convert a unit.
    is_product: bool = False


class ColumnMapping(NamedTuple):
    source: str  # A heading, or a product.
    target: str
    unit: str = ""


def pair_in(text: str, option: str, example: str) -> tuple[str, str]:
    """Split an option's value at its last colon."""
    left, colon, right = text.rpartition(":")
    if not (colon and left.strip() and right.strip()):
        raise refusal("option_is_no_pair", field=option, text=text, example=example)
    return " ".join(left.split()), right.strip()


def mappings_in(texts: Iterable[str], example: str) -> list[ColumnMapping]:
    pairs = dict.fromkeys(pair_in(text, "column", example) for text in texts)
    return [ColumnMapping(source, *split_bracket(target)) for source, target in pairs]


class Places:
    """Finds the columns that a caller names. It tries the exact heading, then without brackets, then in any case."""

    def __init__(self, headings: Sequence[str]) -> None:
        self._by_form: list[dict[str, list[int]]] = [{}, {}, {}, {}]
        for place, heading in enumerate(headings):
            name = split_bracket(heading).name
            for index, form in zip(self._by_form, (heading, name, heading.casefold(), name.casefold()), strict=True):
                index.setdefault(form, []).append(place)

    def of(self, name: str) -> list[int]:
        forms = (name, name, name.casefold(), name.casefold()) if name else ()
        return next((index[form] for index, form in zip(self._by_form, forms, strict=False) if form in index), [])


def formulas_for(source: str, headings: Places) -> list[Formula]:
    """Return a formula for each column that the source can mean. A heading may hold * or /, so it is tried first."""
    if places := headings.of(source):
        return [Formula([Term(place)]) for place in places]
    pieces = [piece.strip() for piece in _OPERATOR.split(source)]
    if len(pieces) == 1:
        return []
    terms, number, share = [], 1.0, 1.0
    for operator, piece in zip(["*", *pieces[1::2]], pieces[::2], strict=True):
        power, places = -1 if operator == "/" else 1, headings.of(piece)
        if len(places) == 1:
            terms.append(Term(places[0], power))
            continue
        if places or not looks_numeric(piece):
            return []
        try:
            value, sign = typed_notation(piece).read(piece)
        except CellError:
            value, sign = 0, ""
        if not 1e-15 < abs(value) < 1e15:
            raise refusal("bad_factor", field="column", factor=piece)
        if sign == "%":
            share *= (value / 100) ** power
        else:
            number *= value**power
    return [Formula(terms, number, share, is_product=True)] if terms else []
