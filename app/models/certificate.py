"""What a reply may claim: its `status`, `bound` and `gap`, and the warning that goes with a doubt.

Nothing else may say `optimal`.
"""

import math
from typing import NamedTuple

from solvers.records import MAX_COUNT, PROVED_GAP, Doubt, gap_between

from ..core.messages import WarningRecord
from ..core.wording import caution
from .common import Sense, Status
from .shared_types import Outcome

_REASONS = {
    Doubt.AT_SEARCH_LIMIT: "Cost may keep falling beyond the end of the range searched. For a count, raise its "
    f"constraint's max (up to {MAX_COUNT:,}), or consider producing continuously",
    Doubt.NOT_PROVED: "The search reached its cap on effort before it had ruled out every other policy",
    Doubt.OUT_OF_TIME: "The time ran out before the search had ruled out every other policy. For a full search, send "
    "this item to batch with ?async=true",
}

LEVEL_COST = caution(
    "level_cost",
    "The cost is the same whatever the size of an order, so this size only stands for them all. "
    "Check that the costs of ordering and holding are meant to be 0",
)
CUT_SHORT = caution(
    Doubt.OUT_OF_TIME.value,
    "The time ran out after the search itself. Any comparisons are left out, and what current leaves open may not be "
    "chosen at its best. For all of them, send this item to batch with ?async=true",
)


class Certificate(NamedTuple):
    status: Status
    bound: float
    gap: float
    warnings: list[WarningRecord]


def certificate(outcome: Outcome, sense: Sense, *, is_published: bool) -> Certificate:
    objective, doubt, bound = outcome["objective"], outcome["doubt"], outcome["bound"]
    floor = -math.inf if is_published else 0.0  # only a paper's error can make a cost negative
    bound = max(bound, objective) if sense == "profit" else min(max(bound, floor), objective)
    gap = gap_between(objective, bound, outcome.get("unavoidable", 0.0))
    if doubt is not Doubt.AT_SEARCH_LIMIT:
        doubt = (doubt or Doubt.NOT_PROVED) if gap > PROVED_GAP else None
    if doubt is None:
        return Certificate("optimal", bound, gap, [])
    verb, better = ("earns", "earn more") if sense == "profit" else ("costs", "cost less")
    message = (
        f"{_REASONS[doubt]}. This policy is feasible and {verb} {objective:,.8g}. None can {better} than {bound:,.8g}: "
        f"a gap of {abs(objective - bound):,.6g}, or {100 * gap:.3g}%"
    )
    return Certificate("best_found", bound, gap, [caution(doubt.value, message)])
