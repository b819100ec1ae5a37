"""What a model gives the service, and the parts of a reply that every model builds in the same way."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from statistics import median_low
from typing import Any, ClassVar, Literal

from app.core.deadline import checkpoint
from app.core.errors import Code, Fault, Refusal, excerpt, refusal
from app.core.fields import Caution, Json, Label, all_optional, caution, optional, record
from app.formats.charts.panels import Panel
from app.formats.encoding import out_of_range
from app.formats.reading.schema import Schema
from app.models import limits
from app.models.common import Parts, reply_fields
from app.models.plausibility import Plausibility
from solvers.records import MAX_COUNT, PROVED_GAP, Doubt, GaveUp, Infeasible, NoFiniteOptimum, Unsolvable, gap_between

_NEARBY_COUNTS = 3
_CODES = {Infeasible: Code.INFEASIBLE, GaveUp: Code.SEARCH_GAVE_UP, NoFiniteOptimum: Code.NO_FINITE_OPTIMUM}
_DOUBTS = {
    Doubt.AT_SEARCH_LIMIT: "The best policy found lies at the end of the range searched, so cost may keep falling "
    f"beyond it. For a count, raise its constraint's max (up to {MAX_COUNT:,}), or consider producing continuously",
    Doubt.NOT_PROVED: "The search reached its cap on effort before it had ruled out every other policy. This one is "
    "feasible and priced correctly, but a slightly better one may exist",
    Doubt.OUT_OF_TIME: "The time ran out before the search had ruled out every other policy",
}


class Model(ABC):
    name: ClassVar[str]
    title: ClassVar[str]
    purpose: ClassVar[str]
    paper: ClassVar[str] = ""  # where it was published, if it was
    request: ClassVar[Schema]
    parts: ClassVar[Parts]
    decisions: ClassVar[Sequence[str]]  # the fields of `policy` that settle all the others
    sense: ClassVar[Literal["cost", "profit"]] = "cost"
    count: ClassVar[str] = ""  # the decision that counts deliveries
    members: ClassVar[str] = ""  # the parameter that lists buyers or retailers
    has_reorder_point: ClassVar[bool] = False  # whether its plans can be loaded into an ERP system
    from_item_master: ClassVar[bool] = False  # whether a table's usual ERP headings are read with no mapping

    @abstractmethod
    def optimise(self, request: Json, held: Json) -> Json:
        """The best policy with the `held` decisions fixed: `objective`, `policy`, `breakdown`, `metrics`, `doubt`.

        Where `parts.proves_bound`, also `bound`, and the purchases within the objective that are `unavoidable`.
        """

    def count_in(self, request: Json) -> str:
        """`count`, unless this request leaves no count to choose."""
        return self.count

    @abstractmethod
    def alternatives(self, request: Json, best: Json) -> Mapping[str, Json | None]:
        """The comparisons that are this model's own, each as an outcome of `optimise`."""

    @abstractmethod
    def plan(self, request: Json, outcome: Json) -> Json:
        """An outcome's `plan`. Each member's own goes into that member's entry in the outcome."""

    @abstractmethod
    def annotate(self, request: Json, reply: Json) -> list[Caution]:
        """Add to a reply what only the optimum needs, and return the warnings that it deserves."""

    @abstractmethod
    def panels(self, request: Json, reply: Json) -> list[Panel]:
        """The chart of a solve reply."""

    @property
    def summary(self) -> str:
        return f"{self.purpose} After {self.paper}." if self.paper else self.purpose

    @cached_property
    def named_request(self) -> Schema:
        """A request sent by itself. A batch takes its items' ids off before it checks them."""
        kind, name = self.request.kind, optional(Label, "Your name for the item, shown on a chart.")
        fields = all_optional(kind.__annotations__) | {"parameters": kind.__annotations__["parameters"], "id": name}
        return Schema(record(kind.__name__, "One item.", fields))

    @cached_property
    def reply_fields(self) -> dict[str, Any]:
        return reply_fields(self.parts, counted=bool(self.count))

    @cached_property
    def reply(self) -> Schema:
        return Schema(record(f"{self.parts.prefix}Reply", "The best policy.", self.reply_fields))

    @cached_property
    def plausibility(self) -> Plausibility:
        return Plausibility(self.request.shape)

    def solve(self, request: Json, *, by_count: bool = True) -> Json:
        best = self.best(request)
        doubt = best.pop("doubt")
        if self.parts.proves_bound:
            best["gap"] = gap_between(best["objective"], best["bound"], best.pop("unavoidable"))
            doubt = doubt or (Doubt.NOT_PROVED if best["gap"] > PROVED_GAP else None)
        reply = {
            "model": self.name,
            "formulation": request.get("formulation", "exact"),
            "status": "best_found" if doubt else "optimal",
            "sense": self.sense,
            **best,
        }
        try:
            reply["plan"] = self.plan(request, reply)
            warnings = self.plausibility.cautions(request) + self.annotate(request, reply)
        except ArithmeticError:
            raise out_of_range() from None
        if doubt:
            warnings.insert(0, caution(doubt.value, _DOUBTS[doubt]))
        if self.members:
            warnings += self._name_members(request, reply)
        if request.get("current"):
            current = self._price_current(request)
            reply["current"] = self._beside(best, current) | {
                "violations": self.violations(request, current),
                "assumed": self.assumed(request),
                "plan": self.plan(request, current),
            }
        if request.get("compare"):
            found = self._comparisons(request, best).items()
            reply["comparisons"] = {name: self.compared(best, other) for name, other in found if other}
            if by_count and self.count_in(request):
                middle = self.typical_count(best)
                nearby = range(max(1, middle - _NEARBY_COUNTS), min(middle + _NEARBY_COUNTS, MAX_COUNT) + 1)
                reply["by_count"] = [self.compared(best, other) for _, other in self.at_counts(request, nearby)]
        reply["warnings"] = warnings
        return reply

    def best(self, request: Json, held: Json | None = None) -> Json:
        """`optimise`, with every way in which it can fail turned into a refusal."""
        checkpoint()
        try:
            limits.require_consistent(request)
            outcome = self.optimise(request, held or {})
        except Unsolvable as error:
            raise refusal(error.field, error.message, _CODES.get(type(error), Code.INVALID_INPUT)) from None
        except (ArithmeticError, ValueError):  # math raises ValueError outside a function's domain
            raise out_of_range() from None
        if not abs(outcome["objective"]) < float("inf"):
            raise out_of_range()
        return outcome

    def obeying(self, request: Json, held: Json) -> Json | None:
        """The best policy with some decisions held, if there is one within the constraints."""
        try:
            outcome = self.best(request, held)
        except Refusal:
            return None
        return None if self.violations(request, outcome) else outcome

    def at_counts(self, request: Json, counts: Sequence[int]) -> Iterator[tuple[int, Json]]:
        for count in counts:
            if outcome := self.obeying(request, {self.count: count}):
                yield count, outcome

    def typical_count(self, outcome: Json) -> int:
        counts = outcome["policy"][self.count]
        return int(median_low(counts) if isinstance(counts, list) else counts)

    def violations(self, request: Json, outcome: Json) -> list[Fault]:
        return limits.breaches(request, self.members, outcome)

    def assumed(self, request: Json) -> list[str]:
        """The decisions that `current` leaves out, wholly or for some member."""
        found = []
        for name in self.decisions:
            given = request["current"].get(name)
            if isinstance(given, list):
                found += [f"{name}[{index}]" for index, value in enumerate(given) if value is None]
            elif given is None:
                found.append(name)
        return found

    def gain(self, best: Json, other: Json) -> float:
        difference: float = other["objective"] - best["objective"]
        if abs(difference) <= 1e-12 * abs(best["objective"]):  # the same policy, reached by other arithmetic
            return 0.0
        return difference if self.sense == "cost" else -difference

    def compared(self, best: Json, other: Json) -> Json:
        return self._beside(best, other)

    def decisions_of(self, outcome: Json) -> Json:
        return {name: outcome["policy"][name] for name in self.decisions}

    def carried_over(self, request: Json, outcome: Json) -> Json:
        """The decisions by which a policy of the other formulation is priced in this one."""
        return self.decisions_of(outcome)

    def whole_decisions(self, request: Json, outcome: Json) -> Json:
        """The decisions that can only jump: counts, and sizes in packs."""
        common, listed = request.get("constraints", {}), request["parameters"].get(self.members, ())
        held = {}
        for name, value in outcome["policy"].items():
            if name == self.count or "multiple" in common.get(name, ()):
                held[name] = value
            elif isinstance(value, list):
                packed = ["multiple" in member.get("constraints", {}).get(name, ()) for member in listed]
                if any(packed):
                    held[name] = [size if whole else None for size, whole in zip(value, packed, strict=True)]
        return held

    def _beside(self, best: Json, other: Json) -> Json:
        shown = {key: other[key] for key in ("policy", "breakdown", "metrics")}
        return {"objective": other["objective"], "saving": self.gain(best, other), **shown}

    def _price_current(self, request: Json) -> Json:
        """What is not given is optimised, under as many of the constraints as the given decisions leave possible."""
        names = limits.constrained_names(request, self.members)
        attempts = [[], *([name] for name in names), *([names] if len(names) > 1 else [])]
        for dropped in attempts:
            try:
                return self.best(
                    limits.without(request, self.members, dropped) if dropped else request, request["current"]
                )
            except Refusal as error:
                failure = error
        if failure.faults[0]["field"].startswith("current"):
            raise failure
        raise refusal(
            "current",
            f"This policy cannot be run at all, so it has no cost: correct it, or leave it out. Holding it fixed gave: "
            f"{failure.faults[0]['message'].rpartition(': ')[0]}",
            failure.code,
        )

    def _comparisons(self, request: Json, best: Json) -> dict[str, Json | None]:
        found = dict(self.alternatives(request, best))
        if "single_delivery" in self.parts.comparisons:
            found["single_delivery"] = self.obeying(request, {self.count: 1})
        if "published" in self.parts.comparisons and not is_published(request):
            theirs = self.obeying(request | {"formulation": "published"}, {})
            found["published"] = theirs and self.obeying(request, self.carried_over(request, theirs))
        return found

    def _name_members(self, request: Json, reply: Json) -> list[Caution]:
        ids = [member.get("id", str(index)) for index, member in enumerate(request["parameters"][self.members])]
        reply[self.members] = [{"id": name, **own} for name, own in zip(ids, reply[self.members], strict=True)]
        given = sorted(member["id"] for member in request["parameters"][self.members] if "id" in member)
        for name, following in pairwise(given):
            if name == following:
                message = f"Several {self.members} have the id '{excerpt(name)}'. Each was counted: remove any copies"
                return [caution("repeated_id", message)]
        return []


def is_published(request: Json) -> bool:
    return request.get("formulation") == "published"
