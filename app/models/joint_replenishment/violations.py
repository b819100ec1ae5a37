"""Lists the limits that a joint-replenishment policy breaks."""

from collections.abc import Iterator

from solvers.joint_replenishment import Part
from solvers.records import DAYS_A_YEAR, Limit

from ...core.errors import Fault
from ...core.messages import fault
from ..violations import rounded_outside, violations_of
from .inputs import parameters_of, part_name
from .schemas import JointOutcome, JointRequest, PartOutcome


def _part_violations(request: JointRequest, index: int, part: Part, result: PartOutcome) -> Iterator[Fault]:
    given, path, name = request["parameters"]["parts"][index], f"parameters.parts[{index}]", part_name(part.id, index)
    own_limits = given.get("constraints", {})
    limits_by_path = (("constraints", request.get("constraints", {})), (f"{path}.constraints", own_limits))
    for field, limits in limits_by_path:
        yield from violations_of(f"{field}.k", "k", result["k"], limits.get("k", {}), name)
    for field, limits in limits_by_path:
        # The mean order need not be a whole number of packs. It must only be at least one pack.
        without_pack = {key: bound for key, bound in limits.get("Q", {}).items() if key != "multiple"}
        yield from violations_of(f"{field}.Q", "Q", result["Q"], without_pack, name)

    one_pack = Limit(min=part.Q.multiple)
    if not one_pack.allows(result["Q"]):
        field = f"{path}.constraints" if "multiple" in own_limits.get("Q", ()) else "constraints"
        shown = rounded_outside(result["Q"], one_pack)
        yield fault("violation_below_one_pack", f"{field}.Q.multiple", part=name, value=shown, pack=one_pack.min)

    shelf_life = Limit(max=part.shelf_life_days)
    days = DAYS_A_YEAR * (result["Q"] + result["safety_stock"]) / part.demand_rate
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
    if 1 not in policy["k"]:
        yield fault("violation_empty_deliveries", "current.k")
    for index, (part, result) in enumerate(zip(parameters_of(request).parts, outcome["parts"], strict=True)):
        if result["k"]:
            yield from _part_violations(request, index, part, result)
