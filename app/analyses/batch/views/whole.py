"""Every figure of every reply."""

from collections.abc import Sequence

from app.analyses.batch.records import Result
from app.analyses.batch.schemas import result_schema
from app.analyses.batch.views.base import Carried, View, carried_headings, cells_of
from app.analyses.tables.scan import CarriedColumn
from app.formats.export.flatten import Flattener
from app.formats.export.table import Table
from app.models.base import Model
from app.models.records import members_of

_ALWAYS = ("id", "status", "objective")


class WholeView(View):
    def __init__(self, model: Model, carried: Sequence[CarriedColumn]) -> None:
        super().__init__(model, carried)
        self._flattener = Flattener(result_schema(model).shape, model.members)
        headings = [heading._replace(always=heading.name in _ALWAYS) for heading in self._flattener.headings]
        self.table = Table("results", headings + carried_headings([self.names[at] for at in self.kept], headings))

    def add(self, replies: Sequence[Result], carried: Sequence[Carried]) -> None:
        kept = [
            cells_of(own, member, self.kept)
            for reply, own in zip(replies if self.kept else (), carried, strict=False)
            for member in range(len(members_of(reply, self.model.members) or [None]))
        ]
        self.table.add([*self._flattener.columns(replies), *zip(*kept, strict=True)])
