"""Caches a request's seasons until the request is released, or until its thread starts on another request."""

import threading
import weakref
from typing import Any, cast

from solvers.retailer_allocation import Season

from ...core.fields import Json
from .schemas import AllocationParameters, AllocationRequest

_latest = threading.local()


class _Parameters(dict[str, Any]):
    """A request's parameters, with the seasons built from them. A copy is a plain dict, and has no seasons."""

    seasons: dict[bool, Season]


def seasons_of(request: AllocationRequest) -> dict[bool, Season]:
    """Return the request's cache, which the caller fills. Its key says whether the formulation is `published`.

    Both formulations are kept, because a comparison switches from one to the other and back.
    """
    given = request["parameters"]
    owner: _Parameters | None = _latest.owner() if hasattr(_latest, "owner") else None
    if owner is not None:
        if owner is cast(object, given) or _differ_only_in_limits(owner, given):
            return owner.seasons
        owner.seasons = {}  # A caller may keep many requests alive, and their seasons would fill the memory.
    owner = _Parameters(given)
    request["parameters"] = cast(AllocationParameters, owner)
    owner.seasons, _latest.owner = {}, weakref.ref(owner)
    return owner.seasons


def _differ_only_in_limits(first: Json, second: Json) -> bool:
    """Return whether two sets of parameters differ only in the retailers' constraints.

    That happens when today's policy is priced without the constraints that it breaks.
    """
    return (
        first.keys() == second.keys()
        and all(first[name] is second[name] for name in first if name != "retailers")
        and len(first["retailers"]) == len(second["retailers"])
        and all(
            one | {"constraints": None} == other | {"constraints": None}
            for one, other in zip(first["retailers"], second["retailers"], strict=True)
        )
    )
