"""Runs the chunks of a plan. A plan is a batch of reorder-point whose demand comes from a forecast."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, cast

from ..analyses.batch.results import Result
from ..analyses.batch.tally import Tally, Total
from ..analyses.batch.views import View, check_view
from ..analyses.batch.views.systems import SYSTEMS
from ..analyses.batch.work import Batch, SolvedChunk
from ..core.errors import Code, Refusal
from ..core.fields import Json
from ..core.messages import refusal, warning
from ..execution.pool import NO_POOL, Pool
from ..formats.charts.render import draw
from ..models.shared_types import Request
from .advice import advice_for
from .changes import change_of
from .chart import item_chart
from .curve_chart import curve_chart
from .items import ForecastItems, PlannedItem
from .orders import DemandPath, Ordering
from .outcomes import item_replay
from .replies import reply_of
from .schemas import PlanSummary
from .setting import Setting
from .stored import PlanContext
from .summary import PlanTotal, plan_tally
from .views import plan_view

LABELS = ("location", "variant", "supplier")


def _request(item: PlannedItem | Refusal) -> Request | Refusal:
    return item if isinstance(item, Refusal) else cast(Request, item.request)


def _current(result: Json) -> tuple[float, float] | None:
    """Return today's Q and r, unless the item gave none, or its demand is 0 and so left one of them open."""
    policy = result.get("current", {}).get("policy")
    return (policy["Q"], policy["r"]) if policy and policy["Q"] else None


def _waits_until_owed(result: Json) -> bool:
    """Return whether a policy holds stock, but orders only once something is owed. With lost sales, nothing ever is."""
    policy = result.get("policy")
    return bool(policy and policy["r"] < 0 < policy["r"] + policy["Q"])


def _ordering_at_zero(result: Json) -> Result:
    """Only whole units have a reorder point below 0, and it is -1."""
    plan = result["plan"] | {"reorder_point": 0.0, "safety_stock": result["plan"]["safety_stock"] + 1}
    return cast(Result, {**result, "plan": plan, "metrics": result["metrics"] | {"order_below": 1.0}})


