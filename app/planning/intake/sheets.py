"""Finds the other inputs of a plan among the sheets of its main file."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ...core.messages import WarningRecord, joined, phrase, quoted_list, refusal, warning
from ...inputs.recognition import SheetKind, kinds_in
from ...inputs.sales.kind import SALES
from ...inputs.sheet_choice import holds_returns, is_source_data, sheets_for
from ...inputs.usual_headings import ITEM_HEADINGS
from ...tables.files.source import Source
from ...tables.files.workbook import count_sheets
from ...units.stamps import names_period
from .uploads import PLAN_UPLOADS, OpenUploads


def _gives_demand(masters: Sequence[SheetKind], options: Mapping[str, Any]) -> bool:
    headings = (heading for one in masters for heading in one.headings)
    is_an_option = any("demand_rate" in text for name in ("column", "default") for text in options.get(name, ()))
    return is_an_option or any(ITEM_HEADINGS.field_of(heading) == "demand_rate" for heading in headings)


def _free_sheets(source: Source, chosen: Collection[str]) -> list[SheetKind]:
    """`chosen` has the names or the numbers of the sheets that options have given to an input."""
    in_use = {str(sheet).casefold() for sheet in chosen}
    free = (one for at, one in enumerate(kinds_in(source), 1) if in_use.isdisjoint((one.sheet.casefold(), str(at))))
    return [*filter(is_source_data, free)]


def _take_sheets(uploads: OpenUploads, sheets: Sequence[SheetKind]) -> list[WarningRecord]:
    masters, taken = [one for one in sheets if one.kind == "items"], dict[str, str]()
    has_own_history = any(sum(map(names_period, one.headings)) > 2 for one in masters)
    wanted = [one for one in PLAN_UPLOADS if not (uploads.keys_for(one) or (one is SALES and has_own_history))]
    for kind in wanted:
        for name in sheets_for(kind.name, sheets):
            uploads.add_sheet(kind.name, name)
            taken[name] = kind.name
    if taken and not masters:
        uploads.drop_main_file()
    lacking = {kind.name for kind in wanted} - {*taken.values()}
    left = [one for one in sheets if one.kind in lacking]
    histories = [one.sheet for one in left if one.kind == SALES.name]
    if histories and masters and not _gives_demand(masters, uploads.options):
        raise refusal("history_sheet_open", "history_sheet", names=quoted_list(histories), sheet=histories[0])
    named = joined(phrase("sheet_as_input", sheet=name, input=kind) for name, kind in taken.items())
    found = [warning("sheets_read", named=named)] if taken else []
    return [*found, warning("sheets_not_chosen", names=quoted_list([one.sheet for one in left]))] if left else found


def with_own_sheets(uploads: OpenUploads) -> list[WarningRecord]:
    """Take a sheet for each input that was not sent, and say which. With `sheet`, only those that options name."""
    options, source = uploads.options, uploads.main_source()
    if source is None or source.form != "workbook":
        return []
    unsent = [kind.name for kind in PLAN_UPLOADS if not uploads.keys_for(kind)]
    chosen = {name: options[f"{name}_sheet"] for name in unsent if f"{name}_sheet" in options}
    for name, sheet in chosen.items():
        uploads.add_sheet(name, sheet)
    if "sheet" in options or count_sheets(source) < 2:
        return []
    sheets = _free_sheets(source, chosen.values())
    returns = [warning("sheet_of_returns", sheet=one.sheet) for one in sheets if holds_returns(one)]
    sheets = [one for one in sheets if not holds_returns(one)]
    kinds = {*chosen, *(one.kind for one in sheets)}
    # Options for the main file show that it has a table of its own, though none was recognised.
    is_history_alone = SALES.name in kinds and not options.keys() & {"column", "keep", "lines"}
    return [*_take_sheets(uploads, sheets), *returns] if "items" in kinds or is_history_alone else []
