"""Works out from a model's request schema which fields a table of its items can have."""

from collections.abc import Iterator
from dataclasses import replace

from ...formats.reading.shape import Path, Shape, spelled
from ...tables.assembly import CORNERS
from ...tables.fields import MEMBER, TableField, text_field
from ...tables.usual_headings import MOST_BREAKS
from ...units.field_units import FieldUnit


def _in_full(path: Path) -> str:
    return spelled(step for step in path if step != MEMBER)


def _as_heading(path: Path, members: str) -> str:
    if path[-1] == MEMBER:
        return f"{members}.{spelled(path[:-1])}"
    return _in_full(path[1:] if path[0] == "parameters" else path)


def _excludes_zero(shape: Shape | None) -> bool:
    return shape is not None and (shape.item or shape).schema.get("minimum", 0) > 0


def _leaves(shape: Shape, path: Path, plain: Path, members: str, required: bool, unit: str) -> Iterator[TableField]:
    """Yield the fields for one value of the schema. A fuzzy number has a further field for each corner."""
    endings: list[Path] = [(MEMBER,) if shape.item and not shape.fuzzy else ()]
    if shape.fuzzy:
        endings += [(corner,) for corner in range(CORNERS)]
    for ending in endings:
        paths = [(*path, *ending), (*plain, *ending)]
        name, *aliases = [*(_as_heading(one, members) for one in paths), *map(_in_full, paths)]
        if len(path) > 3 and path[2] == MEMBER and path[3] != "constraints":
            aliases += [spelled(path[3:]), spelled(plain[3:])]  # "beta" means buyers.beta, unless the item has a beta.
        yield TableField(
            name,
            paths[0],
            (shape.item or shape).kind,
            FieldUnit(unit),
            shape.description,
            required=required and not ending,
            aliases=tuple(aliases),
            symbol=shape.schema.get("x-symbol", ""),
            plain_name="" if ending else str(plain[-1]),
            zero_is_unset=not required and _excludes_zero(shape),
        )


def _walk(shape: Shape, path: Path, plain: Path, members: str, required: bool, unit: str) -> Iterator[TableField]:
    """`path` spells the way here in symbols, and `plain` in plain names."""
    unit = unit if shape.unit in ("", "as the decision") else shape.unit
    if shape.kind == "object":
        for name, child in shape.fields.items():
            needed = required and shape.requires(name)
            yield from _walk(child, (*path, name), (*plain, child.plain_name or name), members, needed, unit)
    elif shape.item is not None and shape.item.kind == "object":
        for index in [MEMBER] if path[-1] == members else range(MOST_BREAKS):
            needed = required and index == MEMBER
            yield from _walk(shape.item, (*path, index), (*plain, index), members, needed, unit)
    elif shape.item is None or shape.item.item is None:  # A matrix has no place in a table.
        yield from _leaves(shape, path, plain, members, required, unit)


def fields_of(request: Shape, members: str) -> list[TableField]:
    """Return the id first, and options such as `compare` last."""
    fields = []
    for field in _walk(request, (), (), members, True, ""):
        # If a decision is never 0, then 0 cannot be meant as its maximum either.
        is_ceiling = "constraints" in field.path and field.path[-1] in ("max", "fixed")
        if is_ceiling and _excludes_zero(request.at(("current", field.path[-2]))):
            fields.append(replace(field, zero_is_unset=True))
        elif field.name != "id":
            fields.append(field)
    item_id = text_field("id", "Your name for the item, given back as it is.")
    return [item_id, *sorted(fields, key=lambda field: len(field.path) == 1)]
