"""The spread of the profit that an allocation really brings, by simulation of the retailers' joint demand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.retailer_allocation.allocate import COST
from solvers.retailer_allocation.search import Season
from solvers.retailer_allocation.total import normal_points


class Risk(NamedTuple):
    chance_of_loss: float
    quantiles: list[float]


def risk(season: Season, Q: Sequence[float], levels: Sequence[float]) -> Risk:
    p, m, Q_S = season.p, len(Q), sum(Q)
    points = 4096 if m <= 32 else 1024 if m <= 256 else 256
    independent = normal_points(m, points)
    profits = []
    for block in np.array_split(independent, 16):
        demand = season.means * np.exp(season.spreads * (p.correlation.mix(block) - season.spreads / 2))
        surplus = np.asarray(Q) - demand
        moved = np.maximum(surplus, 0) if p.surplus_only else abs(surplus)
        D_S = demand.sum(axis=1)
        sales = (p.p - p.s - p.v) * D_S - p.overage * Q_S - p.underage * np.maximum(D_S - Q_S, 0)
        profits.append(sales - moved @ season.table[:, COST])
    profit = np.concatenate(profits)
    return Risk(float((profit < 0).mean()), np.quantile(profit, levels).tolist())
