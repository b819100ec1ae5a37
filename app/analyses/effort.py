"""How much work a request is, in rows: one row is a plain item, or one buyer, retailer or part of an item."""

import re
from typing import NamedTuple

from ..formats.reading.lenient import FLAGS
from ..models.base import Model
from ..models.shared_types import Request

EXTRAS = ("compare", "risk")
"""The options that make several solves of one."""

_SOLVES_WITH_EXTRAS = 10  # three comparisons, and seven nearby counts
_NUMBERS_A_ROW = 50  # of a matrix: reading them takes about as long as solving for one member
_CHARACTERS_A_ROW = 2_000  # so that long texts, which are no work, still fill a chunk
_WORTH_READING = 2**20  # characters: a longer text fills a chunk by its length alone
_OWN_OBJECTS = 2  # the request, and its parameters
_EXTRA = re.compile(rf'(?:{"|".join(EXTRAS)})\s*"\s*:\s*"?\s*(\w+)')


class Effort(NamedTuple):
    size: int = 0  # members, and a matrix's worth of them
    has_extras: bool = False

    @property
    def rows(self) -> int:
        return (self.size or 1) * (_SOLVES_WITH_EXTRAS if self.has_extras else 1)

    def beside(self, shared: "Effort") -> "Effort":
        """An item's, with its batch's defaults."""
        return Effort(self.size + shared.size, self.has_extras or shared.has_extras)


def is_on(flag: object) -> bool:
    """As JSON or a cell may write it."""
    return flag == 1 or FLAGS.get(str(flag).strip().lower(), False)


def effort_in(model: Model, text: str) -> Effort:
    """Of JSON that has not been parsed, and may be faulty. Any object may be a member, so it errs on the high side."""
    size = len(text) // _CHARACTERS_A_ROW
    if len(text) > _WORTH_READING:
        return Effort(size)
    if model.members:
        size += max(text.count("{") - _OWN_OBJECTS, 0) + text.count(",") // _NUMBERS_A_ROW
    text = text.lower()
    return Effort(size, any(name in text for name in EXTRAS) and any(map(is_on, _EXTRA.findall(text))))


def effort_of(model: Model, request: Request) -> Effort:
    parameters = request["parameters"]
    matrices = [value for value in parameters.values() if value and type(value) is list and type(value[0]) is list]
    numbers = sum(len(row) for matrix in matrices for row in matrix)
    return Effort(len(parameters.get(model.members, ())) + numbers // _NUMBERS_A_ROW, any(map(request.get, EXTRAS)))
