"""Reads a plan's inputs, learns from the whole catalogue, and cuts it into chunks that can then run anywhere."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Any

import numpy as np

from solvers.replay.calibration import Lesson, lessons
from solvers.replay.items import Schedule, StockedItem
from solvers.replay.replaying import replayed_lessons

from ..analyses.batch.items import ItemReader
from ..analyses.batch.stored import ChunkCodec
from ..core.deadline import checkpoint, stoppable
from ..core.errors import listed
from ..core.messages import WarningRecord, refusal, warning
from ..demand.learning import Sample, history_warnings
from ..demand.series import loose_key
from ..execution.chunked_work import Chunk, Plan
from ..inputs.item_keys import ItemKey
from ..tables.files.source import Upload
from .intake import Catalogue, read_catalogue
from .intake.schemas import MODEL
from .items import PlannedItem, planned_item
from .schemas import DEFAULT_REPLAN_DAYS
from .stored import PlanChunk, PlanContext, StoredPlan, encode_lesson
from .work import LABELS, Planning

# An item's replay takes some milliseconds, and a chunk must stay small enough to send to another process.
_ITEMS_A_CHUNK, _FIGURES_A_CHUNK = 125, 200_000


def _sampled_items(catalogue: Catalogue, sample: Sample) -> dict[int, StockedItem]:
    """Return the sampled items that can be planned, by their row in the sample."""
    reader, found = ItemReader(MODEL, catalogue.context), {}
    row_of = {place: row for row, place in enumerate(sample.rows.tolist())}
    for chunk in catalogue.chunks:
        for item in reader.items_in(chunk.payload):
            place = item.number - 1
            if place in row_of and isinstance(planned := planned_item(item, catalogue.facts[place]), PlannedItem):
                found[row_of[place]] = planned.stocked
    return found


def _lessons(
    catalogue: Catalogue, sample: Sample, schedule: Schedule, *, replays: bool
) -> tuple[list[Lesson], list[WarningRecord]]:
    """Return the lessons of the replay and of today, and the warnings about what the history cannot show."""
    if not len(sample.rows):
        return [], [warning("no_history_to_replay")] if replays else []
    items = _sampled_items(catalogue, sample)
    learnt = lessons(sample.history, items, schedule, sample.group_count)
    checkpoint()
    replayed = replayed_lessons(learnt, list(items.values()), schedule) if items else []
    warnings = list(history_warnings(catalogue.sales.periods(catalogue.as_of)))
    if items and not replayed:
        warnings.insert(0, warning("history_too_short_to_replay", periods=sample.history.periods))
    return [*(replayed if replays else ()), learnt[-1]], warnings


def _chunks(catalogue: Catalogue, sample: Sample) -> Iterator[Chunk]:
    codec, sales = ChunkCodec.of(catalogue.context), catalogue.sales
    most = int(np.clip(_FIGURES_A_CHUNK // max(len(sales.names), 1), 1, _ITEMS_A_CHUNK))
    for chunk in catalogue.chunks:
        items = codec.decode(chunk.payload)
        for first in list(items)[::most]:
            own = [items[number] for number in range(first, first + most) if number in items]
            rows = slice(first - 1, first - 1 + len(own))
            in_stock = None if sales.in_stock is None else sales.in_stock[rows]
            facts, has_history = catalogue.facts[rows], sales.has_history[rows]
            part = PlanChunk(
                codec.encode(first, own), facts, has_history, sample.groups[rows], sales.demand[rows], in_stock
            )
            yield Chunk(len(own), part.encode())


def _prepared(catalogue: Catalogue, options: Mapping[str, Any], format: str) -> Plan[Planning]:
    periods, facts = catalogue.sales.periods(catalogue.as_of), catalogue.facts
    schedule = Schedule(
        periods.year, float(options.get("replan_days", DEFAULT_REPLAN_DAYS)), options.get("lost_sales", False)
    )
    stored: StoredPlan = {
        "periods": list(periods),
        "replan_days": schedule.replan_days,
        "lost_sales": schedule.lost_sales,
        "lessons": [],
        "labels": [name for name in LABELS if any(getattr(one, name) for one in facts)],
        "has_stock": any(one.stock for one in facts),
    }
    context: PlanContext = {**catalogue.context, "plan": stored}
    work = Planning(MODEL, context)
    work.show_as(options.get("view"), format)  # A view that cannot be given is refused before the long part.
    sample = catalogue.sales.sample(facts, periods)
    learnt, warnings = _lessons(catalogue, sample, schedule, replays=options.get("replay", True))
    stored["lessons"] = [*map(encode_lesson, learnt)]
    context["notes"] = context["notes"] | {"warnings": [*warnings, *context["notes"]["warnings"]]}
    plan = Plan[Planning](_chunks(catalogue, sample))
    plan.work = work
    return plan


def plan_catalogue(uploads: Mapping[str, Upload], options: Mapping[str, Any], format: str = "json") -> Plan[Planning]:
    if "item" in options:
        raise refusal("item_needs_svg", field="item")
    with closing(read_catalogue(uploads, options)) as catalogue:
        return _prepared(catalogue, options, format)


def _number_of(catalogue: Catalogue, name: str | None) -> int:
    """Return the number of the item that the option `item` names. A catalogue of one item needs no name."""
    names = [ItemKey(one.id, one.location, one.variant).name for one in stoppable(catalogue.facts)]
    if name is None:
        if len(names) > 1:
            raise refusal("chart_needs_item", field="item", name=names[0])
        return 1
    if name in names:
        return names.index(name) + 1
    wanted = loose_key((name,))
    alike = [own for own, one in zip(names, stoppable(catalogue.facts), strict=True) if loose_key((one.id,)) == wanted]
    if len(alike) != 1:
        raise refusal("chart_item_unknown", field="item", name=name, known=listed(alike or names, 5))
    return names.index(alike[0]) + 1


def chart_item(uploads: Mapping[str, Upload], options: Mapping[str, Any]) -> bytes:
    """Learn from the whole catalogue, but replay and draw only one item."""
    with closing(read_catalogue(uploads, options)) as catalogue:
        number, last = _number_of(catalogue, options.get("item")), 0
        with closing(_prepared(catalogue, options, "svg")) as plan:
            for chunk in plan:
                if number <= (last := last + chunk.size):
                    break
            return plan.work.chart_of(chunk.payload, number)
