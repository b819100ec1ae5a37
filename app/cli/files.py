"""The commands that read a file and write a file: `jointlot solve`, `batch`, `preview` and `profile`."""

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
from ..analyses.batch.preview import preview as make_preview
from ..analyses.batch.views import format_for
from ..analyses.batch.work import Batch
from ..analyses.demand.profile import profile_bytes, read_profile
from ..analyses.solving import solve_document
from ..core.cores import switch_threads_sooner
from ..core.errors import excerpt
from ..core.interrupts import interruptibly
from ..core.memory import collect_less_often
from ..core.messages import WarningRecord, refusal
from ..core.settings import get_settings
from ..execution.chunked_work import Plan
from ..execution.pool import Pool
from ..formats.reading.documents import parse
from ..formats.reading.schema import Schema
from ..formats.reading.text import decode
from ..formats.scratch import open_seekable, scratch_copy
from ..inputs.history.schemas import HistoryOptions
from ..inputs.uploads import OpenInput, all_options, input_names, opened
from ..models.base import Model
from ..models.registry import model_named
from ..models.warmup import loads_from_cache
from ..tables.files.source import Source, Upload

SOME_FAILED = 1

Options = TypeVar("Options")


def _say(text: str) -> None:
    """Print to standard error without control characters, so that text from a file cannot control the terminal."""
    print("".join(character if character.isprintable() else " " for character in text), file=sys.stderr)


def _load_model(name: str) -> Model:
    model = model_named(name, "MODEL")
    if sys.stderr.isatty() and not loads_from_cache(model.name):
        _say("The first use of a model compiles it, which can take 20 seconds.")
    return model


def _input_paths(arguments: Namespace) -> dict[str, str]:
    """Return the path of FILE and of each further input, by the name that its upload would have."""
    given = vars(arguments)
    return {"file": arguments.file} | {name: given[name] for name in input_names() if given.get(name)}


def _checked_format(arguments: Namespace) -> str | None:
    """Check the output's path, and return the format that --format or the path's extension asks for."""
    output: Path | None = arguments.output
    extension = output.suffix[1:].lower() if output else ""
    inputs = [path for path in _input_paths(arguments).values() if path and path != "-"]
    if output and output.is_file() and any(map(output.samefile, inputs)):
        raise refusal("output_overwrites_input", field="OUT")
    if output and not output.absolute().parent.is_dir():
        raise refusal("output_folder_missing", field="OUT", folder=output.parent)
    if not arguments.format and extension and extension not in arguments.formats:
        raise refusal(
            "output_extension_unknown", field="OUT", extension=extension, formats=", ".join(arguments.formats)
        )
    return arguments.format or extension or None


def _open_input(name: str) -> IO[bytes]:
    if name != "-":
        return open_seekable(name)
    if sys.stdin is None:
        raise refusal("standard_input_closed", field="-")
    return scratch_copy(sys.stdin.buffer)


def _write(parts: Iterable[bytes], output: Path | None) -> None:
    """Write to a draft file and then rename it, so that a run that stops halfway leaves an existing file intact."""
    if output is None:
        sys.stdout.buffer.writelines(parts)
        sys.stdout.buffer.flush()
        return
    is_special = output.exists() and not output.is_file()  # A pipe or a device must not be replaced.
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
    model, format, limit = (
        _load_model(arguments.model),
        _checked_format(arguments) or "json",
        get_settings().max_document_bytes,
    )
    with _open_input(arguments.file) as file:
        body = file.read(limit + 1)
    if len(body) > limit:
        raise refusal("request_file_too_large", field="FILE", limit=limit)
    reply = interruptibly(lambda: solve_document(model, parse(decode(body)), format, arguments.chart))
    _write([reply, b"\n"], arguments.output)
    return 0


def _output(plan: Plan, format: str, pool: Pool) -> Iterator[bytes]:
    """Run the batch with a progress bar, and yield its output in parts. Ctrl-C stops it."""

    def payloads() -> Iterator[bytes]:
        with tqdm(total=plan.total, unit=" items", delay=1, disable=None) as bar:
            for chunk in plan:
                yield chunk.payload
                bar.update(chunk.size)

    parts = plan.work.output(payloads(), format, pool.for_chunks(plan.count))
    while part := interruptibly(lambda: next(filter(None, parts), b"")):
        yield part


def _options(arguments: Namespace, schema: Schema[Options]) -> Options:
    """Return the flags that belong to the schema, checked in the same way as options in a query."""
    return schema.read(
        {name: value for name, value in vars(arguments).items() if name in schema.shape.fields and value}
    )


@contextmanager
def _batch_files(arguments: Namespace) -> Iterator[tuple[Source, list[OpenInput]]]:
    options, paths = _options(arguments, all_options()), _input_paths(arguments)
    if len(piped := [name for name, path in paths.items() if path == "-"]) > 1:
        raise refusal("standard_input_used_twice", field=f"--{piped[1]}")
    with ExitStack() as stack:
        uploads = {name: Upload(stack.enter_context(_open_input(path))) for name, path in paths.items()}
        yield stack.enter_context(opened(uploads, options))


def _print_warnings(warnings: Iterable[WarningRecord]) -> None:
    for warning in warnings:
        _say(f"warning: {warning['message']}")


def _print_summary(work: Batch) -> None:
    summary = work.summary
    _print_warnings(summary["warnings"])
    if summary["ignored_columns"]:
        _say(f"Columns ignored: {', '.join(summary['ignored_columns'])}")
    if counts := [f"{one['items']:,} {one['code']}" for one in summary["item_warnings"]]:
        _say(f"Items with a warning: {', '.join(counts)}")
    for row, name, message in work.total.failures:
        item = f"row {row} ({excerpt(name)})" if name else f"row {row}"
        _say(f"failed: {item}: {message}")
    saving = f", saving {summary['saving']:,.2f}" if summary["with_current"] else ""
    totals = f"Total {work.model.sense} {summary['objective']:,.2f}{saving}."
    _say(f"{summary['solved']:,} solved, {summary['failed']:,} failed. {totals}")


def batch(arguments: Namespace, pool: Pool) -> int:
    model, format = _load_model(arguments.model), format_for(arguments.view, _checked_format(arguments))
    collect_less_often()
    switch_threads_sooner()
    with (
        _batch_files(arguments) as files,
        closing(plan_batch(model, *files, arguments.view or "")) as plan,
    ):
        _write(_output(plan, format, pool), arguments.output)
    work = plan.work
    _print_summary(work)
    return SOME_FAILED if work.summary["failed"] or work.import_report.unidentified_count else 0


def preview(arguments: Namespace) -> int:
    model = model_named(arguments.model, "MODEL")
    _checked_format(arguments)  # A preview is always JSON, but the output's path must still be checked.
    with _batch_files(arguments) as files:
        found = make_preview(model, *files)
    _write([orjson.dumps(found, option=orjson.OPT_INDENT_2), b"\n"], arguments.output)
    return 0 if found["ready"] else SOME_FAILED


def profile(arguments: Namespace) -> int:
    format, options = _checked_format(arguments) or "json", _options(arguments, Schema(HistoryOptions))
    with closing(Source.of(Upload(_open_input(arguments.file)), options)) as source:
        found = read_profile(source, options)
    _write(profile_bytes(found, format), arguments.output)
    _print_warnings(found.warnings)
    return 0
