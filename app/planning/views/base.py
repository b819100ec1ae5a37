"""What a plan's views share: a summary sheet that opens with the replay, and the warnings' codes as a header."""

from collections.abc import Iterator
from typing import Any, cast

from ...analyses.batch.schemas import Summary
from ...analyses.batch.views.base import ImportReport, View
from ...core.fields import Json
from ..intake import InputSections
from ..schemas import CatalogueReplay, OrderTotals, PlanSummary

Line = tuple[str, Any]


def _in_words(outcome: Json) -> str:
    served = f"{outcome['fill_rate']:.1%} of demand from stock" if "fill_rate" in outcome else "no demand"
    stock = f"a mean stock worth {outcome['stock_value']:,.0f}" if outcome["stock_value"] else ""
    stock = stock or f"a mean stock of {outcome['stock']:,.0f} units"
    running = outcome["cost"] - outcome["purchases"]
    orders = f"{outcome['orders_per_year']:,.0f} orders a year"
    return f"{served}, with {stock}, {orders} and {running:,.0f} a year in costs other than the goods"


def replay_sentences(replay: CatalogueReplay) -> Iterator[Line]:
    """Yield what the replay showed, for the workbook and the command line."""
    window = f"from {replay['first_day']} to {replay['last_day']}, replanning every {replay['replan_days']:.0f} days"
    yield "In replay, the plan served", f"{_in_words(replay)}. It had promised {replay['promised_fill_rate']:.1%}"
    yield "Plans from the mean served", _in_words(replay["from_mean"])
    if today := replay.get("current"):
        yield "Today's policy served", _in_words(today)
        if today["demand"] != replay["demand"]:
            yield f"For those {today['items']:,} items, the plan served", _in_words(today["plan"])
    yield "The replay ran", f"{window}, for {replay['items']:,} items. Its figures count from {replay['scored_from']}"


def order_sentences(orders: OrderTotals, day: str) -> Iterator[Line]:
    yield f"To order on {day}", f"{orders['lines']:,} of the items, worth {orders['value']:,.2f}"
    if orders["stockouts"]:
        yield "Running out before an order can arrive", f"{orders['stockouts']:,} of the items"
    if orders["excess_value"]:
        yield "Excess stock", f"worth {orders['excess_value']:,.2f}, of which {orders['dead_value']:,.2f} is dead stock"


def opening_sentences(summary: PlanSummary) -> Iterator[Line]:
    if "replay" in summary:
        yield from replay_sentences(summary["replay"])
    if "orders" in summary:
        yield from order_sentences(summary["orders"], summary["as_of"])


def _replay_figures(replay: CatalogueReplay) -> Iterator[Line]:
    units = {"fill_rate": "fraction", "stock_value": "money", "orders_per_year": "1/year", "cost": "money/year"}
    yield "replay promised_fill_rate [fraction]", round(replay["promised_fill_rate"], 4)
    for prefix, outcome in (("", replay), ("from_mean.", replay["from_mean"]), ("current.", replay.get("current", {}))):
        for name, value in cast(Json, outcome).items():
            if name in units:
                yield f"replay {prefix}{name} [{units[name]}]", round(value, 4 if name == "fill_rate" else 2)


class PlanningView(View):
    """List this first among a view's bases."""

    def _summary_lines(self, summary: Summary, report: ImportReport) -> list[Line]:
        own = cast(PlanSummary, summary)
        self._input_names = [name for name in InputSections.__annotations__ if name in summary]
        lines = list(opening_sentences(own))
        if "replay" in own:
            lines += _replay_figures(own["replay"])
        else:
            lines.insert(
                0,
                (
                    "No replay",
                    "This plan has not been tried on the past. The warnings below say why, unless it was left out",
                ),
            )
        return [*lines, ("as_of", own["as_of"]), *super()._summary_lines(summary, report)]

    def headers(self, summary: Summary, report: ImportReport) -> dict[str, str]:
        codes = ", ".join(dict.fromkeys(one["code"] for one in summary["warnings"]))
        return ({"X-Warnings": codes} if codes else {}) | super().headers(summary, report)
