"""What to know before ordering on a reply. Each warning names its parts, however many share it."""

import math
from collections.abc import Callable, Iterator

from solvers.joint_replenishment import Parameters, Part
from solvers.joint_replenishment.records import MAX_MULTIPLE
from solvers.records import DAYS_A_YEAR

from ...core.errors import listed
from ...core.messages import WarningRecord
from ...core.wording import caution
from ..item_master import LARGE_SAFETY_STOCK, odd_prices
from ..shared_types import Reply, is_published
from .inputs import DEFAULT_SERVICE_LEVEL, limits_of, name_of, target
from .schemas import JointOutcome, JointRequest, PartOutcome, SuppliedPart

_MOST_NAMED = 5
_NEAR = 0.5  # standard deviations of an order: a limit this near its mean is missed by a third of the orders or more
_VISIBLE_SHORTFALL = 0.002  # of a service level


def _is_uncertain(part: Part) -> bool:
    return bool(part.demand_deviation or part.lead_time_deviation_days)


def _order_variance(part: Part, own: PartOutcome) -> float:
    """An order replaces what was used since the last."""
    return float(part.demand_deviation**2 * own["Q"] / part.demand_rate) if part.demand_rate else 0.0


def _sits_on_a_limit(part: Part, own: PartOutcome) -> bool:
    earned = max((size for size, _ in part.price_breaks if size <= own["Q"] * (1 + 1e-9)), default=0.0)
    reach = _NEAR * math.sqrt(_order_variance(part, own))
    minimum = part.Q.min if part.Q.min > part.Q.multiple else 0.0  # any order is at least a pack
    return any(size and abs(own["Q"] - size) < reach for size in (minimum, part.Q.max, earned))


