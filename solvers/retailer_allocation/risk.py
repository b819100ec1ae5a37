"""The distribution of an allocation's profit, from a simulation of the retailers' joint demand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.retailer_allocation.allocate import COST
from solvers.retailer_allocation.sampling import replicates
from solvers.retailer_allocation.season import Season
from solvers.stopping import is_stopped


class Risk(NamedTuple):
    chance_of_loss: float
    quantiles: list[float]


def risk(season: Season, Q: Sequence[float], levels: Sequence[float]) -> Risk:
    """Return the chance that the allocation Q loses money, and the quantiles of its profit at these levels."""
    p, m, Q_S, stock = season.p, len(Q), sum(Q), np.asarray(Q)
    profits = []
    for independent in replicates(m, 4096 if m <= 32 else 1024 if m <= 256 else 256):
        demand = p.correlation.mix(independent)  # changed in place below, because it can take 10 MB
        demand -= season.spreads / 2
        demand *= season.spreads
        np.exp(demand, out=demand)
        demand *= season.means
        D_S = demand.sum(axis=1)
        surplus = np.subtract(stock, demand, out=demand)
        if p.transfers:
            moved = np.maximum(surplus, 0, out=surplus) if p.surplus_only else np.abs(surplus, out=surplus)
            short, adjustment = np.maximum(D_S - Q_S, 0), moved @ season.table[:, COST]
        else:
            short, adjustment = -np.minimum(surplus, 0, out=surplus).sum(axis=1), 0.0
        profits.append((p.p - p.s - p.v) * D_S - p.overage * Q_S - p.underage * short - adjustment)
        if is_stopped():
            break
    profit = np.concatenate(profits)
    return Risk(float((profit < 0).mean()), np.quantile(profit, levels).tolist())
