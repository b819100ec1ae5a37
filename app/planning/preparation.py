"""Reads a plan's inputs, learns from the whole catalogue, and cuts it into chunks that can then run anywhere."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Any, cast

import numpy as np

from solvers.replay.items import Schedule

from ..analyses.batch.stored import ChunkCodec
from ..core.deadline import stoppable
from ..core.errors import listed
from ..core.messages import refusal
from ..demand.learning import Sample
from ..demand.series import loose_key
from ..execution.chunked_work import Chunk, Plan
from ..inputs.item_keys import ItemKey
from ..tables.files.source import Upload
from .deciding import Deciding
from .decisions import Decision
from .intake import Catalogue, read_catalogue
from .intake.schemas import MODEL
from .schemas import DEFAULT_REPLAN_DAYS
from .stored import PlanChunk, PlanContext, StoredPlan
from .work import LABELS, Planning

# An item's replay takes some milliseconds, and a chunk must stay small enough to send to another process.
_ITEMS_A_CHUNK, _FIGURES_A_CHUNK = 125, 200_000


def _chunks(catalogue: Catalogue, sample: Sample, decisions: Mapping[int, Decision]) -> Iterator[Chunk]:
    codec, sales = ChunkCodec.of(catalogue.context), catalogue.sales
    most = int(np.clip(_FIGURES_A_CHUNK // max(len(sales.names), 1), 1, _ITEMS_A_CHUNK))
    for chunk in catalogue.chunks:
        items = codec.decode(chunk.payload)
        for first in list(items)[::most]:
            own = [items[number] for number in range(first, first + most) if number in items]
            rows = slice(first - 1, first - 1 + len(own))
            in_stock = None if sales.in_stock is None else sales.in_stock[rows]
            facts, has_history = catalogue.facts[rows], sales.has_history[rows]
            decided = [decisions.get(place, {}) for place in range(rows.start, rows.stop)]
            part = PlanChunk(
                codec.encode(first, own), facts, decided, has_history, sample.groups[rows], sales.demand[rows], in_stock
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
        "weight": options.get("weight", "units"),
        "has_new_suppliers": False,
        "curve": [],
        "suppliers": [],
        "has_stock": any(one.stock for one in facts),
    }
    if "min_saving" in options:
        stored["min_saving"] = options["min_saving"]
    context = cast(PlanContext, {**catalogue.context, "plan": stored})
    work = Planning(MODEL, context)
    work.show_as(options.get("view"), format)  # A view that cannot be given is refused before the long part.
    sample = catalogue.sales.sample(facts, periods)
    deciding = Deciding(catalogue, sample, schedule, options)
    deciding.decide(stored)
    stored["has_new_suppliers"] = any("source" in item.decision for item in deciding.items)
    context["notes"] = context["notes"] | {"warnings": [*deciding.warnings, *context["notes"]["warnings"]]}
    plan = Plan[Planning](_chunks(catalogue, sample, {item.place: item.decision for item in deciding.items}))
    plan.work = work
    return plan


def plan_catalogue(uploads: Mapping[str, Upload], options: Mapping[str, Any], format: str = "json") -> Plan[Planning]:
    if "item" in options:
        raise refusal("item_needs_svg", field="item")
    with closing(read_catalogue(uploads, options)) as catalogue:
        return _prepared(catalogue, options, format)


def _number_of(catalogue: Catalogue, name: str) -> int:
    """Return the number of the item that the option `item` names."""
    names = [ItemKey(one.id, one.location, one.variant).name for one in stoppable(catalogue.facts)]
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
        number, last = _number_of(catalogue, options["item"]), 0
        with closing(_prepared(catalogue, options, "svg")) as plan:
            for chunk in plan:
                if number <= (last := last + chunk.size):
                    break
            return plan.work.chart_of(chunk.payload, number)
