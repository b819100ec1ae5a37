"""What can go wrong where an item master's rows are gathered by supplier, and so come to share a truck."""

import re
from array import array
from collections.abc import Sequence
from typing import Any

from ...core.errors import excerpt, listed
from ...core.wording import option
from ...tables.labels import loose_spelling
from ...tables.ledger import Ledger
from ...tables.mappings import IGNORE
from .row_store import RowStore
from .values import NOTHING

_NOT_KNOWN = re.compile(r"#[A-Z][A-Z/ ]+\d?[!?]?|(?i:n/a|none|unknown|tbd|\(blank\)|\?+)")  # first, a formula's error
_MOST_NAMED = 10


class Suppliers:
    """`name` and `currency_flaw` see each row as it comes. After `settle`, `note` sees each supplier."""

    def __init__(self, store: RowStore, heading: str, is_item_master: bool) -> None:
        """`heading` is that of the suppliers' column, if there is one."""
        self._store, self._heading, self._is_item_master = store, excerpt(heading), is_item_master
        self._unfilled = array("q")
        self._refuses_nameless = False
        self._currencies: dict[str, str] = {}
        self._in_several_places: list[str] = []

    def name(self, index: int, cell: Any, above: str) -> str:
        """The supplier of a row, for now: an empty cell may continue the one above."""
        if cell == "":
            self._unfilled.append(index)
            return above
        if cell in NOTHING or _NOT_KNOWN.fullmatch(cell):
            self._refuses_nameless = True
            return ""
        return str(cell)

    def currency_flaw(self, supplier: str, currency: str, heading: str) -> str:
        if (first := self._currencies.setdefault(supplier, currency)) == currency:
            return ""
        return (
            f"This part is in {excerpt(currency)}, and an earlier one of its supplier in {excerpt(first)}: convert to "
            f"one currency. If that is done, add {option('column', f'{excerpt(heading, 200)}:{IGNORE}')}"
        )

    def settle(self, ledger: Ledger) -> None:
        """An empty supplier is the one above in a grouped list, but none at all in an export that repeats them."""
        if not (self._is_item_master and self._heading and self._unfilled):
            return
        rows, (count, suppliers) = self._store.at(self._unfilled), self._store.counts()
        if not suppliers and not self._refuses_nameless:
            ledger.warn("no_id", f"'{self._heading}' is empty, so all the parts share their deliveries: fill it in")
            return
        self._refuses_nameless = True
        if count - len(rows) - self._store.nameless_beside(self._unfilled) > suppliers:
            self._store.set_apart(self._unfilled)
        elif rows:
            which = f"{len(rows):,} row(s) have nothing under '{self._heading}': {listed([row[0] for row in rows])}"
            ledger.warn("supplier_assumed", f"{which}. Each was taken to have the supplier above it")

    def flaw_of_nameless(self, numbers: Sequence[int]) -> str:
        message = f"These rows have no supplier under '{self._heading}': {listed(numbers)}. They were not planned"
        return f"{message}: name their supplier, or remove them" if self._refuses_nameless else ""

    def note(self, supplier: str, parts: Sequence[tuple[str, str]]) -> None:
        """Each part is its id and its place."""
        if len({place for _, place in parts} - {""}) > 1:
            self._in_several_places.append(supplier)
        self._store.claim("supplier", [(loose_spelling(supplier), "", supplier)])
        if self._is_item_master:
            self._store.claim("part", ((name, place, supplier) for name, place in parts if name))

    def report(self, ledger: Ledger, place_heading: str) -> None:
        if self._in_several_places:
            message = (
                f"The parts of {listed(self._in_several_places)} differ under '{excerpt(place_heading)}', and "
                "were planned on shared deliveries. If each place gets its own, send each place's rows apart"
            )
            ledger.warn("several_places", message)
        if alike := self._store.contested("supplier", _MOST_NAMED):
            pairs = ", ".join(f"'{excerpt(one)}' and '{excerpt(other)}'" for _, one, other, _ in alike)
            message = f"These suppliers differ only in case or leading zeros, and were planned apart: {pairs}"
            ledger.warn("ids_differ", f"{message}. If they are one, write it one way")
        if shared := self._store.contested("part", _MOST_NAMED):
            message = (
                f"These parts stand under several suppliers: {listed([row[0] for row in shared], total=shared[0][3])}. "
                "Each was planned with its row's whole demand: keep one supplier, or share the demand among them"
            )
            ledger.warn("repeated_id", message)
