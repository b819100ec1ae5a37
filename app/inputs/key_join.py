"""Finds the item that each key of a file belongs to, where the file and the items may have keys of different parts."""

from collections.abc import Iterable, Iterator, Sequence

from ..core.deadline import stoppable
from ..core.errors import listed
from ..core.messages import WarningRecord, refusal, warning
from .item_keys import ItemKey, Parts, joined_loosely
from .join import MOST_LISTED


class KeyJoin:
    """`pairs` has the index of a key of the file, and that of its item.

    A location or a variant counts only if the file has them, and so do the items of that id. Several keys can therefore
    belong to one item, whose figures are then added up. One key can fit several items only if it `may_be_shared`.
    """

    def __init__(
        self, name: str, items: Sequence[ItemKey | None], keys: Sequence[ItemKey], *, may_be_shared: bool = False
    ) -> None:
        """`name` is the upload's. An item that is None takes no part."""
        self._name, self._items, self._keys, self._may_be_shared = name, items, keys, may_be_shared
        self._parts = Parts.of(keys)
        self.pairs: list[tuple[int, int]] = []
        self._loose: list[tuple[str, str]] = []
        self._added_up: dict[int, None] = {}
        self.is_matched = [False] * len(items)
        left = self._match(range(len(keys)), is_loose=False)
        self.unknown = self._match(left, is_loose=True) if left else []

    def _free_items(self, *, is_loose: bool) -> dict[ItemKey, list[int]]:
        found: dict[ItemKey, list[int]] = {}
        for index, item in enumerate(stoppable(self._items)):
            if item and item.id and not self.is_matched[index]:
                found.setdefault((item.loose if is_loose else item).only(self._parts), []).append(index)
        return found

    def _match(self, indices: Iterable[int], *, is_loose: bool) -> list[int]:
        """Match some of the file's keys, and return those that are left."""
        free, left = self._free_items(is_loose=is_loose), []
        named = [
            item.loose if is_loose else item
            for item in stoppable(self._items)
            if item and (item.location or item.variant)
        ]
        located, varied = {item.id for item in named if item.location}, {item.id for item in named if item.variant}
        for index in stoppable(indices):
            key = self._keys[index].loose if is_loose else self._keys[index]
            found = free.get(key) or free.get(key.only(Parts(key.id in located, key.id in varied)))
            if not found:
                left.append(index)
                continue
            if len(found) > 1:
                self._check_sharing(self._keys[index], found)
            for item in found:
                if self.is_matched[item]:
                    self._added_up[item] = None
                self.is_matched[item] = True
                self.pairs.append((index, item))
            if is_loose:
                self._loose.append((self._item_name(found[0]), self._keys[index].name))
        return left

    def _item_name(self, index: int) -> str:
        return (self._items[index] or ItemKey("")).name

    def _check_sharing(self, key: ItemKey, found: Sequence[int]) -> None:
        one, other = (self._items[index] or key for index in found[:2])
        names = {"one": one.name, "other": other.name, "theirs": key.name}
        if one.only(self._parts) != other.only(self._parts):
            raise refusal("two_ids_fit_one", field=self._name, **names)
        if not self._may_be_shared:
            part = "location" if one.location != other.location else "variant"
            raise refusal("file_lacks_part_of_key", field=self._name, part=part, **names)

    def require_a_match(self) -> None:
        if self._keys and not self.pairs:
            ours = listed([item.name for item in self._items[:3] if item], total=len(self._items))
            theirs = listed([key.name for key in self._keys[:3]], total=len(self._keys))
            raise refusal("no_key_in_common", field=self._name, ours=ours, theirs=theirs)

    def absent_names(self) -> list[str]:
        return [item.name for item, matched in zip(self._items, self.is_matched, strict=True) if item and not matched]

    def unknown_names(self) -> list[str]:
        return [self._keys[index].name for index in self.unknown]

    def counts(self) -> dict[str, object]:
        """Return the part of the upload's section that says how it was joined."""
        return {
            "matched": sum(self.is_matched),
            "only_in_items": self.absent_names()[:MOST_LISTED],
            "only_in_file": self.unknown_names()[:MOST_LISTED],
        }

    def warnings(self) -> Iterator[WarningRecord]:
        """Yield the warnings about how keys were matched. What an unmatched key means depends on the upload."""
        if self._loose:
            yield joined_loosely(self._loose)
        if self._added_up:
            yield warning("keys_added_up", input=self._name, ids=listed([*map(self._item_name, self._added_up)]))
