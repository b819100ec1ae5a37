"""Finds the values that a path such as `buyers[*].beta` names in a request, and copies the request with them moved."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from ...core.errors import Refusal
from ...core.meanings import Offered, Unknown, use_one_of
from ...core.messages import refusal
from ...formats.reading.shape import Path, Shape, spelled
from ...models.base import Model
from ...models.shared_types import Request
from .schemas import Varied

_STEP = re.compile(r"[^.\[\]]+")
_NUMERIC = ("number", "integer")


@dataclass(frozen=True)
class Target:
    """An input to move. Its `label` may stand for several `paths`, such as one for each buyer."""

    label: str
    shape: Shape
    paths: tuple[Path, ...]
    bases: tuple[Any, ...]  # The value at each path is a number, a fuzzy number's corners, a matrix, or None.

    @property
    def is_set(self) -> bool:
        return any(base is not None for base in self.bases)

    @property
    def is_matrix(self) -> bool:
        return self.shape.item is not None and not self.shape.fuzzy

    @cached_property
    def _crisp_bases(self) -> list[float]:
        return [] if self.is_matrix else [_graded_mean(base) for base in self.bases if base is not None]

    @property
    def mean(self) -> float | None:
        return sum(self._crisp_bases) / len(self._crisp_bases) if self._crisp_bases else None

    @cached_property
    def single_value(self) -> float | None:
        """The base value if every path has the same one, and otherwise None."""
        return self._crisp_bases[0] if len(set(self._crisp_bases)) == 1 else None


class Move(NamedTuple):
    """A change to one target. `amount` is a relative change, or else the new value."""

    target: Target
    amount: float
    relative: bool

    def described(self) -> Varied:
        """Return the move as an entry of a point's `varied`."""
        base, found = self.target.single_value, Varied(parameter=self.target.label)
        if not self.relative:
            found["value"] = self.amount
            return found | {"change": self.amount / base - 1} if base and abs(base) > 1e-99 else found
        if base is not None:
            found["value"] = self._scaled(base)
        return found | {"change": self.amount}

    def _scaled(self, base: Any) -> Any:
        if isinstance(base, list):
            return [self._scaled(part) for part in base]
        moved = base * (1 + self.amount)
        return round(moved) if self.target.shape.kind == "integer" else moved

    def changes(self) -> Iterator[tuple[Path, Any]]:
        """Yield each path of the target, with its new value."""
        whole = self.target.shape.kind == "integer" and float(self.amount).is_integer()
        for path, base in zip(self.target.paths, self.target.bases, strict=True):
            if not self.relative:
                yield path, int(self.amount) if whole else self.amount
            elif base is not None:
                yield path, self._scaled(base)


def _graded_mean(value: Any) -> float:
    """Return a number as it is, and a fuzzy number's graded mean."""
    if not isinstance(value, list):
        return float(value)
    return float(value[0] if len(value) == 1 else (value[0] + 2 * value[1] + 2 * value[-2] + value[-1]) / 6)


def moved(model: Model, request: Request, moves: Iterable[Move]) -> Request:
    """Return a copy of the request with the moves made. Raise `Refusal` if the copy fails the model's schema.

    Only the objects and lists on the way to a moved value are copied. Those that the request lacks are created.
    """
    root = dict(request)
    copies = {id(root)}
    for move in moves:
        for path, value in move.changes():
            node: Any = root
            for step, following in pairwise(path):
                child = node[step] if isinstance(step, int) else node.get(step)
                if id(child) not in copies:
                    if child is not None:
                        child = child.copy()
                    elif isinstance(following, int):  # A list under `current` has an entry for each member.
                        child = [None] * len(request["parameters"].get(model.members, ()))
                    else:
                        child = {}
                    node[step] = child
                    copies.add(id(child))
                node = child
            node[path[-1]] = value
    return model.request.check(root)


def _value_at(request: Request, path: Path) -> Any:
    node: Any = request
    for step in path:
        if node is None:
            return None
        node = node[step] if isinstance(step, int) else node.get(step)
    if node is None and len(path) == 4 and path[0] == "parameters" and isinstance(path[3], str):
        return request["parameters"].get(path[3])  # A member that gives no value of its own takes the common one.
    return node


