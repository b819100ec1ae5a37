"""Estimates how much work a request is. The unit is a row: a plain item, or one buyer, retailer or part of an item."""

import re
from typing import NamedTuple

from ..formats.reading.lenient import FLAGS
from ..models.base import Model
from ..models.shared_types import Request

EXTRAS = ("compare", "risk")
"""The options that turn one solve into several."""

_SOLVES_WITH_EXTRAS = 10  # There are about three comparisons and seven nearby counts.
_NUMBERS_A_ROW = 50  # Reading this many numbers of a matrix takes about as long as solving for one member.
_CHARACTERS_A_ROW = 2_000  # Long texts need no solving, but they must still fill a chunk.
_LONGEST_SCANNED = 2**20  # A text with more characters fills a chunk by its length alone, so it is not scanned.
_OWN_OBJECTS = 2  # The request and its parameters are objects, but not members.
_EXTRA = re.compile(rf'(?:{"|".join(EXTRAS)})\s*"\s*:\s*"?\s*(\w+)')


class Effort(NamedTuple):
    size: int = 0  # This counts the members, and the rows that a matrix or a long text is worth.
    has_extras: bool = False

    @property
    def rows(self) -> int:
        return (self.size or 1) * (_SOLVES_WITH_EXTRAS if self.has_extras else 1)

    def beside(self, shared: "Effort") -> "Effort":
        """Return an item's effort together with that of its batch's defaults."""
        return Effort(self.size + shared.size, self.has_extras or shared.has_extras)


def is_on(flag: object) -> bool:
    """Return whether a flag is set, in any spelling that JSON or a table's cell may use."""
    return flag == 1 or FLAGS.get(str(flag).strip().lower(), False)


def effort_in(model: Model, text: str) -> Effort:
    """Estimate the effort of JSON text that has not been parsed, and may be faulty.

    Every object is counted as a possible member, so the estimate errs on the high side.
    """
    size = len(text) // _CHARACTERS_A_ROW
    if len(text) > _LONGEST_SCANNED:
        return Effort(size)
    if model.members:
        size += max(text.count("{") - _OWN_OBJECTS, 0) + text.count(",") // _NUMBERS_A_ROW
    text = text.lower()
    return Effort(size, any(name in text for name in EXTRAS) and any(map(is_on, _EXTRA.findall(text))))


def effort_of(model: Model, request: Request) -> Effort:
    """Return the effort of a request that has passed its schema."""
    parameters = request["parameters"]
    matrices = [value for value in parameters.values() if value and type(value) is list and type(value[0]) is list]
    numbers = sum(len(row) for matrix in matrices for row in matrix)
    return Effort(len(parameters.get(model.members, ())) + numbers // _NUMBERS_A_ROW, any(map(request.get, EXTRAS)))
