"""The half of a model that finds policies: the best, today's, and the best with some decisions held."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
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
from .current import Search, price_current
from .shared_types import HeldT, Outcome, OutcomeT, Priced, Proof, Request, RequestT
from .unsolvable import refusal_from
from .violations import constraint_violations

_SAME = 1e-12  # relative: the same policy, reached by other arithmetic


class _Found(NamedTuple, Generic[OutcomeT]):
    best: OutcomeT
    today: OutcomeT | None
    violations: list[Fault]  # today's


class Searcher(ABC, Generic[RequestT, HeldT, OutcomeT]):
    decisions: ClassVar[Sequence[str]]  # the fields of `policy` that settle all the others
    sense: ClassVar[Sense] = "cost"
    count: ClassVar[str] = ""  # the decision that counts deliveries
    members: ClassVar[str] = ""  # the parameter that lists buyers, retailers or parts

    @abstractmethod
    def optimise(self, request: RequestT, held: HeldT) -> OutcomeT:
        """The best policy with the `held` decisions fixed, with its `doubt` and a proved `bound`."""

    def as_held(self, decisions: Json) -> HeldT:
        """Decisions that shared code has picked by their names."""
        return cast(HeldT, decisions)

    def best(self, request: RequestT, held: HeldT | None = None) -> OutcomeT:
        """`optimise`, with every way in which it can fail turned into a refusal. It never returns a stopped search."""
        checkpoint()
        try:
            return self._outcome(request, held or self.as_held({}))
        finally:
            checkpoint()

    def _outcome(self, request: RequestT, held: HeldT) -> OutcomeT:
        try:
            limits.require_consistent(request)
            try:
                outcome = self.optimise(request, held)
            except OpenEnded as error:
                outcome = self._where_level(request, held, error)
        except Unsolvable as error:
            raise refusal_from(error) from error  # If the search gave up, the cause still holds its bound.
        except (ArithmeticError, ValueError):  # math raises ValueError outside a function's domain
            raise out_of_range() from None
        if not abs(outcome["objective"]) < math.inf:
            raise out_of_range()
        return outcome

    def _where_level(self, request: RequestT, held: HeldT, error: OpenEnded) -> OutcomeT:
        """A search runs to the end of its range where cost keeps falling, but also where cost does not change."""
        level = []
        for usual in error.usual:
            with suppress(Unsolvable):
                outcome = self.optimise(request, self.as_held({**held, **usual}))
                level += [outcome] * (outcome["objective"] <= error.cost + _SAME * abs(error.cost))
        if not level:
            raise error
        outcome = min(level, key=self.typical_count)
        outcome["bound"], outcome["is_level"] = error.bound, True
        return outcome

    def best_if_feasible(self, request: RequestT, held: HeldT | None = None) -> OutcomeT | None:
        """The best policy with some decisions held, if there is one within the constraints."""
        try:
            outcome = self.best(request, held)
        except Refusal:
            return None
        return None if self.violations(request, outcome) else outcome

    def at_counts(self, request: RequestT, counts: Sequence[int]) -> Iterator[tuple[int, OutcomeT]]:
        for count in counts:
            if outcome := self.best_if_feasible(request, self.as_held({self.count: count})):
                yield count, outcome

    def typical_count(self, outcome: Priced) -> int:
        counts = outcome["policy"][self.count]
        return int(median_low(counts) if isinstance(counts, list) else counts)

    def violations(self, request: RequestT, outcome: OutcomeT) -> list[Fault]:
        return constraint_violations(request, self.members, outcome)

    def saving(self, best: Priced, other: Priced) -> float:
        difference = other["objective"] - best["objective"]
        if abs(difference) <= _SAME * abs(other["objective"]):
            return 0.0
        return difference if self.sense == "cost" else -difference

    def decisions_to_keep(self, request: RequestT, outcome: OutcomeT) -> HeldT:
        """The decisions by which a policy from another request, or the other formulation, is priced in this one."""
        return self.as_held({name: outcome["policy"][name] for name in self.decisions})

    def discrete_decisions(self, request: RequestT, outcome: OutcomeT) -> HeldT:
        """The decisions that can only jump: counts, and sizes in packs."""
        return self.as_held(_discrete_decisions(request, outcome, self.count, self.members))

    def price_optimum_of(self, request: RequestT, other: RequestT) -> OutcomeT | None:
        """The optimum of another request, priced in this one."""
        theirs = self.best_if_feasible(other)
        return self.best_if_feasible(request, self.decisions_to_keep(request, theirs)) if theirs else None

    def price_current(self, request: RequestT, search: Search[RequestT, HeldT, OutcomeT]) -> OutcomeT:
        """The outcome of `current`."""
        return price_current(request, self.as_held(request["current"]), self.members, search)

    def _searched(
        self,
        request: RequestT,
        incumbent: OutcomeT | None,
        search: Search[RequestT, HeldT, OutcomeT],
        accept_best_so_far: bool,
    ) -> _Found[OutcomeT]:
        """The best of the search's policy, today's and the one incumbent."""
        failure = found = today = None
        try:
            found = search(request, self.as_held({}))
            found["doubt"] = Doubt.OUT_OF_TIME if found["doubt"] and is_stopped() else found["doubt"]
        except Refusal as error:
            if error.code not in (Code.INFEASIBLE, Code.SEARCH_GAVE_UP):
                raise
            # What is infeasible can still have a policy that meets the limits within their tolerance.
            worst = math.inf if self.sense == "cost" else -math.inf
            failure, bound = error, getattr(error.__cause__, "bound", worst)
            doubt = Doubt.OUT_OF_TIME if is_stopped() else None
            found = cast(
                OutcomeT, Outcome(objective=worst, policy={}, breakdown={}, metrics={}, bound=bound, doubt=doubt)
            )
        violations = list[Fault]()
        if request.get("current"):
            with suppress(Refusal) if failure else nullcontext():
                priced = self.price_current(request, search)
                with Stop().governing() if accept_best_so_far else nullcontext():
                    violations, today = self.violations(request, priced), priced
        best = self.best_of(request, found, [incumbent, None if violations else today], search)
        if failure and best is found:
            if failure.code == Code.SEARCH_GAVE_UP:
                checkpoint()
            raise failure
        return _Found(best, today, violations)

    def best_of(
        self,
        request: RequestT,
        found: OutcomeT,
        rivals: Sequence[OutcomeT | None],
        search: Search[RequestT, HeldT, OutcomeT] | None = None,
    ) -> OutcomeT:
        """`found`, unless a feasible rival beats it. Then that rival, with all but its whole numbers chosen afresh."""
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
        """A rival in the place of what the search found. The search's bound is the one that covers every policy."""
        proof = {name: part for name, part in found.items() if name in Proof.__annotations__}
        return cast(OutcomeT, {**deepcopy(rival), **proof})


def _discrete_decisions(request: Request, outcome: Priced, count: str, members: str) -> Json:
    common, listed = request.get("constraints", {}), request["parameters"].get(members, ())
    held = {}
    for name, value in outcome["policy"].items():
        if name == count or "multiple" in common.get(name, ()):
            held[name] = value
        elif isinstance(value, list):
            packed = ["multiple" in member.get("constraints", {}).get(name, ()) for member in listed]
            if any(packed):
                held[name] = [size if whole else None for size, whole in zip(value, packed, strict=True)]
    return held
