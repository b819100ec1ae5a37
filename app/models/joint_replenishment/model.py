"""Converts joint-replenishment's requests for its solver, and the solver's results for the reply."""

from solvers.joint_replenishment.runs import service_level
from solvers.records import DAYS_A_YEAR

from ...core.deadline import checkpoint
from ...core.errors import Code, Fault, Refusal
from ...core.messages import WarningRecord
from ...formats.charts.panels import Panel
from ...formats.reading.schema import Schema
from .. import plans
from ..base import Model, SolveResult
from ..current import Search
from ..members import ids_of
from ..plans import OrderPlan
from .chart import calendar_panel, cost_panel
from .inputs import multiples_in, parameters_of
from .outcomes import WAIVABLE, best_outcome, separately
from .schemas import REPLY_SPEC, JointHeld, JointOutcome, JointRequest, SuppliedPart
from .violations import policy_violations
from .warnings import PlanChecks, about_separate_orders


def _pack_of(request: JointRequest, part: SuppliedPart) -> float:
    own, common = part.get("constraints", {}).get("Q", {}), request.get("constraints", {}).get("Q", {})
    return own.get("multiple") or common.get("multiple", 0.0)


class JointReplenishment(Model[JointRequest, JointHeld, JointOutcome]):
    name = "joint-replenishment"
    title = "Joint replenishment"
    purpose = (
        "One supplier's parts, from the figures of an item master: how often a delivery comes, and which parts are on "
        "it. Takes price breaks, minimums, packs, shelf life, safety stock, the truck's load and a least order value."
    )
    regret_note = (
        "These figures keep only the days of delivery, and assume that the stock levels are reset for the true input. "
        "Levels that are left as they are can miss the service target by far, and that is not shown here."
    )
    request = Schema(JointRequest)
    reply_spec = REPLY_SPEC
    decisions = ("T_days", "k")
    count = "k"
    compares_counts = False
    members = "parts"
    from_item_master = True

    def optimise(self, request: JointRequest, held: JointHeld) -> JointOutcome:
        return best_outcome(request, held)

    def solve_with_outcomes(
        self,
        request: JointRequest,
        *,
        by_count: bool = True,
        incumbent: JointOutcome | None = None,
        accept_best_so_far: bool = False,
    ) -> SolveResult[JointOutcome]:
        found = super().solve_with_outcomes(
            request, by_count=by_count, incumbent=incumbent, accept_best_so_far=accept_best_so_far
        )
        found.reply["warnings"] += about_separate_orders(found.reply)
        return found

    def price_current(
        self, request: JointRequest, search: Search[JointRequest, JointHeld, JointOutcome]
    ) -> JointOutcome:
        """Price today's policy. If that is infeasible, waive each limit in turn, and last all of them.

        Other models drop whole constraints. Here that would change the cost, because packs and service levels affect
        it.
        """
        held = self.as_held(request["current"])
        for waived in ((), *([name] for name in WAIVABLE)):
            try:
                return search(request, held | {"waived": waived})
            except Refusal as error:
                if error.code not in (Code.INFEASIBLE, Code.SEARCH_GAVE_UP):
                    raise
        return search(request, held | {"waived": WAIVABLE})

    def assumed_decisions(self, request: JointRequest) -> list[str]:
        parts, current = request["parameters"]["parts"], request["current"]
        k = multiples_in(current.get("k", 0), len(parts))
        gaps = [f"k[{index}]" for index, part in enumerate(parts) if part["demand_rate"] and not k[index]]
        if not any(part["demand_rate"] for part in parts):
            return []
        assumed = [] if "T_days" in current else ["T_days"]
        return assumed + (gaps if "k" in current else ["k"])

    def violations(self, request: JointRequest, outcome: JointOutcome) -> list[Fault]:
        return list(policy_violations(request, outcome))

    def decisions_to_keep(self, request: JointRequest, outcome: JointOutcome) -> JointHeld:
        policy = outcome["policy"]
        return {"T_days": policy["T_days"], "k": policy["k"]} if "T_days" in policy else {"k": policy["k"]}

    def discrete_decisions(self, request: JointRequest, outcome: JointOutcome) -> JointHeld:
        cycle_has_steps = "multiple" in request.get("constraints", {}).get("T_days", {})
        return self.decisions_to_keep(request, outcome) if cycle_has_steps else {"k": outcome["policy"]["k"]}

    def plan(self, request: JointRequest, outcome: JointOutcome) -> OrderPlan:
        T = outcome["policy"].get("T_days", 0.0) / DAYS_A_YEAR
        for part, own in zip(request["parameters"]["parts"], outcome["parts"], strict=True):
            own["plan"] = {"order_quantity": 0.0, "orders_per_year": 0.0}
            if own["k"]:
                pack = _pack_of(request, part)
                own["plan"] = plans.orders(own["Q"], own["k"] * T) | {
                    "safety_stock": plans.stock_level(own["safety_stock"], pack),
                    "order_up_to": plans.stock_level(own["order_up_to"], pack),
                }
        if not T:
            return {"orders_per_year": 0.0}
        return {"orders_per_year": 1 / T, "days_between_orders": outcome["policy"]["T_days"]}

    def alternatives(self, request: JointRequest, best: JointOutcome) -> dict[str, JointOutcome | None]:
        return {"separate": separately(request), "all_together": self.best_if_feasible(request, {"k": 1})}

    def annotate(self, request: JointRequest, best: JointOutcome, plan: OrderPlan) -> list[WarningRecord]:
        p = parameters_of(request)
        for part, own in zip(p.parts, best["parts"], strict=True):
            checkpoint()
            own["service_level"] = service_level(part, own["Q"], own["order_up_to"])
        return PlanChecks(request, p, best).warnings()

    def panels(self, request: JointRequest, best: JointOutcome, today: JointOutcome | None = None) -> list[Panel]:
        return [calendar_panel(best, ids_of(request["parameters"]["parts"])), cost_panel(self, request, best, today)]
