"""The columns that pass through to the results: those that the caller keeps, and text that tells items apart."""

from collections.abc import Sequence
from typing import NamedTuple

from ...core.errors import excerpt, listed, refusal
from ...tables.cells import Cell, Formatted, text_of
from ...tables.mappings import Places
from ...tables.numbers import looks_numeric
from .bindings import Evidence
from .usual import vocabulary

_MOST_LABELS = 5  # a full export has a hundred text columns, and a plan must stay short enough to read


class Carried(NamedTuple):
    place: int
    name: str
    is_kept: bool


def _kept(text: str, headings: Sequence[str]) -> Carried:
    places, (heading, _, name) = Places(headings), text.rpartition(":")
    if found := places.of(" ".join(text.split())):
        return Carried(found[0], headings[found[0]], True)
    if name.strip() and (found := places.of(" ".join(heading.split()))):
        return Carried(found[0], name.strip(), True)
    raise refusal(
        "keep", f"No heading '{excerpt(text)}' is in the file: use one of {listed([*filter(None, headings)], 30)}"
    )


def label_kind(heading: str) -> str:
    usual = vocabulary("labels").find(heading)
    return usual.field if usual else ""


def carried_columns(keep: Sequence[str], evidence: Sequence[Evidence], unread: Sequence[int]) -> list[Carried]:
    headings = [column.heading for column in evidence]
    kept = list(dict.fromkeys(_kept(text, headings) for text in keep))
    if len({column.name for column in kept}) < len(kept):
        raise refusal("keep", "Two kept columns have the same name: rename one, as in Heading:Name")
    kinds = {place: label_kind(headings[place]) for place in unread[:200]}
    labels = [
        place
        for place, kind in kinds.items()
        if (kind or not all(map(looks_numeric, evidence[place].cells)))
        and place not in {column.place for column in kept}
    ]
    labels.sort(key=lambda place: (not evidence[place].cells, kinds[place] in ("", "kind")))
    return [*(Carried(place, headings[place], False) for place in sorted(labels[:_MOST_LABELS])), *kept]


def as_carried(cell: Cell) -> str | float:
    """A workbook's number stays one, unless it is a code that its format pads with zeros."""
    if type(cell) is str:
        return cell
    if isinstance(cell, str) or (isinstance(cell, Formatted) and cell.digits > 1):
        return str(text_of(cell))
    return float(cell)
