"""Lists the limits that a joint-replenishment policy breaks."""

from collections.abc import Iterator
from typing import cast

from solvers.joint_replenishment import Part
from solvers.joint_replenishment.building import own_minimum
from solvers.joint_replenishment.solution import may_be_empty
from solvers.records import DAYS_A_YEAR, Limit

from ...core.errors import Fault
from ...core.fields import Json
from ...core.messages import fault
from ..violations import rounded_outside, violations_of
from .inputs import limits_of, parameters_to_search, part_name
from .schemas import JointOutcome, JointRequest, PartOutcome


def _part_violations(request: JointRequest, index: int, part: Part, result: PartOutcome) -> Iterator[Fault]:
    given, path, name = request["parameters"]["parts"][index], f"parameters.parts[{index}]", part_name(part.id, index)
    own_limits: Json = given.get("constraints", {})
    limits_by_path = (("constraints", request.get("constraints", {})), (f"{path}.constraints", own_limits))
    for field, limits in limits_by_path:
        yield from violations_of(f"{field}.k", "k", result["k"], limits.get("k", {}), name)
    for field, limits in limits_by_path:
        # The mean order need not be a whole number of packs, and one pack meets any minimum of up to a pack.
        unmet = {key: bound for key, bound in limits.get("Q", {}).items() if key != "multiple"}
        if not own_minimum(part):
            unmet.pop("min", None)
        yield from violations_of(f"{field}.Q", "Q", result["Q"], unmet, name)
    for measure, target in (("service_level", part.service_level), ("fill_rate", part.fill_rate)):
        reached = dict(result).get(measure)
        if isinstance(reached, float) and not (measure == "service_level" and target <= 0.5):
            # Orders that are raised to a minimum serve more than the formula says.
            reached = max(reached, cast(Json, result).get("followed", {}).get(measure, 0.0))
            is_own = own_limits.get(measure, {}).get("min") == target
            field = f"{path}.constraints" if is_own else "constraints"
            yield from violations_of(f"{field}.{measure}", measure, reached, {"min": target}, name)

    shelf_life = Limit(max=part.shelf_life_days)
    largest = max(result["Q"] + part.Q.multiple * part.is_pack_counted, part.Q.multiple)
    days = DAYS_A_YEAR * (largest + result["safety_stock"]) / part.demand_rate
    if not shelf_life.allows(days):
        field = f"{path if 'shelf_life_days' in given else 'parameters'}.shelf_life_days"
        shown = rounded_outside(days, shelf_life)
        yield fault("violation_of_parts_shelf_life", field, part=name, days=shown, limit=shelf_life.max)


def policy_violations(request: JointRequest, outcome: JointOutcome) -> Iterator[Fault]:
    """Yield the violations of the limits on a delivery, and then those of each part that is ordered."""
    policy, metrics, limits = outcome["policy"], outcome["metrics"], request.get("constraints", {})
    if "T_days" not in policy:  # No part has demand, so no order is placed that could break a limit.
        return
    yield from violations_of("constraints.load", "load", metrics["load"], limits.get("load", {}))
    yield from violations_of(
        "constraints.order_value", "order_value", metrics["order_value"], limits.get("order_value", {})
    )
    yield from violations_of("constraints.T_days", "T_days", policy["T_days"], limits.get("T_days", {}))
    p = parameters_to_search(request)
    if 1 not in policy["k"] and not may_be_empty(p, limits_of(request).T_days):
        yield fault("violation_empty_deliveries", "current.k")
    for index, (part, result) in enumerate(zip(p.parts, outcome["parts"], strict=True)):
        if result["k"]:
            yield from _part_violations(request, index, part, result)
