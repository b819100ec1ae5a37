"""Gives a batch's items their demand from a history."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any, NamedTuple, cast

from ...core.errors import excerpt, listed, refusal
from ...core.fields import Json
from ...core.messages import WarningRecord, for_upload
from ...core.wording import caution, option
from ...formats.reading.schema import Schema, options_schema
from ...formats.reading.shape import Path
from ...models.base import Model
from ...tables.files.source import Source, Upload
from ...tables.options import TableOptions
from ...units.unit_words import measure_of
from ..history.entries import Key, loosely, name_of
from ..history.profile import profile_of
from ..history.schemas import HistoryOptions
from ..history.signs import IN_GENERAL
from ..history.table import By
from ..tables.layout import MEMBER, Column, Layout, layout_of
from ..tables.scan import Names, Scan
from .records import Notes
from .schemas import Joined

Demand = tuple[float, float, list[WarningRecord]]
Demands = dict[str, Demand | None]
"""As a job stores them: for "", or each member's id, a rate, a deviation and warnings; or None if it is not there."""

HISTORY_OPTIONS = {f"history_{name}": kind for name, kind in HistoryOptions.__annotations__.items()}
BATCH_OPTIONS: Schema[TableOptions] = options_schema(TableOptions, HISTORY_OPTIONS)
_MOST_LISTED = 1_000


class History(NamedTuple):
    source: Source
    options: HistoryOptions


@contextmanager
def opened(file: Upload, history: Upload | None, options: TableOptions) -> Iterator[tuple[Source, History | None]]:
    """A batch's files, each with its own options. `options` may also hold HISTORY_OPTIONS."""
    prefixed = {name.removeprefix("history_"): value for name, value in options.items() if name in HISTORY_OPTIONS}
    own = cast(HistoryOptions, prefixed)
    if own and not history:
        raise refusal(
            f"history_{next(iter(own))}", "This option is for a history, and none was sent: add the file history"
        )
    with ExitStack() as stack:
        source = stack.enter_context(closing(Source.of(file, options)))
        yield source, history and History(stack.enter_context(closing(Source.of(history, own))), own)


def demand_columns(layout: Layout) -> list[Column]:
    """The rate, and the deviation if the model has one. Empty if it takes no history."""
    found = [layout.parameter(name) for name in ("demand_rate", "demand_deviation")]
    return [column for column in found if column] if found[0] else []


def history_options(model: Model) -> dict[str, object]:
    return HISTORY_OPTIONS if demand_columns(layout_of(model)) else {}


def scan_of(layout: Layout, source: Source, history: History | None) -> Scan:
    return Scan(layout, source, [column.heading for column in demand_columns(layout) if history])


