"""Converts multi-buyer's requests for its solver, and the solver's results for the reply."""

import math
from collections.abc import Iterator

from solvers import multi_buyer as solver
from solvers.multi_buyer import given as given_policies
from solvers.multi_buyer.drift import drift_stock
from solvers.profile import Deliveries

from ...core.errors import Fault
from ...core.messages import WarningRecord, phrase
from ...formats.charts.panels import Panel
from ...formats.reading.schema import Schema
from .. import limits, plans
from ..agreement import NothingToShare
from ..base import Model
from ..common import Followed
from ..continuous import LongRun
from ..following import Following
from ..lot_size_chart import decaying_stock, lot_size_panels, published_stock
from ..plans import OrderPlan
from ..shared_types import Priced, is_published, replaced
from ..violations import violations_of
from .inputs import parameters_of, solver_limits, target_of
from .outcomes import outcome_of, set_bound
from .schemas import REPLY_SPEC, MultiBuyerHeld, MultiBuyerOutcome, MultiBuyerRequest
from .warnings import about_published, about_service

_MOST_CONTRIBUTIONS = 100  # Each one takes a solve of its own.
_SAME_TERMS = 1e-6  # Two intervals that are this close, relatively, are the same.


def _policy(priced: Priced) -> solver.Policy:
    return solver.Policy(priced["policy"]["T"], priced["policy"]["n"], priced["policy"]["Q"])


def _with_size(request: MultiBuyerRequest, index: int, Q: float) -> MultiBuyerRequest:
    """Return the request in which one buyer takes only deliveries of this size."""
    buyers = request["parameters"]["buyers"].copy()
    buyers[index] = buyers[index] | {"constraints": buyers[index].get("constraints", {}) | {"Q": {"min": Q, "max": Q}}}
    return replaced(request, parameters=request["parameters"] | {"buyers": buyers})


