"""Works out `kept`: what the base plan gives at a point, when it is followed unchanged."""

from typing import NotRequired, TypedDict

from ...core.errors import Fault, Refusal
from ...core.fields import Json
from ...core.messages import fault
from ...formats.encoding import encode
from ...models.base import Model
from ...models.common import Followed
from ...models.shared_types import Priced, Request
from ...models.unsolvable import refusing_failures


class Kept(TypedDict):
    objective: NotRequired[float]
    metrics: NotRequired[Json]
    followed: NotRequired[Followed]
    violations: list[Fault]


def kept_at(model: Model, base_request: Request, base: Priced, request: Request) -> Kept:
    """A plan that cannot be run at all has no figures, and its one violation says why."""
    try:
        with refusing_failures():
            outcome = model.price_plan(base_request, base, request)
            following = model.following_if_possible(request, outcome)
            found = Kept(
                objective=outcome["objective"],
                metrics=outcome["metrics"],
                violations=model.violations(request, outcome),
            )
        if following:
            found["followed"] = following.figures
        encode(found)  # This refuses figures that are not finite.
    except Refusal as error:
        return Kept(violations=[fault("plan_cannot_be_run", error.faults[0]["field"], reason=error.faults[0])])
    return found
