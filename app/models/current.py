"""Completes and prices the policy that is run today."""

from collections.abc import Callable

from ..core.deadline import checkpoint
from ..core.errors import Code, Refusal, refusal
from . import limits
from .shared_types import HeldT, OutcomeT, RequestT

Search = Callable[[RequestT, HeldT], OutcomeT]
"""From a request and the decisions held, to an outcome."""


def price_current(
    request: RequestT, current: HeldT, members: str, search: Search[RequestT, HeldT, OutcomeT]
) -> OutcomeT:
    """What is not given is optimised, under as many of the constraints as the given decisions leave possible."""
    names = limits.constrained_names(request, members)
    attempts = [[], *([name] for name in names), *([names] if len(names) > 1 else [])]
    for dropped in attempts:
        try:
            return search(limits.without(request, members, dropped) if dropped else request, current)
        except Refusal as error:
            failure = error
    if failure.code == Code.SEARCH_GAVE_UP:
        checkpoint()
        raise refusal(
            "current", "The search gave up before it could complete this policy: give more of it", failure.code
        )
    if failure.faults[0]["field"].startswith("current"):
        raise failure
    raise refusal(
        "current",
        f"This policy cannot be run at all, so it has no cost: correct it, or leave it out. Holding it fixed gave: "
        f"{failure.faults[0]['message'].rpartition(': ')[0]}",
        failure.code,
    )
