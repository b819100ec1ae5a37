"""The warnings of a multi-buyer reply."""

from collections.abc import Iterator

from ...core.errors import listed
from ...core.messages import WarningRecord, warning
from ..item_master import DEFAULT_FILL_RATE, LOW_FILL_RATE
from ..members import ids_of
from .inputs import has_target
from .schemas import MultiBuyerOutcome, MultiBuyerRequest

_SERIES_RANGE = 0.3  # The paper's series are good up to about this value of (theta + alpha) T.


def about_published(request: MultiBuyerRequest, best: MultiBuyerOutcome) -> Iterator[WarningRecord]:
    given = request["parameters"]
    zT = (given["theta"] + sum(buyer["alpha"] for buyer in given["buyers"])) * best["policy"]["T"]
    if zT > _SERIES_RANGE:
        yield warning("buyers_published_series_range", limit=_SERIES_RANGE, value=zT)
    if zT > 0:
        yield warning("buyers_published_decay_cost")
    if "P" in given:
        yield warning("buyers_published_vendor_stock")
    if any(buyer.get("sigma") for buyer in given["buyers"]):
        yield warning("buyers_published_certain_demand")


def about_service(request: MultiBuyerRequest, best: MultiBuyerOutcome) -> Iterator[WarningRecord]:
    buyers = request["parameters"]["buyers"]
    named = list(zip(ids_of(buyers), buyers, strict=True))
    if ids := [name for name, own in named if own.get("sigma") and not has_target(request, own)]:
        yield warning("buyers_default_fill_rate", ids=listed(ids), fill_rate=DEFAULT_FILL_RATE)
    if ids := [name for name, own in named if own.get("sigma") and "lead_time_days" not in own]:
        yield warning("buyers_no_lead_time", ids=listed(ids))
    if ids := [name for name, own in named if not own.get("sigma") and has_target(request, own)]:
        yield warning("buyers_certain_demand", ids=listed(ids))
    if (lowest := best["metrics"].get("fill_rate", 1.0)) < LOW_FILL_RATE * (1 - 1e-9):
        yield warning("buyers_low_fill_rate", fill_rate=lowest)
