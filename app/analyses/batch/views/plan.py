"""The plan: what to do with each item, beside what is done today."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, cast

from ....core.fields import Json
from ....formats.export.table import Cells, Heading
from ....models.base import Model
from ....models.common import Agreement
from ....models.continuous import as_shown
from ....models.shared_types import members_of
from ..results import Origin, Planned, Result
from ..schemas import Summary
from ..stored import Context
from ..tally import saving_by_party
from .base import ImportReport, View, carried_cells, carried_headings, plain

_TODAY = ("order_quantity", "reorder_point", "deliveries_per_batch", "batch_size")
_PARTIES = ("buyer", "vendor")
IN_WORDS = {
    "Q": "order_quantity",
    "q": "order_quantity",
    "r": "reorder_point",
    "n": "deliveries_per_batch",
    "k": "every_nth_delivery",
    "T_days": "days_between_orders",
}
_MEMBERS_TODAY = ("Q", "n", "k")
_AGREED = ("vendor.receives", "vendor.gain", "buyer.receives", "buyer.gain")
_DISCOUNTS = ("discount", "discount_min", "discount_max")


def short(value: float | None) -> Any:
    """Round to two decimals, or to four significant digits if that keeps more."""
    return plain(value and round(value, max(2, 3 - math.floor(math.log10(abs(value))))))


def money(value: float | None) -> float | None:
    return value and round(value, 2) + 0.0


def warnings_cell(result: Result) -> str | None:
    found = [warning["message"] for warning in result.get("warnings", ())]
    if result["status"] == "error":
        found.insert(0, f"Not planned. Row {result['error'].get('row')}, {result['error']['message']}")
    elif "current" in result:
        found += [f"Today's policy breaks a limit: {one['message']}" for one in result["current"]["violations"]]
    return " | ".join(found) or None


def _agreed(deal: Agreement | None, index: int) -> list[Any]:
    """Return one buyer's cells of an agreement. The figures for the whole item stand in the first buyer's row."""
    if not deal:
        return [None] * (2 + len(_AGREED) + len(_DISCOUNTS))
    vendor, buyer = deal["parties"][0], deal["parties"][1 + index]
    own = [money(buyer["receives"]), money(buyer["gain"]), short(buyer["discount"])]
    if index:
        return [None, None, None, None, *own, None, None]
    shared = [deal["baseline"], money(deal["saving"]), money(vendor["receives"]), money(vendor["gain"])]
    return [*shared, *own, short(deal.get("discount_min")), short(deal.get("discount_max"))]


def _in_practice(result: Json) -> list[float | None]:
    followed = result.get("followed", {})
    figures = result.get("continuous", {}).get("objective"), followed.get("objective"), followed.get("saving")
    return [*map(money, figures)]


def with_buyers_cost(result: Json) -> Result:
    """With a vendor, an item's objective leaves out its purchases. People expect one meaning of cost: the buyer's."""
    if (cost := buyers_cost(result)) is None:
        return cast(Result, result)
    shown = {name: value for name, value in result.items() if name != "followed"} | {"objective": cost}
    if today := result.get("current"):
        todays_cost = today["breakdown"]["buyer"]["total"]
        shown["current"] = today | {"objective": todays_cost, "saving": todays_cost - cost}
    return cast(Result, shown)


def buyers_cost(priced: Json) -> float | None:
    """Return what the buyer pays, goods included, if that is not the objective."""
    parties = priced.get("breakdown", {})
    return parties["buyer"]["total"] if "vendor" in parties and "purchases" in parties.get("buyer", ()) else None


class PlanView(View):
    title, opens_on_summary = "plan", True

    def __init__(self, model: Model, context: Context) -> None:
        super().__init__(model, context)
        shapes, unit, members = model.reply.shape.fields["plan"].fields, model.reply_spec.unit, model.members
        self._fields = list(shapes)
        self._today = (*_TODAY, *(IN_WORDS[name] for name in model.decisions if name == "T_days"))

        def figures(prefix: str, names: Sequence[str]) -> list[Heading]:
            return [Heading(prefix + name, shapes[name].kind, shapes[name].unit) for name in names]

        own = [Heading("status", always=True), *figures("", self._fields)]
        if members:
            own += [] if model.has_parts else [Heading(f"{members}.id")]
            own += [Heading(f"{members}.{IN_WORDS['k']}", "integer", "count")]
            own += figures(f"{members}.", self._fields)
            own += figures(f"{members}.current.", [IN_WORDS[name] for name in "Qn"])
            own += [Heading(f"{members}.current.{IN_WORDS['k']}", "integer", "count")]
        own += [*figures("current.", self._today), Heading("current.assumed")]
        in_money = [model.sense, f"current.{model.sense}", "saving", *(f"saving.{party}" for party in _PARTIES)]
        in_money += [f"continuous.{model.sense}", f"followed.{model.sense}", "followed.saving"]
        own += [*(Heading(name, "number", unit) for name in in_money), Heading("agreement.baseline")]
        own += [Heading(f"agreement.{name}", "number", unit) for name in ("saving", *_AGREED)]
        own += [Heading(f"agreement.{name}", "number", "money/unit") for name in _DISCOUNTS]
        own.append(Heading("warnings", always=True))
        ids = [Heading("id", always=True)]
        if model.has_parts:  # An item master's text columns describe the part, so its id comes before them.
            ids.append(Heading(f"{members}.id"))
        self.headings = [*ids, *carried_headings(self.carried_names, [*ids, *own]), *own]

    def _figures(self, plan: Json, names: Sequence[str]) -> list[float | None]:
        return [short(plan.get(name)) for name in names]

    def _today_and_money(self, reply: Planned | None) -> list[Any]:
        if not (reply and "current" in reply):
            cost = money(reply["objective"]) if reply else None
            return [*self._figures({}, self._today), None, cost, None, None, *[None] * len(_PARTIES)]
        today, parties = reply["current"], saving_by_party(reply)
        figures = [reply["objective"], today["objective"], today["saving"], *map(parties.get, _PARTIES)]
        assumed = ", ".join(IN_WORDS.get(name, name) for name in today["assumed"]) or None
        return [*self._figures(today["plan"], self._today), assumed, *map(money, figures)]

    def _rows(self, given: Result, origin: Origin) -> Iterator[list[Any]]:
        result = as_shown(given, self.model.members)
        reply = None if result["status"] == "error" else result
        plan = self._figures(reply["plan"] if reply else {}, self._fields)
        rest = [*self._today_and_money(reply), *_in_practice(result)]
        today = reply["current"]["policy"] if reply and "current" in reply else {}
        for index, member in enumerate(members_of(result, self.model.members) or [None]):
            ids, own = [result.get("id")], list[Any]()
            if self.model.members:
                (ids if self.model.has_parts else own).append(member["id"] if member else None)
                own += [member and member.get("k"), *self._figures(member["plan"] if member else {}, self._fields)]
                own += [short(today[name][index]) if name in today else None for name in _MEMBERS_TODAY]
            yield [
                *ids,
                *carried_cells(origin, index, range(len(self.carried_names))),
                result["status"],
                *plan,
                *own,
                *rest,
                *_agreed(reply.get("agreement") if reply else None, index),
                None if index else warnings_cell(result),
            ]
            # The item's own figures stand only in its first member's row.
            plan, rest = [None] * len(plan), [None] * len(rest)

    def columns(self, results: Sequence[Result], origins: Sequence[Origin], report: ImportReport) -> Sequence[Cells]:
        rows = [row for result, origin in zip(results, origins, strict=True) for row in self._rows(result, origin)]
        return list(zip(*rows, strict=True))


class ReportView(PlanView):
    """The plan as a planner sees it, before it is put into words."""

    def columns(self, results: Sequence[Result], origins: Sequence[Origin], report: ImportReport) -> Sequence[Cells]:
        shown = [*map(with_buyers_cost, results)]
        report.cost += sum(one["objective"] for one in shown if one["status"] != "error")
        return super().columns(shown, origins, report)

    def lines_in_words(self, summary: Summary, report: ImportReport) -> list[tuple[str, Any]]:
        model, parties = self.model, cast(Json, summary["saving_by_party"])
        a_year = " a year" if model.reply_spec.unit.endswith("/year") else ""
        lines = [("Model", model.title), ("Planned", summary["solved"]), ("Not planned", summary["failed"])]
        lines.append((f"{model.sense.capitalize()}{a_year}", money(report.cost)))
        if summary["with_current"]:
            saving = parties.get("buyer", 0.0) if model.from_item_master else summary["saving"]
            lines.append(("With figures for today", summary["with_current"]))
            lines.append((f"{'Saving' if model.sense == 'cost' else 'Gain'}{a_year}", money(saving)))
            if len(parties) > 1:
                lines.append((f"The vendor's saving{a_year}", money(parties["vendor"])))
        return lines
