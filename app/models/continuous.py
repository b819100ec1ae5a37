"""Finds out whether a line should never stop, and warns of a cycle that lasts for years."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from solvers.records import DAYS_A_YEAR, DEFAULT_MAX_COUNT

from ..core.fields import Json
from ..core.messages import WarningRecord, warning
from .common import Continuous, Deliveries
from .plans import OrderPlan
from .plausibility import LONGEST_USUAL_CYCLE
from .shared_types import Reply, members_of

# Runs are tried from the most deliveries that are searched up to this many, where their setups have vanished.
_MOST_DELIVERIES = 1e12
# A cheaper run that is not this much longer owes its saving to smaller deliveries, and not to its length.
_LONGER = 1.1

ReplyT = TypeVar("ReplyT", bound=Json)


class LongRun(NamedTuple):
    """The best policy with a given, very large number of deliveries from one run."""

    objective: float
    plan: OrderPlan
    sufficient_rate: float  # This production rate just keeps up with its deliveries.
    members: dict[str, list[OrderPlan]]  # This has each buyer's plan under `buyers`, or is empty.


def is_many_years(days: float) -> bool:
    return days > LONGEST_USUAL_CYCLE * DAYS_A_YEAR


def _cheapest(run_with: Callable[[int], LongRun | None]) -> LongRun | None:
    """Try each power of ten deliveries, and then search around the best of them."""
    from scipy.optimize import minimize_scalar  # This import is slow, so it waits until it is needed.

    @cache
    def at(exponent: float) -> LongRun | None:
        return run_with(round(10**exponent))

    def cost(exponent: float) -> float:
        return run.objective if (run := at(exponent)) else math.inf

    exponents = range(round(math.log10(DEFAULT_MAX_COUNT)), round(math.log10(_MOST_DELIVERIES)) + 1)
    best: float = min(exponents, key=cost)
    low, high = max(best - 1, exponents[0]), best + 1
    if best < exponents[-1] and cost(low) + cost(high) < math.inf:
        with np.errstate(invalid="ignore"):  # A count between the ends may still be infeasible.
            best = min(best, float(minimize_scalar(cost, bounds=(low, high), options={"xatol": 1e-4}).x), key=cost)
    return at(best)


def _deliveries(plan: OrderPlan) -> dict[str, Any]:
    return {name: value for name, value in plan.items() if name in Deliveries.__annotations__}


def continuous_for(reply: Reply, run_with: Callable[[int], LongRun | None]) -> Continuous | None:
    """Return the reply's `continuous`, if a run that is longer than its plan's, and lasts for years, costs less."""
    run = _cheapest(run_with)
    if run is None or run.objective >= reply["objective"]:
        return None
    days = run.plan["days_between_batches"]
    if not (is_many_years(days) and days > _LONGER * reply["plan"]["days_between_batches"]):
        return None
    found = {"objective": run.objective, **_deliveries(run.plan), "production_rate": run.sufficient_rate}
    for name, plans in run.members.items():
        named = zip(members_of(reply, name), plans, strict=True)
        found[name] = [{"id": member["id"], **_deliveries(plan)} for member, plan in named]
    return cast(Continuous, found)


def as_shown(reply: ReplyT, members: str) -> ReplyT:
    """Return a reply whose plans are those of continuous production, if it has that. Views and charts show these."""
    if "continuous" not in reply:
        return reply
    plan = {name: value for name, value in reply["continuous"].items() if name not in ("objective", members)}
    shown = {**reply, "plan": plan}
    if members:
        pairs = zip(reply[members], reply["continuous"][members], strict=True)
        shown[members] = [
            {**member, "plan": {name: value for name, value in own.items() if name != "id"}} for member, own in pairs
        ]
    return cast(ReplyT, shown)


def _cycles(plan: OrderPlan) -> Iterator[float]:
    """Yield a plan's cycles in days. One unit at a time is the least that can be had, however long it lasts."""
    if plan.get("batch_size", 0.0) > 1 and "days_between_batches" in plan:
        yield plan["days_between_batches"]
    if plan.get("order_quantity", 0.0) > 1 and "days_between_orders" in plan:
        yield plan["days_between_orders"]


def cycle_warnings(reply: Reply, members: str) -> list[WarningRecord]:
    plans = [reply["plan"], *(member["plan"] for member in members_of(reply, members))]
    days = max((days for plan in plans for days in _cycles(plan)), default=0.0)
    found = []
    if never_stopping := reply.get("continuous"):
        cost, rate = never_stopping["objective"], never_stopping["production_rate"]
        found.append(warning("production_is_continuous", cost=cost, rate=rate))
    if is_many_years(days):
        name = "cycle_is_long_beside_continuous" if never_stopping else "cycle_is_long"
        found.append(warning(name, years=days / DAYS_A_YEAR))
    return found
