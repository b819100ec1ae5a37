"""Parses the command line, runs the command, and turns its outcome into an exit code."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from ..core.cores import usable_cores, with_one_matrix_thread
from ..core.errors import Fault, Refusal
from ..core.memory import collect_less_often
from ..core.messages import on_command_line
from ..core.settings import get_settings
from .termination import clean_up_on_sigterm

REFUSED = 2
_BYTES_PER_PROCESS = 2**18  # A batch starts one more process for each such part of its file: some thousands of rows.


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("must be a whole number, 1 or more")
    return int(text)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65_535:
        raise argparse.ArgumentTypeError("must be a whole number up to 65535")
    return int(text)


def _add_file_arguments(
    command: argparse.ArgumentParser, contents: str, formats: Sequence[str], *, model: bool = True
) -> None:
    if model:
        command.add_argument("model", metavar="MODEL", help="such as reorder-point")
    command.add_argument("file", metavar="FILE", help=f"{contents}; - reads standard input")
    command.add_argument("-o", "--output", metavar="OUT", type=Path, help="where to write; standard output by default")
    command.add_argument("--format", choices=formats, help="by default from the extension of OUT, or else json")
    command.set_defaults(formats=formats)


def _add_table_options(add: Callable[..., object], prefix: str, example: str) -> None:
    add(
        f"--{prefix}column", action="append", metavar="HEADING:NAME", help=f"map a heading, as in {example}; repeatable"
    )
    add(f"--{prefix}decimal", choices=("point", "comma", ".", ","), help="the decimal mark, if the file leaves it open")
    add(f"--{prefix}encoding", metavar="NAME", help="such as cp850, if not UTF-8, UTF-16 or Windows-1252")
    add(f"--{prefix}sheet", metavar="SHEET", help="a workbook's sheet, by name or counted from 1")


def _add_history_options(add: Callable[..., object], prefix: str) -> None:
    _add_table_options(add, prefix, "Menge:demand")
    periods = ("day", "week", "month", "quarter", "year")
    add(f"--{prefix}period", choices=periods, help="add lines up by this; by default their own periods, or weeks")
    add(f"--{prefix}dt", metavar="YEARS", help="the length of a period, if its name does not tell")
    add(f"--{prefix}dates", choices=("dmy", "mdy", "ymd"), help="how to read 03/04/26, if the file leaves that open")


def _add_batch_arguments(command: argparse.ArgumentParser, formats: Sequence[str]) -> None:
    _add_file_arguments(command, "JSON, CSV, a text list or a workbook", formats)
    _add_table_options(command.add_argument, "", "'Usage:demand_rate [per month]'")
    command.add_argument(
        "--default", action="append", metavar="NAME:VALUE", help="fill missing or empty cells; repeatable"
    )
    command.add_argument("--keep", action="append", metavar="HEADING[:NAME]", help="carry a column through; repeatable")
    history = command.add_argument_group("demand from a history")
    history.add_argument("--history", metavar="FILE", help="sales lines or periods, joined on the id")
    _add_history_options(history.add_argument, "history-")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="jointlot", description="Joint vendor-buyer lot sizing and stock allocation.")
    parser.add_argument("--version", action="version", version=f"jointlot {version('jointlot')}")
    commands = parser.add_subparsers(dest="command", required=True)

    serve = commands.add_parser("serve", help="start the HTTP service")
    serve.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    serve.add_argument("--port", type=_port, default=8000, help="default: %(default)s")
    serve.add_argument("--workers", type=_positive, default=1, help="processes; default: %(default)s")

    worker = commands.add_parser("worker", help="run jobs from the broker, as part of a cluster")
    worker.add_argument(
        "--concurrency", type=_positive, default=usable_cores(), help="processes; default: one per core"
    )

    solve = commands.add_parser("solve", help="solve one request, with no server")
    _add_file_arguments(solve, "a solve request", ("json", "svg"))
    solve.add_argument("--chart", choices=("plan", "agreement"), help="with svg: draw only this")

    exits = "Exits with 0 if every item was solved, 1 if some failed, and 2 if the file was refused."
    batch = commands.add_parser("batch", help="solve many items, with no server", epilog=exits)
    _add_batch_arguments(batch, ("json", "csv", "xlsx"))
    views = ("plan", "sap", "business-central", "odoo", "erpnext")
    batch.add_argument("--view", choices=views, help="a plan to read, or a file for an ERP system to import")

    exits = "Exits with 0 if every item can be read, and otherwise with 1."
    _add_batch_arguments(
        commands.add_parser("preview", help="show how batch would read a file", epilog=exits), ("json",)
    )

    profile = commands.add_parser("profile", help="find each item's demand and its deviation, from sales")
    _add_file_arguments(profile, "sales lines or periods", ("json", "csv", "xlsx"), model=False)
    _add_history_options(profile.add_argument, "")
    return parser


def _batch(arguments: argparse.Namespace) -> int:
    from ..execution.pool import Pool

    # The pool is one process smaller than the setting, because this process runs chunks too.
    with closing(Pool(max(get_settings().processes - 1, 0), for_command=arguments.model)) as pool, on_command_line():
        with suppress(OSError):  # Start the pool now, so that it loads its solvers while this process does.
            pool.keep_ready(Path(arguments.file).stat().st_size // _BYTES_PER_PROCESS)
        from . import files

        return files.batch(arguments, pool)


def _run(arguments: argparse.Namespace) -> int:
    """Run the command. Each one imports only what it needs, so that --help is quick."""
    if arguments.command == "batch":
        with clean_up_on_sigterm():
            return _batch(arguments)
    if arguments.command not in ("serve", "worker"):
        from . import files

        commands = {"solve": files.solve, "preview": files.preview, "profile": files.profile}
        with on_command_line(), clean_up_on_sigterm():
            return commands[arguments.command](arguments)
    from . import servers

    if arguments.command == "serve":
        servers.serve(arguments.host, arguments.port, arguments.workers)
    else:
        servers.work(arguments.concurrency)
    return 0


def _line_of(fault: Fault) -> str:
    line = f"{fault['field']}: {fault['message']}"
    return f"{line} (row {fault['row']})" if "row" in fault else line


def main(words: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(words)
    collect_less_often()
    os.environ.update(with_one_matrix_thread())
    try:
        get_settings()
        return _run(arguments)
    except Refusal as error:
        lines = list(map(_line_of, error.faults))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Otherwise Python reports it again on exit.
        return REFUSED
    except OSError as error:
        lines = [f"{error.filename or 'error'}: {error.strerror}"]
    except KeyboardInterrupt:
        return 130
    for line in lines:
        print(f"jointlot: {line}", file=sys.stderr)
    return REFUSED
