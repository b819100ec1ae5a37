"""Where item masters and histories are still read by different rules. Each kind of table names the set that it uses."""

from typing import NamedTuple

from .cells import FALSE_CELLS


class ReadingPolicy(NamedTuple):
    stops_at_first_fault: bool
    """Whether a fault in the headings refuses the file at once. Otherwise all are collected, for a preview to show."""
    product_uses_up_columns: bool
    """Whether a column that is a term of a mapped product loses the meaning of its own heading."""
    tolerates_unused_mappings: bool
    """Whether a mapping that fits no heading is only a warning, as long as another column gives its field."""
    converts_units: bool
    """Whether all of a row of units counts. Otherwise only a scale does, and the row must hold a known unit."""
    shifted_row_refuses_file: bool
    """Whether a row with too many cells refuses the file. Otherwise only its own record fails."""
    empty_ids: frozenset[str]
    """The cells that stand for a missing id."""


RECORD_POLICY = ReadingPolicy(
    stops_at_first_fault=False,
    product_uses_up_columns=False,
    tolerates_unused_mappings=True,
    converts_units=True,
    shifted_row_refuses_file=False,
    empty_ids=FALSE_CELLS | {""},
)
HISTORY_POLICY = ReadingPolicy(
    stops_at_first_fault=True,
    product_uses_up_columns=True,
    tolerates_unused_mappings=False,
    converts_units=False,
    shifted_row_refuses_file=True,
    empty_ids=frozenset(("", "FALSE")),
)
