"""What a batch has for each item once it is solved."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, NotRequired

from typing_extensions import TypedDict

from ...core.errors import Failure
from ...core.messages import WarningRecord
from ...models.shared_types import Reply
from ...tables.cells import Cell
from .schemas import Kept


class _Labels(TypedDict, total=False):
    id: str
    kept: list[Kept]


class Planned(_Labels, Reply):
    pass


class Failed(_Labels):
    status: Literal["error"]
    error: Failure
    warnings: NotRequired[list[WarningRecord]]  # A table's first row gets the warnings about the whole file.


Result = Planned | Failed


class Origin(NamedTuple):
    """Where an item stood in the input, and the cells that it carries into the results."""

    row: int
    carried: Sequence[Sequence[Cell]] = ()  # The carried cells of the item, or of each of its members.

    def cells_of(self, member: int) -> Sequence[Cell]:
        return self.carried[member] if member < len(self.carried) else ()
