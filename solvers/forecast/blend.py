"""Fits what a catalogue's items share about their levels: the weights of the blend, and the blend's bias."""

from itertools import combinations

import numpy as np

from solvers.compiled import Array
from solvers.forecast.levels import HALF_LIVES, LEVELS, NOISE_CLASSES, Study

CLASSES = len(NOISE_CLASSES) + 1
EVEN_WEIGHTS = np.full((CLASSES, LEVELS), 1 / LEVELS)

_BORROWED_ITEMS = 20.0  # each class borrows from the whole catalogue as much evidence as this many items give
_PRIOR_ORIGINS = 48.0  # steady demand is assumed with the weight of this many origins of one item
_BIAS_Z = 2.5  # a bias of fewer standard errors than this is left alone
_LARGEST_BIAS = 1.5

# The errors of the levels on steady demand, over three periods and after a long history: noise, and their covariance.
_DECAYS = np.minimum(0.5 ** (1 / np.array(HALF_LIVES)), 0.99)
_STEADY_PRODUCTS = 1 + 3 * np.outer(1 - _DECAYS, 1 - _DECAYS) / (1 - np.outer(_DECAYS, _DECAYS))
_SUBSETS = np.array(
    [[k in some for k in range(LEVELS)] for n in range(LEVELS) for some in combinations(range(LEVELS), n + 1)]
)


def _least_squares_weights(products: Array) -> Array:
    """Return the weights, at least 0 and adding up to 1, whose blend has the least squared error.

    There are few levels, so every subset of them is solved for, and the best with no negative weight is taken.
    """
    products = products / products.trace()
    within = (
        products * _SUBSETS[:, :, None] * _SUBSETS[:, None, :] + np.eye(LEVELS) * np.where(_SUBSETS, 1e-12, 1)[:, None]
    )
    weights = np.linalg.solve(within, _SUBSETS[:, :, None].astype(float))[:, :, 0]
    weights /= weights.sum(axis=1, keepdims=True)
    squares = np.where((weights >= 0).all(axis=1), np.einsum("sk,kl,sl->s", weights, products, weights), np.inf)
    return np.asarray(weights[squares.argmin()])


def _error_variances(found: Study) -> Array:
    """Return the size of each item's errors, or infinity if it has made none."""
    squares = np.einsum("ikk->i", found.products[:, :LEVELS, :LEVELS]) / LEVELS
    return np.where(squares > 0, squares / np.maximum(found.errors[:, 0, 0], 1), np.inf)


def fit_weights(found: Study) -> Array:
    """Return the weights of the levels for each noise class. Each item's errors count relative to their own size."""
    products = found.products[:, :LEVELS, :LEVELS] / _error_variances(found)[:, None, None]
    shared = products.sum(axis=0) * min(_BORROWED_ITEMS / len(products), 1) + _PRIOR_ORIGINS * _STEADY_PRODUCTS
    return np.array(
        [_least_squares_weights(products[found.noise_class == one].sum(axis=0) + shared) for one in range(CLASSES)]
    )


def _latest_ratio(sold: Array, forecast: Array) -> tuple[float, float]:
    """Return today's ratio of sales to their forecast, and its variance. The latest origin comes first.

    The lag of a long mean grows with the history, so the ratio is the end of a line through those of all the origins.
    """
    line = np.column_stack([np.ones(len(sold)), np.arange(len(sold))])
    influence = np.linalg.solve(line.T @ (line * forecast[:, None]), line.T)
    misses = sold - forecast * (line @ (influence @ sold))
    return float(influence[0] @ sold), float(((influence[0] * misses) ** 2).sum())


def fit_bias(found: Study, horizon: int) -> Array:
    """Return a factor for each noise class that makes up for the blend's lag behind the catalogue's growth or decline.

    A slow mover's own history is too thin to show a trend, but thousands of them together show it clearly.
    """
    mean = found.estimates[:, LEVELS - 1]  # each item counts alike, whatever its size
    weights = (mean > 0) / np.maximum(mean, 1e-100)
    factors = np.ones(CLASSES)
    for one in range(CLASSES):
        sold, forecast = np.einsum("i,ikt->kt", weights * (found.noise_class == one), found.outcomes)
        if np.count_nonzero(forecast) > 4 * horizon:
            ratio, variance = _latest_ratio(sold, forecast)
            # Neighbouring origins share most of their horizon, and an error in the level lasts longer still.
            variance *= 2 * horizon
            if (ratio - 1) ** 2 > _BIAS_Z**2 * variance:
                factors[one] = ratio - variance / (ratio - 1)
    return np.clip(factors, 1 / _LARGEST_BIAS, _LARGEST_BIAS)
