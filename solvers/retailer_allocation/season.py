"""The demand of one selling period."""

import math
from functools import cached_property

import numpy as np

from solvers.records import Unsolvable
from solvers.retailer_allocation.allocate import MEAN, SPREAD
from solvers.retailer_allocation.profit import Parameters
from solvers.retailer_allocation.total import Published, Simulated, Total

_MAX_GROWTH, MAX_SPREAD = 20.0, 5.0
NEXT_TO_NOTHING = 1e-13  # as a share of all demand
_MAX_TOTAL_SPREAD = 6.0  # above this, eq. 2.17 subtracts numbers so large that half the digits are lost


class Season:
    """The demand that a set of parameters describes. Building it is most of a solve, so solves can share one."""

    def __init__(self, p: Parameters, *, published: bool = False) -> None:
        self.p, self.published = p, published
        for i, retailer in enumerate(p.retailers):
            if abs(retailer.mu * p.T) > _MAX_GROWTH or retailer.sigma**2 * p.T > MAX_SPREAD**2:
                raise Unsolvable(
                    f"parameters.retailers[{i}]",
                    f"With `mu` {retailer.mu:.6g} and `sigma` {retailer.sigma:.6g} over `T` = {p.T:.6g} years, demand "
                    "could be almost anything. Give both as fractions a year (0.15 for 15%), and `T` in years",
                )
        if published and p.sigma_X is not None and p.sigma_X**2 * p.T > _MAX_TOTAL_SPREAD**2:
            raise Unsolvable(
                "parameters.sigma_X",
                f"With `sigma_X` {p.sigma_X:.6g} over `T` = {p.T:.6g} years, total demand could be almost anything. "
                "Give `sigma_X` as a fraction a year (0.15 for 15%), and `T` in years",
            )
        root_T = math.sqrt(p.T)
        self.table = np.array(
            [(D_0 * math.exp(mu * p.T), sigma * root_T, b, 0.0, math.inf, 0.0) for D_0, mu, sigma, b in p.retailers]
        )
        # The searches divide by a mean, so a retailer without demand gets a certain one that is too small to show.
        self.has_no_demand = self.table[:, MEAN] == 0
        self.table[self.has_no_demand, SPREAD] = 0.0
        self.table[self.has_no_demand, MEAN] = NEXT_TO_NOTHING * max(self.table[:, MEAN].sum(), 1.0)
        self.means, self.spreads = self.table[:, MEAN].copy(), self.table[:, SPREAD].copy()
        self.B, self.widest_spread = sum(self.means.tolist()), max(self.spreads.tolist())

    @cached_property
    def sigma_X(self) -> float:
        """The volatility of total demand, as the paper defines it."""
        if self.published and self.p.sigma_X is not None:
            return self.p.sigma_X
        loadings = self.p.correlation.loadings(self.means * self.spreads)
        return math.sqrt(loadings @ loadings / self.p.T) / self.B

    @cached_property
    def total(self) -> Total:
        """The distribution of total demand."""
        if not self.published and self.widest_spread > 1e-12:
            return Simulated(self.means, self.spreads, self.p.correlation)
        log_median = -float(self.means @ self.spreads**2) / (2 * self.B)
        return Published(self.B, log_median, self.sigma_X * math.sqrt(self.p.T))
