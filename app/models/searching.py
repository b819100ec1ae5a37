"""The half of a model that finds policies: the best one, today's, and the best with some decisions held fixed."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from copy import deepcopy
from statistics import median_low
from typing import ClassVar, Generic, NamedTuple, cast

from solvers.records import Doubt, OpenEnded, Unsolvable
from solvers.stopping import Stop, is_stopped

from ..core.deadline import checkpoint
from ..core.errors import Code, Fault, Refusal
from ..core.fields import Json
from ..formats.encoding import out_of_range
from . import limits
from .common import Sense
from .current import Search, complete_policy
from .shared_types import HeldT, Outcome, OutcomeT, Priced, Proof, Request, RequestT
from .unsolvable import refusing_failures
from .violations import constraint_violations

_ROUNDING = 1e-12  # Two objectives that are this close, relatively, differ only by rounding.


class _BestAndToday(NamedTuple, Generic[OutcomeT]):
    best: OutcomeT
    today: OutcomeT | None
    todays_violations: list[Fault]


def past_the_deadline(is_allowed: bool) -> AbstractContextManager[object]:
    """Return a context in which, if that is allowed, short work goes on even after the request was stopped."""
    return Stop().governing() if is_allowed else nullcontext()


class Searcher(ABC, Generic[RequestT, HeldT, OutcomeT]):
    """Builds every kind of search on `optimise`, which each model implements."""

    decisions: ClassVar[Sequence[str]]
    """The fields of `policy` that determine all its other fields."""
    sense: ClassVar[Sense] = "cost"
    count: ClassVar[str] = ""
    """The decision that counts deliveries, if there is one."""
    members: ClassVar[str] = ""
    """The parameter that lists the buyers, retailers or parts, if there is one."""

    @abstractmethod
    def optimise(self, request: RequestT, held: HeldT) -> OutcomeT:
        """Return the best policy with the `held` decisions fixed. The outcome has a `doubt` and a proved `bound`."""

    def as_held(self, decisions: Json) -> HeldT:
        """Give the model's own type to decisions that shared code has picked by name."""
        return cast(HeldT, decisions)

    def best(self, request: RequestT, held: HeldT | None = None) -> OutcomeT:
        """Return the result of a complete search. Raise `Stopped` if it was stopped, and `Refusal` if it failed."""
        checkpoint()
        try:
            return self._best_so_far(request, held or self.as_held({}))
        finally:
            checkpoint()

    def _best_so_far(self, request: RequestT, held: HeldT) -> OutcomeT:
        """Call `optimise`, and turn each of its failures into a refusal. A stopped search returns what it has."""
        with refusing_failures():
            limits.require_consistent(request)
            try:
                outcome = self.optimise(request, held)
            except OpenEnded as error:
                outcome = self._policy_of_level_cost(request, held, error)
        if not abs(outcome["objective"]) < math.inf:
            raise out_of_range()
        return outcome

    def _policy_of_level_cost(self, request: RequestT, held: HeldT, error: OpenEnded) -> OutcomeT:
        """Return a policy with an order of a usual size if the size makes no difference to the cost.

        A search runs to the end of its range both when the cost keeps falling and when the cost is level. If no usual
        size is as cheap as that end, the cost is falling, and the error is raised again.
        """
        as_cheap = []
        for usual_size in error.usual:
            with suppress(Unsolvable):
                outcome = self.optimise(request, self.as_held({**held, **usual_size}))
                if outcome["objective"] <= error.cost + _ROUNDING * abs(error.cost):
                    as_cheap.append(outcome)
        if not as_cheap:
            raise error
        outcome = min(as_cheap, key=self.typical_count)
        outcome["bound"], outcome["is_level"] = error.bound, True
        return outcome

    def best_if_feasible(self, request: RequestT, held: HeldT | None = None) -> OutcomeT | None:
        """Return the best policy with some decisions held, or None if no such policy meets the constraints."""
        try:
            outcome = self.best(request, held)
        except Refusal:
            return None
        return None if self.violations(request, outcome) else outcome

    def at_counts(self, request: RequestT, counts: Sequence[int]) -> Iterator[tuple[int, OutcomeT]]:
        """Yield each feasible count of deliveries, with the best policy at that count."""
        for count in counts:
            if outcome := self.best_if_feasible(request, self.as_held({self.count: count})):
                yield count, outcome

    def typical_count(self, outcome: Priced) -> int:
        """Return the count of deliveries, or the median if each member has its own."""
        counts = outcome["policy"][self.count]
        return int(median_low(counts) if isinstance(counts, list) else counts)

    def violations(self, request: RequestT, outcome: OutcomeT) -> list[Fault]:
        """Return a fault for each limit that the policy breaks."""
        return constraint_violations(request, self.members, outcome)

    def saving(self, best: Priced, other: Priced) -> float:
        """Return how much better `best` is than `other`, in cost or in profit. It is negative if `best` is worse."""
        difference = other["objective"] - best["objective"]
        if abs(difference) <= _ROUNDING * abs(other["objective"]):
            return 0.0
        return difference if self.sense == "cost" else -difference

    def decisions_to_keep(self, request: RequestT, outcome: OutcomeT) -> HeldT:
        """Return the decisions to hold so as to price, in this request, a policy that was found for another one."""
        return self.as_held({name: outcome["policy"][name] for name in self.decisions})

    def price_plan(self, made_for: RequestT, planned: Priced, request: RequestT) -> OutcomeT:
        """Return the outcome under `request` of following, unchanged, a plan that was made for other inputs.

        Its sizes and its stock levels stay, and its timing follows demand. The constraints do not apply. This raises
        `Refusal` if the plan cannot be run at all.
        """
        return self.best(
            self.unconstrained(request), self.as_held({name: planned["policy"][name] for name in self.decisions})
        )

    def unconstrained(self, request: RequestT) -> RequestT:
        return limits.without(request, self.members, limits.constrained_names(request, self.members))

    def discrete_decisions(self, request: RequestT, outcome: OutcomeT) -> HeldT:
        """Return the decisions that change only in steps: counts, and sizes that come in packs."""
        return self.as_held(_discrete_decisions(request, outcome, self.count, self.members))

    def price_optimum_of(self, request: RequestT, other: RequestT) -> OutcomeT | None:
        """Solve `other`, and price its policy in `request`. Return None if either step is infeasible."""
        optimum = self.best_if_feasible(other)
        return self.best_if_feasible(request, self.decisions_to_keep(request, optimum)) if optimum else None

    def price_current(self, request: RequestT, search: Search[RequestT, HeldT, OutcomeT]) -> OutcomeT:
        """Return the outcome of today's policy, which the request gives as `current`."""
        return complete_policy(request, self.as_held(request["current"]), self.members, search)

    def _best_and_today(
        self, request: RequestT, incumbent: OutcomeT | None, accept_best_so_far: bool
    ) -> _BestAndToday[OutcomeT]:
        """Search, and price today's policy. Today's policy or the incumbent becomes the best if it beats the search.

        That can happen even if the search fails: it may have given up, and a request that is strictly infeasible may
        have a policy that meets the limits within their tolerance.
        """
        search: Search[RequestT, HeldT, OutcomeT] = self._best_so_far if accept_best_so_far else self.best
        failure = None
        try:
            found = search(request, self.as_held({}))
            if found["doubt"] and is_stopped():
                found["doubt"] = Doubt.OUT_OF_TIME
        except Refusal as error:
            if error.code not in (Code.INFEASIBLE, Code.SEARCH_GAVE_UP):
                raise
            failure, found = error, self._outcome_without_policy(error)

        today, violations = None, list[Fault]()
        if request.get("current"):
            # If both fail, the caller is told of the search's failure.
            with suppress(Refusal) if failure else nullcontext():
                priced = self.price_current(request, search)
                with past_the_deadline(accept_best_so_far):
                    violations, today = self.violations(request, priced), priced

        best = self.best_of(request, found, [incumbent, None if violations else today], search)
        if failure and best is found:
            if failure.code == Code.SEARCH_GAVE_UP:
                checkpoint()  # If it gave up because it was stopped, the caller is told that instead.
            raise failure
        return _BestAndToday(best, today, violations)

    def _outcome_without_policy(self, failure: Refusal) -> OutcomeT:
        """Return an outcome that any policy beats. It carries the bound that the failed search had proved."""
        worst = math.inf if self.sense == "cost" else -math.inf
        bound = getattr(failure.__cause__, "bound", worst)
        doubt = Doubt.OUT_OF_TIME if is_stopped() else None
        return cast(OutcomeT, Outcome(objective=worst, policy={}, breakdown={}, metrics={}, bound=bound, doubt=doubt))

    def best_of(
        self,
        request: RequestT,
        found: OutcomeT,
        rivals: Sequence[OutcomeT | None],
        search: Search[RequestT, HeldT, OutcomeT] | None = None,
    ) -> OutcomeT:
        """Return `found`, unless one of the rivals, which must be feasible, beats it.

        The winning rival keeps its discrete decisions, and its other decisions are optimised again.
        """
        best = found
        for rival in rivals:
            if rival and self.saving(best, rival) < 0:
                best = rival
        if best is found:
            return found
        with suppress(Refusal):
            polished = (search or self.best)(request, self.discrete_decisions(request, best))
            if self.saving(best, polished) < 0 and not self.violations(request, polished):
                best = polished
        return self.with_proof_of(best, found)

    def with_proof_of(self, rival: OutcomeT, found: OutcomeT) -> OutcomeT:
        """Return a copy of the rival with the bound and doubt of the full search, which alone covers every policy."""
        proof = {name: value for name, value in found.items() if name in Proof.__annotations__}
        return cast(OutcomeT, {**deepcopy(rival), **proof})


def _discrete_decisions(request: Request, outcome: Priced, count: str, members: str) -> Json:
    common, listed = request.get("constraints", {}), request["parameters"].get(members, ())
    held = {}
    for name, value in outcome["policy"].items():
        if name == count or "multiple" in common.get(name, ()):
            held[name] = value
        elif isinstance(value, list):
            in_packs = ["multiple" in member.get("constraints", {}).get(name, ()) for member in listed]
            if any(in_packs):
                held[name] = [size if has_pack else None for size, has_pack in zip(value, in_packs, strict=True)]
    return held