def _numeric_paths(shape: Shape, path: Path) -> Iterator[Path]:
    """Yield the path of every number, fuzzy number and matrix in a schema, with "*" for each index."""
    if shape.kind == "object":
        for name, child in shape.fields.items():
            yield from _numeric_paths(child, (*path, name))
    elif shape.item is None or shape.fuzzy or shape.item.item is not None:
        if shape.kind in (*_NUMERIC, "array"):
            yield path
    else:
        yield from _numeric_paths(shape.item, (*path, "*"))


def _label(path: Path) -> str:
    return spelled(path[1:] if path[0] == "parameters" else path)


def _offered(request: Shape, path: Path) -> Offered:
    shape = request.at(tuple(0 if step == "*" else step for step in path)) or request
    return Offered(_label(path), shape.plain_name, "" if "constraints" in path else shape.unit)


def _unknown_path(model: Model, text: str, field: str) -> Refusal:
    shape = model.request.shape
    known = [_offered(shape, path) for path in _numeric_paths(shape, ()) if len(path) > 1]
    hint = Unknown(text, known).hint(use_one_of([one.path for one in known], most=25))
    return refusal("sensitivity_path_unknown", field, path=text, hint=hint)


def _parse_path(model: Model, text: str, field: str) -> tuple[Path, Shape]:
    """Return the path with each field's proper name and "*" for each index that is left out, and its shape."""
    steps, shape = [step.strip() for step in _STEP.findall(text)], model.request.shape
    if steps and shape.find(steps[0]) not in ("parameters", "constraints", "current"):
        steps.insert(0, "parameters")
    path: list[str | int] = []
    for step in steps:
        is_index = step == "*" or (step.isascii() and step.isdigit())
        if shape.item is not None:
            path.append(int(step) if is_index and step != "*" else "*")
            shape = shape.item
            if is_index:
                continue
        name = shape.find(step, [*shape.fields])
        if name is None:
            raise _unknown_path(model, text, field)
        path.append(name)
        shape = shape.fields[name]
    if shape.item is not None and shape.item.kind in _NUMERIC and not shape.fuzzy:
        path, shape = [*path, "*"], shape.item
    if shape.kind not in _NUMERIC and not shape.fuzzy and not (shape.item and shape.item.item):
        raise _unknown_path(model, text, field)
    return tuple(path), shape


def resolve(model: Model, request: Request, text: str, field: str) -> Target:
    """Return the target that a path names in this request. `field` is where the caller wrote it, for errors."""
    pattern, shape = _parse_path(model, text, field)
    paths: list[Path] = [()]
    for step in pattern:
        if step != "*" and not isinstance(step, int):
            paths = [(*path, step) for path in paths]
            continue
        lengths = [len(_value_at(request, path) or ()) for path in paths]  # Parts differ in their numbers of breaks.
        if pattern[0] == "current":
            lengths = [length or len(request["parameters"][model.members]) for length in lengths]
        if max(lengths) <= (0 if step == "*" else int(step)):
            raise refusal("sensitivity_index_too_high", field, path=_label(paths[0]), count=lengths[0])
        paths = [
            (*path, index)
            for path, length in zip(paths, lengths, strict=True)
            for index in (range(length) if step == "*" else range(length)[int(step) : int(step) + 1])
        ]
    if len(paths[0]) > 2 and isinstance(paths[0][-2], int) and isinstance(paths[0][-1], int):
        # A cell of a matrix moves together with its mirror, so that the matrix stays symmetric.
        mirrors = [(*path[:-2], path[-1], path[-2]) for path in paths]
        paths = list(dict.fromkeys([*paths, *mirrors]))
    return Target(_label(pattern), shape, tuple(paths), tuple(_value_at(request, path) for path in paths))


def every_parameter(model: Model, request: Request) -> list[Target]:
    """Return a target for each number in the request's parameters. A field of a list's entries is one target."""
    found = []
    for path in _numeric_paths(model.request.shape.fields["parameters"], ("parameters",)):
        given = request["parameters"].get(str(path[1]), ())
        if "constraints" in path or ("*" in path and not any(entry.get(path[3]) not in (None, []) for entry in given)):
            continue
        target = resolve(model, request, spelled(path), "parameters")
        is_correlation = target.is_matrix and target.shape.unit == "ratio"  # Scaling it would change its diagonal.
        if target.is_set and not is_correlation:
            found.append(target)
    return found
