"""`jointlot solve`, `batch`, `preview` and `profile`: from a file to a file."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import IO, TypeVar

import orjson
from tqdm import tqdm

from ..analyses.batch.intake import plan_batch
from ..analyses.batch.join import BATCH_OPTIONS, History, opened
from ..analyses.batch.preview import preview as previewed
from ..analyses.batch.views import format_for
from ..analyses.batch.work import Batch
from ..analyses.history.profile import profile_bytes, profile_of
from ..analyses.history.schemas import HistoryOptions
from ..analyses.solving import solve_document
from ..core.cores import switch_threads_sooner
from ..core.errors import Code, excerpt, refusal
from ..core.interrupts import interruptibly
from ..core.memory import collect_less_often
from ..core.messages import WarningRecord
from ..core.settings import get_settings
from ..execution.chunked_work import Plan
from ..execution.pool import Pool
from ..formats.reading.documents import parse
from ..formats.reading.schema import Schema
from ..formats.reading.text import decode
from ..formats.scratch import open_seekable, scratch_copy
from ..models.base import Model
from ..models.registry import model_named
from ..models.warmup import loads_from_cache
from ..tables.files.source import Source, Upload

SOME_FAILED = 1

Options = TypeVar("Options")


def _say(text: str) -> None:
    """A file's text cannot steer the terminal."""
    print("".join(character if character.isprintable() else " " for character in text), file=sys.stderr)


def _model(name: str) -> Model:
    model = model_named(name, "MODEL")
    if sys.stderr.isatty() and not loads_from_cache(model.name):
        _say("The first use of a model compiles it, which can take 20 seconds.")
    return model


def _format(arguments: Namespace) -> str | None:
    output: Path | None = arguments.output
    ending = output.suffix[1:].lower() if output else ""
    inputs = [name for name in (arguments.file, vars(arguments).get("history")) if name and name != "-"]
    if output and output.is_file() and any(map(output.samefile, inputs)):
        raise refusal("OUT", "This would overwrite the input: name another file")
    if output and not output.absolute().parent.is_dir():
        raise refusal("OUT", f"There is no folder {output.parent}: make it first")
    if not arguments.format and ending and ending not in arguments.formats:
        raise refusal(
            "OUT", f"A .{ending} file cannot be written: end it in {', '.join(arguments.formats)}, or give --format"
        )
    return arguments.format or ending or None


def _opened(name: str) -> IO[bytes]:
    if name != "-":
        return open_seekable(name)
    if sys.stdin is None:
        raise refusal("-", "Standard input is closed: pipe a file in, or name one")
    return scratch_copy(sys.stdin.buffer)


def _write(parts: Iterable[bytes], output: Path | None) -> None:
    """A run that stops halfway leaves an earlier file as it was."""
    if output is None:
        sys.stdout.buffer.writelines(parts)
        sys.stdout.buffer.flush()
        return
    is_special = output.exists() and not output.is_file()
    draft = output if is_special else output.with_name(f".{output.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            file.writelines(parts)
        if not is_special:
            draft.replace(output)
    finally:
        if not is_special:
            draft.unlink(missing_ok=True)


def solve(arguments: Namespace) -> int:
    model, format, limit = _model(arguments.model), _format(arguments) or "json", get_settings().max_document_bytes
    with _opened(arguments.file) as file:
        body = file.read(limit + 1)
    if len(body) > limit:
        raise refusal("FILE", f"It is larger than {limit:,} bytes (JOINTLOT_MAX_DOCUMENT_BYTES)", Code.TOO_LARGE)
    reply = interruptibly(lambda: solve_document(model, parse(decode(body)), format, arguments.chart))
    _write([reply, b"\n"], arguments.output)
    return 0


def _output(plan: Plan, format: str, pool: Pool) -> Iterator[bytes]:
    def payloads() -> Iterator[bytes]:
        with tqdm(total=plan.total, unit=" items", delay=1, disable=None) as bar:
            for chunk in plan:
                yield chunk.payload
                bar.update(chunk.size)

    parts = plan.work.output(payloads(), format, pool.for_chunks(plan.count))
    while part := interruptibly(lambda: next(filter(None, parts), b"")):
        yield part


def _options(arguments: Namespace, schema: Schema[Options]) -> Options:
    """Checked as the same options are in a query."""
    return schema.read(
        {name: value for name, value in vars(arguments).items() if name in schema.shape.fields and value}
    )


@contextmanager
def _batch_files(arguments: Namespace) -> Iterator[tuple[Source, History | None]]:
    options = _options(arguments, BATCH_OPTIONS)
    if arguments.file == arguments.history == "-":
        raise refusal("--history", "Standard input can give only one file: name the other")
    with ExitStack() as stack:
        file = Upload(stack.enter_context(_opened(arguments.file)))
        history = Upload(stack.enter_context(_opened(arguments.history))) if arguments.history else None
        yield stack.enter_context(opened(file, history, options))


def _warn(warnings: Iterable[WarningRecord]) -> None:
    for warning in warnings:
        _say(f"warning: {warning['message']}")


def _report(work: Batch) -> None:
    summary = work.summary
    _warn(summary["warnings"])
    if summary["ignored_columns"]:
        _say(f"Columns ignored: {', '.join(summary['ignored_columns'])}")
    if counts := [f"{one['items']:,} {one['code']}" for one in summary["item_warnings"]]:
        _say(f"Items with a warning: {', '.join(counts)}")
    for row, name, message in work.total.failures:
        _say(f"failed: row {row}{f' ({excerpt(name)})' if name else ''}: {message}")
    saving = f", saving {summary['saving']:,.2f}" if summary["with_current"] else ""
    totals = f"Total {work.model.sense} {summary['objective']:,.2f}{saving}."
    _say(f"{summary['solved']:,} solved, {summary['failed']:,} failed. {totals}")


def batch(arguments: Namespace, pool: Pool) -> int:
    model, format = _model(arguments.model), format_for(arguments.view, _format(arguments))
    collect_less_often()
    switch_threads_sooner()
    with (
        _batch_files(arguments) as files,
        closing(plan_batch(model, *files, arguments.view or "")) as plan,
    ):
        _write(_output(plan, format, pool), arguments.output)
    work = plan.work
    _report(work)
    return SOME_FAILED if work.summary["failed"] or work.remarks.nameless else 0


def preview(arguments: Namespace) -> int:
    model, _ = model_named(arguments.model, "MODEL"), _format(arguments)
    with _batch_files(arguments) as files:
        found = previewed(model, *files)
    _write([orjson.dumps(found, option=orjson.OPT_INDENT_2), b"\n"], arguments.output)
    return 0 if found["ready"] else SOME_FAILED


def profile(arguments: Namespace) -> int:
    format, options = _format(arguments) or "json", _options(arguments, Schema(HistoryOptions))
    with closing(Source.of(Upload(_opened(arguments.file)), options)) as source:
        found = profile_of(source, options)
    _write(profile_bytes(found, format), arguments.output)
    _warn(found.warnings)
    return 0
