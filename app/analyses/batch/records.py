"""What a batch keeps between its steps. Jobs store these, so what an earlier release lacked is optional."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from ...core.errors import Failure
from ...core.messages import WarningRecord
from ...models.shared_types import Reply
from ..tables.items import StoredTable
from ..tables.scan import CarriedColumn, TableAccount
from .schemas import Joined, Kept


class Notes(TableAccount):
    """The part of the summary that is known before any item is solved."""

    history: NotRequired[Joined]


class Context(TypedDict):
    """What the items share."""

    notes: Notes
    carried: NotRequired[list[CarriedColumn]]
    table: NotRequired[StoredTable]
    defaults: NotRequired[str]  # of a JSON batch, as text
    view: NotRequired[str]


class _Labels(TypedDict, total=False):
    id: str
    kept: list[Kept]


class Planned(_Labels, Reply):
    pass


class Failed(_Labels):
    status: Literal["error"]
    error: Failure
    warnings: NotRequired[list[WarningRecord]]  # in a table's first row: those about the whole file


Result = Planned | Failed
