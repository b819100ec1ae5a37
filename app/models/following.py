"""Adds `followed` to a reply, and warns where following the plan gives something other than what the reply states."""

from collections.abc import Iterator
from typing import NamedTuple

from ..core.messages import Message, WarningRecord, joined, phrase, warning
from .common import Followed, Sense
from .shared_types import Outcome, Reply

_NOTICEABLE_COST = 0.01  # This is a share of the objective, less the purchases that no policy avoids.
_NOTICEABLE_SERVICE = 0.005
_SERVICES = {"fill_rate": "followed_fill_rate", "service_level": "followed_service_level"}


class Following(NamedTuple):
    """What a plan really gives, with the reason why that differs from its objective, and what does better."""

    figures: Followed
    explanation: Message


def followed_from(outcome: Outcome) -> Followed:
    """Return the figures of a plan that has been priced without the approximation."""
    found = Followed(objective=outcome["objective"])
    if "fill_rate" in outcome["metrics"]:
        found["fill_rate"] = outcome["metrics"]["fill_rate"]
        found["service_level"] = outcome["metrics"]["service_level"]
    return found


def add_followed(reply: Reply, sense: Sense, plan: Followed, today: Followed | None) -> None:
    """`today` is None if today's policy gives what it is priced at, or if there is none."""
    reply["followed"] = plan
    if "current" in reply:
        difference = (today or reply["current"])["objective"] - plan["objective"]
        plan["saving"] = difference if sense == "cost" else -difference


def _differences(reply: Reply, unavoidable: float) -> Iterator[Message]:
    real, stated = reply["followed"], reply["objective"]
    at_stake = _NOTICEABLE_COST * abs(stated - unavoidable)
    if abs(real["objective"] - stated) > at_stake:
        name = "followed_cost" if reply["sense"] == "cost" else "followed_profit"
        yield phrase(name, real=real["objective"], stated=stated)
    if "saving" in real and abs(real["saving"] - (saving := reply["current"]["saving"])) > at_stake:
        name = "followed_saving" if real["saving"] >= 0 else "followed_loss"
        yield phrase(name, real=abs(real["saving"]), stated=saving)
    for measure, name in _SERVICES.items():
        # Where later deliveries have a figure of their own, the reply promises only the lower of the two.
        reached, figures = dict(real).get(measure), map(reply["metrics"].get, (measure, f"{measure}_later"))
        promised = min(filter(None, figures), default=0.0)
        if isinstance(reached, float) and promised and reached < promised - _NOTICEABLE_SERVICE:
            yield phrase(name, real=reached, stated=promised)


def followed_warnings(reply: Reply, unavoidable: float, explanation: Message) -> list[WarningRecord]:
    if not (differences := list(_differences(reply, unavoidable))):
        return []
    return [warning("plan_differs_when_followed", differences=joined(differences, "; "), explanation=explanation)]
