"""The variance of a forecast's error over a horizon: a x dispersion x mean + b x mean^2.

The first term is noise, which averages out over a longer horizon. The second is a drift in the level, which does not.
a and b are fitted to the past errors of all the items in a noise class, for each horizon. One item has too few errors
to fit its own.
"""

from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, entry
from solvers.forecast.blend import CLASSES
from solvers.forecast.history import Flags
from solvers.forecast.levels import HORIZONS, LEVELS, Study

_PRIOR = (1.0, 0.01)  # a and b, where the history is too short to measure them
_PRIOR_OBSERVATIONS = 5.0  # what is usual counts as this many observations, in the fit and in an item's dispersion
_ROUNDS = 30
_LARGEST_RATIO = 25.0  # of an item's squared errors to their variance, or one wild item would widen all the others
_UNKNOWN_NOISE = 0.25  # the variance over the squared mean that is assumed where no item shows its own
_TINY = 1e-100


def _at(factors: Array, horizons: Array) -> Array:
    """Interpolate each item's factors, which are known for `HORIZONS`, at its own horizon."""
    place = np.interp(np.log(np.maximum(horizons, 1)), np.log(HORIZONS), np.arange(len(HORIZONS)))
    below, items = np.minimum(place.astype(int), len(HORIZONS) - 2), np.arange(len(place))
    return np.asarray(factors[items, below] + (place - below) * (factors[items, below + 1] - factors[items, below]))


class Spread(NamedTuple):
    """The factors of the variance. Every array has a row for each item."""

    counting: Array  # the part of the dispersion that is there for certain
    noise: Array  # the rest of the factor of the mean, for each of `HORIZONS`
    drift: Array  # the factor of the squared mean, likewise
    periods: Array  # the number that the level rests on

    @property
    def lump(self) -> Array:
        """The variance over the mean within one period."""
        return self.counting + self.noise[:, 0]

    def variance(self, mean: Array, horizons: Array, gap: float = 0.0) -> tuple[Array, Array]:
        """Return the certain and the estimated part of the variance, for each item's mean over its own horizon.

        The horizon starts `gap` periods after the history. The mean of a random walk over it has a variance in
        proportion to gap + horizon / 3, so the level drifts as it does over a horizon that is 3 x gap longer.
        """
        noise, drift = _at(self.noise, horizons), _at(self.drift, horizons + 3 * gap)
        # The level is itself a mean of noisy periods, and its error counts once for each period of the horizon.
        in_level = (self.counting + noise) * mean * horizons / self.periods
        return self.counting * mean, noise * mean + in_level + drift * mean**2


class UsualNoise(NamedTuple):
    relative: float  # a typical item's variance over its squared mean
    per_size: float  # an intermittent item's dispersion over the mean size of its sales


def _is_intermittent(found: Study) -> Flags:
    return (found.selling > 0) & (2 * found.selling < found.used)


def usual_noise(found: Study) -> UsualNoise:
    mean, is_intermittent = found.estimates[:, LEVELS - 1], _is_intermittent(found)
    is_known = (found.used > _PRIOR_OBSERVATIONS) & (mean > 0)
    relative = np.median(found.dispersion[is_known] / mean[is_known]) if is_known.any() else _UNKNOWN_NOISE
    per_size = np.mean(found.dispersion[is_intermittent] / found.size[is_intermittent]) if is_intermittent.any() else 1
    return UsualNoise(float(relative), float(per_size))


def dispersions(found: Study, usual: UsualNoise) -> Array:
    """Return each item's dispersion. An item with few periods, or with few sales, leans on what is usual."""
    share = np.clip((found.used - 1) / (2 * _PRIOR_OBSERVATIONS), 0, 1)
    own = share * found.dispersion + (1 - share) * usual.relative * found.estimates[:, LEVELS - 1]
    share = np.where(_is_intermittent(found), found.selling / (found.selling + _PRIOR_OBSERVATIONS), 1)
    return np.asarray(share * own + (1 - share) * usual.per_size * found.size)


def _noise_parts(dispersion: Array, is_whole: Flags) -> tuple[Array, Array]:
    """Split the dispersion into the part that any count has, which is Poisson's and needs no fitting, and the rest."""
    counting = np.minimum(dispersion, 1) * is_whole
    return counting, dispersion - counting


def _terms(found: Study, dispersion: Array, is_whole: Flags) -> Array:
    """Return the three terms of the variance without a and b, added up over the origins, by item and horizon."""
    noise = [part[:, None] * found.errors[:, :, 2] for part in _noise_parts(dispersion, is_whole)]
    return np.stack([*noise, found.errors[:, :, 3]], axis=-1)


def _observations(found: Study) -> Array:
    """Return how many separate errors each item has at each horizon. Horizons that overlap count once."""
    return np.asarray(np.minimum(found.errors[:, :, 0] / HORIZONS, found.selling[:, None]))


@entry
def _fitted(evidence: Array, prior: tuple[float, float]) -> tuple[float, float]:
    """Return a and b by quasi-likelihood, for squared errors whose own deviation is in proportion to their mean.

    Each row of `evidence` has an item's three terms, its squared errors, and the number of its observations.
    """
    a, b = prior
    for _ in range(_ROUNDS):  # each round scales a coefficient by the errors seen over those that it stood for
        seen_a, seen_b = _PRIOR_OBSERVATIONS * prior[0] / a, _PRIOR_OBSERVATIONS * prior[1] / b
        due_a = due_b = _PRIOR_OBSERVATIONS
        for row in range(len(evidence)):
            noise, drift = a * evidence[row, 1], b * evidence[row, 2]
            inverse = 1 / (evidence[row, 0] + noise + drift)
            ratio, weight = min(evidence[row, 3] * inverse, _LARGEST_RATIO), evidence[row, 4] * inverse
            due_a, seen_a = due_a + noise * weight, seen_a + noise * weight * ratio
            due_b, seen_b = due_b + drift * weight, seen_b + drift * weight * ratio
        a, b = a * seen_a / due_a, b * seen_b / due_b
    return a, b


def fit_coefficients(found: Study, dispersion: Array, is_whole: Flags) -> Array:
    """Return a and b for each noise class and horizon.

    A horizon with little evidence leans on the one before it, and a class on the whole catalogue.
    """
    terms, observations = _terms(found, dispersion, is_whole), _observations(found)
    coefficients, shared = np.empty((CLASSES, len(HORIZONS), 2)), _PRIOR
    for index in range(len(HORIZONS)):
        evidence = np.column_stack([terms[:, index], found.errors[:, index, 1], observations[:, index]])
        known = terms[:, index, 2] > _TINY
        shared = _fitted(evidence[known], shared)
        for noise_class in range(CLASSES):
            own = known & (found.noise_class == noise_class)
            coefficients[noise_class, index] = _fitted(evidence[own], shared)
    return coefficients


def item_spread(found: Study, dispersion: Array, is_whole: Flags, coefficients: Array) -> Spread:
    (counting, rest), own = _noise_parts(dispersion, is_whole), coefficients[found.noise_class.astype(int)]
    return Spread(counting, rest[:, None] * own[:, :, 0], own[:, :, 1], np.maximum(found.used, 1))
