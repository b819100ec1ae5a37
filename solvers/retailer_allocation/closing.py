"""Closes the gap that the relaxation leaves, by wider and wider sweeps over each range of totals."""

import math

import numpy as np

from solvers.records import PROVED_GAP, Limit
from solvers.retailer_allocation.beam import Integers
from solvers.retailer_allocation.branch import Branch, Sums
from solvers.retailer_allocation.lattice import split_totals
from solvers.retailer_allocation.problem import Allocation, Problem
from solvers.stopping import Stop, current_flag, is_stopped

ROUNDING = 1e-12
"""The rounding error of adding up thousands of terms, as a share of their size."""

_WIDTHS = (8, 64, 512, 4096, 32_768, 262_144)  # the states kept in the last stage of each sweep
_WIDE_STAGES, _LEAST_WIDTH = 8, 4  # the last stages must meet the total, so the earlier ones can be narrower
_BOTH_ORDERS = 512  # from this width on, the second order of the stages is tried too. Few solves get this far
_QUICK = 40_000  # a sweep with at most this many states takes only milliseconds
_FOR_PROOF, _FOR_POLICY = 1_000_000, 2_000_000  # caps on the states of all longer sweeps: seconds, and at most 80 MB
_MAX_PRICED = 60  # allocations priced after one sweep. Each about halves the range of totals that is still open
# With up to 200 retailers, polishing aims for a gap that only the optimum reaches.
_FEW_RETAILERS, _EXHAUSTIVE = 200, 1e-10
_POLISHED = 1e-6  # the gap for more retailers, where pricing an allocation is slow
# The most states in a sweep for polishing: a dozen retailers at the fifth width, in under a second.
_FOR_POLISH = 250_000


class Closing:
    """The search for the best allocation in whole packs. Call `run`, and then read `best` and `least_loss`."""

    def __init__(self, problem: Problem, total: Limit, relaxed: Allocation, tolerance: float) -> None:
        """Set up the search. A sum of packs may miss the limits on the total by the share `tolerance`."""
        self._problem, self._relaxed, self._whole = problem, relaxed, total
        self._slack = tolerance * (relaxed.total or problem.season.B)
        self.best = None if problem.has_packs or total.multiple else relaxed
        ranges = split_totals(problem.table, total, relaxed.total, self._slack) if total.multiple else [total]
        self._bounds = {each: max(problem.least_loss(each, price) for price in relaxed.prices) for each in ranges}
        self._spent = 0
        self._branches: dict[Limit, Branch] = {}

    @property
    def least_loss(self) -> float:
        """A lower bound on the loss of every allocation. It is infinite once it is proved that there is none."""
        return min(self._bounds.values(), default=math.inf)

    def run(self) -> None:
        for width in _WIDTHS:
            for total in self._bounds:
                if self.best and is_stopped():
                    return
                if self._bounds[total] < self._cutoff(polishes=True):
                    self._search(total, width)

    def _cutoff(self, *, polishes: bool) -> float:
        """Return the loss above which an allocation would not improve enough on the best to be worth finding."""
        if self.best is None:
            return math.inf
        polish = _EXHAUSTIVE if len(self.best.Q) <= _FEW_RETAILERS else _POLISHED
        wanted = (polish if polishes else PROVED_GAP / 2) * abs(self._problem.sales - self.best.loss)
        return self.best.loss - max(wanted, ROUNDING * self._problem.magnitude(self.best) / 2)

    def _search(self, total: Limit, width: int) -> None:
        """Sweep one range of totals at this width, and raise its bound."""
        problem = self._problem
        if total not in self._branches:
            relaxed = self._relaxed if total == self._whole else problem.relaxed(total)
            self._branches[total] = Branch(problem, total, relaxed, self._slack)
            for each, bound in self._bounds.items():
                self._bounds[each] = max(bound, problem.least_loss(each, relaxed.prices[0]))
        branch = self._branches[total]
        widths = _widths(width, branch.stages)
        is_quick = width == _WIDTHS[0] or int(widths.sum()) <= _QUICK
        polishes = is_quick or (len(self._relaxed.Q) <= _FEW_RETAILERS and widths.sum() <= _FOR_POLISH)
        for ordering in range(len(branch.orders) if width >= _BOTH_ORDERS else 1):
            cutoff = self._cutoff(polishes=polishes)
            if self._bounds[total] >= cutoff or not self._may_spend(int(widths.sum()), is_quick):
                return
            # A quick sweep is finished even after the time is up, because it may find the only policy.
            sums = branch.sums(ordering, widths, cutoff, Stop().flag if is_quick else current_flag())
            self._bounds[total] = max(self._bounds[total], min(sums.left_out, self._price(branch, sums, polishes)))

    def _may_spend(self, states: int, is_quick: bool) -> bool:
        """Return whether a sweep of this many states may run, and count it against the cap if so."""
        if is_quick:
            return not (self.best and is_stopped())
        if is_stopped() or self._spent + states > (_FOR_PROOF if self.best else _FOR_POLICY):
            return False
        self._spent += states
        return True

    def _price(self, branch: Branch, sums: Sums, polishes: bool) -> float:
        """Price the final states, least bound first, until none can beat the best. Return the least bound left."""
        live, priced, settled = sums.last, set(), math.inf
        for turn in range(_MAX_PRICED + 1):
            if not len(live):
                return settled
            bounds, totals = branch.finish(sums.states[live])
            first, cutoff = int(bounds.argmin()), self._cutoff(polishes=polishes)
            if bounds[first] >= cutoff or turn == _MAX_PRICED or (self.best and is_stopped()):
                break
            state, total = int(live[first]), float(totals[first])
            in_doubt = bounds < cutoff
            if (state, total) in priced:  # only rounding keeps its bound below its loss
                in_doubt[first] = False
            else:
                is_free = branch.can_adjust and (state, None) not in priced
                priced.add((state, None if is_free else total))
                self._offer(branch.allocation(sums, state, branch.total if is_free else Limit.fixed(total)))
            live, settled = live[in_doubt], min(settled, float(bounds[~in_doubt].min(initial=math.inf)))
        return min(settled, float(bounds[first]))

    def _offer(self, found: Allocation) -> None:
        if self._problem.total.allows(found.total) and (self.best is None or found.loss < self.best.loss):
            self.best = found


def _widths(width: int, stages: int) -> Integers:
    """Return how many states each stage keeps. The last stage keeps `width`."""
    return np.maximum(width * _WIDE_STAGES // (_WIDE_STAGES + np.arange(stages)[::-1]), _LEAST_WIDTH)
