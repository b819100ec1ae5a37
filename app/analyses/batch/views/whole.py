"""Every figure of every reply."""

from collections.abc import Sequence

from ....formats.export.flatten import Flattener
from ....formats.export.table import Cells
from ....models.base import Model
from ....models.shared_types import members_of
from ...tables.scan import CarriedColumn
from ..records import Result
from ..schemas import result_schema
from .base import Carried, Remarks, View, carried_headings, cells_of

_ALWAYS = ("id", "status", "objective")


class WholeView(View):
    title = "results"

    def __init__(self, model: Model, carried: Sequence[CarriedColumn]) -> None:
        super().__init__(model, carried)
        self._flattener = Flattener(result_schema(model).shape, model.members)
        headings = [heading._replace(always=heading.name in _ALWAYS) for heading in self._flattener.headings]
        self.headings = headings + carried_headings([self.names[at] for at in self.kept], headings)

    def columns(self, replies: Sequence[Result], carried: Sequence[Carried], remarks: Remarks) -> Sequence[Cells]:
        kept = [
            cells_of(own, member, self.kept)
            for reply, own in zip(replies if self.kept else (), carried, strict=False)
            for member in range(len(members_of(reply, self.model.members) or [None]))
        ]
        return [*self._flattener.columns(replies), *zip(*kept, strict=True)]
