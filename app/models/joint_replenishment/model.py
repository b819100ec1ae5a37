"""Converts joint-replenishment's requests for its solver, and the solver's results for the reply."""

from typing import cast

from solvers import joint_replenishment as solver
from solvers.joint_replenishment.building import own_minimum
from solvers.joint_replenishment.following import followed
from solvers.records import DAYS_A_YEAR

from ...core.errors import Code, Fault, Refusal
from ...core.messages import WarningRecord, refusal
from ...formats.charts.panels import Panel
from ...formats.reading.schema import Schema
from .. import plans
from ..base import Model, SolveResult
from ..common import Followed
from ..current import Search
from ..following import Following
from ..members import ids_of
from ..plans import OrderPlan
from ..shared_types import Priced, members_of
from .chart import calendar_panel, cost_panel
from .inputs import limits_of, multiples_in, parameters_of
from .outcomes import WAIVABLE, add_services, best_outcome, outcome_of, separately
from .schemas import REPLY_SPEC, JointHeld, JointOutcome, JointRequest, PartOutcome, SuppliedPart
from .violations import policy_violations
from .warnings import PlanChecks, about_empty_deliveries, about_expiry, about_separate_orders, main_difference


def _pack_of(request: JointRequest, part: SuppliedPart) -> float:
    own, common = part.get("constraints", {}).get("Q", {}), request.get("constraints", {}).get("Q", {})
    return own.get("multiple") or common.get("multiple", 0.0)


def _levels_in(request: JointRequest, priced: Priced) -> list[float]:
    """Return each part's order-up-to level as its plan has it."""
    pairs = zip(request["parameters"]["parts"], priced["policy"]["order_up_to"], strict=True)
    return [plans.stock_level(level, _pack_of(request, part)) for part, level in pairs]


class JointReplenishment(Model[JointRequest, JointHeld, JointOutcome]):
    name = "joint-replenishment"
    title = "Joint replenishment"
    purpose = (
        "One supplier's parts, from the figures of an item master: how often a delivery comes, and which parts are on "
        "it. Takes price breaks, minimums, packs, shelf life, safety stock, the truck's load and a least order value."
    )
    regret_note = (
        "`regret` keeps only the days of delivery, and resets the stock levels for the true input. `kept` leaves the "
        "levels as they are, and shows the service that results."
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
        for shown, own in zip(members_of(found.reply, self.members), found.best["parts"], strict=True):
            if "followed" in own:
                cast(PartOutcome, shown)["followed"] = own["followed"]
        found.reply["warnings"] += about_expiry(request, found.best) + about_empty_deliveries(found.best)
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

    def price_plan(self, made_for: JointRequest, planned: Priced, request: JointRequest) -> JointOutcome:
        """Keep the days of delivery and the order-up-to levels."""
        p, levels = parameters_of(request), _levels_in(made_for, planned)
        policy = solver.Policy(planned["policy"].get("T_days", 0.0), planned["policy"]["k"])
        if any(part.demand_rate and not k for part, k in zip(p.parts, policy.k, strict=True)):
            raise refusal("plan_never_orders", "parameters.parts")
        policy = policy._replace(k=[k if part.demand_rate else 0 for part, k in zip(p.parts, policy.k, strict=True)])
        costs = solver.account(p, policy, order_up_to=levels) if any(policy.k) else solver.solve(p).account
        outcome = outcome_of(solver.Solution(policy, costs, costs.total, 0.0, None))
        add_services(p, outcome, levels, counts_rounding=True)
        return outcome

    def following(self, request: JointRequest, outcome: JointOutcome) -> Following | None:
        """Also write into the outcome what each part gives."""
        if "T_days" not in outcome["policy"]:
            return None
        policy = solver.Policy(outcome["policy"]["T_days"], outcome["policy"]["k"])
        real = followed(parameters_of(request), policy, _levels_in(request, outcome), limits_of(request).load)
        ordered = [(own, part) for own, part in zip(outcome["parts"], real.parts, strict=True) if own["k"]]
        for own, part in ordered:
            own["followed"] = {
                "total": part.total,
                "I_b": part.stock,
                "fill_rate": part.fill_rate,
                "service_level": part.service_level,
                "expired": part.expired,
            }
        outcome["empty_deliveries"] = real.empty
        figures = Followed(
            objective=real.total,
            fill_rate=min(part.fill_rate for _, part in ordered),
            service_level=min(part.service_level for _, part in ordered),
        )
        return Following(figures, main_difference(request, outcome, real))

    def discrete_decisions(self, request: JointRequest, outcome: JointOutcome) -> JointHeld:
        cycle_has_steps = "multiple" in request.get("constraints", {}).get("T_days", {})
        return self.decisions_to_keep(request, outcome) if cycle_has_steps else {"k": outcome["policy"]["k"]}

    def plan(self, request: JointRequest, outcome: JointOutcome) -> OrderPlan:
        T = outcome["policy"].get("T_days", 0.0) / DAYS_A_YEAR
        for part, own in zip(parameters_of(request).parts, outcome["parts"], strict=True):
            own["plan"] = {"order_quantity": 0.0, "orders_per_year": 0.0}
            if own["k"]:
                pack = part.Q.multiple
                own["plan"] = plans.orders(own["Q"], own["k"] * T) | {
                    "safety_stock": plans.stock_level(own["safety_stock"], pack),
                    "order_up_to": plans.stock_level(own["order_up_to"], pack),
                }
                if minimum := own_minimum(part):
                    own["plan"]["order_minimum"] = minimum
                if pack:
                    own["plan"]["order_multiple"] = pack
        if not T:
            return {"orders_per_year": 0.0}
        return {"orders_per_year": 1 / T, "days_between_orders": outcome["policy"]["T_days"]}

    def alternatives(self, request: JointRequest, best: JointOutcome) -> dict[str, JointOutcome | None]:
        return {"separate": separately(request), "all_together": self.best_if_feasible(request, {"k": 1})}

    def annotate(self, request: JointRequest, best: JointOutcome, plan: OrderPlan) -> list[WarningRecord]:
        p = parameters_of(request)
        add_services(p, best, _levels_in(request, best), counts_rounding=False)
        return PlanChecks(request, p, best).warnings()

    def panels(self, request: JointRequest, best: JointOutcome, today: JointOutcome | None = None) -> list[Panel]:
        return [calendar_panel(best, ids_of(request["parameters"]["parts"])), cost_panel(self, request, best, today)]
