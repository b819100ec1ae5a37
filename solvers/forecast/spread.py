"""The variance of a forecast's error over a horizon: a x dispersion x mean + b x mean^2.

The first term is noise, which averages out over a longer horizon. The second is an error in the level, which does not.
a and b are fitted on the whole catalogue for each horizon, and each item's own errors then adjust its variance.
"""

import os
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array
from solvers.forecast.blend import CLASSES
from solvers.forecast.history import Flags
from solvers.forecast.levels import HORIZONS, LEVELS, Study

_PRIOR = np.array([1.0, 0.01])  # a and b, where the history is too short to measure them
_PRIOR_OBSERVATIONS = 4.0  # the weight of those values in the fit, and of the usual noise in an item's dispersion
_OWN_OBSERVATIONS = 8.0  # an item's own errors count as much as the catalogue's once it has this many separate ones
_ROUNDS = 30
_UNKNOWN_NOISE = 0.25  # the variance over the squared mean that is assumed where no item shows its own
_SEASON_ERROR = float(os.environ.get("SE",0))  # the deviation of a seasonal swing from one year to the next, as a share of that swing
PW=float(os.environ.get("PW",1));CL=int(os.environ.get("CL",1));SH=float(os.environ.get("SH",0))


class Spread(NamedTuple):
    """The factors of the variance. Every array has a row for each item."""

    counting: Array  # the part of the dispersion that is there for certain
    noise: Array  # the factor of the mean, for each of `HORIZONS`
    drift: Array  # the factor of the squared mean, likewise
    periods: Array  # the number that the level rests on
    typical: Array
    power: Array

    def variance(self, mean: Array, swing: Array, horizons: Array) -> tuple[Array, Array]:
        """Return the certain and the estimated part of the variance, for each item's mean over its own horizon.

        `swing` is the part of that mean which is due to the time of year.
        """
        place = np.interp(np.log(np.maximum(horizons, 1)), np.log(HORIZONS), np.arange(len(HORIZONS)))
        below, items = np.minimum(place.astype(int), len(HORIZONS) - 2), np.arange(len(place))
        noise, drift = (
            one[items, below] + (place - below) * (one[items, below + 1] - one[items, below])
            for one in (self.noise, self.drift)
        )
        noise = self.counting + noise * (mean / horizons / self.typical) ** self.power
        whole = noise * mean * (1 + horizons / self.periods) + drift * mean**2 + (_SEASON_ERROR * swing) ** 2
        certain = np.minimum(self.counting * mean, whole)
        return certain, whole - certain


def usual_noise(found: Study) -> float:
    """Return a typical item's variance over its squared mean."""
    is_known = (found.pairs >= _PRIOR_OBSERVATIONS) & (found.estimates[:, LEVELS - 1] > 0)
    noise = found.dispersion[is_known] / found.estimates[is_known, LEVELS - 1]
    return float(np.median(noise)) if is_known.any() else _UNKNOWN_NOISE


def dispersions(found: Study, noise: float, periods: Array) -> Array:
    """Return each item's dispersion. An item with very few periods leans on the catalogue's usual noise."""
    own = np.minimum(np.maximum(periods - 1, 0) / (2 * _PRIOR_OBSERVATIONS), 1)
    return np.asarray(own * found.dispersion + (1 - own) * noise * found.estimates[:, LEVELS - 1])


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
    return np.asarray(np.minimum(found.errors[:, :, 0] / HORIZONS, found.pairs[:, None] / 2))


def _fitted(terms: Array, squares: Array, observations: Array, prior: Array) -> Array:
    """Return a and b by quasi-likelihood, for squared errors whose own deviation is in proportion to their mean."""
    coefficients, counting, terms = prior, terms[:, 0], terms[:, 1:]
    for _ in range(_ROUNDS):
        variance = counting + terms @ coefficients
        shares = terms * coefficients * (observations / variance)[:, None]
        seen = (squares / variance) @ shares + _PRIOR_OBSERVATIONS * prior / coefficients
        coefficients = coefficients * seen / (shares.sum(axis=0) + _PRIOR_OBSERVATIONS)
    return coefficients


def fit_coefficients(found: Study, dispersion: Array, is_whole: Flags) -> Array:
    """Return a and b for each noise class and horizon.

    A horizon with little evidence leans on the one before it, and a class on the whole catalogue.
    """
    terms, observations = _terms(found, dispersion, is_whole), _observations(found)
    coefficients, shared = np.empty((CLASSES, len(HORIZONS), 2)), _PRIOR
    for index in range(len(HORIZONS)):
        evidence = terms[:, index], found.errors[:, index, 1], observations[:, index]
        known = terms[:, index, 2] > 1e-100
        shared = _fitted(*(one[known] for one in evidence), shared)
        for one in range(CLASSES):
            own = known & (found.noise_class == one)
            coefficients[one, index] = _fitted(*(one[own] for one in evidence), shared) if CL else shared
    return coefficients


def item_spread(found: Study, dispersion: Array, is_whole: Flags, coefficients: Array, periods: Array) -> Spread:
    (counting, rest), own = _noise_parts(dispersion, is_whole), coefficients[found.noise_class.astype(int)]
    typical = np.maximum(found.typical, 1e-100)
    return Spread(counting, rest[:, None] * own[:, :, 0], own[:, :, 1], np.maximum(periods, 1), typical, PW / (1 + dispersion / typical))
