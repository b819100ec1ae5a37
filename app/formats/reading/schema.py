"""Checks a value against a schema, and says what is wrong in a caller's words."""

import json
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Generic, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from ...core.errors import MAX_FAULTS, Code, Fault, Refusal, excerpt
from ...core.fields import LARGEST, SMALLEST, all_optional, record
from .documents import DUPLICATE, check_depth
from .lenient import normalise
from .shape import Shape, spelled

_WANTED = {
    "float_type": "a number, written with a decimal point and no grouping, such as 1234.5",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text",
    "string_unicode": "valid Unicode text",
    "dict_type": "an object",
    "list_type": "a list",
    "finite_number": "a finite number",
}


Checked = TypeVar("Checked")


class Schema(Generic[Checked]):
    def __init__(self, kind: type[Checked]) -> None:
        self.kind = kind

    @cached_property
    def _adapter(self) -> TypeAdapter[Checked]:
        return TypeAdapter(self.kind)

    @cached_property
    def shape(self) -> Shape:
        return Shape.of(self._adapter.json_schema())

    def clean(self, value: Any) -> Checked | None:
        """The value if it passes as it stands, which is the quick and common case."""
        try:
            return self._adapter.validator.validate_python(value)  # type: ignore[no-any-return]
        except ValidationError:
            return None

    def check(self, value: Any, *, partial: bool = False) -> Checked:
        try:
            return self._adapter.validator.validate_python(value)  # type: ignore[no-any-return]
        except ValidationError as error:
            found = [detail for detail in error.errors() if not (partial and detail["type"] == "missing")]
        if not found:
            return value  # type: ignore[no-any-return]
        # An unknown name is often the reason why another is missing.
        found.sort(key=lambda detail: detail["type"] != "extra_forbidden")
        code = Code.LIMIT_EXCEEDED if any(detail["type"] == "limit" for detail in found) else Code.INVALID_INPUT
        raise Refusal(code, [self._fault(detail) for detail in found[:MAX_FAULTS]])

    def read(self, value: Any) -> Checked:
        """Clean JSON passes at once, and ERP-style JSON is normalised only if that fails."""
        cleaned = self.clean(value)
        if cleaned is None:
            check_depth(value)
            cleaned = self.check(normalise(value, self.shape))
        return cleaned

    def _fault(self, detail: ErrorDetails) -> Fault:
        path = tuple(step if isinstance(step, int) else excerpt(step) for step in detail["loc"])
        last_name = max((index for index, step in enumerate(path) if isinstance(step, str)), default=0)
        name = spelled(path[last_name:]) or "The body"
        if detail["type"] == "extra_forbidden":
            parent = self.shape.at(path[:-1]) or self.shape
            message = f"{name} is not a known field here: {parent.suggestion(name)}"
        else:
            message = _explain(detail, name, self.shape.at(path))
        return {"field": spelled(path) or "body", "message": message}


def options_schema(*groups: type | Mapping[str, object]) -> Schema[Any]:
    """The fields of some records as one set of options, each of which may be left out."""
    fields = {
        name: kind
        for group in groups
        for name, kind in (group if isinstance(group, Mapping) else group.__annotations__).items()
    }
    return Schema(record("Options", "", all_optional(fields)))


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    if value is None:
        return "empty"
    return f"{value:.10g}" if isinstance(value, float) else excerpt(json.dumps(value, ensure_ascii=False))


def _explain(detail: ErrorDetails, name: str, shape: Shape | None) -> str:
    kind, limits = detail["type"], detail.get("ctx", {})
    if detail["input"] is DUPLICATE:
        return f"{name} is given more than once, perhaps under two spellings: keep one"
    if kind == "missing":
        meaning = f" {shape.schema['description']}" if shape and "description" in shape.schema else ""
        return f"{name} is missing: add it.{meaning}"
    if kind == "value_error":
        return f"{name} {limits['error']}"
    given = _shown(detail["input"])
    if kind in _WANTED:
        return f"{name} is {given}: send {_WANTED[kind]}"
    if kind == "literal_error":
        return f"{name} is {given}: use {limits['expected']}"
    if kind == "greater_than_equal":
        least = limits["ge"]
        if least == SMALLEST:
            return f"{name} ({given}) must be above 0 (at least {SMALLEST:g}): send a positive value"
        return f"{name} ({given}) cannot be {'negative' if least == 0 else f'below {least:g}'}: send {least:g} or more"
    if kind == "less_than_equal":
        remedy = {LARGEST: "check its unit", 1: "send a fraction, such as 0.15 for 15%"}.get(limits["le"], "lower it")
        return f"{name} ({given}) cannot be above {limits['le']:g}: {remedy}"
    if kind == "less_than":
        return f"{name} ({given}) must be below {limits['lt']:g}: send a fraction, such as 0.95 for 95%"
    if kind in ("too_long", "string_too_long"):
        return f"{name} is longer than the limit of {limits['max_length']:,}: shorten it"
    return f"{name}: {detail['msg']}"
