"""Converts a multi-buyer request into the solver's parameters and limits."""

import math

from solvers import multi_buyer as solver

from ...core.messages import refusal
from ..item_master import DEFAULT_FILL_RATE
from ..limits import MEASURES, Measure, limits_of, member_limits, service_target
from .schemas import Buyer, MultiBuyerHeld, MultiBuyerRequest

_REVIEW_DAYS: float = solver.Buyer._field_defaults["review_days"]


def has_target(request: MultiBuyerRequest, buyer: Buyer) -> bool:
    return any(service_target(name, request, buyer) for name in MEASURES)


def target_of(request: MultiBuyerRequest, buyer: Buyer, name: Measure) -> float:
    """Return the target that holds for a buyer. One with uncertain demand and no target gets the default fill rate."""
    takes_default = name == "fill_rate" and buyer.get("sigma") and not has_target(request, buyer)
    return DEFAULT_FILL_RATE if takes_default else service_target(name, request, buyer)


def has_reorder_points(request: MultiBuyerRequest) -> bool:
    return any(buyer.get("sigma") or buyer.get("lead_time_days") for buyer in request["parameters"]["buyers"])


def _buyer(request: MultiBuyerRequest, own: Buyer, index: int) -> solver.Buyer:
    """A buyer that gives no cost of its own takes the common one."""
    given = request["parameters"]
    try:
        C_pb = own["C_pb"] if "C_pb" in own else given["C_pb"]
        C_hb = own["C_hb"] if "C_hb" in own else given["C_hb"]
        C_sb = own["C_sb"] if "C_sb" in own else given["C_sb"]
    except KeyError as error:
        name = error.args[0]
        raise refusal("buyer_cost_missing", f"parameters.buyers[{index}].{name}", name=name) from None
    certain = solver.Buyer(own["alpha"], own["beta"], C_pb, C_hb, C_sb, 0.0, own.get("lead_time_days", 0.0))
    if not (sigma := own.get("sigma")):
        return certain
    return certain._replace(
        sigma=sigma,
        review_days=own.get("review_days", _REVIEW_DAYS),
        fill_rate=target_of(request, own, "fill_rate"),
        service_level=target_of(request, own, "service_level"),
    )


def parameters_of(request: MultiBuyerRequest) -> solver.Parameters:
    given = request["parameters"]
    buyers = [_buyer(request, own, index) for index, own in enumerate(given["buyers"])]
    return solver.Parameters(
        given.get("P", math.inf), given["theta"], given["C_pv"], given["C_hv"], given["C_sv"], buyers
    )


def solver_limits(request: MultiBuyerRequest, held: MultiBuyerHeld) -> solver.Limits:
    return solver.Limits(
        limits_of(request, held, ("T",))[0],
        member_limits(request, held, "buyers", "n"),
        member_limits(request, held, "buyers", "Q"),
        common_n="common_n" in held,
    )
