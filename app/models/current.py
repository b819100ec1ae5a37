"""Completes and prices the policy that is run today."""

from collections.abc import Callable

from ..core.deadline import checkpoint
from ..core.errors import Code, Refusal
from ..core.messages import fault, refusal
from . import limits
from .shared_types import HeldT, OutcomeT, RequestT

Search = Callable[[RequestT, HeldT], OutcomeT]
"""A function that returns the best outcome for a request, with some decisions held fixed."""


def complete_policy(
    request: RequestT, current: HeldT, members: str, search: Search[RequestT, HeldT, OutcomeT]
) -> OutcomeT:
    """Return the outcome of today's policy, with the decisions that it leaves out chosen at their best.

    The given decisions may make the constraints impossible to meet. The search is then repeated without each constraint
    in turn, and last without any.
    """
    names = limits.constrained_names(request, members)
    attempts = [[], *([name] for name in names), *([names] if len(names) > 1 else [])]
    for dropped in attempts:
        try:
            return search(limits.without(request, members, dropped) if dropped else request, current)
        except Refusal as error:
            failure = error
    if failure.code == Code.SEARCH_GAVE_UP:
        checkpoint()
        raise refusal("current_search_gave_up", "current")
    if failure.faults[0]["field"].startswith("current"):
        raise failure
    raise Refusal(failure.code, [fault("current_cannot_be_run", "current", reason=failure.faults[0])])
