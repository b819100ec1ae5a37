"""The default table of results, which has every figure of every reply."""

from collections.abc import Sequence

from ....formats.export.flatten import Flattener
from ....formats.export.table import Cells
from ....formats.reading.shape import Shape
from ....models.base import Model
from ....models.shared_types import members_of
from ..results import Origin, Result
from ..schemas import result_schema
from ..stored import Context
from .base import ImportReport, View, carried_cells, carried_headings

_ALWAYS = ("id", "status", "objective")


class WholeView(View):
    title = "results"

    def __init__(self, model: Model, context: Context, shape: Shape | None = None) -> None:
        """`shape` describes a result, if that has more fields than a batch's."""
        super().__init__(model, context)
        self._flattener = Flattener(shape or result_schema(model).shape, model.members)
        headings = [heading._replace(always=heading.name in _ALWAYS) for heading in self._flattener.headings]
        self.headings = headings + carried_headings(self.kept_names, headings)

    def shows_file_warnings(self, format: str) -> bool:
        return True

    def columns(self, results: Sequence[Result], origins: Sequence[Origin], report: ImportReport) -> Sequence[Cells]:
        columns = self._flattener.columns(results)
        if not self.kept_at:
            return columns
        kept = [
            carried_cells(origin, member, self.kept_at)
            for result, origin in zip(results, origins, strict=True)
            for member in range(len(members_of(result, self.model.members) or [None]))
        ]
        return [*columns, *zip(*kept, strict=True)]
