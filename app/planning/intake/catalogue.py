"""Makes the catalogue that a plan works on: each item's facts, its history, and its request as a batch stores it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from typing import cast

from ...analyses.batch.intake import cut_into_chunks
from ...analyses.batch.stored import ChunkCodec, Context, PendingItem, StoredInput
from ...analyses.batch.tally import InputSummary
from ...analyses.batch.work import Batch
from ...core.messages import WarningRecord, refusal, warning
from ...execution.chunked_work import Plan
from ...inputs.amendment import SPLIT
from ...inputs.history.kind import HISTORY
from ...inputs.history.profile import span_of
from ...inputs.join import MOST_LISTED
from ...inputs.kinds import Entry
from ...inputs.supply.terms import SUPPLY
from ...tables.files.source import Upload
from ...units.vocabulary import standard_measure
from .reading import InputReader
from .records import Catalogue, ItemFacts, Sales, StockOnHand
from .schemas import MODEL
from .supply import ItemSupply
from .uploads import Options

_HISTORY = StoredInput(name="history", provides=[*HISTORY.provides])
_SUPPLY = StoredInput(name=SUPPLY, provides=["terms"])
_SPLIT = StoredInput(name=SPLIT, provides=[])


def _entry(reader: InputReader, index: int, rate: float, deviation: float) -> Entry | None:
    """Return what the history gives an item. With None, it warns that it keeps its own demand or has none."""
    item = reader.listing.items[index]
    if item.is_discontinued:
        return Entry({"demand_rate": 0.0, "demand_deviation": 0.0}, [warning("item_is_discontinued")])
    if math.isnan(rate):
        return Entry({}) if item.has_own_demand and not reader.has_history else None
    values = {"demand_rate": rate, "demand_deviation": None if math.isnan(deviation) else deviation}
    theirs = reader.histories.measures.get(index)
    if theirs and item.measure and standard_measure(item.measure) != theirs:
        return Entry(values, [warning("measures_differ", own=item.measure, theirs=theirs, input="history")])
    return Entry(values)


def _pending(reader: InputReader, supply: ItemSupply, joined: Sequence[StoredInput]) -> Iterator[PendingItem]:
    rates, deviations = reader.histories.plain_figures()
    for index, (item, rate, deviation) in enumerate(
        zip(reader.listing.pending(), rates.tolist(), deviations.tolist(), strict=True)
    ):
        entries = [_entry(reader, index, rate, deviation)]
        if _SUPPLY in joined:
            entries.append(supply.entry(index))
        if _SPLIT in joined:
            entries.append(Entry({}) if reader.listing.items[index].is_split else None)
        yield item._replace(matches=[{"": entry} for entry in entries])


def _require_demand(reader: InputReader) -> None:
    items = reader.listing.items
    if reader.histories.calendar.names or any(item.has_own_demand for item in items):
        return
    if reader.has_history:
        raise reader.histories.no_whole_period(reader.window, "history")
    if not items or not all(item.faults for item in items):
        raise refusal("no_demand", field="history")


def _context(
    reader: InputReader, sales: Sales, sections: Mapping[str, object], warnings: Sequence[WarningRecord]
) -> Context:
    context, histories = reader.listing.context, reader.histories
    found = {**context["notes"], **reader.sections, **sections}
    found["warnings"] = [*context["notes"]["warnings"], *reader.warnings, *histories.warnings, *warnings]
    if sales.names:
        pairs = zip(reader.listing.items, sales.has_history, strict=True)
        absent = [item.key.name for item, has in pairs if not (has or item.is_discontinued)]
        found["warnings"] += reader.master.warnings_of_absent(len(absent)) if reader.master else []
        counts = {"matched": int(sales.has_history.sum()), "only_in_items": absent[:MOST_LISTED]}
        found["history"] = span_of(histories.calendar) | histories.section | counts
    return context | {"notes": cast(InputSummary, found)}


def catalogue_from(reader: InputReader) -> Catalogue:
    reader.read_items()
    reader.join_history()
    if not reader.faults:
        with reader.collecting_faults():
            _require_demand(reader)
    supply, stocks, items = reader.join_supply(), reader.join_stock(), reader.listing.items
    reader.histories.forget([index for index, item in enumerate(items) if item.is_discontinued])
    on_hand: list[StockOnHand | None] = [None] * len(items)
    with reader.collecting_faults():
        on_hand = list(stocks.stocks())
    facts = [
        ItemFacts(*item.key, item.supplier, item.group, stock, stocks.item_warnings.get(index, ()))
        for index, (item, stock) in enumerate(zip(items, on_hand, strict=True))
    ]
    joined = [_HISTORY, _SUPPLY] if supply.sections else [_HISTORY]
    if any(item.is_split for item in items):
        joined.append(_SPLIT)
    reader.listing.context["joined"] = joined
    codec = ChunkCodec.of(reader.listing.context)
    chunks = Plan[Batch](cut_into_chunks(codec, _pending(reader, supply, joined), lambda item: 1))
    try:
        sales = reader.histories.finish()
        sections, warnings = stocks.sections | supply.sections, [*supply.warnings(), *stocks.warnings()]
        chunks.work = Batch(MODEL, _context(reader, sales, sections, warnings))
    except BaseException:
        chunks.close()
        raise
    return Catalogue(reader.as_of, facts, sales, chunks, chunks.work.context, supply.quotes())


def read_catalogue(uploads: Mapping[str, Upload], options: Options) -> Catalogue:
    """Read every upload, and close it. `options` may hold others than those of `PLAN_INPUT_OPTIONS`."""
    with closing(InputReader(uploads, options)) as reader:
        return catalogue_from(reader)
