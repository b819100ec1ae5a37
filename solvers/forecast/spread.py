"""The variance of a forecast's error over a horizon: a x dispersion x mean + b x mean^2.

The first term is noise, which averages out over a longer horizon. The second is an error in the level, which does not.
a and b are fitted on the whole catalogue for each horizon, and each item's own errors then adjust its variance.
"""

import numpy as np

from solvers.compiled import Array
from solvers.forecast.levels import HALF_LIVES, HORIZONS, LEVELS, Study

_PRIOR = np.array([1.0, 0.01])  # a and b, where the history is too short to measure them
_PRIOR_OBSERVATIONS = 4.0  # the weight of those values in the fit, and of the usual noise in an item's dispersion
_OWN_OBSERVATIONS = 8.0  # an item's own errors count as much as the catalogue's once it has this many separate ones
_ROUNDS = 4
_UNKNOWN_NOISE = 0.25  # the variance over the squared mean that is assumed where no item shows its own


def usual_noise(found: Study) -> float:
    """Return a typical item's variance over its squared mean."""
    is_known = (found.pairs >= _PRIOR_OBSERVATIONS) & (found.estimates[:, LEVELS - 1] > 0)
    noise = found.dispersion[is_known] / found.estimates[is_known, LEVELS - 1]
    return float(np.median(noise)) if is_known.any() else _UNKNOWN_NOISE


def dispersions(found: Study, noise: float, periods: Array) -> Array:
    """Return each item's dispersion. An item with very few periods leans on the catalogue's usual noise."""
    own = np.minimum(np.maximum(periods - 1, 0) / (2 * _PRIOR_OBSERVATIONS), 1)
    return np.asarray(own * found.dispersion + (1 - own) * noise * found.estimates[:, LEVELS - 1])


def _terms(found: Study, dispersion: Array) -> Array:
    """Return the two terms of the variance without a and b, added up over the origins, by item and horizon."""
    return np.stack([dispersion[:, None] * found.errors[:, :, 2], found.errors[:, :, 3]], axis=-1)


def _observations(found: Study) -> Array:
    """Return how many separate errors each item has at each horizon. Horizons that overlap count once."""
    return np.asarray(np.minimum(found.errors[:, :, 0] / HORIZONS, found.pairs[:, None] / 2))


def _fitted(terms: Array, squares: Array, observations: Array, prior: Array) -> Array:
    """Return a and b by quasi-likelihood, for squared errors whose own deviation is in proportion to their mean."""
    coefficients = prior
    for _ in range(_ROUNDS * 8):
        variance = terms @ coefficients
        shares = terms * coefficients * (observations / variance)[:, None]
        seen = (squares / variance) @ shares + _PRIOR_OBSERVATIONS * prior / coefficients
        coefficients = coefficients * seen / (shares.sum(axis=0) + _PRIOR_OBSERVATIONS)
    return coefficients


def fit_coefficients(found: Study, dispersion: Array) -> Array:
    """Return a row of a and b for each horizon. A horizon with little evidence leans on the one before it."""
    terms, observations, rows = _terms(found, dispersion), _observations(found), [_PRIOR]
    for index in range(len(HORIZONS)):
        known = terms[:, index, 1] > 1e-100
        rows.append(_fitted(terms[known, index], found.errors[known, index, 1], observations[known, index], rows[-1]))
    return np.array(rows[1:])


def item_coefficients(found: Study, dispersion: Array, coefficients: Array, periods: Array) -> Array:
    """Return each item's factors of the mean and of its square, by item and horizon."""
    expected = (_terms(found, dispersion) * coefficients).sum(axis=-1)
    observations = _observations(found) * (expected > 1e-100)
    ratios, ratio = found.errors[:, :, 1] / np.maximum(expected, 1e-100), np.ones(len(expected))
    own = np.empty_like(expected)
    for index in range(len(HORIZONS)):  # a longer horizon has fewer errors, so it leans on the one before it
        count = observations[:, index]
        ratio = own[:, index] = (count * ratios[:, index] + _OWN_OBSERVATIONS * ratio) / (count + _OWN_OBSERVATIONS)
    factors = own[:, :, None] * coefficients
    factors[:, :, 0] *= dispersion[:, None]
    # The level of a young item rests on fewer periods than the levels whose errors were measured.
    youth = np.maximum(1 / np.maximum(periods, 1) - 1 / HALF_LIVES[-2], 0)
    factors[:, :, 1] += (youth * dispersion / np.maximum(found.estimates[:, LEVELS - 1], 1e-100))[:, None]
    return np.asarray(factors)
