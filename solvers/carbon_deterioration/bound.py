"""A lower bound on the cost in a cell. Here a cell's sizes are delivery intervals tau, and its batches are cycles T.

Cost and emissions are linear in the buyer's stock and in the chain's stock, which is the buyer's plus the vendor's. The
buyer's stock is convex in tau, so it lies between a tangent and a chord. T times the chain's stock is convex in T and
in tau, so it lies above its tangents. docs/models/carbon-deterioration.md has the proof.
"""

import math
from typing import NamedTuple

from solvers import decay
from solvers.carbon_deterioration.cost import Parameters, account, buyer_stock, interval_for, published_split
from solvers.carbon_deterioration.spans import Prices, cost_prices, emission_prices
from solvers.cells import Cell, Form, Lowest, blend, chord, is_empty, lowest, narrowed, trimmed, value_at, with_sizes
from solvers.compiled import compiled
from solvers.proof import Point, Verdict, ruled_out
from solvers.records import TOLERANCE
from solvers.scalar import SLACK, clip, inner_multiples

_PRICINGS = 8  # prices of emissions tried in one cell. Each about halves the error, and any price gives a bound


class Problem(NamedTuple):
    p: Parameters
    published: bool
    T_low: float
    T_high: float
    cap: float  # the most emissions allowed, in tonnes a year
    pack: float


class _Stocks(NamedTuple):
    """Forms that bound the stocks in a cell: the buyer's from both sides, and the chain's and its loss from below."""

    buyer_below: Form
    buyer_above: Form
    chain: Form
    chain_lost: Form
    bend: float  # the error of the chain's form, per squared width of ln(T)


@compiled
def _tangent(T: float, value: float, slope: float) -> Form:
    """Return a form below a function f(T), given the value and slope at T of the convex function T f(T)."""
    return Form(slope, value - slope * T, 0.0, 0.0, 0.0)


@compiled
def _exact_chain(p: Parameters, cell: Cell, T: float, Q: float) -> tuple[Form, float]:
    """Return a form below the chain's exact stock, and its error.

    The form touches the stock at the cycle T and at the cell's shortest interval, whose shipment is Q.
    """
    draw = p.D / (1 - p.theta * Q / p.P)
    r = min(draw / p.P, 1.0)
    constant, per_cycle, by_cycle = decay.run_stock_below(draw, r, p.theta, T, cell.low, cell.high)
    least = min(decay.run_rates(r, p.theta * cell.low)[0], decay.run_rates(r, p.theta * cell.high)[0])
    by_interval = (p.D + p.theta * Q) * r * draw / p.D * least
    form = Form(constant + r * Q - by_interval * cell.smallest, per_cycle, by_cycle, 0.0, by_interval)
    return form, (abs(per_cycle) / T + by_interval * cell.smallest * min(p.theta * T, 1.0))


@compiled
def _published_chain(p: Parameters, T: float) -> tuple[Form, Form, float]:
    """Return forms below the chain's published stock and its yearly loss, which touch them at T, and their error."""
    D, theta, spare = p.D, p.theta, p.P - p.D
    T_1, T_2 = published_split(p, T)
    by_T_2 = spare / (p.P + D * theta * T_2)
    by_T_1 = D * (1 + theta * T_2) / (p.P + D * theta * T_2)
    held = (spare * T_1**2 * (1 - theta * T_1 / 3) + D * T_2**2 * (1 + theta * T_2 / 3)) / 2
    slope = spare * T_1 * (1 - theta * T_1 / 2) * by_T_1 + D * T_2 * (1 + theta * T_2 / 2) * by_T_2
    lost = _tangent(T, D * theta * T_2**2 / 2, D * theta * T_2 * by_T_2)
    return _tangent(T, held, slope), lost, held / T


@compiled
def _stocks(p: Parameters, published: bool, cell: Cell, near: Point) -> _Stocks:
    """Return the bounds on the stocks. Tangents touch nearest to the best policy, where the least cost is likely."""
    tau, T = clip(near.size, cell.smallest, cell.largest), clip(near.size * near.deliveries, cell.low, cell.high)
    Q, I_b = buyer_stock(p, published, tau)
    slope = p.D * (1 / 2 + p.theta * tau / 3) if published else (Q - I_b) / tau
    below = Form(I_b - slope * tau, 0.0, 0.0, 0.0, slope)
    Q, I_b = buyer_stock(p, published, cell.smallest)
    slope = chord(cell.smallest, I_b, cell.largest, buyer_stock(p, published, cell.largest)[1])
    above = Form(I_b - slope * cell.smallest, 0.0, 0.0, 0.0, slope)
    if published:
        return _Stocks(below, above, *_published_chain(p, T))
    chain, bend = _exact_chain(p, cell, T, Q)
    return _Stocks(below, above, chain, blend(Form(0.0, 0.0, 0.0, 0.0, 0.0), p.theta, chain), bend)


@compiled
def _priced(p: Parameters, published: bool, price: Prices, stocks: _Stocks) -> Form:
    """Return a form below the cost or the emissions, depending on the coefficients in `price`."""
    by_stock, by_loss = price.buyer_stock - price.vendor_stock, price.shipped + price.buyer_loss - price.vendor_loss
    by_interval = by_loss * p.D * p.theta / 2 if published else 0.0
    by_stock += 0.0 if published else by_loss * p.theta
    form = Form(price.shipped * p.D, price.cycle, 0.0, price.delivery, by_interval)
    form = blend(form, by_stock, stocks.buyer_below if by_stock > 0 else stocks.buyer_above)
    return blend(blend(form, price.vendor_stock, stocks.chain), price.vendor_loss, stocks.chain_lost)


