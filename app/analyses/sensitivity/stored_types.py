"""What a sensitivity request keeps between its steps, and the parts of its reply. Jobs store these."""

from typing import Literal, NotRequired, TypedDict

from ...core.fields import Json
from ...core.messages import WarningRecord
from ...models.shared_types import PricedCurrent, Reply, Request
from .schemas import Elasticity, StableRange, Study, Uncertainty, Varied


class Context(TypedDict):
    request: Request
    study: Study
    chart: str | None
    id: NotRequired[str]
    base: NotRequired[Reply]  # once the request is known to be within the limits


class Point(TypedDict):
    """What charts and tables pick by name. One with an error has no figures."""

    varied: list[Varied]
    status: Literal["optimal", "best_found", "error"]
    objective: NotRequired[float]
    regret: NotRequired[float]
    policy: NotRequired[Json]
    current: NotRequired[PricedCurrent]


class Analyses(TypedDict, total=False):
    """The reply beside its base and its points."""

    elasticities: list[Elasticity]
    stable_ranges: list[StableRange]
    uncertainty: Uncertainty
    warnings: list[WarningRecord]
