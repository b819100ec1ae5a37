"""Takes the items from the history's series: all of them if there is no master, or else their locations."""

from collections.abc import Callable, Sequence

from ...analyses.batch.stored import encode_rules
from ...analyses.batch.tally import InputSummary
from ...core.deadline import stoppable
from ...core.messages import WarningRecord, warning
from ...inputs.item_keys import ItemKey, Parts
from ...inputs.key_join import KeyJoin
from ...inputs.stock.columns import StockColumns
from ...inputs.supply.deliveries import faults_in, stated_in
from ...tables.bindings import Binding
from ...tables.headings import HeadingMatcher
from ...tables.numbers import Notation
from ...tables.options import TableOptions
from ...tables.record_reader import ReadingRules, RecordReader
from ...tables.rows import PickedRow
from .listing import ListedItem, Listing
from .master import master_kind, split_defaults


def list_series(keys: Sequence[ItemKey], defaults: Sequence[str], listing: Listing) -> None:
    """List each series as a row of a master that has nothing but ids, so that the defaults give the rest."""
    matcher = HeadingMatcher(master_kind(), TableOptions(default=[*defaults]))
    own, further = split_defaults(matcher.defaults(()))
    reader = RecordReader(master_kind(), ReadingRules((), own | further, Notation()))  # This refuses a faulty default.
    values = {field.name: value for field, value in reader.defaults.items()}
    levels, labels = StockColumns((), further).levels(values), (values.get("supplier", ""), values.get("group", ""))
    faults, stated = faults_in(values), stated_in(values)
    for record, key in enumerate(stoppable(keys)):
        item = ListedItem(
            key, record, *labels, levels=levels, has_own_demand="demand_rate" in own, faults=faults, stated=stated
        )
        listing.add(item, PickedRow(record + 1, [key.id]))
    notes = InputSummary(columns=[], skipped_rows=[], warnings=[*matcher.overridden_defaults(())], ignored_columns=[])
    rules = ReadingRules([Binding(0, "id", "id")], own, Notation())
    listing.context = {"table": encode_rules(rules), "notes": notes, "carried": []}


def split_by_series(listing: Listing, keys: Sequence[ItemKey], heading_of: Callable[[str], str]) -> list[WarningRecord]:
    """Where the history has locations or variants and the items have none, make an item of each that was sold.

    `heading_of` gives the history's heading for a field.
    """
    own, theirs = Parts.of([item.key for item in listing.items]), Parts.of(keys)
    by_location = theirs.location and not own.location
    if not (by_location or (theirs.variant and not own.variant)):
        return []
    series_of: dict[int, dict[ItemKey, None]] = {}
    for series, index in stoppable(sorted(KeyJoin("history", listing.keys, keys).pairs)):
        key, sold = listing.items[index].key, keys[series]
        location, variant = (
            key.location if own.location else sold.location,
            key.variant if own.variant else sold.variant,
        )
        series_of.setdefault(index, {})[ItemKey(key.id, location, variant)] = None
    items: list[ListedItem] = []
    for index, item in enumerate(stoppable(listing.items)):
        parts = series_of.get(index) or [item.key]
        items += [item._replace(key=key, is_split=len(parts) > 1) for key in parts]
    before, listing.items = len(listing.items), items
    heading = heading_of("location" if by_location else "variant")
    return [warning("items_split", before=before, after=len(items), heading=heading)] if len(items) > before else []