@compiled
def _published_storage(p: Parameters, cell: Cell, stocks: _Stocks) -> Form:
    """Return a form below I_b/tau + (chain - I_b)/T, which the published TE uses in place of the mean stocks."""
    chain, above, most, least = stocks.chain, stocks.buyer_above, 1 / cell.low, 1 / cell.high
    I_b = above.constant + above.by_size * cell.smallest
    # The chain's `per_batch` is negative, so the chord of 1/T^2 gives a lower bound. For I_b/T, McCormick's inequality
    # gives (I_b - its least value)(1/T - most) <= 0.
    constant = p.D / 2 - chain.per_batch * most * least + I_b * most
    form = Form(constant, chain.constant + chain.per_batch * (most + least) - I_b, 0.0, 0.0, p.D * p.theta / 6)
    return blend(form, -most, above)


@compiled
def _excess(problem: Problem, cell: Cell, stocks: _Stocks) -> Form:
    """Return a form below the kilograms by which emissions exceed the cap."""
    p, published = problem.p, problem.published
    power = 0.0 if published else p.w * p.E
    form = _priced(p, published, emission_prices(p, power, power), stocks)
    form = blend(form, p.w * p.E, _published_storage(p, cell, stocks)) if published else form
    return blend(form, -1000 * problem.cap * (1 + SLACK), Form(1.0, 0.0, 0.0, 0.0, 0.0))


@compiled
def _at(form: Form, at: Lowest) -> float:
    return value_at(form, at.deliveries * at.size, at.size)


@compiled
def _under_cap(cost: Form, excess: Form, cell: Cell, clean: Lowest) -> tuple[Form, Lowest]:
    """Return the best form cost + price * excess that is found, and its floor at a point whose excess is at most 0.

    Any price gives a bound. Each price tried makes two points cost the same: `dirty`, which is over the cap, and
    `clean`, which is under it.
    """
    best, dirty = cost, lowest(cost, cell)
    floor = dirty.value
    if not _at(excess, dirty) > 0:
        return best, dirty
    for _ in range(_PRICINGS):
        price = (_at(cost, clean) - _at(cost, dirty)) / (_at(excess, dirty) - _at(excess, clean))
        if not 0 < price < math.inf:
            break
        form = blend(cost, price, excess)
        at = lowest(form, cell)
        best, floor = (form, at.value) if at.value > floor else (best, floor)
        dirty, clean = (at, clean) if _at(excess, at) > 0 else (dirty, at)
    return best, Lowest(floor, clean.deliveries, clean.size)


@compiled
def _on_packs(problem: Problem, shortest: float, longest: float) -> tuple[float, float]:
    """Return the ends of a range of intervals, moved inward to intervals whose shipments are whole packs."""
    p, published = problem.p, problem.published
    if problem.pack == 0:
        return shortest, longest
    Q = inner_multiples(buyer_stock(p, published, shortest)[0], buyer_stock(p, published, longest)[0], problem.pack)
    return interval_for(p, published, Q[0]), interval_for(p, published, Q[1])


@compiled
def _without_vendor(p: Parameters, price: Prices) -> Form:
    """Return a crude form below the exact cost. The vendor's stock is at least 0, and the buyer's at least D tau/2."""
    holding = price.buyer_stock + p.theta * (price.buyer_loss + price.shipped)
    return Form(price.shipped * p.D, price.cycle, 0.0, price.delivery, holding * p.D / 2)


@compiled
def examine(problem: Problem, given: Cell, best: Point, enough: float) -> Verdict:
    """Bound the cost in a cell, for `proof.certify`."""
    p, published = problem.p, problem.published
    price, cell = cost_prices(p, published), narrowed(given, 0.0)
    if not published and not is_empty(cell):
        plain = _without_vendor(p, price)
        if lowest(plain, cell).value >= enough:
            return ruled_out(enough, cell)
        cell = narrowed(trimmed(plain, cell, enough), 0.0)
    if problem.pack > 0 and not is_empty(cell):
        shortest, longest = _on_packs(problem, cell.smallest, cell.largest)
        cell = narrowed(with_sizes(cell, shortest, longest), 0.0)
    if is_empty(cell):
        return ruled_out(enough, cell)

    stocks = _stocks(p, published, cell, best)
    form, rest = _priced(p, published, price, stocks), cell
    at = lowest(form, cell)
    if problem.cap < math.inf and at.value < enough:
        excess = _excess(problem, cell, stocks)
        clean = lowest(excess, cell)
        if clean.value > 0:
            return ruled_out(enough, cell)
        form, at = _under_cap(form, excess, cell, clean)
        rest = trimmed(excess, cell, 0.0)
    if at.value >= enough:
        return ruled_out(enough, cell)

    costs = account(p, published, at.deliveries, at.deliveries * at.size)
    cost = costs.total if problem.cap * (1 + TOLERANCE / 2) >= costs.TE else math.inf
    holding = price.vendor_stock + p.theta * price.vendor_loss
    of_interval = (form.per_size / at.size + abs(form.by_size) * at.size) * min(p.theta * at.size, 1.0)
    weights = (of_interval, holding * stocks.bend, 0.0)
    point, (above, below) = Point(cost, at.deliveries, at.size, 1.0), _on_packs(problem, at.size, at.size)
    return Verdict(at.value, trimmed(form, rest, enough), point, above, below, weights)
