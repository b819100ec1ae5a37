"""Works out what a spreadsheet's number format, such as `0.0 "days"`, says about the number in the cell."""

import operator
import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from ....core.text_cache import text_cache
from ...cells import ERROR, Cell, Formatted

DURATION = "[h]:mm"
DATE = "yyyy-mm-dd"

_LONGEST_CODE = 1024  # Excel allows 255 characters.
_TOKEN = re.compile(r'"[^"]*"?|[\\_*].|\[[^\]]*\]?|general|am/pm|e[+-]|[a-z]+|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d+(?:\.\d*)?)\]")
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_DATE_PART = re.compile(r"[ymdhs]+|am/pm", re.IGNORECASE)
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq, "<>": operator.ne}
_DIGIT_MARKS = {"0", "#", "?"}
_PUNCTUATION = " \xa0\u202f()+-:'"
_BUILT_IN = {9: "0%", 10: "0.00%", 46: DURATION} | dict.fromkeys(
    [*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)], DATE
)
_NAMED = {"percent": "0%", "euro currency": '0"€"'}
_NAMED |= dict.fromkeys(("general number", "currency", "fixed", "standard", "scientific"), "")
_NAMED |= dict.fromkeys(("yes/no", "true/false", "on/off", "boolean"), "")
_NAMED |= {f"{size} {kind}": DATE for size in ("general", "short", "medium", "long") for kind in ("date", "time")}


class FormatMeaning(NamedTuple):
    """What one section of a format says about a number.

    A "mask" turns the number into a code such as A-0012. A "scaled" format shows thousands or millions.
    """

    kind: Literal["number", "date", "mask", "scaled"] = "number"
    unit: str = ""
    digits: int = 0  # The number is padded with zeros to this width.
    scale: float = 1.0
    mask: tuple[str | None, ...] = ()  # None stands for a digit.


PLAIN = FormatMeaning()


def code_of(number: int, defined: Mapping[int, str]) -> str:
    """Return a numbered format's code. Built-in currency formats vary by country, so they give no currency."""
    return defined.get(number) or _BUILT_IN.get(number, "")


def _literal(token: str) -> str:
    if token[0] in '"\\':
        return token[1:].removesuffix('"')
    if token.startswith("[$"):
        return token[2:].rstrip("]").partition("-")[0]
    is_syntax = token[0] in "[_*0#?.,@" or token.lower() in ("general", "e+", "e-")
    return "" if is_syntax else token


def _meaning(tokens: list[str]) -> FormatMeaning:
    if any(map(_ELAPSED.fullmatch, tokens)):
        return FormatMeaning(unit="days")
    if any(map(_DATE_PART.fullmatch, tokens)):
        return FormatMeaning("date")
    places = [index for index, token in enumerate(tokens) if token in _DIGIT_MARKS or token.lower() == "general"]
    if not places:
        return PLAIN
    first, last = places[0], places[-1]
    if tokens[last + 1 : last + 2] == [","]:
        return FormatMeaning("scaled")
    before, within, after = (
        "".join(map(_literal, part)) for part in (tokens[:first], tokens[first:last], tokens[last:])
    )
    is_whole = not {".", ",", "/", "%", "E+", "E-", "e+", "e-"}.intersection(tokens)
    zeros = tokens.count("0") if is_whole and tokens.count("0") > 1 else 0
    if zeros and (within.strip(" \xa0") or before.strip(_PUNCTUATION)):
        mask = tuple(None if token in _DIGIT_MARKS else _literal(token) for token in tokens)
        return FormatMeaning("mask", digits=zeros, mask=mask)
    before, after = (text.strip(_PUNCTUATION) for text in (before, after))
    unit = " ".join((before + ("" if after.startswith("/") else " ") + after).split())
    # The unit "%" goes with the fraction (0.25), and any other unit with the number as shown (25 "% a month").
    # Only an unquoted % makes a spreadsheet show 100 times the number.
    shown = 100.0 if "%" in tokens else 1.0
    return FormatMeaning(unit=unit, digits=zeros, scale=shown / 100 if unit == "%" else shown)


@text_cache
def _sections(code: str) -> list[tuple[str, float, FormatMeaning]]:
    """Return each section's comparison, bound and meaning. Without a condition, only the first section matters."""
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(_NAMED.get(code.lower(), code)[:_LONGEST_CODE]):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    sections = []
    for tokens in parts[:3]:
        condition = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
        test, bound = (condition[1], float(condition[2])) if condition else ("", 0)
        sections.append((test, bound, _meaning(tokens)))
    return sections if sections[0][0] else sections[:1]


def is_plain(code: str) -> bool:
    return all(meaning == PLAIN for *_, meaning in _sections(code))


def meaning_of(code: str, value: float) -> FormatMeaning:
    for test, bound, meaning in _sections(code):
        if not test or _TESTS[test](value, bound):
            return meaning
    return PLAIN


def iso_text(moment: datetime) -> str:
    return moment.isoformat().removesuffix("T00:00:00")


def _date(serial: float, from_1904: bool) -> str:
    # Excel counts a 29 February 1900, although 1900 was not a leap year.
    epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 31 if serial < 60 else 30)
    try:
        moment = epoch + timedelta(milliseconds=round(serial * 86_400_000))
    except OverflowError:
        return ERROR
    return moment.time().isoformat() if 0 <= serial < 1 else iso_text(moment)


def _masked(value: float, meaning: FormatMeaning) -> str:
    places = meaning.mask.count(None)
    digits = str(int(value)).zfill(meaning.digits).rjust(places, "\0")
    pieces = iter([digits[: len(digits) - places + 1], *digits[len(digits) - places + 1 :]])
    return "".join(next(pieces) if part is None else part for part in meaning.mask).replace("\0", "").strip()


def cell_of(value: float, meaning: FormatMeaning, from_1904: bool = False) -> Cell:
    kind, unit, digits, scale, _ = meaning
    if kind == "date":
        return _date(value, from_1904)
    if kind == "mask":
        return _masked(value, meaning) if value.is_integer() and value >= 0 else value
    if not (unit or digits):
        return value
    cell = Formatted(value if scale == 1 else f"{value * scale:.15g}")
    cell.unit, cell.digits = unit, digits
    return cell
