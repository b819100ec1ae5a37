"""What to tell a caller whose headings are not known: which fields are missing, and which headings look like them."""

import re
from collections.abc import Collection, Sequence
from typing import Annotated, NamedTuple

from ...core.errors import Fault, excerpt, listed
from ...core.fields import Record, about
from ...core.meanings import Unknown, could_be_typo
from ...core.messages import WarningRecord
from ...core.wording import caution, option
from ...formats.reading.shape import nearest
from ...tables.ledger import MOST_COLUMNS_LISTED
from ...tables.mappings import split_unit
from .headings import Headings, offered_by
from .layout import Column
from .usual import MOST_BREAKS, vocabulary

_BREAK = re.compile(
    r"(?:unit )?(?:price|cost)\W{1,4}(?:from |at |ab )?(\d{1,9})\+?\)?|(\d{1,9})\+(?: price)?", re.IGNORECASE
)
_NEAR = 0.75
_FAR = 0.6  # for a field that is needed, a wrong guess costs less than none

# The papers' models tell the buyer's figure from the vendor's, and an item master is the buyer's.
_IN_PAPERS = {
    "holding_cost": "buyer_holding_cost",
    "carrying_rate": "buyer_holding_rate",
    "unit_price": "buyer_unit_cost",
    "lead_time_days": "first_lead_time",
}


class Suggestion(Record):
    heading: Annotated[str, about("A heading that was not read.")]
    field: Annotated[str, about("The field that it looks like.")]
    column: Annotated[str, about("The value of the option `column` that would map it.")]


class _Guess(NamedTuple):
    heading: str
    column: Column
    is_misspelt: bool  # as against a usual heading, or one that holds its words


def _mapping(heading: str, field: str) -> str:
    return option("column", f"{excerpt(heading, 200)}:{field}")


def _ignored(heading: str, rest: str) -> WarningRecord:
    return caution("near_miss_column", f"The column '{excerpt(heading, 200)}' was ignored{rest}")


