"""Splits a sensitivity request into chunks of solves, solves each chunk, and puts the reply together."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, cast

import orjson

from ...core.errors import Refusal
from ...core.meanings import field_list
from ...core.messages import refusal, warning
from ...core.settings import get_settings
from ...execution.chunked_work import Chunk, Plan, Work
from ...execution.pool import NO_POOL, Pool
from ...formats.charts.panels import Chart
from ...formats.charts.render import draw
from ...formats.encoding import encode
from ...formats.export.table import Table
from ...formats.export.table_file import table_bytes
from ...models.base import Model
from ...models.shared_types import Outcome, Request, outcome_in, without_id
from ..effort import effort_of
from . import local
from .axes import Sweep, is_default
from .charts import chart_of, chart_points
from .kept import kept_at
from .schemas import Study, request_schema
from .stored_types import Analyses, Context
from .tables import tables_of
from .targets import Target, every_parameter, moved
from .uncertainty import SaltelliDesign

_SOLVES_PER_CHUNK = 400
_SOLVES_PER_RANGE = 80
_MEMBERS_AT_FULL_LIMIT = 20  # With more members than this, the limit on points falls in proportion.
_POINT_FIELDS = (
    "status", "objective", "bound", "gap", "policy", "breakdown", "metrics", "current", "comparisons", "warnings",
    "continuous",
)  # fmt: skip


class Sensitivity(Work[Context]):
    """A sensitivity analysis of one request.

    A chunk is the JSON list [section, start, stop], which names a range of entries in one section of the reply. Its
    result is the section's name, a newline, and those entries as a JSON list.
    """

    kind = "sensitivity"
    formats = ("json", "csv", "xlsx", "svg")

    def __init__(self, model: Model, context: Context) -> None:
        super().__init__(model, context)
        self.request, self.study = context["request"], context["study"]
        self.sweep = Sweep(model, self.request, self.study)
        self.design = SaltelliDesign(model, self.request, self.study)
        self.included = self.study.get("include", ["elasticities", "stable_ranges"] if is_default(self.study) else [])

    @cached_property
    def base(self) -> Outcome:
        return outcome_in(self.context["base"])

    @cached_property
    def targets(self) -> list[Target]:
        """The inputs that get an elasticity and a stable range.

        They are every parameter, and any other continuous input of the optimum that the request moves.
        """
        named = [
            target
            for target in (*self.sweep.targets, *self.design.targets)
            if target.is_set and target.shape.kind != "integer" and target.paths[0][0] != "current"
        ]
        return list({target.label: target for target in (*every_parameter(self.model, self.request), *named)}.values())

    def sections(self) -> Iterator[tuple[str, int, int]]:
        """Yield each section of the reply: its name, its number of entries, and roughly the solves for each entry."""
        yield "points", self.sweep.size, 1
        if "elasticities" in self.included:
            yield "elasticities", len(self.targets), 2
        if "stable_ranges" in self.included:
            yield (
                "stable_ranges",
                len(self.targets) if self.model.count_to_choose(self.request) else 0,
                _SOLVES_PER_RANGE,
            )
        yield "uncertainty", self.design.rows, self.design.solves_per_row

    def _solve_point(self, index: int) -> bytes:
        """Return one point of the sweep as JSON. A point that cannot be solved holds its error."""
        moves = self.sweep.moves(index)
        point: dict[str, Any] = {"varied": [move.described() for move in moves]}
        kept = {}
        try:
            request = moved(self.model, self.request, moves)
            kept["kept"] = kept_at(self.model, self.request, self.base, request)
            kept_policy = self.model.best_if_feasible(request, self.model.decisions_to_keep(request, self.base))
            reply = self.model.solve(request, by_count=False, incumbent=kept_policy)
            figures = {name: part for name, part in reply.items() if name in _POINT_FIELDS}
            if base := self.base["objective"]:
                figures["objective_change"] = (reply["objective"] - base) / abs(base)
            if kept_policy:
                figures["regret"] = self.model.saving(reply, kept_policy)
            return encode(point | figures | kept)
        except Refusal as error:
            return encode(point | {"status": "error", "error": error.as_failure()} | kept)

    def run(self, payload: bytes) -> bytes:
        section, start, stop = orjson.loads(payload)
        if section == "points":
            return b"points\n[" + b",".join(map(self._solve_point, range(start, stop))) + b"]"
        entries: list[Any]
        if section == "uncertainty":
            entries = [self.design.solve_row(row, self.base) for row in range(start, stop)]
        else:
            analyse = local.elasticity if section == "elasticities" else local.stable_range
            entries = [analyse(self.model, self.request, self.base, target) for target in self.targets[start:stop]]
        return section.encode() + b"\n" + orjson.dumps(entries)  # type: ignore[no-any-return]

    def _gather(self, results: Iterable[bytes], analyses: Analyses) -> Iterator[bytes]:
        """Yield each chunk's points as a JSON list. After the last, fill `analyses` with the rest of the reply."""
        gathered: dict[str, list[Any]] = defaultdict(list)
        for result in results:
            section, _, entries = result.partition(b"\n")
            if section == b"points":
                yield entries
            else:
                gathered[section.decode()] += orjson.loads(entries)
        warnings = []
        if "elasticities" in self.included:
            found = gathered["elasticities"]
            analyses["elasticities"] = sorted(filter(None, found), key=lambda entry: -abs(entry["elasticity"]))
            if missing := [target.label for target, entry in zip(self.targets, found, strict=True) if not entry]:
                warnings.append(warning("sensitivity_no_elasticity", paths=field_list(missing)))
        if "stable_ranges" in self.included:
            analyses["stable_ranges"] = gathered["stable_ranges"]
        if self.design.rows:
            analyses["uncertainty"], more = self.design.summarise(gathered["uncertainty"])
            warnings += more
        analyses["warnings"] = warnings

    def as_json(self, results: Iterable[bytes]) -> Iterator[bytes]:
        analyses: Analyses = {}
        yield b'{"base":' + encode(self.context["base"]) + b',"points":['
        for index, points in enumerate(self._gather(results, analyses)):
            separator = b"," if index else b""
            yield separator + points[1:-1]
        yield b"]," + encode(analyses)[1:]

    def as_tables(self, results: Iterable[bytes]) -> tuple[list[Table], Table]:
        analyses: Analyses = {}
        return tables_of(
            self.model, self.sweep, self.context["base"], map(orjson.loads, self._gather(results, analyses)), analyses
        )

    def as_chart(self, results: Iterable[bytes]) -> Chart:
        analyses: Analyses = {}
        stored = (point for block in self._gather(results, analyses) for point in orjson.loads(block))
        points = chart_points(self.model, self.request, stored)
        return chart_of(self.model, self.context, self.sweep, points, analyses)

    def render(self, results: Iterable[bytes], format: str, pool: Pool = NO_POOL) -> Iterator[bytes]:
        if format == "json":
            yield from self.as_json(results)
        elif format == "svg":
            yield draw(self.as_chart(results))
        else:
            yield from table_bytes(*self.as_tables(results), format=format)


