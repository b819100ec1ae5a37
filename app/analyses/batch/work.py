"""A batch as chunks of items."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, cast

import orjson

from ...core.errors import Refusal, excerpt
from ...core.fields import Json
from ...formats.encoding import encode
from ...formats.export.table import Table
from ...formats.tables.cells import text_of
from ...models.records import Reply
from ..tables.notes import about_the_file
from ..work import Work, table_bytes
from .records import Context, Failed, Result
from .requests import Item, Items
from .schemas import Summary
from .tally import Total, tally_of
from .views import View, check_view, view_of
from .views.base import Carried
from .views.erp import SYSTEMS

_LONGEST_ID = 497  # with the dots that mark a cut, as long as solve allows


class Batch(Work[Context]):
    """A chunk's result has three lines: its tally, its replies, and each item's row and carried cells.

    In a job from an earlier release, a finished chunk has a shorter tally and no third line.
    """

    kind = "batch"
    formats = ("json", "csv", "xlsx")

    # Of the results last rendered.
    summary: Summary
    total: Total
    view: View | None = None

    @cached_property
    def items(self) -> Items:
        return Items(self.model, self.context)

    @cached_property
    def _kept(self) -> dict[int, str]:
        return {at: one["name"] for at, one in enumerate(self.context.get("carried", ())) if one["is_kept"]}

    def _result(self, item: Item, reply: Reply | Failed) -> tuple[Result, bytes]:
        named = cast(Result, {"id": item.name, **reply} if item.name else reply)
        if self._kept:
            filled = {at: next((row[3][at] for row in item.given if row[3][at] != ""), "") for at in self._kept}
            named["kept"] = [{"heading": name, "text": text_of(filled[at])} for at, name in self._kept.items()]
        return named, encode(named)

    def _solved(self, item: Item) -> tuple[Result, bytes]:
        try:
            reply = self.model.solve(item.request())
            reply["warnings"] += item.warnings
            return self._result(item, reply)
        except Refusal as error:
            return self._result(item, {"status": "error", "error": item.failure(error)})

    def run(self, payload: bytes) -> bytes:
        first, stored = orjson.loads(payload)
        items = [Item(self.items, one, place) for place, one in enumerate(stored, first)]
        replies, encoded = zip(*map(self._solved, items), strict=True)
        carried = orjson.dumps([item.carried() for item in items])
        return b"\n".join((orjson.dumps(tally_of(replies)), b"[" + b",".join(encoded) + b"]", carried))

    def request_of(self, payload: bytes, place: int) -> Json:
        """One item of a chunk, as solve takes it."""
        first, stored = orjson.loads(payload)
        item = Item(self.items, stored[place - first], place)
        try:
            request = item.request()
        except Refusal as error:
            raise Refusal(error.code, item.failure(error)["errors"]) from None
        return {"id": excerpt(item.name, _LONGEST_ID), **request} if item.name else request

    @staticmethod
    def items_in(result: bytes) -> Iterator[tuple[Result, Carried]]:
        """Of a chunk's result that has all three lines."""
        return zip(*map(orjson.loads, result.split(b"\n")[1:]), strict=True)

    def _tallied(self, results: Iterable[bytes]) -> Iterator[tuple[bytes, bytes]]:
        """Yield each chunk's replies and carried cells, and then set `summary`."""
        self.total = Total()
        for result in results:
            tally, replies, *carried = result.split(b"\n")
            self.total.add(orjson.loads(tally) if carried else tally_of(orjson.loads(replies)))
            yield replies, b"".join(carried)
        self.summary = self.total.summary(self.context["notes"])

    def as_json(self, results: Iterable[bytes]) -> Iterator[bytes]:
        yield b'{"results":['
        for index, (replies, _) in enumerate(self._tallied(results)):
            yield b"," * (index > 0) + replies[1:-1]
        yield b'],"summary":' + orjson.dumps(self.summary) + b"}"

    def as_tables(self, results: Iterable[bytes], format: str = "csv") -> tuple[list[Table], Table]:
        self.view = view = view_of(self.model, self.context)
        # CSV has no summary, and what was said about the file must not go unseen.
        unsaid = self.context["notes"]["warnings"] if format == "csv" or "view" not in self.context else []
        for block, cells in self._tallied(results):
            replies: list[Result] = orjson.loads(block)
            carried: list[Any] = orjson.loads(cells) if cells else [[0, []]] * len(replies)
            if unsaid:
                replies[0]["warnings"], unsaid = about_the_file(unsaid) + replies[0].get("warnings", []), []
            view.add(replies, carried)
        self.summary["warnings"] = self.summary["warnings"] + view.warnings()
        return [view.table], view.notes(self.summary)

    def render(self, results: Iterable[bytes], format: str) -> Iterator[bytes]:
        if format == "json":
            yield from self.as_json(results)
        else:
            tables, notes = self.as_tables(results, format)
            yield from table_bytes(tables, notes, format=format, notes_first=self.context.get("view") == "plan")

    def show_as(self, view: str | None, format: str) -> bool:
        stored = self.context.get("view")
        if view:
            check_view(self.model, self.context, view)
            self.context["view"] = view
        # An import file's headers say what it leaves out, and only rendering finds that.
        return format != "json" and (view not in (None, stored) or stored in SYSTEMS)

    @property
    def name(self) -> str:
        if "view" not in self.context:
            return super().name
        left_out = self.view.left_out if self.view else 0
        return f"{self.model.name}-{self.context['view']}" + f"-{left_out}-left-out" * bool(left_out)

    @property
    def headers(self) -> dict[str, str]:
        return self.view.headers(self.summary) if self.view else {}
