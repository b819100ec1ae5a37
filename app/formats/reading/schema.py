"""Checks values against a schema. `schema_faults` puts the errors into words."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from ...core.fields import all_optional, record
from .documents import check_depth
from .lenient import normalise
from .schema_faults import refusal_for
from .shape import Shape

Checked = TypeVar("Checked")


class Schema(Generic[Checked]):
    """A TypedDict with its validator and its shape, each of which is built on first use."""

    def __init__(self, kind: type[Checked]) -> None:
        self.kind = kind

    @cached_property
    def _adapter(self) -> TypeAdapter[Checked]:
        return TypeAdapter(self.kind)

    @cached_property
    def shape(self) -> Shape:
        return Shape.of(self._adapter.json_schema())

    def clean(self, value: Any) -> Checked | None:
        """Return the value if it is valid as it stands, and otherwise None. This is the quick and common case."""
        try:
            return self._adapter.validator.validate_python(value)  # type: ignore[no-any-return]
        except ValidationError:
            return None

    def check(self, value: Any, *, partial: bool = False) -> Checked:
        """Return the valid value, or raise `Refusal` with each fault.

        With `partial`, required fields may be missing.
        """
        try:
            return self._adapter.validator.validate_python(value)  # type: ignore[no-any-return]
        except ValidationError as error:
            found = [detail for detail in error.errors() if not (partial and detail["type"] == "missing")]
        if not found:
            return value  # type: ignore[no-any-return]
        raise refusal_for(found, self.shape)

    def read(self, value: Any) -> Checked:
        """Return the valid value, or raise `Refusal`.

        JSON in an ERP system's style is cleaned up only if it fails as sent.
        """
        cleaned = self.clean(value)
        if cleaned is None:
            check_depth(value)
            cleaned = self.check(normalise(value, self.shape))
        return cleaned


def options_schema(*groups: type | Mapping[str, object]) -> Schema[Any]:
    """Return one schema with the fields of all the given records, each of which may be left out."""
    fields = {
        name: kind
        for group in groups
        for name, kind in (group if isinstance(group, Mapping) else group.__annotations__).items()
    }
    return Schema(record("Options", "", all_optional(fields)))