class MultiBuyer(Model[MultiBuyerRequest, MultiBuyerHeld, MultiBuyerOutcome]):
    name = "multi-buyer"
    title = "Several buyers"
    purpose = (
        "One vendor and any number of buyers, where demand may be uncertain, and stock may decay and may lift sales. "
        "Chooses the production cycle, and each buyer's deliveries and reorder point."
    )
    paper = (
        "S. Rathore, Economic-production-inventory model for a single-vendor and multiple-buyers with time-varying "
        "demand"
    )
    request = Schema(MultiBuyerRequest)
    reply_spec = REPLY_SPEC
    decisions = ("T", "n")
    count = "n"
    members = "buyers"

    def optimise(self, request: MultiBuyerRequest, held: MultiBuyerHeld) -> MultiBuyerOutcome:
        p = parameters_of(request)
        found, bound = solver.solve_with_bound(p, solver_limits(request, held), published=is_published(request))
        # With no cost at all, every policy is as good.
        return outcome_of(request, p, found) | {"bound": bound, "is_level": found.account.total == 0}

    def plan(self, request: MultiBuyerRequest, outcome: MultiBuyerOutcome) -> OrderPlan:
        T, made = outcome["policy"]["T"], 0.0
        for own in outcome["buyers"]:
            own["plan"] = plans.orders(own["Q"], own["delivery_interval"])
            if "reorder_point" in own:
                own["plan"] |= {"reorder_point": own["reorder_point"], "safety_stock": own["safety_stock"]}
            own["plan"]["deliveries_per_batch"] = own["n"]
            made += own["n"] * own["Q"]
        if not is_published(request):  # A run also makes the units that decay at the vendor.
            made += request["parameters"]["theta"] * outcome["metrics"]["I_v"] * T
        return plans.batches(made, T)

    def price_plan(self, made_for: MultiBuyerRequest, planned: Priced, request: MultiBuyerRequest) -> MultiBuyerOutcome:
        """Keep each buyer's size and reorder point, and the batch. A plan without reorder points orders at no stock."""
        p, policy = parameters_of(request), _policy(planned)
        points = planned["policy"].get("r") or [0.0] * len(policy.n)
        outcome = outcome_of(request, p, *given_policies.kept(p, policy, points, published=is_published(request)))
        if not is_published(request):
            del outcome["metrics"]["I_mv"]  # Deliveries that have left their dates have no one peak.
        return outcome

    def following(self, request: MultiBuyerRequest, outcome: MultiBuyerOutcome) -> Following | None:
        p = parameters_of(request)
        if is_published(request) or not any(buyer.sigma for buyer in p.buyers):
            return super().following(request, outcome)
        stock = drift_stock(p, _policy(outcome))
        figures = Followed(objective=outcome["objective"] + p.C_pv * (p.C_hv + p.theta) * stock)
        return Following(figures, phrase("followed_buyers_drift", stock=outcome["metrics"]["I_v"] + stock))

    def long_run(self, request: MultiBuyerRequest, best: MultiBuyerOutcome, count: int) -> LongRun | None:
        if is_published(request) or "P" not in request["parameters"]:
            return None
        p, start = parameters_of(request), _policy(best)
        found = given_policies.long_run(p, solver_limits(request, {}), count * start.T / max(start.n), start)
        outcome = outcome_of(request, p, found)
        plan = self.plan(request, outcome)
        return LongRun(
            outcome["objective"], plan, found.account.load, {"buyers": [own["plan"] for own in outcome["buyers"]]}
        )

    def violations(self, request: MultiBuyerRequest, outcome: MultiBuyerOutcome) -> list[Fault]:
        others = limits.without(request, self.members, limits.MEASURES)
        return [*super().violations(others, outcome), *self._missed_targets(request, outcome)]

    def _missed_targets(self, request: MultiBuyerRequest, outcome: MultiBuyerOutcome) -> Iterator[Fault]:
        """Only reorder points that were set for other inputs can miss a target."""
        if "r" not in outcome["policy"]:
            return
        for index, (given, own) in enumerate(zip(request["parameters"]["buyers"], outcome["buyers"], strict=True)):
            for name in limits.MEASURES:
                field = (
                    f"parameters.buyers[{index}].constraints" if name in given.get("constraints", ()) else "constraints"
                )
                yield from violations_of(
                    f"{field}.{name}", f"{name}[{index}]", own[name], {"min": target_of(request, given, name)}
                )

    def contributions(
        self, request: MultiBuyerRequest, best: MultiBuyerOutcome, today: MultiBuyerOutcome | None
    ) -> list[float] | None:
        """A buyer contributes what the best plan would lose if that buyer alone kept today's deliveries."""
        if request.get("share_by") != "contribution" or today is None:
            return None
        pairs = enumerate(zip(today["buyers"], best["buyers"], strict=True))
        changed = [index for index, (old, new) in pairs if not math.isclose(old["Q"], new["Q"], rel_tol=_SAME_TERMS)]
        if len(changed) > _MOST_CONTRIBUTIONS:
            raise NothingToShare(phrase("agreement_has_too_many_buyers", count=len(changed), limit=_MOST_CONTRIBUTIONS))
        found, whole_saving = [0.0] * len(best["buyers"]), self.saving(best, today)
        for index in changed:
            without = self.best_if_feasible(_with_size(request, index, today["buyers"][index]["Q"]))
            found[index] = min(max(self.saving(best, without), 0.0), whole_saving) if without else whole_saving
        return found

    def with_proof_of(self, rival: MultiBuyerOutcome, found: MultiBuyerOutcome) -> MultiBuyerOutcome:
        return set_bound(super().with_proof_of(rival, found), found["metrics"].get("lower_bound", found["bound"]))

    def alternatives(self, request: MultiBuyerRequest, best: MultiBuyerOutcome) -> dict[str, MultiBuyerOutcome | None]:
        return {"common_n": self.best_if_feasible(request, {"common_n": True})}

    def annotate(self, request: MultiBuyerRequest, best: MultiBuyerOutcome, plan: OrderPlan) -> list[WarningRecord]:
        return list(about_published(request, best) if is_published(request) else about_service(request, best))

    def panels(
        self, request: MultiBuyerRequest, best: MultiBuyerOutcome, today: MultiBuyerOutcome | None = None
    ) -> list[Panel]:
        given, policy = request["parameters"], best["policy"]
        P, theta = given.get("P", math.inf), given["theta"]
        buyers = [
            Deliveries(n, Q, theta + buyer["alpha"])
            for n, Q, buyer in zip(policy["n"], policy["Q"], given["buyers"], strict=True)
        ]
        T, metrics = policy["T"], best["metrics"]
        if is_published(request):
            stock = published_stock(T, buyers, metrics["T_1"], metrics["I_v"], metrics["I_b"])
        else:
            stock = decaying_stock(T, buyers, P, theta, metrics["T_1"])
            stock = stock._replace(buyers=stock.buyers + sum(own.get("safety_stock", 0.0) for own in best["buyers"]))
        return lot_size_panels(self, request, best, today, stock)
