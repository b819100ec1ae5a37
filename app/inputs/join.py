"""Finds each item in the further inputs, and reports the ids that are in only one file."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..core.deadline import stoppable
from ..core.errors import Fault, excerpt, listed
from ..core.fields import Json
from ..core.messages import WarningRecord, refusal, warning
from ..demand.series import Key, loose_key, name_of
from ..tables.fields import TableField
from ..tables.rows import Identity
from ..units.vocabulary import standard_measure
from .item_keys import joined_loosely
from .items.kind import ItemKind
from .kinds import Contents, Entry, Keying
from .upload_keys import about_file
from .uploads import OpenInput

Matches = dict[str, Entry | None]
"""One input's entry for an item, under "", or for each of its members, under their ids. None means it has none."""

MOST_LISTED = 1_000


def fields_given(items: ItemKind, parameters: Sequence[str]) -> list[TableField]:
    """Return the model's fields for an input's parameters. A model that lacks the first cannot take the input."""
    fields = [*map(items.parameter, parameters)]
    return [field for field in fields if field] if fields and fields[0] else []


def supplied_by(items: ItemKind, inputs: Sequence[OpenInput]) -> dict[str, str]:
    """Return the name of each field that the inputs give, with the name of its input."""
    return {field.name: one.kind.name for one in inputs for field in fields_given(items, one.kind.provides)}


class Join:
    """Joins one input to the items. A batch has one of these for each input."""

    reads_requests = False  # Whether it looks at an item's request. If not, a table's rows are not read for it.

    def __init__(self, items: ItemKind, file: OpenInput, place_heading: str = "") -> None:
        """`place_heading` heads the items' plant or warehouse. If the input has one too, it is part of the key."""
        self.kind, self._items, self._place_heading = file.kind, items, place_heading
        self._subject = {"input": file.kind.name, "prefix": f"{file.kind.name}_", "second": file.kind.key[-1]}
        self.fields = fields_given(items, file.kind.provides)
        if not self.fields:
            raise refusal("model_takes_no_such_input", field=file.kind.name, name=file.kind.provides[0])
        self._is_by_buyer = self.fields[0].per_member and not items.has_parts
        if self._is_by_buyer:
            keying = Keying("item_and_buyer")
        else:
            keying = Keying("item_and_place", place_heading) if place_heading else Keying()
        self.contents = self._read(file, keying)
        self._key_length = len(next(iter(self.contents.entries)))
        self._by_loose_key: dict[Key, Key | None] = {}  # None stands for several keys that are spelt alike.
        for key in stoppable(self.contents.entries):
            self._by_loose_key[loose_key(key)] = None if loose_key(key) in self._by_loose_key else key
        self._matched: dict[Key, Key] = {}  # Each of the input's keys, with the items' own spelling of it.
        self._matched_twice: dict[str, None] = {}
        self._absent: list[str] = []
        self.absent_count = 0

    def _read(self, file: OpenInput, keying: Keying) -> Contents:
        return file.read(keying)

    def _key_for(self, wanted: Key) -> Key | None:
        if wanted in self.contents.entries:
            return wanted
        return self._by_loose_key.get(loose_key(wanted)) if all(wanted) else None

    def _note_match(self, key: Key, wanted: Key) -> None:
        name = self.kind.name
        if (earlier := self._matched.get(key)) is None:
            self._matched[key] = wanted
        elif earlier != wanted:
            ids = {"one": name_of(earlier), "other": name_of(wanted), "theirs": name_of(key)}
            raise refusal("two_ids_fit_one", field=name, **ids)
        elif self._is_by_buyer and self._key_length == 1:
            raise refusal("buyer_has_several_items", field=name, buyer=name_of(key), **self._subject)
        else:
            self._matched_twice[name_of(key)] = None

    def _entry(self, wanted: Key, measure: str) -> Entry | None:
        if (key := self._key_for(wanted)) is None:
            self.absent_count += 1
            if len(self._absent) < MOST_LISTED:
                self._absent.append(name_of(tuple(filter(None, wanted))) if any(wanted) else "(no id)")
            return None
        self._note_match(key, wanted)
        entry = self.contents.entries[key]
        if measure and entry.measure and standard_measure(measure) != standard_measure(entry.measure):
            mismatch = warning("measures_differ", own=measure, theirs=entry.measure, **self._subject)
            return entry._replace(warnings=[*entry.warnings, mismatch])
        return entry

    def _entry_by_place(self, item: Identity) -> Entry | None:
        return self._entry((item.id, item.place)[: self._key_length], item.measure)

    def about_ignored(self, headings: Sequence[str]) -> list[WarningRecord]:
        """Return the warnings about those of the items' ignored columns that would have changed the join."""
        return []

    def faults(self, request: Json) -> list[Fault]:
        """Return the reasons why the input cannot serve an item. Its `request` has not been checked."""
        return []

    def matches(self, item: Identity, request: Json) -> Matches:
        members = {member.id: member for member in item.members}
        if self._is_by_buyer:
            return {buyer: self._entry((item.id, buyer)[-self._key_length :], item.measure) for buyer in members}
        if not self._items.has_parts:
            return {"": self._entry_by_place(item)}
        for part in item.members:
            if self._key_length > 1 and part.place != (other := members[part.id].place):
                raise refusal("part_in_two_places", field=self.kind.name, part=part.id, one=part.place, other=other)
        return {part.id: self._entry_by_place(part) for part in item.members}

    def _unmatched(self) -> list[str]:
        return [name_of(key) for key in self.contents.entries if key not in self._matched]

    def summary(self) -> dict[str, Any]:
        """Return the input's section of the summary. Call this and `warnings` after every item has been matched."""
        if not self._matched:
            values = self._subject | {
                "theirs": listed(self._unmatched(), 3),
                "place": excerpt(self._place_heading, 200),
            }
            values |= {"ours": listed(self._absent, 3) or "no ids", "id": "parts.id" if self._items.has_parts else "id"}
            is_by_place = self._key_length > 1 and not self._is_by_buyer
            raise refusal("no_place_in_common" if is_by_place else "no_id_in_common", field=self.kind.name, **values)
        only_there = self._unmatched()[:MOST_LISTED]
        counts = {"matched": len(self._matched), "only_in_items": self._absent, f"only_in_{self.kind.name}": only_there}
        return {**self.contents.summary, **counts}

    def warnings(self) -> Iterator[WarningRecord]:
        subject = self._subject
        yield from about_file(self.kind.name, self.contents.warnings)
        for key, found in self.contents.later_warnings.items():
            yield from about_file(key, found)
        if count := self.absent_count:
            yield warning("ids_not_in_input", count=count, ids=listed(self._absent, total=count), **subject)
        if unmatched := self._unmatched():
            yield warning("ids_only_in_input", count=len(unmatched), ids=listed(unmatched), **subject)
        if loose := [(own, key) for key, own in self._matched.items() if key != own]:
            yield joined_loosely([(name_of(own), name_of(key)) for own, key in loose])
        if self._matched_twice and "demand_rate" in self.kind.provides:
            yield warning("demand_counted_twice", ids=listed([*self._matched_twice]), **subject)
