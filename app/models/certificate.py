"""Decides what a reply may claim: its `status`, `bound` and `gap`, and the warning if it is not proved optimal.

No other module may set the status `optimal`.
"""

import math
from typing import NamedTuple

from solvers.records import MAX_COUNT, PROVED_GAP, Doubt, gap_between

from ..core.messages import WarningRecord, phrase, warning
from .common import Sense, Status
from .shared_types import Outcome

_WARNING_NAMES = {
    Doubt.AT_SEARCH_LIMIT: "search_at_limit",
    Doubt.NOT_PROVED: "search_not_proved",
    Doubt.OUT_OF_TIME: "search_out_of_time",
}


class Certificate(NamedTuple):
    status: Status
    bound: float
    gap: float
    warnings: list[WarningRecord]


def certificate(outcome: Outcome, sense: Sense, *, is_published: bool, is_continuous: bool = False) -> Certificate:
    """Return `optimal` if the gap is closed and the search did not end at its limit, and otherwise `best_found`."""
    objective, doubt, bound = outcome["objective"], outcome["doubt"], outcome["bound"]
    floor = -math.inf if is_published else 0.0  # Only an error in a paper can make a cost negative.
    bound = max(bound, objective) if sense == "profit" else min(max(bound, floor), objective)
    gap = gap_between(objective, bound, outcome.get("unavoidable", 0.0))
    if doubt is not Doubt.AT_SEARCH_LIMIT:
        doubt = (doubt or Doubt.NOT_PROVED) if gap > PROVED_GAP else None
    if doubt is None:
        return Certificate("optimal", bound, gap, [])
    proved = phrase(
        "search_proved_of_profit" if sense == "profit" else "search_proved_of_cost",
        objective=objective,
        bound=bound,
        distance=abs(objective - bound),
        percent=100 * gap,
    )
    name = "search_at_limit_of_run" if is_continuous and doubt is Doubt.AT_SEARCH_LIMIT else _WARNING_NAMES[doubt]
    return Certificate("best_found", bound, gap, [warning(name, proved=proved, max_count=MAX_COUNT)])
