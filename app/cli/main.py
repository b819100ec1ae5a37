"""Runs the command, and turns its outcome into an exit code."""

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

from ..core.cores import with_one_matrix_thread
from ..core.errors import Fault, OwnFailure, Refusal
from ..core.memory import collect_less_often
from ..core.messages import on_command_line
from ..core.overrides import overridden
from ..core.settings import get_settings
from .arguments import command_parser
from .termination import clean_up_on_sigterm

REFUSED = 2
_BYTES_PER_PROCESS = 2**18  # A batch starts one more process for each such part of its file: some thousands of rows.


def _with_pool(arguments: argparse.Namespace) -> int:
    """Run a batch or a plan."""
    from ..execution.pool import Pool

    model = arguments.model if arguments.command == "batch" else "reorder-point"
    # The pool is one process smaller than the setting, because this process runs chunks too.
    with closing(Pool(max(get_settings().processes - 1, 0), for_command=model)) as pool, on_command_line():
        with suppress(OSError):  # Start the pool now, so that it loads its solvers while this process does.
            pool.keep_ready(Path(arguments.file or "-").stat().st_size // _BYTES_PER_PROCESS)
        from . import files, planning

        return (files.batch if arguments.command == "batch" else planning.plan)(arguments, pool)


def _run(arguments: argparse.Namespace) -> int:
    """Run the command. Each one imports only what it needs, so that --help is quick."""
    if arguments.command in ("batch", "plan"):
        with clean_up_on_sigterm():
            return _with_pool(arguments)
    if arguments.command not in ("serve", "worker"):
        from . import files, planning

        commands = {
            "solve": files.solve,
            "preview": files.preview,
            "profile": files.profile,
            "estimate": files.estimate,
            "forecast": planning.forecast,
        }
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


def _warn_of_repeated_flags(arguments: argparse.Namespace) -> None:
    for flag, values in vars(arguments).get("values_given", {}).items():
        for warning in overridden(flag, values[-1], values):
            print(f"warning: {warning['message']}", file=sys.stderr)


def main(words: Sequence[str] | None = None) -> int:
    arguments = command_parser().parse_args(words)
    _warn_of_repeated_flags(arguments)
    collect_less_often()
    os.environ.update(with_one_matrix_thread())
    try:
        get_settings()
        return _run(arguments)
    except Refusal as error:
        lines = list(map(_line_of, error.faults))
    except OwnFailure as error:
        lines = list(map(_line_of, error.refusal.faults))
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
