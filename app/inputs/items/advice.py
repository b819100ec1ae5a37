"""Advice about the headings of a table of items, beyond what any table gets."""

import re
from collections.abc import Iterator

from ...core.messages import WarningRecord, warning
from ...tables.advice import Advice, Guess
from ...tables.fields import TableField
from ...tables.usual_headings import LABEL_HEADINGS, MOST_BREAKS
from .kind import ItemKind

# A price whose heading has its break's quantity, as in "Price 100+".
_BREAK = re.compile(
    r"(?:unit )?(?:price|cost)\W{1,4}(?:from |at |ab )?(\d{1,9})\+?\)?|(\d{1,9})\+(?: price)?", re.IGNORECASE
)
# The papers' models tell the buyer's figures from the vendor's, and an item master has the buyer's.
_IN_PAPERS = {
    "holding_cost": "buyer_holding_cost",
    "carrying_rate": "buyer_holding_rate",
    "unit_price": "buyer_unit_cost",
    "lead_time_days": "first_lead_time",
}


class ItemAdvice(Advice):
    kind: ItemKind

    def is_free(self, field: TableField) -> bool:
        return super().is_free(field) and super().is_free(self.kind.of_part(field))

    def field_for_usual(self, name: str) -> TableField | None:
        if self.kind.has_parts:
            return self.kind.field_for_usual(name)
        return self.kind.find(name) or self.kind.parameter(name) or self.kind.parameter(_IN_PAPERS.get(name, name))

    def guess(self, heading: str) -> Guess | None:
        usual = self.resembled(heading) if self.kind.has_parts else ""
        is_only_for_single_items = usual and not self.field_for_usual(usual)
        return None if _BREAK.fullmatch(heading) or is_only_for_single_items else super().guess(heading)

    def _unread_groups(self) -> Iterator[WarningRecord]:
        guessed = {guess.heading for guess in self.likely_guesses()}
        for heading in self.unknown:
            first = self.kind.first_in_group(heading)
            if first and heading not in guessed and not LABEL_HEADINGS.find(heading):
                yield warning("column_names_several_fields", column=heading, first=first.name)

    def _unread_breaks(self) -> Iterator[WarningRecord]:
        named = [(heading, found[1] or found[2]) for heading in self.unknown if (found := _BREAK.fullmatch(heading))]
        entries = (f"price_breaks[{index}]" for index in range(MOST_BREAKS))
        free = (entry for entry in entries if not any(name.endswith(f"{entry}.unit_price") for name in self.taken))
        for (heading, quantity), entry in zip(named, free, strict=False):
            yield warning("column_may_be_break", column=heading, quantity=quantity, entry=entry)

    def warnings(self) -> Iterator[WarningRecord]:
        kind = self.kind
        yield from super().warnings()
        yield from self._unread_groups()
        if kind.reads_usual_headings:
            yield from self._unread_breaks()
        if "id" in self.taken:
            return
        if kind.has_parts:
            yield warning("no_supplier_column")
        elif kind.reads_usual_headings and self.unknown and not self.headings_like(kind.id_field):
            yield warning("no_id_column")
