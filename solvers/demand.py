"""The tail of a demand X, with mean u and variance v, beyond a stock level x. X is either gamma or normal."""

import math
from typing import NamedTuple

from solvers import gamma, normal
from solvers.compiled import compiled

_CERTAIN = 1e-32  # with a variance below this share of u^2, the deviation is lost in the rounding of u


class Tail(NamedTuple):
    """The chance that demand exceeds a level, and the first- and second-order loss functions there."""

    chance: float  # P(X > x)
    n1: float  # E(X - x)+
    n2: float  # E((X - x)+)^2/2


@compiled
def _certain_tail(u: float, x: float) -> Tail:
    over = max(u - x, 0.0)
    return Tail(1.0 if over > 0 else 0.0, over, over * over / 2)


@compiled
def gamma_tail(u: float, v: float, x: float) -> Tail:
    """Return the tail of gamma demand. With (G, g) = `gamma.upper`(u^2/v, x u/v):

    n1 = (u - x) G + u g        n2 = (((u - x)^2 + v) G + u g (u - x + v/u))/2
    """
    if v <= _CERTAIN * u * u:
        return _certain_tail(u, x)
    scale = v / u
    G, g = gamma.upper(u / scale, x / scale) if x / scale > 0 else (1.0, 0.0)
    return Tail(G, (u - x) * G + u * g, (((u - x) * (u - x) + v) * G + u * g * (u - x + scale)) / 2)


@compiled
def normal_tail(u: float, v: float, x: float) -> Tail:
    """Return the tail of normal demand. With k = (x - u)/sqrt(v):

    n1 = sqrt(v) psi(k)         n2 = v (sf(k) - k psi(k))/2
    """
    if v <= _CERTAIN * u * u:
        return _certain_tail(u, x)
    k = (x - u) / math.sqrt(v)
    chance, loss = normal.sf(k), normal.psi(k)
    return Tail(chance, math.sqrt(v) * loss, v * (chance - k * loss) / 2)
