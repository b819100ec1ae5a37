"""Lower bounds on cost and emissions at one cycle T, over a range of delivery intervals. The first search uses them."""

from typing import NamedTuple

from solvers import decay
from solvers.carbon_deterioration.cost import Parameters, Stocks, stocks
from solvers.compiled import compiled
from solvers.scalar import eoq_minimum


class Prices(NamedTuple):
    """The coefficients of cost, or of emissions. Both are linear in the same seven yearly quantities."""

    cycle: float  # for each production run
    delivery: float  # for each delivery
    shipped: float  # for each unit shipped
    buyer_stock: float  # for each unit held for a year
    vendor_stock: float
    buyer_loss: float  # for each unit lost to decay
    vendor_loss: float


class Span(NamedTuple):
    """A range of delivery intervals at one cycle T, with the stocks at both ends."""

    T: float
    shortest: float  # the shortest delivery interval
    longest: float
    at_shortest: Stocks
    at_longest: Stocks
    chain_slope: float  # the least rate at which I_b + I_v grows with the interval


@compiled
def cost_prices(p: Parameters, published: bool) -> Prices:
    """Return the coefficients of the cost, including the carbon tax."""
    load = p.d_km * p.c_2 * p.b / 1000
    return Prices(
        p.o + p.s,
        p.r_c + p.t_f + (p.t_v + p.tx * p.V) * 2 * p.d_km * p.c_1,
        (p.t_v * (1000 if published else 1) + p.tx * p.V) * load,
        p.h_b + p.tx * p.w * p.E,
        p.h_v + p.tx * p.w * p.E,
        p.d_cb + p.tx * p.b_de,
        p.d_cv + p.tx * p.v_de,
    )


@compiled
def emission_prices(p: Parameters, buyer_stock: float, vendor_stock: float) -> Prices:
    """Return the coefficients of the emissions, in kilograms. The caller gives those of the two stocks."""
    fuel, load = p.V * 2 * p.d_km * p.c_1, p.V * p.d_km * p.c_2 * p.b / 1000
    return Prices(0.0, fuel, load, buyer_stock, vendor_stock, p.b_de, p.v_de)


@compiled
def span(p: Parameters, published: bool, T: float, shortest: float, longest: float) -> Span:
    near = stocks(p, published, T, shortest)
    chain_slope = 0.0
    if not published:
        # The chain's stock is convex in Q, and Q grows at least as fast as D tau.
        r = min(p.D / (p.P - p.theta * near.Q), 1.0)
        chain_slope = p.D * decay.pipeline_slopes(p.P, p.theta, T, near.Q, r)[0]
    return Span(T, shortest, longest, near, stocks(p, published, T, longest), chain_slope)


@compiled
def _least_slope(price: float, near: float, far: float, over: Span) -> float:
    """Return the slope of a line that stays below price * f(tau) in a span, and touches it at the shortest interval.

    f is convex and 0 at tau = 0. `near` and `far` are its values at the two ends of the span.
    """
    if price >= 0 or over.longest <= over.shortest:
        return price * near / over.shortest
    return price * (far - near) / (over.longest - over.shortest)


@compiled
def floor(p: Parameters, price: Prices, over: Span) -> tuple[float, float]:
    """Return a lower bound on the total under these coefficients, and the interval at which the bound is reached."""
    near, far = over.at_shortest, over.at_longest
    total = price.cycle / over.T + price.shipped * (p.D + near.lost_b)
    total += price.buyer_stock * near.I_b + price.vendor_stock * near.I_v
    total += price.buyer_loss * near.lost_b + price.vendor_loss * near.lost_v
    # A longer interval adds to the chain's stock, and moves stock from the vendor to the buyer.
    slope = (price.vendor_stock + p.theta * price.vendor_loss) * over.chain_slope
    slope += _least_slope(price.buyer_stock - price.vendor_stock, near.I_b, far.I_b, over)
    slope += _least_slope(price.shipped + price.buyer_loss - price.vendor_loss, near.lost_b, far.lost_b, over)
    tau = eoq_minimum(price.delivery, slope, over.shortest, over.longest)
    return total + price.delivery / tau + slope * (tau - over.shortest), tau


@compiled
def emissions_floor(p: Parameters, published: bool, over: Span) -> float:
    """Return a lower bound on TE in a span, in tonnes a year."""
    power = p.w * p.E
    if not published:
        return floor(p, emission_prices(p, power, power), over)[0] / 1000
    buyer_warehouse = power * over.at_shortest.I_b / over.shortest
    return (buyer_warehouse + floor(p, emission_prices(p, 0.0, power / over.T), over)[0]) / 1000
