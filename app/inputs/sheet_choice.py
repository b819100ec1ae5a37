"""Chooses, among the sheets of a workbook, those that serve as each input of a plan."""

from collections.abc import Sequence

from ..tables.roles import groups_in, plain_words
from ..units.stamps import names_period
from .recognition import SheetKind
from .usual_headings import SECTIONS

_DERIVED = {"pivot", "summary", "chart", "charts", "report", "old", "copy", "backup"}
_PURCHASES = {"purchase", "purchases", "purchasing", "einkauf", "achats", "compras"}
_NO_DEMAND = {"quotes", "quotations", "waste", "transfers", "adjustments"}
_RETURNS = {"return", "returns", "refunds", "credit", "credits", "retouren", "gutschriften", "avoirs", "devoluciones"}


def holds_returns(sheet: SheetKind) -> bool:
    return sheet.kind == "history" and not _RETURNS.isdisjoint(plain_words(sheet.sheet))


def is_source_data(sheet: SheetKind) -> bool:
    """Return whether the sheet's name allows it to be the kind of input that its columns suggest."""
    words, groups = plain_words(sheet.sheet), groups_in(sheet.sheet)
    if "forecast" in groups or _DERIVED.intersection(words):
        return False
    if sheet.kind == "prices":
        return groups.isdisjoint(("selling", "customer"))
    if sheet.kind in ("history", "stock") and _PURCHASES.intersection(words):
        return False
    is_of_goods_in = words[-1:] == ["in"] or bool(groups & {"inward", "arrived"})
    is_unsold = (is_of_goods_in or bool(_NO_DEMAND.intersection(words))) and "flow" not in groups
    return not (sheet.kind == "history" and is_unsold)


def _labels(sheet: SheetKind) -> set[str]:
    return {heading for heading in sheet.headings if heading and not names_period(heading)}


def sheets_for(kind: str, sheets: Sequence[SheetKind]) -> list[str]:
    """Several sheets are parts of one history only if they have the same headings, as one for each year has."""
    own = [one for one in sheets if one.kind == kind]
    names = {*SECTIONS["sheet_names"][kind]}
    plainly_named = [one for one in own if all(word in names or word.isdigit() for word in plain_words(one.sheet))]
    if plainly_named and any(_labels(one) != _labels(own[0]) for one in own):
        own = plainly_named  # "Sales" goes before "Sales Orders".
    is_one_input = all(_labels(one) == _labels(own[0]) for one in own) if kind == "history" else len(own) == 1
    return [one.sheet for one in own] if is_one_input else []
