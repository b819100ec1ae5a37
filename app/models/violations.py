"""Lists the constraints that a policy breaks. A reply gives them for today's policy."""

import math
from collections.abc import Iterator

from solvers.records import Limit

from ..core.errors import Fault
from ..core.fields import Json
from ..core.messages import Message, fault, phrase
from .limits import as_limit, constrained_names
from .shared_types import Priced, Request

_MESSAGES = {
    "min": "violation_of_min",
    "max": "violation_of_max",
    "fixed": "violation_of_fixed",
    "multiple": "violation_of_multiple",
}


def _meets(limit: Limit, value: float) -> bool:
    return limit.allows(max(value, 0.0))  # The published carbon model can give negative emissions.


def rounded_outside(value: float, limit: Limit) -> str:
    """Format a value that breaks a limit, with four significant digits and at least two decimals.

    More decimals are kept if the rounded value would seem to meet the limit.
    """
    fewest = max(2, 3 - math.floor(math.log10(abs(value)))) if 0 < abs(value) < math.inf else 2
    candidates = (round(float(value), decimals) for decimals in range(fewest, fewest + 10))
    return f"{next((rounded for rounded in candidates if not _meets(limit, rounded)), value):.15g}"


def violations_of(
    field: str, name: str, value: float, constraint: Json, part: Message | None = None
) -> Iterator[Fault]:
    """Yield a fault for each key of one constraint (min, max, fixed or multiple) that the value breaks.

    `field` is the constraint's path. The message calls the value `name`, and names the `part` if one is given.
    """
    for key, bound in constraint.items():
        limit = as_limit({key: bound})
        if _meets(limit, value):
            continue
        if part:
            subject = phrase("violation_subject_of_part", name=name, part=part)
        else:
            subject = phrase("violation_subject", name=name)
        yield fault(_MESSAGES[key], f"{field}.{key}", subject=subject, value=rounded_outside(value, limit), limit=bound)


def constraint_violations(request: Request, members: str, outcome: Priced) -> list[Fault]:
    """Check a policy against every constraint of the request, and against each member's own constraints."""
    found: list[Fault] = []
    for name in constrained_names(request, members):
        common = request.get("constraints", {}).get(name, {})
        value = outcome["policy"][name] if name in outcome["policy"] else outcome["metrics"][name]
        if not isinstance(value, list):
            found += violations_of(f"constraints.{name}", name, value, common)
            continue
        for index, member in enumerate(request["parameters"][members]):
            own, label = member.get("constraints", {}).get(name, {}), f"{name}[{index}]"
            # A member's own pack size replaces the common one. All its other limits hold beside the common ones.
            shared = {key: bound for key, bound in common.items() if key != "multiple" or key not in own}
            found += violations_of(f"constraints.{name}", label, value[index], shared)
            found += violations_of(f"parameters.{members}[{index}].constraints.{name}", label, value[index], own)
    return found
