"""Compares the reorder-point solver with differential evolution on the same cost function."""

from functools import partial
from itertools import count, islice

from benchmarks.lot_size import COUNT_BOUNDS, speed_up
from jointlot.models.reorder_point.inputs import limits_of, parameters_of
from solvers import reorder_point as solver
from solvers.records import Infeasible
from solvers.reorder_point.cost import account_of
from solvers.reorder_point.levels import spread
from solvers.reorder_point.regions import allowed_region
from solvers.reorder_point.service import service
from solvers.reorder_point.solution import item_of
from tests.support.instances import Dice, reorder_request

_INSTANCES = 50
_MOST_YEARS = 5  # An order covers at most this many years of demand.
_MOST_SPREADS = 10  # Safety stock is at most this many standard deviations.
_PENALTY = 1e30  # This is the cost of breaking a limit. It grows with the breach, to lead the search back.


def _problem(request):
    p, limits = parameters_of(request), limits_of(request, {})
    item = item_of(p, False)
    item = item._replace(tiers=item.tiers.tolist())  # Plain Python reads a list faster than an array.
    region, _ = allowed_region(p, limits, item, None, None)

    def cost(x):
        Q, r = region.pack * round(x[0] / region.pack) if region.pack else x[0], x[1]
        n = min(max(x[2], region.fewest), region.most) if p.vendor else 1
        served = service(item.demand, Q, r)
        breach = max(
            served.shortfall - region.shortfall,
            served.stockout_chance - region.stockout_chance,
            (Q + r) / region.top - 1,
        )
        return _PENALTY * (1 + breach) if breach > 0 else account_of(item, Q, r, n, served, 0.0).total

    largest = min(region.largest, region.top - region.lowest, _MOST_YEARS * p.demand_rate)
    highest = min(region.top - region.smallest, region.lowest + _MOST_SPREADS * spread(item.demand))
    bounds = [(region.smallest, largest), (region.lowest, highest), *([COUNT_BOUNDS] if p.vendor else [])]
    solver.solve(p, limits)
    return partial(solver.solve, p, limits), cost, bounds


def _feasible_problems():
    for seed in count():
        try:
            yield _problem(reorder_request(Dice(seed), 0))
        except Infeasible:
            continue


def against_evolution():
    yield speed_up("reorder-point", islice(_feasible_problems(), _INSTANCES), 300)
