"""What a sensitivity analysis keeps between its steps, and the parts of its reply. Jobs store these as JSON."""

from typing import Literal, NotRequired, TypedDict

from ...core.fields import Json
from ...core.messages import WarningRecord
from ...models.shared_types import PricedCurrent, Reply, Request
from .kept import Kept
from .schemas import Elasticity, StableRange, Study, Uncertainty, Varied


class Context(TypedDict):
    """Everything that a process needs to solve a chunk, or to write the reply."""

    request: Request
    study: Study
    chart: str | None
    id: NotRequired[str]
    base: NotRequired[Reply]  # This is solved only once the request is known to be within the limit on points.


class Point(TypedDict):
    """The fields of a point that charts and tables read by name. A point that has an error has no figures."""

    varied: list[Varied]
    status: Literal["optimal", "best_found", "error"]
    objective: NotRequired[float]
    regret: NotRequired[float]
    kept: NotRequired[Kept]  # A job stored by an earlier release lacks this field.
    policy: NotRequired[Json]
    current: NotRequired[PricedCurrent]


class Analyses(TypedDict, total=False):
    """The fields of the reply apart from `base` and `points`."""

    elasticities: list[Elasticity]
    stable_ranges: list[StableRange]
    uncertainty: Uncertainty
    warnings: list[WarningRecord]
