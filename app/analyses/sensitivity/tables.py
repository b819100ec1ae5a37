"""Turns a sensitivity reply into tables, for CSV or a workbook."""

from collections.abc import Iterable, Sequence
from typing import Any, Final

from ...core.fields import Json
from ...formats.export.flatten import Flattener
from ...formats.export.table import Heading, Table, notes_table
from ...models.base import Model
from ...models.shared_types import Reply
from .axes import Sweep
from .schemas import point_schema
from .stored_types import Analyses, Point

_QUANTILE_FIELDS: Final = ("objective", "regret")
_DRAW_FIELDS: Final = ("samples", "draws", "infeasible", "base_policy_infeasible")
_VARIED_HEADINGS = (Heading("parameter"), Heading("value", "number"), Heading("change", "number", "fraction"))


def _points_table(model: Model, sweep: Sweep, blocks: Iterable[list[Point]]) -> Table:
    """Return a row for each point. It starts with three columns for each input that moves."""
    flattener = Flattener(point_schema(model).shape, model.members)
    width = len(sweep.targets) if sweep.grid else max(map(len, sweep.axes), default=0)
    labels = [(index, heading) for index in range(width) for heading in _VARIED_HEADINGS]
    headings = [heading._replace(name=f"{heading.name}_{index + 1}") if index else heading for index, heading in labels]
    table = Table("points", [*headings, *flattener.headings])
    for points in blocks:
        varied = [
            [point["varied"][index].get(heading.name) if index < len(point["varied"]) else None for point in points]
            for index, heading in labels
        ]
        table.add(flattener.columns(points, varied))
    return table


def _table_of(title: str, entries: Sequence[Json]) -> Table:
    """Return a table with a row for each entry, and a column for each field that any entry has."""
    names = list(dict.fromkeys(name for entry in entries for name in entry))
    names.sort(key=lambda name: name == "max")  # This keeps max after min, even if the first entry has no min.
    texts = {name for entry in entries for name, value in entry.items() if isinstance(value, str)}
    headings = [Heading(name, "string" if name in texts else "number") for name in names]
    return Table(title, headings, [[entry.get(name) for name in names] for entry in entries])


def tables_of(
    model: Model, sweep: Sweep, base: Reply, blocks: Iterable[list[Point]], analyses: Analyses
) -> tuple[list[Table], Table]:
    """Return a table for each part of the reply, and a table of notes on the base policy.

    Reading `blocks` to its end fills in `analyses`, so the points must be read first.
    """
    points = _points_table(model, sweep, blocks)
    lists: dict[str, Sequence[Json]] = {
        "elasticities": analyses.get("elasticities", []),
        "stable_ranges": analyses.get("stable_ranges", []),
    }
    if uncertainty := analyses.get("uncertainty"):
        lists |= {
            "indices": uncertainty["indices"],
            "quantiles": [{"of": name, **uncertainty[name]} for name in _QUANTILE_FIELDS if name in uncertainty],
            "counts": [{**entry, "count": " ".join(map(str, entry["count"]))} for entry in uncertainty["counts"]],
            "draws": [{name: uncertainty[name] for name in _DRAW_FIELDS}],
        }
    lists["warnings"] = [{"code": warning["code"], "message": warning["message"]} for warning in analyses["warnings"]]
    tables = [_table_of(title, entries) for title, entries in lists.items() if entries]
    if sweep.size:
        tables.insert(0, points)
    else:
        points.close()

    notes: list[tuple[str, Any]] = [(name, base[name]) for name in ("model", "formulation", "status", "sense")]
    notes.append((f"base objective [{model.reply_spec.unit}]", base["objective"]))
    for name, value in base["policy"].items():
        notes.append((f"base {name}", ", ".join(f"{x:.6g}" for x in value) if isinstance(value, list) else value))
    return tables, notes_table("summary", notes + [("warning", warning["message"]) for warning in base["warnings"]])
