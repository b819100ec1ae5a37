"""Turns each item of a chunk into its request."""

from functools import cached_property

from ...core.errors import Code, Failure, Refusal
from ...core.fields import LONGEST_LABEL, Label
from ...core.messages import WarningRecord
from ...formats.reading.documents import parse
from ...formats.reading.schema import options_schema
from ...inputs.amendment import Amendment, JoinedInput
from ...inputs.items.kind import item_kind
from ...inputs.items.locating import located
from ...inputs.join import fields_given
from ...inputs.kinds import Entry
from ...models.base import Model
from ...models.shared_types import Request
from ...tables.record_reader import RecordReader
from .json_items import Defaults, take_id
from .results import Origin
from .stored import ChunkCodec, Context, PendingItem, decode_rules

_ID_SCHEMA = options_schema({"id": Label})


def _check_id(name: str) -> None:
    if len(name) > LONGEST_LABEL:
        _ID_SCHEMA.check({"id": name})  # The schema refuses it in the same words as solve does.


class ItemReader:
    """Holds what all the items of a batch need in order to become requests."""

    def __init__(self, model: Model, context: Context) -> None:
        self.model, self.kind, self._context = model, item_kind(model), context
        self._codec = ChunkCodec.of(context)
        self.inputs = [JoinedInput(one["name"], fields_given(self.kind, one["provides"])) for one in self._codec.inputs]
        if "joined" not in context and model.members and not model.has_parts:
            # Release 1.3 gave buyers no deviation, and a job that it began must end as it started.
            self.inputs = [one._replace(fields=one.fields[:1]) for one in self.inputs]

    @cached_property
    def records(self) -> RecordReader:
        return RecordReader(self.kind, decode_rules(self._context["table"]))

    @cached_property
    def defaults(self) -> Defaults:
        return Defaults(self.model, self._context["defaults"])

    def items_in(self, payload: bytes) -> list["Item"]:
        return [Item(self, pending, number) for number, pending in self._codec.decode(payload).items()]


class Item:
    __slots__ = ("_amendment", "_faults", "_pending", "_reader", "_text", "name", "number", "row", "rows")

    def __init__(self, reader: ItemReader, pending: PendingItem, number: int) -> None:
        self._reader, self._pending, self.number = reader, pending, number
        self.rows, self._text, matches, self._faults = pending
        self._amendment = Amendment(reader.kind, [*zip(reader.inputs, matches, strict=True)]) if matches else None
        self.name = reader.records.id_of(self.rows) if self.rows else ""  # For JSON, `request` sets it.
        self.row = self.rows[0].number if self.rows else number

    @property
    def warnings(self) -> list[WarningRecord]:
        """The warnings from the further inputs. They are known once `request` has been called."""
        return self._amendment.warnings if self._amendment else []

    def with_entry(self, name: str, entry: Entry | None) -> "Item":
        """Return the same item with another entry from one of the further inputs."""
        pairs = zip(self._reader.inputs, self._pending.matches, strict=True)
        matches = [{"": entry} if file.name == name else own for file, own in pairs]
        return Item(self._reader, self._pending._replace(matches=matches), self.number)

    def _check(self) -> None:
        _check_id(self.name)
        if self._faults:
            raise Refusal(Code.INVALID_INPUT, self._faults)

    def request(self) -> Request:
        reader, amendment = self._reader, self._amendment
        if not self.rows:
            item = parse(self._text)
            self.name = take_id(item)
            self._check()
            return reader.defaults.request(item, amendment.apply if amendment else None)
        self._check()
        if amendment:
            own = reader.records.request(self.rows, amendment.replaced_fields(), needs_member=amendment.adds_members)
            request = amendment.apply(own)
        else:
            request = reader.records.request(self.rows)
        return reader.model.request.read(request)

    def failure(self, error: Refusal) -> Failure:
        if self.rows:
            return located(self._reader.records, error, self.rows, self._reader.model.request.shape).as_failure()
        return error.as_failure(self.row)

    def origin(self) -> Origin:
        if not (self.rows and (top := self.rows[0].carried)):
            return Origin(self.row)
        if len(self.rows) == 1:
            return Origin(self.row, [top])
        first, *others = (row.carried for row in self._reader.records.member_rows(self.rows) or self.rows[:1])
        # An item's first row may hold no member. Its cells then fill the gaps in those of the first member.
        filled = [own if own != "" else above for own, above in zip(first, top, strict=True)]
        return Origin(self.row, [filled, *others])
