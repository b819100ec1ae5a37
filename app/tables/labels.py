"""How items, totals and groups are labelled."""

import re

from .cells import Cell

_WORD = (
    r"(?:grand |sub-?|sub )?tota(?:l|ls|al|le|les)|(?:gesamt|zwischen)?(?:summe|ergebnis)|gesamt|insgesamt|sum|somme"
)
_TOTAL = re.compile(
    rf"\*+|(?:{_WORD})(?: général| general)?:?|(?:average|avg|durchschnitt|mittelwert):?", re.IGNORECASE
)
_WITH_TOTAL = re.compile(rf"^\*+ |^(?:{_WORD})(?![\w-])|(?<![\w-])(?:{_WORD}):?$", re.IGNORECASE)
_WITH_COUNT = re.compile(r".{1,200} \((\d{1,7})\)")
_LONGEST = 200


def is_total(cell: Cell) -> bool:
    """Whether it says "Total" and no more."""
    return isinstance(cell, str) and _TOTAL.fullmatch(cell) is not None


def mentions_total(cell: Cell) -> bool:
    """As "Fasteners Total" does, and a part may."""
    return isinstance(cell, str) and len(cell) < _LONGEST and bool(_WITH_TOTAL.search(cell) or is_total(cell))


def group_size(text: str) -> int | None:
    """Grouped lists, Odoo's among them, head a group with its number of rows: "Fasteners (2)"."""
    found = _WITH_COUNT.fullmatch(text)
    return int(found[1]) if found else None


def loose_spelling(name: str) -> str:
    """Spreadsheets drop leading zeros, and systems differ in case."""
    return name.casefold().lstrip("0")
