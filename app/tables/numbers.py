"""Numbers as they are written around the world. A file has one decimal mark, and none is ever guessed."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ..core.errors import Refusal, excerpt, refusal
from ..core.wording import option
from ..units.currencies import CURRENCIES
from .cells import RECALCULATE, UNCALCULATED, Cell

_SIGN = "[-+\N{MINUS SIGN}]"
_MONEY = "|".join(map(re.escape, sorted(CURRENCIES, key=len, reverse=True)))
_GAP = "\\s'\N{RIGHT SINGLE QUOTATION MARK}"
_DRESSED = re.compile(
    rf"(?P<before>{_SIGN})? ?(?P<lead>{_MONEY})?\s*(?P<inside>{_SIGN})?(?P<digits>[0-9.,]+(?:[{_GAP}][0-9.,]+)*)"
    rf"(?P<power>E[-+]?[0-9]{{1,3}})? ?(?P<after>{_SIGN})?\s*(?P<trail>%|{_MONEY})?",
    re.IGNORECASE,
)
_BEFORE_UNIT = re.compile(rf"(\D{{0,4}}[0-9.,]+(?:[{_GAP}][0-9.,]+)*(?: ?%)?)\s*([^\W\d].*|/.+|[€$£].+)")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as East Asian keyboards type
_LONGEST = 60
_CLEAR_LEAD = 200  # votes


def _written_with(mark: str, other: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?:[{other}{_GAP}]\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"  # and as in India
    )
    return re.compile(rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+")


_FORMS = {".": _written_with(".", ","), ",": _written_with(",", ".")}
_NAMES = {".": "point", ",": "comma"}


class Amount(NamedTuple):
    value: float
    sign: str = ""  # "%", or a currency's code


def _undressed(text: str) -> re.Match[str] | None:
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    # Both are ways to tell a spreadsheet to keep a number as text.
    text = text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")
    return _DRESSED.fullmatch(text) if len(text) <= _LONGEST else None


def apart(text: str) -> tuple[str, str]:
    """A number and the unit after it, as in "14 days". The unit is "" if there is none."""
    found = None if len(text) > _LONGEST or _undressed(text) else _BEFORE_UNIT.fullmatch(text)
    return (found[1], found[2]) if found else (text, "")


def looks_numeric(cell: Cell) -> bool:
    """Under either decimal mark."""
    if not isinstance(cell, str):
        return True
    found = _undressed(cell.strip("()"))
    return bool(found and _marks_that_fit(found["digits"]))


def _marks_that_fit(digits: str) -> list[str]:
    return [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]


def _is_open(digits: str) -> bool:
    return ("." in digits or "," in digits) and len(_marks_that_fit(digits)) == 2


class Notation(NamedTuple):
    mark: str = "."
    contested: bool = False  # some cells use the other mark, so one that fits both cannot be trusted

    def read(self, text: str) -> Amount:
        """Raises ValueError, with the cause and the remedy."""
        if text == UNCALCULATED:
            raise ValueError(f"This formula was never calculated: {RECALCULATE}")
        bracketed = text.startswith("(") and text.endswith(")")
        found = _undressed(f"-{text[1:-1]}" if bracketed else text)
        signs = [sign for sign in found.group("before", "inside", "after") if sign] if found else []
        if not found or len(signs) > 1 or not _marks_that_fit(found["digits"]):
            raise ValueError(f"'{excerpt(text)}' is not a number: correct it, or empty the cell")
        digits = found["digits"]
        if not _FORMS[self.mark].fullmatch(digits):
            raise ValueError(
                f"'{text}' does not fit this file's decimal {_NAMES[self.mark]}: write it as the others are"
            )
        if self.contested and _is_open(digits):
            raise ValueError(
                f"'{text}' can be read in two ways, and the file mixes decimal marks: set the option decimal"
            )
        plain = "".join(
            "." if character == self.mark else character
            for character in digits
            if character in f"0123456789{self.mark}"
        )
        value = float(plain + (found["power"] or ""))
        sign = (found["trail"] or found["lead"] or "").upper()
        return Amount(-value if signs and signs != ["+"] else value, CURRENCIES.get(sign, sign))


def number_in(cell: Cell, notation: Notation) -> float | None:
    """The bare number, whatever its unit. None if there is none."""
    if not isinstance(cell, str):
        return cell
    if cell.isascii() and (cell if notation.contested else cell.replace(notation.mark, "", 1)).isdigit():
        return float(cell.replace(",", "."))
    try:
        return notation.read(apart(cell)[0]).value if cell else None
    except ValueError:
        return None


class Poll:
    """Gathers what a file's numbers say about its decimal mark."""

    def __init__(self, chosen: str | None, delimiter: str) -> None:
        self._chosen = {"point": ".", "comma": ","}.get(chosen or "", chosen)
        self._delimiter = delimiter
        self._votes = {".": 0, ",": 0}
        self._open: dict[str, tuple[int, str]] = {}  # the first cell that fits both marks, by the mark that it holds
        self.settled = chosen is not None

    def hear(self, row: int, cells: Iterable[object]) -> None:
        for cell in cells:
            if (
                not isinstance(cell, str)
                or not ("." in cell or "," in cell)
                or not (found := _undressed(apart(cell.strip("()"))[0]))
            ):
                continue
            marks = _marks_that_fit(found["digits"])
            if len(marks) == 1:
                self._votes[marks[0]] += 1
            elif marks:
                self._open.setdefault("." if "." in cell else ",", (row, cell))
        self.settled = max(self._votes.values()) > _CLEAR_LEAD and min(self._votes.values()) == 0

    @property
    def heard(self) -> Notation:
        """The best reading so far, for a look at some cells that decides nothing."""
        return Notation(self._chosen or max(self._votes, key=self._votes.__getitem__))

    def notation(self) -> Notation:
        if self._chosen:
            return Notation(self._chosen)
        points, commas = self._votes.values()
        if points != commas:
            return Notation("." if points > commas else ",", contested=min(points, commas) > 0)
        if points:
            raise _ask("The file uses the decimal point and the decimal comma equally often")
        if not self._open or (self._delimiter == "," and "," not in self._open):
            return Notation()
        row, cell = min(self._open.values())
        raise _ask(
            f"'{cell}' in row {row} can be read in two ways, a thousand times apart, and no other cell settles it"
        )


def _ask(cause: str) -> Refusal:
    return refusal("decimal", f"{cause}: add {option('decimal', 'point')} or {option('decimal', 'comma')}")