class Join:
    def __init__(self, layout: Layout, history: History, place: str = "") -> None:
        """`place` is the heading of the items' plant or warehouse. A history that has it is joined on it too."""
        self._columns = demand_columns(layout)
        if not self._columns:
            raise refusal("history", "This model has no demand_rate: send the history to its route estimate")
        self._has_parts = layout.has_parts
        self._by_buyer = self._columns[0].per_member and not layout.has_parts
        with for_upload("history"):
            by: By = "both" if self._by_buyer else "place" if place else "item"
            self._profile = profile_of(*history, by, place if by == "place" else "")
        self._items = self._profile.items
        self._place = place
        self._width = len(next(iter(self._items)))
        self._by_loose: dict[Key, Key | None] = {}
        for key in self._items:
            self._by_loose[loosely(key)] = None if loosely(key) in self._by_loose else key
        self._taken: dict[Key, Key] = {}  # each with the items' own spelling
        self._repeated: dict[str, None] = {}
        self._absent: list[str] = []
        self._absent_count = 0

    def _found(self, given: Key, measure: str) -> Demand | None:
        key = given if given in self._items else self._by_loose.get(loosely(given)) if all(given) else None
        if key is None:
            self._absent_count += 1
            self._absent += [name_of(given) if any(given) else "(no id)"] if len(self._absent) < _MOST_LISTED else []
            return None
        if self._taken.get(key, given) != given:
            both = f"'{excerpt(name_of(self._taken[key]))}' and '{excerpt(name_of(given))}'"
            message = f"Both {both} fit the history's '{excerpt(name_of(key))}': write the ids alike in the two files"
            raise refusal("history", message)
        if key in self._taken and self._by_buyer and self._width == 1:
            raise refusal(
                "history",
                f"'{excerpt(name_of(key))}' buys several items, and the history does not tell them apart: give it a "
                f"column for each, as in {option('history_column', 'Item:id')} "
                f"{option('history_column', 'Customer:outlet')}",
            )
        if key in self._taken:
            self._repeated[name_of(key)] = None
        self._taken[key], item = given, self._items[key]
        warnings, theirs = item["warnings"], self._profile.measures.get(key, "")
        if measure and theirs and measure_of(measure) != theirs:
            message = (
                f"The item is in '{excerpt(measure)}', and its history in '{excerpt(theirs)}'. Nothing was converted"
            )
            warnings = [*warnings, caution("mixed_units", f"{message}: give both in one unit")]
        return item["demand_rate"], item["demand_deviation"], warnings

    def _of_item(self, names: Names) -> Demand | None:
        return self._found((names.item, names.place)[: self._width], names.measure)

    def demands(self, names: Names) -> Demands:
        members = {member.item: member for member in names.members}
        if self._by_buyer:
            return {name: self._found((names.item, name)[-self._width :], names.measure) for name in members}
        if not self._has_parts:
            return {"": self._of_item(names)}
        for part in names.members:
            if self._width > 1 and part.place != members[part.item].place:
                both = f"'{excerpt(part.place)}' and '{excerpt(members[part.item].place)}'"
                raise refusal("history", f"'{excerpt(part.item)}' is in both {both}: send each place's rows apart")
        return {part.item: self._of_item(part) for part in names.members}

    def _warnings(self, unused: Sequence[str]) -> list[WarningRecord]:
        # The items carry their own, and those of ids that are not planned do not matter.
        found = [
            caution(warning["code"], f"In the history: {warning['message']}")
            for warning in self._profile.warnings
            if warning["code"] not in IN_GENERAL
        ]
        if self._absent_count:
            names = listed(self._absent, total=self._absent_count)
            message = (
                f"{self._absent_count:,} id(s) are not in the history, and keep their own demand, or have none: {names}"
            )
            found.append(caution("not_in_history", message))
        if unused:
            found.append(caution("only_in_history", f"{len(unused):,} id(s) are only in the history: {listed(unused)}"))
        if loose := [f"'{name_of(given)}' to '{name_of(key)}'" for key, given in self._taken.items() if key != given]:
            found.append(
                caution("ids_differ", f"Ids were joined despite their case or leading zeros: {listed(loose, 3)}")
            )
        if self._repeated:
            message = f"Each row of these ids got the id's whole demand: {listed([*self._repeated])}"
            remedy = (
                f"Give the history a column of plants, or map its own: {option('history_column', 'Heading:outlet')}"
            )
            found.append(caution("demand_counted_twice", f"{message}. {remedy}"))
        return found

    def added_to(self, notes: Notes) -> Notes:
        """A summary's notes, with the history's. Call it once every item has asked for its demand."""
        unused = [name_of(key) for key in self._items if key not in self._taken]
        if not self._taken:
            own = f"The items have {listed(self._absent, 3)}" if self._absent else "The items have no ids"
            own_id = "parts.id" if self._has_parts else "id"
            is_by_place = self._width > 1 and not self._by_buyer
            other = f", or add up all places with {option('history_column', f'{self._place}:ignore')}" * is_by_place
            raise refusal(
                "history",
                f"No id is in both files. {own}, and the history has {listed(unused, 3)}: name the columns of the ids "
                f"with {option('column', f'Heading:{own_id}')} and {option('history_column', 'Heading:id')}{other}",
            )
        about: Joined = {
            **self._profile.span,
            "matched": len(self._taken),
            "only_in_items": self._absent,
            "only_in_history": unused[:_MOST_LISTED],
        }
        return notes | {"history": about, "warnings": notes["warnings"] + self._warnings(unused)}


def _with(node: Any, path: Path, value: Any) -> Any:
    """A copy, since the items of a batch share their defaults. What is malformed is left for validation."""
    if not path:
        return value
    return node | {path[0]: _with(node.get(path[0], {}), path[1:], value)} if isinstance(node, dict) else node


class Amendment:
    """Puts one item's demands into its request, and gathers what to say about them."""

    def __init__(self, layout: Layout, demands: Demands) -> None:
        self._layout, self._columns, self._demands = layout, demand_columns(layout), demands
        self.warnings: list[WarningRecord] = []
        self.superseded = [
            column
            for column in layout.columns
            if demands.get("") and any(column.path[: len(own.path)] == own.path for own in self._columns)
        ]

    def _filled(self, node: Any, name: str, start: int) -> Any:
        found, paths = self._demands.get(name), [column.path[start:] for column in self._columns]
        about = f"'{excerpt(name)}': " if name else ""
        if found:
            self.warnings += [caution(warning["code"], about + warning["message"]) for warning in found[2]]
            for path, value in zip(paths, found[:2], strict=False):
                node = _with(node, path, [value] if f"{path[-1]}[0]" in self._layout.by_heading else value)
            return node
        own = node.get("parameters", {}) if start == 0 and isinstance(node, dict) else node
        if isinstance(own, dict) and paths[0][-1] in own:
            self.warnings.append(
                caution("not_in_history", f"{about}It is not in the history, so its own demand was used")
            )
            return node
        if not self._layout.reads_usual_headings:
            raise refusal("history", f"{about}It is not in the history, and has no demand of its own: check its id")
        self.warnings.append(
            caution("not_in_history", f"{about}It is not in the history: if it did sell, check its id")
        )
        return _with(node, paths[0], 0.0)

    def __call__(self, request: Json) -> Json:
        path = self._columns[0].path
        if MEMBER not in path:
            return self._filled(request, "", 0)  # type: ignore[no-any-return]
        members = members_in(request, self._layout)
        filled = [self._filled(member, member_id(member), path.index(MEMBER) + 1) for member in members]
        return _with(request, path[: path.index(MEMBER)], filled) if members else request


def members_in(request: Any, layout: Layout) -> list[Any]:
    """Of a request that has not been checked."""
    for name in ("parameters", layout.members):
        request = request.get(name) if isinstance(request, dict) else None
    return request if isinstance(request, list) else []


def member_id(member: Any) -> str:
    return name if isinstance(member, dict) and isinstance(name := member.get("id"), str) else ""