def _require_within_limit(work: Sensitivity, members: int) -> None:
    """Refuse an analysis that needs more points and draws than the settings allow."""
    needed = work.sweep.size + work.design.rows * work.design.solves_per_row
    limit = get_settings().max_points * _MEMBERS_AT_FULL_LIMIT // max(members, _MEMBERS_AT_FULL_LIMIT)
    if needed > limit:
        shown = f"{needed:,}" if needed < 10**30 else "more than 1e30"
        scaled = f" for {members:,} {work.model.members}" if members > _MEMBERS_AT_FULL_LIMIT else ""
        raise refusal(
            "sensitivity_too_many_points",
            "vary" if work.sweep.size > limit else "samples",
            needed=shown,
            for_members=scaled,
            limit=limit,
        )


def plan_sensitivity(model: Model, document: Any, chart: str | None = None) -> Plan[Sensitivity]:
    """Check a request, solve its base, and return the plan of its chunks."""
    fields = request_schema(model).read(document)
    study = cast(Study, {name: fields.pop(name) for name in Study.__annotations__ if name in fields})
    given, item = without_id(cast(Request, fields))
    work = Sensitivity(model, {"request": given, "study": study, "chart": chart, "id": item})
    members = len(given["parameters"].get(model.members, ()))
    _require_within_limit(work, members)
    if chart and not (work.design.rows if chart == "sobol" else work.sweep.size):
        raise refusal(
            "sensitivity_chart_lacks_study", "chart", chart=chart, needed="uncertain" if chart == "sobol" else "vary"
        )
    work.context["base"] = orjson.loads(encode(model.solve(given)))

    def chunks() -> Iterator[Chunk]:
        rows = effort_of(model, given).rows
        for section, entries, solves in work.sections():
            step = max(_SOLVES_PER_CHUNK // (solves * rows), 1)
            for start in range(0, entries, step):
                stop = min(start + step, entries)
                # Progress counts each draw of a row, and each entry of the other sections.
                size = (stop - start) * (solves if section == "uncertainty" else 1)
                yield Chunk(size, orjson.dumps([section, start, stop]))

    plan = Plan[Sensitivity](chunks())
    plan.work = work
    return plan
