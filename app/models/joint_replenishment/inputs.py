"""Converts a joint-replenishment request into the solver's parameters and limits."""

import math
from collections.abc import Sequence
from typing import Literal

from solvers import joint_replenishment as solver
from solvers.joint_replenishment.building import with_tight_packs_excused
from solvers.records import FREE, Infeasible, Limit, intersect, tighten

from ...core.messages import Message, phrase, refusal, reworded
from ..limits import as_limit, service_target
from ..shared_types import is_published
from ..unsolvable import InfeasibleRequest, fault_from
from .schemas import JointRequest, SharedFigures, SuppliedPart

DEFAULT_SERVICE_LEVEL: float = solver.Part._field_defaults["service_level"]

_Shared = Literal[
    "lead_time_days", "lead_time_deviation_days", "carrying_rate", "holding_cost", "shelf_life_days", "ordering_cost"
]


def part_name(part_id: str, index: int) -> Message:
    """Name a part for a message: by its id, or else by its index in the request."""
    return phrase("joint_part_by_id", id=part_id) if part_id else phrase("joint_part_by_index", index=index)


def _service_level(request: JointRequest, part: SuppliedPart) -> float:
    """A fill rate takes the place of the default. A service level of 0.5 needs no safety stock."""
    default = 0.5 if service_target("fill_rate", request, part) else DEFAULT_SERVICE_LEVEL
    return service_target("service_level", request, part) or default


def _part_limit(common: Limit, part: SuppliedPart, name: Literal["k", "Q"], index: int) -> Limit:
    """Combine the common limit on k or Q with a part's own. Raise `Infeasible` if they clash for a part with demand."""
    if name not in part.get("constraints", ()):
        return common
    limit = intersect(common, as_limit(part["constraints"][name]))
    try:
        # The tightened limit is not kept, since a mean order need not be in whole packs. But some order must fit.
        tighten(limit, f"parameters.parts[{index}].constraints.{name}")
    except Infeasible as error:
        if not part["demand_rate"]:
            return FREE
        named = part_name(part.get("id", ""), index)
        raise InfeasibleRequest(reworded("joint_part_limits_clash", fault_from(error), part=named, name=name)) from None
    return limit


def parameters_of(request: JointRequest) -> solver.Parameters:
    given, constraints = request["parameters"], request.get("constraints", {})
    Q, k = as_limit(constraints.get("Q")), as_limit(constraints.get("k"))

    def own_or_common(part: SharedFigures, name: _Shared, default: float = 0.0) -> float:
        return part[name] if name in part else given.get(name, default)

    parts = [
        solver.Part(
            demand_rate=part["demand_rate"],
            demand_deviation=part.get("demand_deviation", 0.0),
            lead_time_days=own_or_common(part, "lead_time_days"),
            lead_time_deviation_days=own_or_common(part, "lead_time_deviation_days"),
            unit_price=part.get("unit_price", 0.0),
            price_breaks=[solver.PriceBreak(**entry) for entry in part.get("price_breaks", ())],
            carrying_rate=own_or_common(part, "carrying_rate"),
            holding_cost=own_or_common(part, "holding_cost"),
            ordering_cost=own_or_common(part, "ordering_cost"),
            shelf_life_days=own_or_common(part, "shelf_life_days", math.inf),
            load=part.get("load", 1.0),
            service_level=_service_level(request, part),
            Q=_part_limit(Q, part, "Q", index),
            k=_part_limit(k, part, "k", index),
            id=part.get("id", ""),
            fill_rate=service_target("fill_rate", request, part),
        )
        for index, part in enumerate(given["parts"])
    ]
    return solver.Parameters(parts, given.get("delivery_cost", 0.0))


def limits_of(request: JointRequest) -> solver.Limits:
    constraints = request.get("constraints", {})
    return solver.Limits(
        as_limit(constraints.get("T_days")),
        constraints.get("load", {}).get("max", math.inf),
        constraints.get("order_value", {}).get("min", 0.0),
    )


def parameters_to_search(request: JointRequest) -> solver.Parameters:
    """Return the parameters, with each part's rule for its shelf life. Every policy of a request is judged by it."""
    return with_tight_packs_excused(parameters_of(request), limits_of(request).T_days, is_published(request))


def multiples_in(k: int | Sequence[int | None], count: int) -> list[int]:
    """Return the held k of each of `count` parts, with 0 for a part whose k is not held."""
    if isinstance(k, int):
        return [k] * count
    if len(k) != count:
        raise refusal(
            "current_list_has_wrong_length", "current.k", name="k", given=len(k), count=count, members="parts"
        )
    return [own or 0 for own in k]
