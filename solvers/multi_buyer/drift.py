"""The vendor's extra stock when buyers order at their reorder points, and so drift out of step with each other."""

from collections.abc import Sequence

import numpy as np

from solvers.compiled import Array
from solvers.multi_buyer.cost import Parameters, Policy

_MOST_CYCLES, _FEWEST_CYCLES, _DELIVERIES = 2_000, 8, 30_000


def _mean_wait(times: Array, sizes: Array, batch: float, P: float) -> float:
    """Return the mean time from making a unit to shipping it, where each run starts as late as its deliveries allow."""
    order = np.argsort(times, kind="stable")
    times, sizes = times[order], sizes[order]
    shipped = np.cumsum(sizes)
    middles = shipped - sizes / 2
    _, firsts, run_of = np.unique(middles // batch, return_index=True, return_inverse=True)
    # A run makes unit x at the time start + x/P. It must also have ended before the next run starts.
    starts = np.minimum.accumulate(np.minimum.reduceat(times - shipped / P, firsts)[::-1])[::-1]
    return float(sizes @ (times - starts[run_of] - middles / P) / shipped[-1])


def _delivery_times(p: Parameters, policy: Policy, cycles: int, random: np.random.Generator) -> Sequence[Array]:
    """Return each buyer's times of delivery. One with uncertain demand has drifted to a random place in the cycle.

    The time that a delivery lasts is drawn with the mean and the variance that demand gives it.
    """
    found: list[Array] = []
    for b, n in zip(p.buyers, policy.n, strict=True):
        tau = policy.T / n
        if not b.sigma:
            found.append(tau * np.arange(n * cycles, dtype=np.float64))
            continue
        scale = (b.sigma / b.beta) ** 2
        times = np.cumsum(random.gamma(tau / scale, scale, n * cycles))
        found.append((times - times[0]) * (cycles * policy.T / times[-1] if times[-1] else 0.0) + tau * random.random())
    return found


def drift_stock(p: Parameters, policy: Policy, rounds: int = 16) -> float:
    """Return how much more the vendor holds on average than it would if every delivery came on its date.

    The figure comes from a seeded simulation without decay, of the deliveries alone.
    """
    random, per_cycle = np.random.default_rng(0), sum(policy.n)
    cycles = min(max(_DELIVERIES // (rounds * per_cycle), _FEWEST_CYCLES), _MOST_CYCLES)
    rounds = min(max(_DELIVERIES // (cycles * per_cycle), 1), rounds)
    sizes, batch = np.repeat(policy.Q, np.multiply(policy.n, cycles)), float(np.dot(policy.n, policy.Q))
    on_date = np.concatenate([policy.T * np.arange(n * cycles) / n for n in policy.n])
    drifting = [
        _mean_wait(np.concatenate(_delivery_times(p, policy, cycles, random)), sizes, batch, p.P) for _ in range(rounds)
    ]
    return (float(np.mean(drifting)) - _mean_wait(on_date, sizes, batch, p.P)) * batch / policy.T
