"""The mean stock and the service of a policy in whole units.

After a review, the stock on hand and on order is uniform on r + 1, ..., r + Q. The figures for one such position follow
from those for the next by a few additions, so they are computed in blocks, and the blocks are kept in a table.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.compiled import Array, allocating, compiled
from solvers.counts import excess_variance
from solvers.lead_time import Supply, lead_time_counts
from solvers.reorder_point.service import Demand
from solvers.service import TAIL_ROUNDING, Position, Service

_BLOCK_BITS = 5
_BLOCK = 1 << _BLOCK_BITS  # filling this many positions takes about as long as the tails that they start from
# A block has a choice of two places in the table, so that the blocks of r and of r + Q never keep evicting each other.
_PAIRS = 16


class Table(NamedTuple):
    """The blocks of positions that have been computed for one demand. Block 0 starts at the position -1."""

    blocks: NDArray[np.int64]  # the block at each place, or -1. Then, for each pair of places, the one to fill next
    rows: Array  # a `Position` for each place and each position in its block
    chances: Array  # room for the probabilities of one block, over a lead time, and over a lead time and a review


@allocating
def new_table() -> Table:
    return Table(np.empty(3 * _PAIRS, np.int64), np.empty((2 * _PAIRS, _BLOCK, 4)), np.empty((2, _BLOCK - 1)))


@compiled
def clear(table: Table) -> None:
    """Make a table ready for a demand."""
    for index in range(3 * _PAIRS):
        table.blocks[index] = -1


@compiled
def _fill(demand: Demand, table: Table, block: int, place: int) -> None:
    """Compute a block from its top down. Each step then only adds positive terms, so no digits are lost."""
    D, sigma, L, sigma_L, R, rules = demand
    supply, lowest, per_review = Supply(D, sigma, L, sigma_L, rules), float(block * _BLOCK), 1 / (D * R)
    rows, chances = table.rows, table.chances
    first_chance, first_n1, first_n2 = lead_time_counts(supply, 0.0, lowest, chances[0])
    last_chance, last_n1, last_n2 = lead_time_counts(supply, R, lowest, chances[1])
    for row in range(_BLOCK - 1, -1, -1):
        rows[place, row, 0], rows[place, row, 1] = (last_n1 - first_n1) * per_review, (last_n2 - first_n2) * per_review
        rows[place, row, 2], rows[place, row, 3] = (first_n1 + last_n1) / 2, (first_n2 + last_n2) / 2
        if row > 0:
            first_chance, last_chance = first_chance + chances[0, row - 1], last_chance + chances[1, row - 1]
            first_n2, last_n2 = first_n2 + first_n1, last_n2 + last_n1
            first_n1, last_n1 = first_n1 + first_chance, last_n1 + last_chance
    table.blocks[place] = block


@compiled
def whole_position(demand: Demand, table: Table, y: float) -> Position:
    """Return the shortages that follow from a whole y >= -1. N and n2 are sums over the positions above y."""
    block, row = (int(y) + 1) >> _BLOCK_BITS, (int(y) + 1) & (_BLOCK - 1)
    pair = block & (_PAIRS - 1)
    place = 2 * pair + (table.blocks[2 * pair] != block)
    if table.blocks[place] != block:
        place = 2 * pair + (table.blocks[2 * _PAIRS + pair] & 1)
        _fill(demand, table, block, place)
    table.blocks[2 * _PAIRS + pair] = place + 1
    rows = table.rows
    return Position(rows[place, row, 0], rows[place, row, 1], rows[place, row, 2], rows[place, row, 3])


@compiled
def stock_at(demand: Demand, y: float, at: Position) -> float:
    """Return the mean stock on hand that follows from the position y."""
    return y - demand.D * (demand.L + demand.R / 2) + at.n1


@compiled
def whole_service(demand: Demand, table: Table, Q: float, r: float) -> Service:
    """Return the stock and service of a policy. In place of derivatives, it has the changes from adding one unit.

    The demand that triggers an order takes the position from r + 1 to r, so the service level is 1 - s(r + 1).
    """
    D, sigma, L, _, R, _ = demand
    low, high = whole_position(demand, table, r), whole_position(demand, table, r + Q)
    first, beyond = whole_position(demand, table, r + 1), whole_position(demand, table, r + Q + 1)
    shortfall = (low.N - high.N) / Q
    stock = (Q + 1) / 2 + r - D * (L + R / 2) + (low.n2 - high.n2) / Q
    # Within a lump of the mean, the chance of a larger count is 1 minus the rest, so its error is absolute.
    near = min(excess_variance(D, sigma), r + Q + _BLOCK)
    return Service(
        shortfall,
        max(stock, 0.0) if r + Q > 0 else 0.0,
        first.s,
        (beyond.s - first.s) / Q,
        (beyond.s - shortfall) / (Q + 1),
        1 + (beyond.n1 - first.n1) / Q,
        (stock_at(demand, r + Q + 1, beyond) - stock) / (Q + 1),
        TAIL_ROUNDING * (low.n2 + (r + 1) * low.n1 + near * near) / (D * R * Q),
    )
