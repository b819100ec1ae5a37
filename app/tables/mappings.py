"""The `column` option: which headings and numbers make a field, and in which unit."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..core.errors import excerpt, refusal
from .numbers import Notation, looks_numeric

IGNORE = "ignore"

_WITH_UNIT = re.compile(r"(.+?)\s*(?:\[([^\[\]]*)\]|[(\uff08](.*)[)\uff09])")  # East Asian brackets are wide
_OPERATOR = re.compile(r"(\*|×|(?<= )/(?= ))")  # noqa: RUF001
_LONGEST = 200


class Term(NamedTuple):
    place: int  # among the headings
    power: int = 1


class Formula(NamedTuple):
    """A product of columns and numbers."""

    terms: Sequence[Term]
    number: float = 1.0
    share: float = 1.0  # the numbers that were written in percent, which cannot be meant to convert a unit
    is_product: bool = False


class Mapping(NamedTuple):
    source: str  # a heading, or a product
    target: str
    unit: str = ""


def split_unit(heading: str) -> tuple[str, str]:
    """A name, and the text in brackets after it."""
    found = _WITH_UNIT.fullmatch(heading) if len(heading) <= _LONGEST else None
    if not found or (len(found[2] or "") < 3 and (found[2] or "").isdigit()):  # D[0] is a corner
        return heading, ""
    return found[1], (found[2] or found[3] or "").strip()


def pair_in(text: str, name: str, example: str) -> tuple[str, str]:
    left, colon, right = text.rpartition(":")
    if not (colon and left.strip() and right.strip()):
        raise refusal(name, f"'{excerpt(text)}' is not of the form {example}: correct it")
    return " ".join(left.split()), right.strip()


def mappings_in(texts: Iterable[str], example: str) -> list[Mapping]:
    pairs = dict.fromkeys(pair_in(text, "column", example) for text in texts)
    return [Mapping(source, *split_unit(target)) for source, target in pairs]


class Places:
    """Finds a heading by the name that a caller gives it: exactly; else without its brackets; else in any case."""

    def __init__(self, headings: Sequence[str]) -> None:
        self._by_form: list[dict[str, list[int]]] = [{}, {}, {}, {}]
        for place, heading in enumerate(headings):
            name = split_unit(heading)[0]
            for index, form in zip(self._by_form, (heading, name, heading.casefold(), name.casefold()), strict=True):
                index.setdefault(form, []).append(place)

    def of(self, name: str) -> list[int]:
        forms = (name, name, name.casefold(), name.casefold()) if name else ()
        return next((index[form] for index, form in zip(self._by_form, forms, strict=False) if form in index), [])


def typed_notation(text: str) -> Notation:
    """An option is not part of the file, so it takes a decimal point, or else a comma if it can only be one."""
    return Notation(",", contested=True) if "," in text else Notation()


def formulas_for(source: str, headings: Places) -> list[Formula]:
    """One for each column that the source can mean. A heading may itself hold * or /, so it is tried whole first."""
    if places := headings.of(source):
        return [Formula([Term(place)]) for place in places]
    pieces = [piece.strip() for piece in _OPERATOR.split(source)]
    if len(pieces) == 1:
        return []
    terms, numbers = [], {"": 1.0, "%": 1.0}
    for operator, piece in zip(["*", *pieces[1::2]], pieces[::2], strict=True):
        power, places = -1 if operator == "/" else 1, headings.of(piece)
        if len(places) == 1:
            terms.append(Term(places[0], power))
            continue
        if places or not looks_numeric(piece):
            return []
        try:
            value, sign = typed_notation(piece).read(piece)
        except ValueError:
            value, sign = 0, ""
        if not 1e-15 < abs(value) < 1e15:
            raise refusal("column", f"'{excerpt(piece)}' cannot be a factor: write one such as 1.5, 1000 or 22%")
        numbers["%" if sign == "%" else ""] *= (value / 100 if sign == "%" else value) ** power
    return [Formula(terms, numbers[""], numbers["%"], is_product=True)] if terms else []
