"""A sensitivity reply as tables."""

from collections.abc import Iterable, Sequence
from typing import Any, Final

from ...core.fields import Json
from ...formats.export.flatten import Flattener
from ...formats.export.table import Heading, Table, notes_table
from ...models.base import Model
from ...models.shared_types import Reply
from .axes import Sweep
from .schemas import (
    point_schema,
)
from .stored_types import Analyses, Point

_SPREADS: Final = ("objective", "regret")
_DRAWS: Final = ("samples", "draws", "infeasible", "base_policy_infeasible")
_VARIED = (Heading("parameter"), Heading("value", "number"), Heading("change", "number", "fraction"))


def _points_table(model: Model, sweep: Sweep, blocks: Iterable[list[Point]]) -> Table:
    flattener = Flattener(point_schema(model).shape, model.members)
    width = len(sweep.targets) if sweep.grid else max(map(len, sweep.axes), default=0)
    labels = [(index, heading) for index in range(width) for heading in _VARIED]
    headings = [heading._replace(name=f"{heading.name}_{index + 1}") if index else heading for index, heading in labels]
    table = Table("points", [*headings, *flattener.headings])
    for points in blocks:
        varied = [
            [point["varied"][index].get(heading.name) if index < len(point["varied"]) else None for point in points]
            for index, heading in labels
        ]
        table.add(flattener.columns(points, varied))
    return table


def _listed(title: str, entries: Sequence[Json]) -> Table:
    names = list(dict.fromkeys(name for entry in entries for name in entry))
    names.sort(key=lambda name: name == "max")
    texts = {name for entry in entries for name, value in entry.items() if isinstance(value, str)}
    headings = [Heading(name, "string" if name in texts else "number") for name in names]
    return Table(title, headings, [[entry.get(name) for name in names] for entry in entries])


def tables_of(
    model: Model, sweep: Sweep, base: Reply, blocks: Iterable[list[Point]], analyses: Analyses
) -> tuple[list[Table], Table]:
    """`analyses` is complete once `blocks` has run out."""
    points = _points_table(model, sweep, blocks)
    lists: dict[str, Sequence[Json]] = {
        "elasticities": analyses.get("elasticities", []),
        "stable_ranges": analyses.get("stable_ranges", []),
    }
    if drawn := analyses.get("uncertainty"):
        lists |= {
            "indices": drawn["indices"],
            "quantiles": [{"of": name, **drawn[name]} for name in _SPREADS if name in drawn],
            "counts": [{**entry, "count": " ".join(map(str, entry["count"]))} for entry in drawn["counts"]],
            "draws": [{name: drawn[name] for name in _DRAWS}],
        }
    lists["warnings"] = [{"code": warning["code"], "message": warning["message"]} for warning in analyses["warnings"]]
    tables = [_listed(title, entries) for title, entries in lists.items() if entries]
    if sweep.size:
        tables.insert(0, points)
    else:
        points.close()

    notes: list[tuple[str, Any]] = [(name, base[name]) for name in ("model", "formulation", "status", "sense")]
    notes.append((f"base objective [{model.reply_spec.unit}]", base["objective"]))
    for name, value in base["policy"].items():
        notes.append((f"base {name}", ", ".join(f"{x:.6g}" for x in value) if isinstance(value, list) else value))
    return tables, notes_table("summary", notes + [("warning", warning["message"]) for warning in base["warnings"]])
