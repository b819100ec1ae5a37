"""The columns that a table of one model's items may have."""

from dataclasses import dataclass
from typing import Literal

MEMBER = "*"
"""Stands in a path for the index of the buyer or retailer whose row it is."""


@dataclass(frozen=True)
class Column:
    heading: str  # "D", "D[0]", "constraints.Q.multiple", "buyers.beta", "buyers.current.n"
    path: tuple[str | int, ...]  # in the solve request: ("parameters", "D", 0), ("current", "n", MEMBER)
    kind: Literal["number", "integer", "text", "flag"] = "number"
    unit: str = ""
    aliases: tuple[str, ...] = ()  # "demand_rate", "parameters.D"
    required: bool = False

    @property
    def per_member(self) -> bool:
        return MEMBER in self.path


@dataclass(frozen=True)
class Layout:
    """Every column but `id`, which any table may have."""

    columns: tuple[Column, ...]
