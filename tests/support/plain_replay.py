"""A plain simulation of one item's stock, which shares no code with the replay."""

import math

from scipy import integrate, stats


def expected_loss(on_hand, arrivals, mean, variance):
    """Return the largest expected shortfall of the supply, at the end of any step, by integrating a gamma tail."""
    worst, supply = 0.0, on_hand
    for step, arriving in enumerate(arrivals, 1):
        supply += arriving
        tail = stats.gamma(step * mean**2 / variance, scale=variance / mean)
        worst = max(worst, integrate.quad(tail.sf, supply, tail.isf(1e-13) + supply)[0])
    return worst


def follow(demand, policy_at, lead, review=1, *, lost_sales=False, outlook_at=None):
    """Return a row for each step: the units served, the mean stock, and the quantity ordered.

    `policy_at` gives Q and r at a step. With `outlook_at`, which gives a step's mean and variance, an order allows for
    the sales that will be lost before it arrives, but is at least Q.
    """
    Q, r = policy_at(0)
    shelf = max(math.ceil(r + Q / 2) if Q == int(Q) else r + Q / 2, 0)
    owed, on_the_way, rows = 0, [], []
    for now, asked in enumerate(demand):
        (Q, r), ordered = policy_at(now), 0
        if now % review == 0:
            position = shelf - owed + sum(quantity for _, quantity in on_the_way)
            if outlook_at and position <= r and Q:
                arrivals = [sum(quantity for due, quantity in on_the_way if due == now + step) for step in range(lead)]
                position = min(position + expected_loss(shelf, arrivals, *outlook_at(now)), r)
            while Q and position + ordered <= r + 1e-9:
                ordered += Q
            ordered = ordered if Q else max(-position, 0)
            on_the_way.append((now + lead, ordered))
        shelf += sum(quantity for due, quantity in on_the_way if due == now)
        on_the_way = [order for order in on_the_way if order[0] > now]
        delivered_late = min(shelf, owed)
        shelf, owed = shelf - delivered_late, owed - delivered_late
        served = min(shelf, asked)
        rows.append((served, shelf - served / 2, ordered))
        shelf, owed = shelf - served, owed + (0 if lost_sales else asked - served)
    return rows
