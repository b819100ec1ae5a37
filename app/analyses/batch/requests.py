"""From an item, as a job stores it, to its request."""

from functools import cached_property
from typing import Any

from ...core.errors import Failure, Refusal
from ...core.fields import LONGEST_LABEL, Label
from ...core.messages import WarningRecord
from ...formats.reading.documents import parse
from ...formats.reading.schema import options_schema
from ...models.base import Model
from ...models.shared_types import Request
from ..tables.items import ItemReader
from ..tables.layout import layout_of
from .join import Amendment
from .json_items import Defaults, take_id
from .records import Context

_NAMED = options_schema({"id": Label})


def _check_id(name: str) -> None:
    if len(name) > LONGEST_LABEL:
        _NAMED.check({"id": name})  # for solve's own words


class Items:
    """What a batch's items share."""

    def __init__(self, model: Model, context: Context) -> None:
        self.model, self.layout, self._context = model, layout_of(model), context
        self.is_table, self.has_history = "table" in context, "history" in context["notes"]

    @cached_property
    def reader(self) -> ItemReader:
        return ItemReader.stored(self.layout, self._context["table"])

    @cached_property
    def defaults(self) -> Defaults:
        return Defaults(self.model, self._context["defaults"])


class Item:
    __slots__ = ("_amendment", "_shared", "given", "name", "row")

    def __init__(self, shared: Items, stored: Any, place: int) -> None:
        """`stored` is a table's rows, or JSON text; or a pair of that and its demands from a history."""
        self._shared = shared
        self.given = stored[0] if shared.has_history else stored
        self._amendment = Amendment(shared.layout, stored[1]) if shared.has_history else None
        self.name = shared.reader.id_of(self.given) if shared.is_table else ""  # in JSON, known after `request`
        self.row: int = self.given[0][0] if shared.is_table else place

    @property
    def warnings(self) -> list[WarningRecord]:
        """Known after `request`."""
        return self._amendment.warnings if self._amendment else []

    def request(self) -> Request:
        shared, amend = self._shared, self._amendment
        if not shared.is_table:
            item = parse(self.given)
            self.name = take_id(item)
            _check_id(self.name)
            return shared.defaults.request(item, amend)
        _check_id(self.name)
        request = (
            amend(shared.reader.request(self.given, amend.superseded)) if amend else shared.reader.request(self.given)
        )
        return shared.model.request.read(request)

    def failure(self, error: Refusal) -> Failure:
        if self._shared.is_table:
            return self._shared.reader.located(error, self.given).as_failure()
        return error.as_failure(self.row)

    def carried(self) -> list[Any]:
        """Its row, and the carried cells of each row that it will have in a table of results."""
        if not self._shared.is_table or len(self.given[0]) < 4 or not self.given[0][3]:
            return [self.row, []]
        if len(self.given) == 1:
            return [self.row, [self.given[0][3]]]
        first, *others = (row[3] for row in self._shared.reader.member_rows(self.given) or self.given[:1])
        return [
            self.row,
            [[own if own != "" else top for own, top in zip(first, self.given[0][3], strict=True)], *others],
        ]
