"""Runs the chunks of a batch, and renders their results as JSON or as a table."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeVar, cast

import orjson

from ...core.deadline import stoppable
from ...core.errors import Refusal, excerpt
from ...core.fields import LONGEST_LABEL, Json
from ...execution.chunked_work import Work
from ...execution.pool import NO_POOL, Call, Pool
from ...formats.encoding import encode
from ...formats.export.csv_file import csv_block, csv_of_blocks
from ...formats.export.table import Block, Cells, Table, packed
from ...formats.export.table_file import table_bytes
from ...models.shared_types import Reply, Request
from ...tables.cells import text_of
from ...tables.report import marked_as_whole_file
from .items import Item, ItemReader
from .results import Failed, Origin, Result
from .schemas import Summary
from .stored import ChunkResult, Context, encode_result
from .tally import Tally, Total, tally_of
from .views import View, check_view, view_of
from .views.base import ImportReport
from .views.systems import SYSTEMS

_LONGEST_ID = LONGEST_LABEL - 3  # With the three dots that mark a cut, this is as long as solve allows.
Asked = TypeVar("Asked")


class SolvedChunk(NamedTuple):
    results: list[Result]
    results_json: bytes
    origins: list[Origin]


class _ChunkRows(NamedTuple):
    """One chunk's share of a table of results."""

    block: Block
    tally: Tally
    import_report: ImportReport


def _block(view: View, columns: Sequence[Cells], format: str) -> Block:
    return csv_block(view.headings, columns) if format == "csv" else packed(columns)


def _request_or_refusal(item: Item) -> Request | Refusal:
    try:
        return item.request()
    except Refusal as error:
        return error.with_traceback(None)


