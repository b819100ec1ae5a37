"""Converts a request's constraints into the limits that the solvers take."""

import math
from collections.abc import Collection, Sequence
from typing import Literal

from solvers.records import FREE, Limit, intersect, tighten

from ..core.fields import Json
from ..core.messages import fault, refusal
from .shared_types import Request, RequestT, replaced
from .unsolvable import InfeasibleRequest

Measure = Literal["fill_rate", "service_level"]
MEASURES: tuple[Measure, ...] = ("fill_rate", "service_level")


def as_limit(given: Json | None) -> Limit:
    """Convert one constraint, with its min, max, fixed and multiple, into a solver's limit."""
    if not given:
        return FREE
    low, high = given.get("min", 0.0), given.get("max", math.inf)
    if "fixed" in given:
        low, high = max(low, given["fixed"]), min(high, given["fixed"])
    return Limit(float(low), float(high), given.get("multiple", 0.0))


def service_target(name: Measure, *owners: Json) -> float:
    """Return the highest target of the owners, such as a request and one of its parts, or 0 if none has one."""
    return float(max(owner.get("constraints", {}).get(name, {}).get("min", 0.0) for owner in owners))


def limits_of(request: Request, held: Json, names: Sequence[str]) -> list[Limit]:
    """Return the limit on each named decision. A held decision is fixed at its value, whatever its constraint says."""
    constraints = request.get("constraints") or {}
    if not constraints and not held:
        return [FREE] * len(names)
    return [Limit.fixed(float(held[name])) if name in held else as_limit(constraints.get(name)) for name in names]


def member_limits(request: Request, held: Json, members: str, name: str) -> list[Limit]:
    """Return each member's limit on a decision, which combines the common constraint with the member's own.

    A held value replaces the limit. The list is empty if no member has a limit.
    """
    common = as_limit(request.get("constraints", {}).get(name))
    listed = request["parameters"][members]
    limits = [common] * len(listed)
    for index, member in enumerate(listed):
        if "constraints" in member and name in member["constraints"]:
            limits[index] = intersect(common, as_limit(member["constraints"][name]))
            tighten(limits[index], f"parameters.{members}[{index}].constraints.{name}")
    if name in held:
        values = held[name] if isinstance(held[name], list) else [held[name]] * len(listed)
        if len(values) != len(listed):
            raise refusal(
                "current_list_has_wrong_length",
                f"current.{name}",
                name=name,
                given=len(values),
                count=len(listed),
                members=members,
            )
        limits = [
            own if value is None else Limit.fixed(float(value)) for value, own in zip(values, limits, strict=True)
        ]
    return limits if any(limit is not FREE for limit in limits) else []


def constrained_names(request: Request, members: str) -> list[str]:
    """Return each name that has a constraint, in the request or in one of its members."""
    owners = [request, *request["parameters"].get(members, ())]
    return list(dict.fromkeys(name for owner in owners for name in owner.get("constraints", ())))


def without(request: RequestT, members: str, names: Collection[str]) -> RequestT:
    """Return a copy of the request without the named constraints, including those that its members have."""

    def remaining(owner: Json) -> Json:
        return {name: limit for name, limit in owner.get("constraints", {}).items() if name not in names}

    parameters = request["parameters"]
    if any("constraints" in member for member in parameters.get(members, ())):
        parameters = {
            **parameters,
            members: [member | {"constraints": remaining(member)} for member in parameters[members]],
        }
    return replaced(request, constraints=remaining(request), parameters=parameters)


def require_consistent(request: Request) -> None:
    """Raise `Infeasible` for a constraint that contradicts itself.

    A solver would find only that no policy is feasible, and could not name the constraint.
    """
    for name, given in request.get("constraints", {}).items():
        if len(given) > 1:
            limit = as_limit(given)
            if "fixed" in given and not limit.allows(given["fixed"]):
                others = ", ".join(f"{end} {size:.10g}" for end, size in given.items() if end != "fixed")
                raise InfeasibleRequest(
                    fault(
                        "constraint_contradicts_itself",
                        f"constraints.{name}",
                        name=name,
                        fixed=given["fixed"],
                        others=others,
                    )
                )
            tighten(limit, f"constraints.{name}")
