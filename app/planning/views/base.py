"""What a plan's views share: the sheets of the summary and the suppliers, and the warnings' codes as a header."""

from collections.abc import Iterator
from typing import Any, cast

from ...analyses.batch.schemas import Summary
from ...analyses.batch.views.base import ImportReport, View
from ...core.fields import Json
from ...formats.export.table import Table
from ...models.base import Model
from ..intake import InputSections
from ..schemas import CatalogueReplay, PlanSummary
from ..stored import PlanContext
from .overview import suppliers_table

Line = tuple[str, Any]


def _in_words(outcome: Json) -> str:
    served = f"{outcome['fill_rate']:.1%} of demand from stock" if "fill_rate" in outcome else "no demand"
    stock = f"a mean stock worth {outcome['stock_value']:,.0f}" if outcome["stock_value"] else ""
    stock = stock or f"a mean stock of {outcome['stock']:,.0f} units"
    running = outcome["cost"] - outcome["purchases"]
    orders = f"{outcome['orders_per_year']:,.0f} orders a year"
    return f"{served}, with {stock}, {orders} and {running:,.0f} a year in costs other than the goods"


def _replay_sentences(replay: CatalogueReplay) -> Iterator[Line]:
    window = f"from {replay['first_day']} to {replay['last_day']}, replanning every {replay['replan_days']:.0f} days"
    yield "In replay, the plan served", f"{_in_words(replay)}. It had promised {replay['promised_fill_rate']:.1%}"
    yield "Plans from the mean served", _in_words(replay["from_mean"])
    if today := replay.get("current"):
        yield "Today's policy served", _in_words(today)
        if today["demand"] != replay["demand"]:
            yield f"For those {today['items']:,} items, the plan served", _in_words(today["plan"])
    yield "The replay ran", f"{window}, for {replay['items']:,} items. Its figures count from {replay['scored_from']}"


def _replay_figures(replay: CatalogueReplay) -> Iterator[Line]:
    units = {"fill_rate": "fraction", "stock_value": "money", "orders_per_year": "1/year", "cost": "money/year"}
    yield "replay promised_fill_rate [fraction]", round(replay["promised_fill_rate"], 4)
    for prefix, outcome in (("", replay), ("from_mean.", replay["from_mean"]), ("current.", replay.get("current", {}))):
        for name, value in cast(Json, outcome).items():
            if name in units:
                yield f"replay {prefix}{name} [{units[name]}]", round(value, 4 if name == "fill_rate" else 2)


class PlanningView(View):
    """List this first among a view's bases."""

    def __init__(self, model: Model, context: PlanContext, *further: Any) -> None:
        super().__init__(model, context, *further)
        self._suppliers = context["plan"]["suppliers"]

    def further_sheets(self, report: ImportReport) -> list[Table]:
        return [*super().further_sheets(report), *([suppliers_table(self._suppliers)] if self._suppliers else ())]

    def _totals(self, summary: Summary) -> list[Line]:
        """The sums of the objectives would be another kind of cost where an item has a vendor."""
        overview = cast(Json, summary).get("overview", {})
        ours, today = (overview.get(name, overview.get("plan", {})).get("cost", 0.0) for name in ("plan", "current"))
        return [("total cost [money/year]", round(ours, 2)), ("total saving [money/year]", round(today - ours, 2))]

    def lines_in_words(self, summary: Summary, report: ImportReport) -> list[Line]:
        own = cast(PlanSummary, summary)
        lines: list[Line] = [("Day of the plan", own["as_of"])]
        lines += [("Items planned", summary["solved"]), ("Items not planned", summary["failed"])]
        lines += [("In brief", one) for one in own["overview"]["sentences"]] if "overview" in own else []
        return [*lines, *(_replay_sentences(own["replay"]) if "replay" in own else ())]

    def _summary_lines(self, summary: Summary, report: ImportReport) -> list[Line]:
        own = cast(PlanSummary, summary)
        self._input_names = [name for name in InputSections.__annotations__ if name in summary]
        lines: list[Line] = [("In brief", one) for one in own["overview"]["sentences"]] if "overview" in own else []
        if "replay" in own:
            lines += [*_replay_sentences(own["replay"]), *_replay_figures(own["replay"])]
        return [*lines, ("as_of", own["as_of"]), *super()._summary_lines(summary, report)]

    def headers(self, summary: Summary, report: ImportReport) -> dict[str, str]:
        codes = ", ".join(dict.fromkeys(one["code"] for one in summary["warnings"]))
        return ({"X-Warnings": codes} if codes else {}) | super().headers(summary, report)