class Batch(Work[Context]):
    kind = "batch"
    formats: ClassVar[tuple[str, ...]] = ("json", "csv", "xlsx")

    # These three describe the results that were last rendered.
    summary: Summary
    total: Total
    import_report = ImportReport()

    def _new_total(self) -> Total:
        return Total()

    def _tally(self, results: Sequence[Result]) -> Tally:
        return tally_of(results)

    @cached_property
    def reader(self) -> ItemReader:
        return ItemReader(self.model, self.context)

    def _view(self, format: str) -> View:
        return view_of(self.model, self.context)

    @cached_property
    def _kept_names(self) -> dict[int, str]:
        return {at: one["name"] for at, one in enumerate(self.context.get("carried", ())) if one["is_kept"]}

    def _labelled(self, item: Item, reply: Reply | Failed) -> Result:
        """Add the item's id and its kept cells to a reply."""
        result = cast(Result, {"id": item.name, **reply} if item.name else reply)
        if self._kept_names:
            result["kept"] = []
            for at, name in self._kept_names.items():
                first_filled = next((row.carried[at] for row in item.rows if row.carried[at] != ""), "")
                result["kept"].append({"heading": name, "text": text_of(first_filled)})
        return result

    def _failed(self, item: Item, error: Refusal) -> Result:
        return self._labelled(item, {"status": "error", "error": item.failure(error)})

    def _solved(self, item: Item, request: Request | Refusal) -> Result:
        return self._answered(item, request, self.model.solve)

    def _answered(self, item: Item, asked: Asked | Refusal, answer: Callable[[Asked], Reply]) -> Result:
        if isinstance(asked, Refusal):
            return self._failed(item, asked)
        try:
            reply = answer(asked)
        except Refusal as error:
            return self._failed(item, error)
        reply["warnings"] += item.warnings
        return self._labelled(item, reply)

    def _failed_unless_finite(self, item: Item, result: Result) -> Result:
        try:
            encode(result)
        except Refusal as error:
            return self._failed(item, error)
        return result

    def _solve_chunk(self, payload: bytes) -> SolvedChunk:
        items = self.reader.items_in(payload)
        # Reading all the requests before solving any is quicker, as each step's code stays in the processor's cache.
        requests = list(map(_request_or_refusal, items))
        return self._encoded(items, list(map(self._solved, items, requests)))

    def _encoded(self, items: list[Item], results: list[Result]) -> SolvedChunk:
        if b"null" in (encoded := orjson.dumps(results)):  # orjson writes a number that is not finite as null.
            results = list(map(self._failed_unless_finite, items, results))
            encoded = orjson.dumps(results)
        return SolvedChunk(results, encoded, [item.origin() for item in items])

    def run(self, payload: bytes) -> bytes:
        solved = self._solve_chunk(payload)
        return encode_result(self._tally(solved.results), solved.results_json, solved.origins)

    def request_of(self, payload: bytes, number: int) -> Json:
        """Return one item of a chunk as a request for solve."""
        item = next(item for item in self.reader.items_in(payload) if item.number == number)
        return self._named_request(item, _request_or_refusal(item))

    def _named_request(self, item: Item, request: Request | Refusal) -> Json:
        if isinstance(request, Refusal):
            raise Refusal(request.code, item.failure(request)["errors"])
        return {"id": excerpt(item.name, _LONGEST_ID), **request} if item.name else request

    def _as_json(self, results: Iterable[bytes]) -> Iterator[bytes]:
        self.total = self._new_total()
        yield b'{"results":['
        for index, result in enumerate(map(ChunkResult, results)):
            self.total.add(result.tally())
            yield (b"," if index else b"") + result.replies_json[1:-1]
        self.summary = self.total.summary(self.context["notes"])
        yield b'],"summary":' + orjson.dumps(self.summary) + b"}"

    def sum_up(self, results: Iterable[bytes]) -> Summary:
        """Set `total` and `summary`, as writing the results would."""
        self.total = self._new_total()
        for result in stoppable(results):
            self.total.add(ChunkResult(result).tally())
        self.summary = self.total.summary(self.context["notes"])
        return self.summary

    def as_shown(self, results: list[Result]) -> list[Result]:
        """Return the results as a table shows them."""
        return results

    def _rows(self, results: list[Result], origins: list[Origin], is_first: bool, format: str) -> _ChunkRows:
        view, tally, report = self._view(format), self._tally(results), ImportReport()
        # A CSV file has no summary, so the warnings about the whole input go in its first row.
        file_warnings = self.context["notes"]["warnings"] if is_first else []
        if file_warnings and view.shows_file_warnings(format):
            results[0]["warnings"] = marked_as_whole_file(file_warnings) + results[0].get("warnings", [])
        return _ChunkRows(_block(view, view.columns(self.as_shown(results), origins, report), format), tally, report)

    def rows_of_result(self, stored: bytes, is_first: bool, format: str) -> _ChunkRows:
        result = ChunkResult(stored)
        return self._rows(result.replies(), result.origins(), is_first, format)

    def rows_of_payload(self, payload: bytes, is_first: bool, format: str) -> _ChunkRows:
        solved = self._solve_chunk(payload)
        return self._rows(solved.results, solved.origins, is_first, format)

    def _as_table(self, calls: Iterable[Call], format: str, pool: Pool) -> Iterator[bytes]:
        view, self.total, self.import_report = self._view(format), self._new_total(), ImportReport()
        table = Table(view.title, view.headings)
        with closing(table), closing(view):
            for rows in pool.map(self, calls):
                table.add_block(rows.block)
                self.total.add(rows.tally)
                view.take(rows.import_report, format)
                self.import_report.add(rows.import_report)
            view.finish(self.import_report)
            self.summary = self.total.summary(self.context["notes"])
            self.summary["warnings"] = self.summary["warnings"] + view.warnings(self.import_report)
            for columns in view.last_blocks(self.summary, self.import_report, format):
                table.add_block(_block(view, columns, format))
            if format == "csv":
                yield from csv_of_blocks(table)
            else:
                tables = [table, *view.further_sheets(self.import_report)]
                sheet = view.summary_sheet(self.summary, self.import_report)
                yield from table_bytes(
                    tables,
                    sheet,
                    format=format,
                    notes_first=view.opens_on_summary,
                    report=view.first_sheet(self.summary),
                )

    def render(self, results: Iterable[bytes], format: str, pool: Pool = NO_POOL) -> Iterator[bytes]:
        if format == "json":
            return self._as_json(results)
        calls = (Call("rows_of_result", result, (at == 0, format)) for at, result in enumerate(results))
        return self._as_table(calls, format, pool)

    def output(self, payloads: Iterable[bytes], format: str, pool: Pool) -> Iterator[bytes]:
        if format not in ("csv", "xlsx"):
            return super().output(payloads, format, pool)
        calls = (Call("rows_of_payload", payload, (at == 0, format)) for at, payload in enumerate(payloads))
        return self._as_table(calls, format, pool)

    def show_as(self, view: str | None, format: str) -> bool:
        stored = self.context.get("view")
        if view:
            check_view(self.model, self.context, view)
            self.context["view"] = view
        # An import file is always rendered again, because its HTTP headers must say which items it leaves out.
        return format != "json" and (view not in (None, stored) or stored in SYSTEMS)

    @property
    def name(self) -> str:
        if "view" not in self.context:
            return super().name
        name, count = f"{self.model.name}-{self.context['view']}", self.import_report.left_out_count
        return f"{name}-{count}-left-out" if count else name

    def headers(self, format: str) -> dict[str, str]:
        return {} if format == "json" else self._view(format).headers(self.summary, self.import_report)