class Planning(Batch):
    kind = "plan"
    formats = (*Batch.formats, "svg")
    other_solvers = ("forecast", "replay")
    context: PlanContext

    @cached_property
    def setting(self) -> Setting:
        return Setting.of(self.context["plan"])

    def _view(self, format: str) -> View:
        return plan_view(self.model, self.context, format)

    def _new_total(self) -> Total:
        return PlanTotal(self.setting, self.context["plan"])

    def _tally(self, results: Sequence[Result]) -> Tally:
        return plan_tally(results)

    def as_shown(self, results: list[Result]) -> list[Result]:
        if not self.context["plan"]["lost_sales"]:
            return results
        return [_ordering_at_zero(one) if _waits_until_owed(one) else one for one in results]

    def _add_order(self, result: dict[str, Any], item: PlannedItem, path: DemandPath) -> None:
        if item.facts.stock:
            lesson, fitted = self.setting.lesson, item.decision.get("fitted", ())
            ordering = Ordering(self.setting.today, self.setting.schedule.lost_sales, lesson.trim if lesson else 0.0)
            result["order"], warnings = ordering.order(
                item.stocked, result["policy"], item.demand, item.facts.stock, path, fitted
            )
            result["warnings"] += warnings
            if "stockout" in result["order"] and item.has_longer_lead_time:
                result["warnings"].append(warning("new_supplier_comes_late", own=item.facts.supplier))

    def _add_decisions(self, result: dict[str, Any], item: PlannedItem) -> None:
        decision, parameters = item.decision, item.stocked.parameters
        result |= {"demand": item.demand, "review_days": parameters.review_days, "list_price": parameters.unit_price}
        if "allotted" in decision:
            result["value_class"] = decision["allotted"]["value_class"]
        if "next_best" in decision:
            (supplier, extra), cost = decision["next_best"], result["breakdown"]["buyer"]["total"]
            result["next_best"] = {"supplier": supplier, "cost": cost + extra, "extra_cost": extra}
        if "min_saving" in self.context["plan"]:
            result["change"] = change_of(result, decision, self.context["plan"]["min_saving"])

    def _result(self, chunk: ForecastItems, place: int) -> dict[str, Any]:
        """Return an item's result, without its replay."""
        item, planned, facts = chunk.items[place], chunk.planned[place], chunk.facts[place]
        if isinstance(planned, PlannedItem) and "source" in planned.decision:
            facts = facts._replace(supplier=planned.decision["source"]["supplier"])
        labels = {"id": item.name or facts.id} | {name: getattr(facts, name) for name in LABELS}
        result: dict[str, Any] = {name: text for name, text in labels.items() if text}
        result |= self._answered(item, planned, reply_of)
        if isinstance(planned, Refusal) or result["status"] == "error":
            return result | {"warnings": list(facts.warnings)} if facts.warnings else result
        result["warnings"] += [*planned.warnings, *facts.warnings]
        if self.setting.schedule.lost_sales and _waits_until_owed(result):
            result["warnings"].append(warning("lost_sales_order_at_zero"))
        self._add_decisions(result, planned)
        self._add_order(result, planned, path := chunk.path(place, planned.demand))
        if advice := advice_for(planned, result, path):
            result["advice"] = advice
        return result

    def _solve_chunk(self, payload: bytes) -> SolvedChunk:
        chunk = ForecastItems(self.reader, self.setting, payload)
        results = [self._result(chunk, place) for place in range(len(chunk.items))]
        currents = {place: _current(result) for place, result in enumerate(results) if result["status"] != "error"}
        for place, replayed in chunk.replays(currents):
            item, year = cast(PlannedItem, chunk.planned[place]).stocked, self.setting.periods.year
            if figures := item_replay(replayed, item.limits.fill_rate, year, is_allotted=item.weight is not None):
                results[place]["replay"] = figures
        return self._encoded(chunk.items, cast(list[Result], results))

    def _chunk_and_place(self, payload: bytes, number: int) -> tuple[ForecastItems, int]:
        chunk = ForecastItems(self.reader, self.setting, payload)
        return chunk, number - chunk.items[0].number

    def request_of(self, payload: bytes, number: int) -> Json:
        chunk, place = self._chunk_and_place(payload, number)
        return self._named_request(chunk.items[place], _request(chunk.planned[place]))

    def chart_of(self, payload: bytes, number: int) -> bytes:
        """Return the SVG chart of one item of a chunk."""
        chunk, place = self._chunk_and_place(payload, number)
        result = self._result(chunk, place)
        if result["status"] == "error":
            raise Refusal(Code(result["error"]["code"]), result["error"]["errors"])
        if chunk.forecasts is None or place not in chunk.row_of:
            raise refusal("chart_needs_history", field="item")
        replayed = next((one for _, one in chunk.replays({place: _current(result)})), None)
        row = [chunk.row_of[place]]
        return draw(
            item_chart(result, self.setting, chunk.history.of_items(row), chunk.forecasts.ahead.of_items(row), replayed)
        )

    def _as_chart(self, results: Iterable[bytes]) -> Iterator[bytes]:
        summary = cast(PlanSummary, self.sum_up(results))
        if "curve" not in summary:
            raise refusal("chart_needs_a_plan", field="format")
        yield draw(curve_chart(summary["curve"], " ".join(summary["overview"]["sentences"][:2])))

    def render(self, results: Iterable[bytes], format: str, pool: Pool = NO_POOL) -> Iterator[bytes]:
        return self._as_chart(results) if format == "svg" else super().render(results, format, pool)

    def headers(self, format: str) -> dict[str, str]:
        return {} if format == "svg" else super().headers(format)

    def show_as(self, view: str | None, format: str) -> bool:
        stored = self.context.get("view")
        if view == "orders" and not self.context["plan"]["has_stock"]:
            raise refusal("orders_need_stock", field="view")
        if view in SYSTEMS:
            check_view(self.model, self.context, view)
        if view:
            self.context["view"] = view
        # A CSV file has no summary, so it is always rendered again for the warnings in its HTTP headers.
        return format == "csv" or (format == "xlsx" and (view not in (None, stored) or stored in SYSTEMS))

    @property
    def name(self) -> str:
        name, count = self.context.get("view", "plan"), self.import_report.left_out_count
        return f"{name}-{count}-left-out" if count else name