class Advice:
    def __init__(
        self, headings: Headings, names: Sequence[str], unknown: Sequence[str], bound: Collection[str]
    ) -> None:
        self._layout, self._unknown, self._bound = headings.layout, unknown[:MOST_COLUMNS_LISTED], bound
        self.missing = headings.missing(names)
        self._unused = {name: column for name, column in self._layout.names.items() if self._is_free(column)}
        self._names = {one: Unknown(split_unit(one)[0], offered_by(self._layout)) for one in self._unknown}
        self._guesses = [guess for heading in self._unknown if (guess := self._guess(heading))]
        unplaced = [heading for heading, name in self._names.items() if not name.meanings]
        for column in self.missing:
            if not self._lookalikes(column):
                slips = [heading for heading in unplaced if could_be_typo(split_unit(heading)[0], column.heading)]
                near = nearest(column.heading, slips, _FAR) or nearest(column.plain_name, unplaced, _FAR)
                self._guesses += [_Guess(near, column, False)] if near else []

    def _is_free(self, column: Column) -> bool:
        return column.heading not in self._bound and self._layout.of_row(column).heading not in self._bound

    def _guess(self, heading: str) -> _Guess | None:
        name, layout = split_unit(heading)[0], self._layout
        if _BREAK.fullmatch(heading):
            return None
        unknown, usual = self._names[heading], vocabulary("items")
        if (usual.find(heading) or not unknown.meanings) and (field := usual.resembled(heading)):
            if not layout.has_parts:
                column = layout.find(field) or layout.parameter(field) or layout.parameter(_IN_PAPERS.get(field, "?"))
            elif not (column := layout.for_usual(field)):  # a figure of reorder-point alone
                return None
            if column and column.heading not in self._bound:
                return _Guess(heading, column, bool(nearest(name, [column.heading, *column.aliases], _NEAR)))
        if (synonym := unknown.synonym()) and self._is_free(same := layout.by_heading[synonym.path]):
            is_likely = len(unknown.meanings) == 1 or same in self.missing  # r is a penalty, or a reorder point
            return _Guess(heading, same, True) if is_likely else None
        if not unknown.meanings and (near := nearest(name, self._unused, _NEAR)) and could_be_typo(name, near):
            return _Guess(heading, self._unused[near], True)
        current = (column for column in self._unused.values() if column.path[0] == "current")
        return next((_Guess(heading, one, True) for one in current if str(one.path[1]).lower() == name.lower()), None)

    def _lookalikes(self, column: Column) -> list[str]:
        return [guess.heading for guess in self._guesses if guess.column is column]

    def suggestions(self) -> list[Suggestion]:
        return [
            {"heading": one.heading, "field": one.column.heading, "column": f"{one.heading}:{one.column.heading}"}
            for one in self._guesses
        ]

    def _unread_breaks(self) -> list[WarningRecord]:
        named = [(heading, found[1] or found[2]) for heading in self._unknown if (found := _BREAK.fullmatch(heading))]
        entries = (f"price_breaks[{index}]" for index in range(MOST_BREAKS))
        free = (entry for entry in entries if not any(name.endswith(f"{entry}.unit_price") for name in self._bound))
        return [
            _ignored(
                heading,
                f". If it is the price from {quantity} units, add "
                f"{_mapping(heading, f'{entry}.unit_price')} "
                f"{option('default', f'{entry}.quantity:{quantity}')}",
            )
            for (heading, quantity), entry in zip(named, free, strict=False)
        ]

    def _unread_groups(self, guessed: Collection[str]) -> list[WarningRecord]:
        labels = vocabulary("labels")
        return [
            _ignored(heading, f", since it names several fields. Give each its own column, as in {column.heading}")
            for heading in self._unknown
            if (column := self._layout.first_in_group(heading)) and heading not in guessed and not labels.find(heading)
        ]

    def _unread_fill_rates(self) -> list[WarningRecord]:
        remedy = "This model meets a service level, the share of cycles with no shortage. To use it as that, add"
        return [
            _ignored(heading, f". {remedy} " + _mapping(heading, "constraints.service_level.min"))
            for heading in self._unknown
            if (usual := vocabulary("items").find(heading)) and usual.field == "constraints.fill_rate.min"
        ]

    def warnings(self) -> list[WarningRecord]:
        likely = [
            guess
            for guess in self._guesses
            if (guess.is_misspelt or self._layout.reads_usual_headings) and guess.column not in self.missing
        ]
        found = [
            _ignored(heading, f". If it means {column.heading}, rename it, or add {_mapping(heading, column.heading)}")
            for heading, column, _ in likely
        ]
        found += self._unread_groups({guess.heading for guess in likely})
        found += self._unread_breaks() if self._layout.reads_usual_headings else []
        if self._layout.has_parts and "parts.constraints.service_level.min" not in self._bound:
            found += self._unread_fill_rates()
        if self._layout.has_parts and "id" not in self._bound:
            message = "No column names the suppliers, so all the parts share their deliveries. If they do not, add"
            found.append(caution("no_id", f"{message} {option('column', 'Heading:id')}"))
        elif (
            self._layout.reads_usual_headings
            and "id" not in self._bound
            and not self._lookalikes(self._layout.columns[0])
        ):
            message = f"No column names the items. Pick one with {option('column', 'Heading:id')}"
            found += [caution("no_id", message)] if self._unknown else []
        return found

    def faults(self) -> list[Fault]:
        found: list[Fault] = []
        for column in self.missing:
            alike, name = self._lookalikes(column), column.heading
            meaning = column.description.split(".")[0]
            cause = f"No column gives {name} ({meaning[:1].lower()}{meaning[1:]}, in {column.unit})"
            if alike:
                cause += f", though {listed([repr(heading) for heading in alike], 3)} may"
            mapping = _mapping(alike[0] if alike else "Heading", name)
            remedy = f"add it, map one with {mapping}, or fill it with {option('default', f'{name}:VALUE')}"
            found.append({"field": name, "message": f"{cause}: {remedy}"})
        if not self._bound:
            seen = f"None of the headings {listed(self._unknown)} is known" if self._unknown else "It has no headings"
            message = f"No row of headings was found. {seen}: map them, or start from the template"
            found.insert(len(found) * bool(self._guesses), {"field": "body", "message": message})
        return found
