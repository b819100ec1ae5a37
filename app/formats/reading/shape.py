"""Presents a schema as a plain tree, for code that walks it to clean requests, follow paths or list table columns."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ...core.fields import Json
from ...core.meanings import Offered, Unknown, use_one_of
from ...core.messages import Message
from ...core.text_cache import text_cache

Path = tuple[str | int, ...]


@dataclass(frozen=True, eq=False)
class Shape:
    """One node of a schema. An object has `fields`, and a list has an `item`."""

    kind: str  # This is a JSON Schema type.
    schema: Json = field(default_factory=dict)
    fields: Mapping[str, "Shape"] = field(default_factory=dict)
    item: "Shape | None" = None

    @classmethod
    def of(cls, schema: Json, definitions: Json | None = None) -> "Shape":
        """Build the tree of a JSON Schema, with its references resolved."""
        definitions = schema.get("$defs", {}) if definitions is None else definitions
        if "$ref" in schema:
            schema = {**definitions[schema["$ref"].rpartition("/")[2]], **schema}
        fields = {name: cls.of(child, definitions) for name, child in schema.get("properties", {}).items()}
        return cls(schema["type"], schema, fields, cls.of(schema["items"], definitions) if "items" in schema else None)

    @property
    def unit(self) -> str:
        return str(self.schema.get("x-unit", ""))

    @property
    def plain_name(self) -> str:
        return str(self.schema.get("x-name", ""))

    @property
    def description(self) -> str:
        return str(self.schema.get("description", "")).split(" Unit: ")[0]

    @property
    def fuzzy(self) -> bool:
        return bool(self.schema.get("x-fuzzy"))

    def requires(self, name: str) -> bool:
        return name in self.schema.get("required", ())

    @cached_property
    def _names(self) -> dict[str, str]:
        plain = {child.plain_name: name for name, child in self.fields.items() if child.plain_name}
        return plain | {name.lower(): name for name in self.fields}

    @cached_property
    def _symbols(self) -> dict[str, str]:
        return {child.schema["x-symbol"]: name for name, child in self.fields.items() if "x-symbol" in child.schema}

    def find(self, key: str, beside: Collection[str] = ()) -> str | None:
        """Return the field that a key means, by its exact name, by its name in any case, or by its plain name.

        A paper's symbol can differ from another field only in case, as d (distance) does from D (demand). The symbol
        has its own meaning only if `beside`, the object's other keys, already has that other field.
        """
        if key in self.fields:
            return key
        key = key.strip()
        found = self._names.get(key.lower())
        if key in self._symbols and any(other != key and self.find(other) == found for other in beside):
            return self._symbols[key]
        return found

    def at(self, path: Path) -> "Shape | None":
        """Return the shape at a path below this one, or None if there is none."""
        shape: Shape | None = self
        for step in path:
            if shape is not None:
                shape = shape.item if isinstance(step, int) else shape.fields.get(step)
        return shape

    def _offered(self, path: Path, owner: str) -> Iterator[Offered]:
        for name, child in self.fields.items():
            yield Offered(spelled((*path, name)), child.plain_name, child.unit, owner)
            yield from (child.item or child)._offered((*path, name, "*") if child.item else (*path, name), owner)

    @cached_property
    def offered(self) -> list[Offered]:
        """Every field below this shape, at any depth, for hints."""
        owner = re.split("(?=[A-Z])", self.schema.get("title", ""))[-1]  # This takes "Vendor" from "ReorderVendor".
        return list(self._offered((), owner.lower()))

    def suggestion(self, key: str) -> Message:
        """Return a hint for a key that is not a field of this object."""
        return _suggestion(key, self)


@text_cache  # Every item of a batch may have the same mistake.
def _suggestion(key: str, shape: Shape) -> Message:
    return Unknown(key, shape.offered).hint(use_one_of(list(shape.fields)))


def nearest(key: str, names: Iterable[str], cutoff: float = 0.5) -> str | None:
    """Return the name that is spelt most like the key, ignoring case, or None if none is close."""
    by_lower = {name.lower(): name for name in names}
    matches = difflib.get_close_matches(key[:100].lower(), by_lower, n=1, cutoff=cutoff)
    return by_lower[matches[0]] if matches else None


def spelled(path: Iterable[str | int]) -> str:
    """Write a path as text, so that ("buyers", 0, "beta") becomes buyers[0].beta."""
    steps = (f"[{step}]" if isinstance(step, int) or step == "*" else f".{step}" for step in path)
    return "".join(steps).removeprefix(".")
