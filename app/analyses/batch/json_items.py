"""The items of a JSON batch, and the defaults that they share."""

from collections.abc import Callable
from typing import Any

from ...core.errors import excerpt
from ...core.fields import Json
from ...core.messages import refusal
from ...formats.reading.documents import check_depth, parse
from ...formats.reading.lenient import as_text, normalise
from ...models.base import Model
from ...models.shared_types import Request


def _merged(defaults: Json, item: Json) -> Json:
    merged = {**defaults, **item}
    for key, value in item.items():
        if type(value) is dict and type(defaults.get(key)) is dict:
            merged[key] = _merged(defaults[key], value)
    return merged


def _parameter_names(value: Any) -> list[str]:
    if not isinstance(value, dict):
        return []
    parts = [part for key, part in value.items() if key.strip().lower() == "parameters"]
    return [name for part in parts if isinstance(part, dict) for name in part]


class Defaults:
    def __init__(self, model: Model, text: str) -> None:
        self._schema, self._given = model.request, parse(text)
        check_depth(self._given)
        self._names = _parameter_names(self._given)
        self._clean = normalise(self._given, self._schema.shape) or {}
        # A symbol such as d takes its meaning from the names beside it, so such defaults are read anew for each item.
        self._has_proper_names = self._schema.shape.fields["parameters"].fields.keys() >= set(self._names)

    def check(self) -> None:
        """Refuse the whole request if the defaults have a fault, since it would fail every item alike."""
        self._schema.check(self._clean, partial=True)

    def request(self, item: Json, amend: Callable[[Json], Json] | None = None) -> Request:
        """Merge the item with the defaults, let `amend` change the result, and check it."""
        may_be_clean = self._has_proper_names and not amend
        if may_be_clean and (request := self._schema.clean(_merged(self._clean, item) if self._clean else item)):
            return request
        merged = self.merged(item)
        return self._schema.check(amend(merged) if amend else merged)

    def merged(self, item: Json) -> Json:
        """Return the item with its defaults, under the schema's own names. It is not checked."""
        shape = self._schema.shape
        defaults = self._clean if self._has_proper_names else normalise(self._given, shape, _parameter_names(item))
        check_depth(item)
        return _merged(defaults, normalise(item, shape, self._names))


def take_id(item: Any) -> str:
    """Remove an item's id, and return it as text. An id that is neither text nor a number is a fault."""
    if not isinstance(item, dict):
        raise refusal("item_is_no_object", field="item")
    keys = [key for key in item if key.strip().lower() == "id"]
    found = as_text(item.pop(keys[0])) if keys else None
    if len(keys) > 1 or not (found is None or (isinstance(found, str) and excerpt(found, len(found)) == found)):
        raise refusal("item_id_unreadable", field="id")
    return found or ""
