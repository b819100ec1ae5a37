"""Keeps a request's seasons for as long as the request lives, or until its thread turns to another."""

import threading
import weakref
from typing import Any, cast

from solvers.retailer_allocation import Season

from ...core.fields import Json
from .schemas import AllocationParameters, AllocationRequest

_latest = threading.local()


class _Parameters(dict[str, Any]):
    """A request's parameters, which own their seasons. Copies are plain, and own none."""

    seasons: dict[bool, Season]


def seasons_of(request: AllocationRequest) -> dict[bool, Season]:
    """By formulation, since a comparison goes there and back. The caller fills it."""
    given = request["parameters"]
    owner: _Parameters | None = _latest.owner() if hasattr(_latest, "owner") else None
    if owner is not None:
        if owner is cast(object, given) or _differ_only_in_limits(owner, given):
            return owner.seasons
        owner.seasons = {}  # someone may hold many requests at once
    owner = _Parameters(given)
    request["parameters"] = cast(AllocationParameters, owner)
    owner.seasons, _latest.owner = {}, weakref.ref(owner)
    return owner.seasons


def _differ_only_in_limits(first: Json, second: Json) -> bool:
    """As when today's policy is priced without the constraints that it breaks."""
    return (
        first.keys() == second.keys()
        and all(first[name] is second[name] for name in first if name != "retailers")
        and len(first["retailers"]) == len(second["retailers"])
        and all(
            one | {"constraints": None} == other | {"constraints": None}
            for one, other in zip(first["retailers"], second["retailers"], strict=True)
        )
    )
