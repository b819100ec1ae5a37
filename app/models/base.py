"""What a model gives the service, and the parts of a reply that every model builds in the same way."""

from abc import abstractmethod
from collections.abc import Mapping
from contextlib import nullcontext
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple, cast

from solvers.records import DEFAULT_MAX_COUNT, MAX_COUNT, Doubt
from solvers.stopping import Stop, is_stopped

from ..core.deadline import Stopped
from ..core.fields import Label, all_optional, optional, record
from ..core.messages import WarningRecord, warning
from ..formats.charts.panels import Panel
from ..formats.encoding import out_of_range
from ..formats.reading.schema import Schema
from . import agreement
from .certificate import certificate
from .common import ReplySpec, reply_fields
from .members import ids_of, repeated_ids
from .plans import OrderPlan, Stock
from .plausibility import Plausibility
from .searching import Searcher
from .shared_types import (
    Comparison,
    Comparisons,
    HeldT,
    OutcomeT,
    Priced,
    Reply,
    RequestT,
    is_published,
    members_of,
    replaced,
)

_NEARBY_COUNTS = 3


class SolveResult(NamedTuple, Generic[OutcomeT]):
    reply: Reply
    best: OutcomeT
    today: OutcomeT | None


class Model(Searcher[RequestT, HeldT, OutcomeT]):
    name: ClassVar[str]
    title: ClassVar[str]
    purpose: ClassVar[str]
    paper: ClassVar[str] = ""  # where it was published, if it was
    regret_note: ClassVar[str] = ""  # for a planner, if part of a kept policy still follows the true inputs
    request: Schema[RequestT]
    reply_spec: ClassVar[ReplySpec]
    compares_counts: ClassVar[bool] = True  # whether `by_count` means anything
    has_reorder_point: ClassVar[bool] = False  # whether its plans can be loaded into an ERP system
    from_item_master: ClassVar[bool] = False  # whether a table's usual ERP headings are read with no mapping

    def count_to_choose(self, request: RequestT) -> str:
        """`count`, unless this request leaves no count to choose."""
        return self.count

    @abstractmethod
    def alternatives(self, request: RequestT, best: OutcomeT) -> Mapping[str, OutcomeT | None]:
        """The comparisons that are this model's own."""

    @abstractmethod
    def plan(self, request: RequestT, outcome: OutcomeT) -> OrderPlan:
        """An outcome's `plan`. Each member's own goes into that member's entry in the outcome."""

    @abstractmethod
    def annotate(self, request: RequestT, best: OutcomeT, plan: OrderPlan) -> list[WarningRecord]:
        """Add to an outcome what only the optimum needs, and return the warnings that it deserves."""

    @abstractmethod
    def panels(self, request: RequestT, best: OutcomeT, today: OutcomeT | None = None) -> list[Panel]:
        """The chart of a solve."""

    def stock(self, priced: Priced) -> Stock:
        metrics, found = priced["metrics"], Stock()
        if "I_b" in metrics:
            found["stock"] = metrics["I_b"]
        if "stock_value" in metrics:
            found["stock_value"] = metrics["stock_value"]
        return found

    @property
    def summary(self) -> str:
        return f"{self.purpose} After {self.paper}." if self.paper else self.purpose

    @cached_property
    def named_request(self) -> Schema[RequestT]:
        """A request sent by itself. A batch takes its items' ids off before it checks them."""
        kind, name = self.request.kind, optional(Label, "Your name for the item, shown on a chart.")
        fields = all_optional(kind.__annotations__) | {"parameters": kind.__annotations__["parameters"], "id": name}
        return Schema(record(kind.__name__, "One item.", fields))

    @property
    def has_parts(self) -> bool:
        """Whether an item is a supplier, so that each row of an item master is one of its members."""
        return self.from_item_master and bool(self.members)

    @cached_property
    def reply_fields(self) -> dict[str, Any]:
        return reply_fields(self.reply_spec, counted=bool(self.count) and self.compares_counts)

    @cached_property
    def reply(self) -> Schema[Reply]:
        return Schema(record(f"{self.reply_spec.prefix}Reply", "The best policy.", self.reply_fields))

    @cached_property
    def plausibility(self) -> Plausibility:
        return Plausibility(self.request.shape)

    def solve(
        self,
        request: RequestT,
        *,
        by_count: bool = True,
        incumbent: OutcomeT | None = None,
        accept_best_so_far: bool = False,
    ) -> Reply:
        """Return the reply for a request.

        Work that is stopped raises `Stopped`, unless it `accept_best_so_far` for the best policy that it has by then.
        """
        return self.solve_with_outcomes(
            request, by_count=by_count, incumbent=incumbent, accept_best_so_far=accept_best_so_far
        ).reply

    def solve_with_outcomes(
        self,
        request: RequestT,
        *,
        by_count: bool = True,
        incumbent: OutcomeT | None = None,
        accept_best_so_far: bool = False,
    ) -> SolveResult[OutcomeT]:
        """As `solve`, with the outcomes that a chart is drawn from."""
        best, today, violations = self._searched(
            request, incumbent, self._outcome if accept_best_so_far else self.best, accept_best_so_far
        )
        compared, is_compared = Comparisons(), bool(request.get("compare"))
        try:
            if is_compared:
                best, compared = self._compared(request, best, by_count)
        except Stopped:
            if not accept_best_so_far:
                raise
        is_cut_short = accept_best_so_far and is_stopped() and bool(today or is_compared)
        with (
            Stop().governing() if accept_best_so_far else nullcontext()
        ):  # what is left is short, and the reply needs it
            reply, warnings = self._reply(request, best)
            if today:
                reply["current"] = {
                    **self._beside(best, today),
                    "violations": violations,
                    "assumed": self.assumed_decisions(request),
                    "plan": self.plan(request, today),
                }
        if is_cut_short:
            warnings.append(warning("comparisons_out_of_time"))
        reply = cast(Reply, {**reply, **compared}) if compared else reply
        if self.reply_spec.has_agreement and (is_compared or "vendor_share" in request):
            try:
                reply["agreement"] = agreement.between_parties(request, reply, today, self.members)
                warnings += agreement.warnings(request, reply)
            except agreement.NothingToShare as error:
                if "vendor_share" in request:
                    warnings.append(warning("agreement_left_out", reason=error.reason))
        reply["warnings"] = warnings
        return SolveResult(reply, best, today)

    def _compared(self, request: RequestT, best: OutcomeT, by_count: bool) -> tuple[OutcomeT, Comparisons]:
        """The best policy after the comparisons, and they. Some are made from the optimum, so they follow a new one."""
        for _ in range(2):
            named = {name: other for name, other in self._comparisons(request, best).items() if other}
            counted = None
            if by_count and self.compares_counts and self.count_to_choose(request):
                middle = self.typical_count(best)
                # Past the end of the search each count would beat the last, and comparing would move the answer.
                top = max(middle, DEFAULT_MAX_COUNT) if best["doubt"] is Doubt.AT_SEARCH_LIMIT else MAX_COUNT
                nearby = range(max(1, middle - _NEARBY_COUNTS), min(middle + _NEARBY_COUNTS, top) + 1)
                counted = [other for _, other in self.at_counts(request, nearby)]
            # What lacks a decision, as parts that share no cycle do, is no policy of this model.
            rivals = [other for other in named.values() if other["policy"].keys() >= set(self.decisions)]
            before, best = best, self.best_of(request, best, [*rivals, *(counted or ())])
            if best is before:
                break
        parts = Comparisons(comparisons={name: self.comparison(best, other) for name, other in named.items()})
        if counted is not None:
            parts["by_count"] = [self.comparison(best, one) for one in counted]
        return best, parts

    def _reply(self, request: RequestT, best: OutcomeT) -> tuple[Reply, list[WarningRecord]]:
        """The warnings are apart, because they close the reply once all else is in it."""
        published = is_published(request)
        status, bound, gap, warnings = certificate(best, self.sense, is_published=published)
        if best.get("is_level"):
            warnings.append(warning("cost_is_level"))
        try:
            plan = self.plan(request, best)
            warnings += self.plausibility.warnings(request) + self.annotate(request, best, plan)
        except ArithmeticError:
            raise out_of_range() from None
        members = {}
        if self.members:
            listed = request["parameters"][self.members]
            named = zip(ids_of(listed), members_of(best, self.members), strict=True)
            members[self.members] = [{"id": name, **own} for name, own in named]
            warnings += repeated_ids(self.members, listed)
        reply = {
            "model": self.name,
            "formulation": "published" if published else "exact",
            "status": status,
            "sense": self.sense,
            "objective": best["objective"],
            "policy": best["policy"],
            "breakdown": best["breakdown"],
            "metrics": best["metrics"],
            **members,
            "bound": bound,
            "gap": gap,
            "plan": plan,
        }
        return cast(Reply, reply), warnings

    def assumed_decisions(self, request: RequestT) -> list[str]:
        """The decisions that `current` leaves out, wholly or for some member."""
        found = []
        for name in self.decisions:
            given = request["current"].get(name)
            if isinstance(given, list):
                found += [f"{name}[{index}]" for index, value in enumerate(given) if value is None]
            elif given is None:
                found.append(name)
        return found

    def comparison(self, best: OutcomeT, other: OutcomeT) -> Comparison:
        return self._beside(best, other)

    def _beside(self, best: Priced, other: Priced) -> Comparison:
        return {
            "objective": other["objective"],
            "saving": self.saving(best, other),
            "policy": other["policy"],
            "breakdown": other["breakdown"],
            "metrics": other["metrics"],
        }

    def _comparisons(self, request: RequestT, best: OutcomeT) -> dict[str, OutcomeT | None]:
        found = dict(self.alternatives(request, best))
        if "single_delivery" in self.reply_spec.comparisons:
            found["single_delivery"] = self.best_if_feasible(request, self.as_held({self.count: 1}))
        if "published" in self.reply_spec.comparisons and not is_published(request):
            found["published"] = self.price_optimum_of(request, replaced(request, formulation="published"))
        return found
