"""A batch as chunks of items."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import cached_property
from typing import NamedTuple, cast

import orjson

from ...core.errors import Refusal, excerpt
from ...core.fields import LONGEST_LABEL, Json
from ...execution.chunked_work import Work
from ...execution.pool import NO_POOL, Call, Pool
from ...formats.encoding import encode
from ...formats.export.csv_file import csv_block, csv_of_blocks
from ...formats.export.table import Block, Table, packed
from ...formats.export.table_file import table_bytes
from ...models.shared_types import Reply, Request
from ...tables.cells import text_of
from ..tables.notes import about_the_file
from .records import Context, Failed, Result
from .requests import Item, Items
from .schemas import Summary
from .tally import Tally, Total, tally_of
from .views import View, check_view, view_of
from .views.base import Carried, Remarks
from .views.erp import SYSTEMS

_LONGEST_ID = LONGEST_LABEL - 3  # with the dots that mark a cut, as long as solve allows


class _Rows(NamedTuple):
    """A chunk's share of a table."""

    block: Block
    tally: Tally
    remarks: Remarks


def _request_of(item: Item) -> Request | Refusal:
    try:
        return item.request()
    except Refusal as error:
        return error.with_traceback(None)


class Batch(Work[Context]):
    """A chunk's result has three lines: its tally, its replies, and each item's row and carried cells.

    In a job from an earlier release, a finished chunk has a shorter tally and no third line.
    """

    kind = "batch"
    formats = ("json", "csv", "xlsx")

    # Of the results last rendered.
    summary: Summary
    total: Total
    remarks = Remarks()

    @cached_property
    def items(self) -> Items:
        return Items(self.model, self.context)

    @cached_property
    def _kept(self) -> dict[int, str]:
        return {at: one["name"] for at, one in enumerate(self.context.get("carried", ())) if one["is_kept"]}

    def _named(self, item: Item, reply: Reply | Failed) -> Result:
        named = cast(Result, {"id": item.name, **reply} if item.name else reply)
        if self._kept:
            filled = {at: next((row[3][at] for row in item.given if row[3][at] != ""), "") for at in self._kept}
            named["kept"] = [{"heading": name, "text": text_of(filled[at])} for at, name in self._kept.items()]
        return named

    def _failed(self, item: Item, error: Refusal) -> Result:
        return self._named(item, {"status": "error", "error": item.failure(error)})

    def _solved(self, item: Item, request: Request | Refusal) -> Result:
        if isinstance(request, Refusal):
            return self._failed(item, request)
        try:
            reply = self.model.solve(request)
        except Refusal as error:
            return self._failed(item, error)
        reply["warnings"] += item.warnings
        return self._named(item, reply)

    def _if_finite(self, item: Item, result: Result) -> Result:
        try:
            encode(result)
        except Refusal as error:
            return self._failed(item, error)
        return result

    def _answered(self, payload: bytes) -> tuple[list[Result], bytes, list[Carried]]:
        """The results, the same as JSON, and what the items carry.

        Each step is taken for all items before the next, which keeps its code in the processor's cache.
        """
        first, stored = orjson.loads(payload)
        items = [Item(self.items, one, place) for place, one in enumerate(stored, first)]
        results = list(map(self._solved, items, list(map(_request_of, items))))
        if b"null" in (encoded := orjson.dumps(results)):
            encoded = orjson.dumps(results := list(map(self._if_finite, items, results)))
        return results, encoded, [item.carried() for item in items]

    def run(self, payload: bytes) -> bytes:
        results, encoded, carried = self._answered(payload)
        return b"\n".join((orjson.dumps(tally_of(results)), encoded, orjson.dumps(carried)))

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

    def _as_json(self, results: Iterable[bytes]) -> Iterator[bytes]:
        self.total = Total()
        yield b'{"results":['
        for index, result in enumerate(results):
            tally, replies, *carried = result.split(b"\n")
            self.total.add(orjson.loads(tally) if carried else tally_of(orjson.loads(replies)))
            yield b"," * (index > 0) + replies[1:-1]
        self.summary = self.total.summary(self.context["notes"])
        yield b'],"summary":' + orjson.dumps(self.summary) + b"}"

    @cached_property
    def view(self) -> View:
        return view_of(self.model, self.context)

    def _rows(self, results: list[Result], carried: list[Carried], tally: Tally, is_first: bool, format: str) -> _Rows:
        # CSV has no summary, and what was said about the file must not go unseen.
        unsaid = self.context["notes"]["warnings"] if is_first else []
        if unsaid and (format == "csv" or "view" not in self.context):
            results[0]["warnings"] = about_the_file(unsaid) + results[0].get("warnings", [])
        columns = self.view.columns(results, carried, remarks := Remarks())
        return _Rows(csv_block(self.view.headings, columns) if format == "csv" else packed(columns), tally, remarks)

    def rows_of_result(self, result: bytes, is_first: bool, format: str) -> _Rows:
        tally, results, *carried = map(orjson.loads, result.split(b"\n"))
        if not carried:
            tally, carried = tally_of(results), [[[0, []]] * len(results)]
        return self._rows(results, carried[0], tally, is_first, format)

    def rows_of_payload(self, payload: bytes, is_first: bool, format: str) -> _Rows:
        results, _, carried = self._answered(payload)
        return self._rows(results, carried, tally_of(results), is_first, format)

    @staticmethod
    def call_for(payload: bytes, format: str, *, is_first: bool) -> Call:
        return Call("run", payload) if format == "json" else Call("rows_of_payload", payload, (is_first, format))

    def _as_table(self, calls: Iterable[Call], format: str, pool: Pool) -> Iterator[bytes]:
        view, self.total, self.remarks = self.view, Total(), Remarks()
        table = Table(view.title, view.headings)
        with closing(table):
            for rows in pool.map(self, calls):
                table.add_block(rows.block)
                self.total.add(rows.tally)
                self.remarks.add(rows.remarks)
            self.summary = self.total.summary(self.context["notes"])
            self.summary["warnings"] = self.summary["warnings"] + view.warnings(self.remarks)
            if format == "csv":
                yield from csv_of_blocks(table)
            else:
                notes, is_plan = view.notes(self.summary, self.remarks), self.context.get("view") == "plan"
                yield from table_bytes([table], notes, format=format, notes_first=is_plan)

    def render(self, results: Iterable[bytes], format: str, pool: Pool = NO_POOL) -> Iterator[bytes]:
        if format == "json":
            return self._as_json(results)
        calls = (Call("rows_of_result", result, (at == 0, format)) for at, result in enumerate(results))
        return self._as_table(calls, format, pool)

    def output(self, payloads: Iterable[bytes], format: str, pool: Pool) -> Iterator[bytes]:
        calls = (self.call_for(payload, format, is_first=at == 0) for at, payload in enumerate(payloads))
        return self._as_json(pool.map(self, calls)) if format == "json" else self._as_table(calls, format, pool)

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
        left_out = self.remarks.left_out
        return f"{self.model.name}-{self.context['view']}" + f"-{left_out}-left-out" * bool(left_out)

    def headers(self, format: str) -> dict[str, str]:
        return {} if format == "json" else self.view.headers(self.summary, self.remarks)