class Review:
    def __init__(self, request: JointRequest, p: Parameters, best: JointOutcome) -> None:
        self._request, self._best = request, best
        self._rows = list(enumerate(zip(p.parts, request["parameters"]["parts"], best["parts"], strict=True)))

    def _named(self, holds: Callable[[Part, SuppliedPart, PartOutcome], object]) -> str:
        """The parts with demand for which something holds, given the part, its request and its result."""
        ordered = [(place, row) for place, row in self._rows if row[0].demand_rate]
        names = [name_of(row[0].id, place) for place, row in ordered if holds(*row)]
        return "every part" if len(names) == len(ordered) > 1 else listed(names, _MOST_NAMED)

    def _missing_figures(self) -> Iterator[WarningRecord]:
        common, limits = self._request["parameters"], limits_of(self._request)
        if idle := [name_of(part.id, place) for place, (part, _, _) in self._rows if not part.demand_rate]:
            message = f"demand_rate is 0 for {listed(idle, _MOST_NAMED)}, so the plan orders none. If that is wrong"
            yield caution("no_demand", f"{message}, give the demand")
        if "delivery_cost" not in common and not limits.order_value:
            yield caution(
                "no_delivery_cost",
                "A delivery costs nothing, so parts gain nothing by sharing one: give delivery_cost, or set it to 0",
            )
        if names := self._named(lambda part, *_: not (part.holding_cost or part.carrying_rate * part.unit_price)):
            yield caution(
                "no_holding_cost",
                f"Stock costs nothing to hold for {names}, so the plan may hold as much as the limits allow: give "
                "unit_price with carrying_rate (a fraction of the price a year, such as 0.25), or holding_cost",
            )
        if "lead_time_days" not in common and (
            names := self._named(lambda _, given, __: "lead_time_days" not in given)
        ):
            message = f"order_up_to takes an order to arrive at once for {names}"
            yield caution("no_lead_time", f"{message}: give lead_time_days, or set it to 0 if that is so")
        if limits.load < math.inf and (names := self._named(lambda _, given, __: "load" not in given)):
            message = f"A unit counts as a load of 1 for {names}"
            yield caution("no_load", f"{message}. Unless load.max counts units, give each part's load in its measure")

    def _service(self) -> Iterator[WarningRecord]:
        common = target(self._request)
        if names := self._named(lambda part, given, _: _is_uncertain(part) and not (common or target(given))):
            yield caution(
                "default_service_level",
                f"The service level is left unset for {names}, so {DEFAULT_SERVICE_LEVEL:.0%} of the order cycles have "
                "no shortage. To choose, set constraints.service_level.min",
            )
        if names := self._named(lambda part, given, _: not _is_uncertain(part) and (common or target(given))):
            yield caution(
                "certain_demand",
                f"Demand and the lead time are taken as certain for {names}, so there is no safety stock, whatever "
                "service is asked for: give demand_deviation or lead_time_deviation_days",
            )
        if names := self._named(lambda part, _, own: own["service_level"] < part.service_level - _VISIBLE_SHORTFALL):
            _, (part, _, own) = max(self._rows, key=lambda row: row[1][0].service_level - row[1][2]["service_level"])
            cause = "A lead time that varies has a longer tail than the safety stock allows for: ask for more service"
            if is_published(self._request):
                cause = "Demand is more skewed than the textbook's: use the formulation exact"
            yield caution(
                "service_below_target",
                f"The service level falls short for {names}: at worst {own['service_level']:.1%} in place of "
                f"{part.service_level:.1%}. {cause}",
            )
        if names := self._named(lambda part, _, own: own["safety_stock"] > LARGE_SAFETY_STOCK * part.demand_rate):
            yield caution(
                "large_safety_stock",
                f"The safety stock is over {LARGE_SAFETY_STOCK} years of demand for {names}. Check demand_deviation, "
                "which one huge order or a return can inflate; or lower the service level",
            )

    def _limits_sat_on(self) -> Iterator[str]:
        limits, metrics = limits_of(self._request), self._best["metrics"]
        results = [(part, own, _order_variance(part, own)) for _, (part, _, own) in self._rows]
        load = math.fsum(part.load**2 * variance for part, _, variance in results)
        value = math.fsum(own["price_paid"] ** 2 * variance for _, own, variance in results if own["k"] == 1)
        if load and limits.load - metrics["load"] < _NEAR * math.sqrt(load):
            yield "the truck's load"
        if value and limits.order_value and metrics["order_value"] - limits.order_value < _NEAR * math.sqrt(value):
            yield "the least order value"
        if names := self._named(lambda part, _, own: _sits_on_a_limit(part, own)):
            yield f"a minimum, maximum or break for {names}"

    def _orders(self) -> Iterator[WarningRecord]:
        if near := "; and on ".join(self._limits_sat_on()):
            yield caution(
                "orders_on_a_limit",
                f"Orders vary with demand, and their mean sits on {near}. Up to about half of those orders will need "
                "topping up or trimming, at a cost that is not counted",
            )
        if names := self._named(lambda part, _, own: own["k"] == MAX_MULTIPLE < part.k.max):
            yield caution(
                "rarely_ordered",
                f"k is {MAX_MULTIPLE:,}, the most there is, for {names}. Check the demand and the cost of holding, or "
                "plan such parts with reorder-point",
            )
        if self._best["policy"]["T_days"] < 1 and "T_days" not in self._request.get("constraints", ()):
            yield caution(
                "several_deliveries_a_day",
                f"The plan has {DAYS_A_YEAR / self._best['policy']['T_days']:,.0f} deliveries a year. For at most one "
                "a day, set constraints.T_days.multiple to 1",
            )
        odd = ((place, part, found) for place, (part, given, _) in self._rows for found in odd_prices(given))
        for place, part, found in odd:
            yield caution(found["code"], f"Part {name_of(part.id, place)}. {found['message']}")
            break

    def warnings(self) -> list[WarningRecord]:
        if "T_days" not in self._best["policy"]:
            return list(self._missing_figures())[:1]
        return [*self._missing_figures(), *self._service(), *self._orders()]


def cheaper_apart(reply: Reply) -> list[WarningRecord]:
    separate = reply.get("comparisons", {}).get("separate")
    saving = separate["saving"] if separate else 0.0
    message = f"Ordering each part on a cycle of its own costs {-saving:,.6g} a year less than any shared cycle"
    return [caution("cheaper_apart", f"{message}: plan them with reorder-point")] if saving < 0 else []
