"""The commands that read a file and write a file: `jointlot solve`, `batch`, `preview`, `profile` and `estimate`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager

from ..analyses.batch.intake import plan_batch
from ..analyses.batch.preview import preview as make_preview
from ..analyses.batch.views import format_for
from ..analyses.demand.estimate import estimate_from
from ..analyses.demand.profile import profile_bytes, read_profile
from ..analyses.demand.schemas import EstimateOptions
from ..analyses.solving import solve_document
from ..core.cores import switch_threads_sooner
from ..core.interrupts import interruptibly
from ..core.memory import collect_less_often
from ..core.messages import refusal
from ..core.settings import get_settings
from ..execution.pool import Pool
from ..formats.encoding import encode
from ..formats.reading.documents import parse
from ..formats.reading.schema import Schema
from ..formats.reading.text import decode
from ..inputs.history.schemas import HistoryOptions
from ..inputs.items.kind import item_kind
from ..inputs.uploads import OpenInput, all_options, opened
from ..models.base import Model
from ..models.registry import model_named
from ..tables.files.source import Source, Upload
from .console import (
    checked_format,
    exit_code,
    open_input,
    opened_uploads,
    options_in,
    output_of,
    print_summary,
    print_warnings,
    say_if_compiling,
    write,
    write_preview,
)


def _load_model(name: str) -> Model:
    model = model_named(name, "MODEL")
    say_if_compiling(model.name)
    return model


def solve(arguments: Namespace) -> int:
    model, format, limit = (
        _load_model(arguments.model),
        checked_format(arguments) or "json",
        get_settings().max_document_bytes,
    )
    with open_input(arguments.file) as file:
        body = file.read(limit + 1)
    if len(body) > limit:
        raise refusal("request_file_too_large", field="FILE", limit=limit)
    reply = interruptibly(lambda: solve_document(model, parse(decode(body)), format, arguments.chart, arguments.buyer))
    write([reply, b"\n"], arguments.output)
    return 0


@contextmanager
def _batch_files(model: Model, arguments: Namespace) -> Iterator[tuple[Source, list[OpenInput]]]:
    options = options_in(arguments, all_options())
    with opened_uploads(arguments) as uploads, opened(item_kind(model), uploads, options) as files:
        yield files


def batch(arguments: Namespace, pool: Pool) -> int:
    model, format = _load_model(arguments.model), format_for(arguments.view, checked_format(arguments))
    collect_less_often()
    switch_threads_sooner()
    with (
        _batch_files(model, arguments) as files,
        closing(plan_batch(model, *files, arguments.view or "")) as plan,
    ):
        write(output_of(plan, format, pool), arguments.output)
    print_summary(plan.work)
    return exit_code(plan.work)


def preview(arguments: Namespace) -> int:
    model = model_named(arguments.model, "MODEL")
    checked_format(arguments)  # A preview is always JSON, but the output's path must still be checked.
    with _batch_files(model, arguments) as files:
        found = make_preview(model, *files)
    return write_preview(found, arguments.output)


def profile(arguments: Namespace) -> int:
    format, options = checked_format(arguments) or "json", options_in(arguments, Schema(HistoryOptions))
    with closing(Source.of(Upload(open_input(arguments.file)), options)) as source:
        found = read_profile(source, options)
    write(profile_bytes(found, format), arguments.output)
    print_warnings(found.warnings)
    return 0


def estimate(arguments: Namespace) -> int:
    checked_format(arguments)
    options = options_in(arguments, Schema(EstimateOptions))
    with closing(Source.of(Upload(open_input(arguments.file)), options, streams=False)) as source:
        found = estimate_from(source, options)
    write([encode(found), b"\n"], arguments.output)
    print_warnings(found["warnings"])
    return 0
