"""The commands and their flags. This imports little, so that --help is quick."""

import argparse
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..core.cores import usable_cores

_VIEWS: tuple[str, ...] = ("plan", "report", "sap", "business-central", "odoo", "erpnext")
_VIEWS += (*(f"odoo-{version}" for version in range(14, 20)), *(f"erpnext-{version}" for version in range(13, 17)))
_DATE_ORDERS, _ABOUT_DATES = ("dmy", "mdy", "ymd"), "how to read 03/04/26, if the file leaves that open"


class _StoreLast(argparse.Action):
    """Stores a flag's last value, as argparse does. It also lists all the values in `values_given`, by flag."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: object, flag: str | None = None
    ) -> None:
        setattr(namespace, self.dest, values)
        if flag:
            vars(namespace).setdefault("values_given", {}).setdefault(self.option_strings[-1], []).append(values)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **details: Any) -> None:
        super().__init__(**details)
        self.register("action", None, _StoreLast)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("must be a whole number, 1 or more")
    return int(text)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65_535:
        raise argparse.ArgumentTypeError("must be a whole number up to 65535")
    return int(text)


def _add_file_arguments(
    command: argparse.ArgumentParser,
    contents: str,
    formats: Sequence[str],
    *,
    model: bool = True,
    is_optional: bool = False,
) -> None:
    if model:
        command.add_argument("model", metavar="MODEL", help="such as reorder-point")
    command.add_argument(
        "file", metavar="FILE", nargs="?" if is_optional else None, help=f"{contents}; - reads standard input"
    )
    command.add_argument("-o", "--output", metavar="OUT", type=Path, help="where to write; standard output by default")
    command.add_argument("--format", choices=formats, help="by default from the extension of OUT, or else json")
    command.set_defaults(formats=formats)


def _add_table_options(add: Callable[..., object], prefix: str, example: str) -> None:
    add(
        f"--{prefix}column", action="append", metavar="HEADING:NAME", help=f"map a heading, as in {example}; repeatable"
    )
    add(
        f"--{prefix}lines",
        action="append",
        metavar="HEADING=VALUE:ACTION",
        help="keep, drop, negate or convert lines by value, as in Status=Void:drop or Unit=BOX:12; repeatable",
    )
    add(f"--{prefix}decimal", choices=("point", "comma", ".", ","), help="the decimal mark, if the file leaves it open")
    add(f"--{prefix}encoding", metavar="NAME", help="such as cp850, if not UTF-8, UTF-16 or Windows-1252")
    add(f"--{prefix}sheet", metavar="SHEET", help="a workbook's sheet, by name or counted from 1")


def _add_history_options(add: Callable[..., object], prefix: str, example: str = "Menge:demand") -> None:
    _add_table_options(add, prefix, example)
    periods = ("day", "week", "month", "quarter", "year")
    add(f"--{prefix}period", choices=periods, help="add lines up by this; by default their own periods, or weeks")
    add(f"--{prefix}dt", metavar="YEARS", help="the length of a period, if its name does not tell")
    add(f"--{prefix}dates", choices=_DATE_ORDERS, help=_ABOUT_DATES)


def _add_item_options(command: argparse.ArgumentParser) -> None:
    _add_table_options(command.add_argument, "", "'Usage:demand_rate [per month]'")
    command.add_argument(
        "--default", action="append", metavar="NAME:VALUE", help="fill missing or empty cells; repeatable"
    )
    command.add_argument("--keep", action="append", metavar="HEADING[:NAME]", help="carry a column through; repeatable")


def _add_batch_arguments(command: argparse.ArgumentParser, formats: Sequence[str]) -> None:
    _add_file_arguments(command, "JSON, CSV, a text list or a workbook", formats)
    _add_item_options(command)
    history = command.add_argument_group("demand from a history")
    history.add_argument(
        "--history", action="append", metavar="FILE", help="sales lines or periods, joined on the id; repeatable"
    )
    _add_history_options(history.add_argument, "history-")
    history.add_argument(
        "--history-for", metavar="DATE", help="for retailer-allocation: the selling period's first day"
    )


def _add_series_options(add: Callable[..., object], prefix: str, example: str = "Menge:demand") -> None:
    _add_history_options(add, prefix, example)
    add(f"--{prefix}dated-by", choices=("start", "end"), help="which day of a week its date is")


def _add_forecast_inputs(command: argparse.ArgumentParser) -> None:
    command.add_argument("--as-of", metavar="DATE", help="the day to plan on; by default, the day after the history")
    command.add_argument("--history-from", metavar="DATE", help="use no history before this day")
    add = command.add_argument_group("stock-outs in the history").add_argument
    add("--in-stock", action="append", metavar="FILE", help="whether, or for how many days, each item was in stock")
    _add_series_options(add, "in-stock-", "Available:in_stock")


def _add_plan_arguments(command: argparse.ArgumentParser) -> None:
    formats, add = ("json", "csv", "xlsx", "svg"), command.add_argument
    _add_file_arguments(command, "the item master, or JSON", formats, model=False, is_optional=True)
    add(
        "--view",
        choices=(_VIEWS[0], "orders", *_VIEWS[1:]),
        help="the policies, the buyer's list, or an ERP import file",
    )
    add("--replan-days", metavar="DAYS", help="how long the reorder points will stand; default: 30")
    add("--lost-sales", action="store_true", help="demand that finds no stock is lost; by default it waits")
    add("--no-replay", dest="replay", action="store_const", const="false", help="leave the replay out")
    add("--fill-rate", metavar="SHARE", help="one target for the whole catalogue, such as 0.95")
    add("--stock-budget", metavar="MONEY", help="the most that the mean stock may be worth")
    add("--weight", choices=("units", "value"), help="how the catalogue's fill rate counts demand; default: units")
    add("--min-saving", metavar="MONEY", help="import only items that save this much a year, or miss their target")
    add("--item", metavar="ID", help="with svg: the item to draw, in place of the catalogue's curve")
    add("--preview", action="store_true", help="only show how the files would be read")
    _add_item_options(command)
    add = command.add_argument_group("sales").add_argument
    add("--history", action="append", metavar="FILE", help="sales lines or periods; repeatable")
    _add_series_options(add, "history-")
    _add_forecast_inputs(command)
    for name, contents, example in (
        ("stock", "stock on hand, reserved and on order", "Bestand:on_hand"),
        ("open-orders", "quantities on order, with their due dates", "Termin:due"),
        ("prices", "suppliers' prices, a row for each break", "Staffel:quantity"),
        ("receipts", "past orders and their receipts, which give the lead times", "Eingang:received"),
    ):
        add = command.add_argument_group(name.replace("-", " ")).add_argument
        add(f"--{name}", action="append", metavar="FILE", help=contents)
        _add_table_options(add, f"{name}-", example)
        add(f"--{name}-default", action="append", metavar="NAME:VALUE", help="fill missing or empty cells; repeatable")
        if name != "stock":
            add(f"--{name}-dates", choices=_DATE_ORDERS, help=_ABOUT_DATES)


def command_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="jointlot", description="Joint vendor-buyer lot sizing and stock allocation.")
    parser.add_argument("--version", action="version", version=f"jointlot {version('jointlot')}")
    commands = parser.add_subparsers(dest="command", required=True)

    exits = "Exits with 0 if every item was planned, 1 if some failed, and 2 if a file was refused."
    about = "forecast a catalogue, replay its plan on the past, and say what to order"
    _add_plan_arguments(commands.add_parser("plan", help=about, epilog=exits))

    forecast = commands.add_parser("forecast", help="forecast each item's coming periods, from sales")
    _add_file_arguments(forecast, "sales lines or periods", ("json", "csv", "xlsx"), model=False)
    forecast.add_argument("--horizon", metavar="PERIODS", help="by default 28 days, 13 weeks or 12 months")
    _add_series_options(forecast.add_argument, "")
    _add_forecast_inputs(forecast)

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
    solve.add_argument("--buyer", metavar="ID", help="with the chart agreement: draw only this buyer's terms")

    exits = "Exits with 0 if every item was solved, 1 if some failed, and 2 if the file was refused."
    batch = commands.add_parser("batch", help="solve many items, with no server", epilog=exits)
    _add_batch_arguments(batch, ("json", "csv", "xlsx"))
    batch.add_argument("--view", choices=_VIEWS, help="a plan to read, or a file for an ERP system to import")

    exits = "Exits with 0 if every item can be read, and otherwise with 1."
    _add_batch_arguments(
        commands.add_parser("preview", help="show how batch would read a file", epilog=exits), ("json",)
    )

    profile = commands.add_parser("profile", help="find each item's demand and its deviation, from sales")
    _add_file_arguments(profile, "sales lines or periods", ("json", "csv", "xlsx"), model=False)
    _add_history_options(profile.add_argument, "")

    estimate = commands.add_parser("estimate", help="find retailers' growth and covariance, for retailer-allocation")
    _add_file_arguments(estimate, "each retailer's demand by period", ("json",), model=False)
    add = estimate.add_argument
    add("--T", metavar="YEARS", help="the length of the selling period to plan; by default one period")
    add("--b", metavar="COST", help="the cost of moving a unit, for retailers without their own")
    add("--method", choices=("growth", "level"), help="by default the one that predicts the history better")
    _add_history_options(add, "")
    return parser
