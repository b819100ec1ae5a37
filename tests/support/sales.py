"""Made-up sales histories whose true means are known."""

import datetime

import numpy as np

FIRST_MONDAY = datetime.date(2023, 1, 2)
COSTS = {"unit_price": 10, "carrying_rate": 0.2, "ordering_cost": 5}


def weeks(count):
    return [str(FIRST_MONDAY + datetime.timedelta(weeks=week)) for week in range(count)]


def months(count):
    return [f"{2020 + month // 12}-{month % 12 + 1:02}" for month in range(count)]


def days(count):
    return [str(FIRST_MONDAY + datetime.timedelta(day)) for day in range(count)]


def levels(count, dice, typical=20.0):
    """Return a column of mean demands that differ by a factor of a hundred or so."""
    return typical * dice.lognormal(0, 1.2, (count, 1))


def season(count, year, size=0.6, peak=0.0):
    return 1 + size * np.cos(2 * np.pi * (np.arange(count) / year - peak))


def drawn(means, dice, lump=3.0):
    """Return negative binomial sales with these means, and `lump` times their variance if they were Poisson."""
    return dice.poisson(dice.gamma(np.maximum(means, 1e-12) / (lump - 1), lump - 1)).astype(float)


def mixed_catalogue(count, periods, seed=0, year=365.25 / 7):
    """Return the sales of slow and fast movers, with a shared season and levels that wander."""
    dice = np.random.default_rng(seed)
    drift = np.exp(np.cumsum(dice.normal(0, 0.03, (count, periods)), axis=1))
    return drawn(levels(count, dice, 8) * season(periods, year, 0.4) * drift, dice)


def request(names, sales, fields=None, **parameters):
    """Return the JSON of a plan. `fields` has further fields for each item."""
    items = [{"id": f"P{at}", "history": row} | (fields[at] if fields else {}) for at, row in enumerate(sales.tolist())]
    return {"periods": names, "defaults": {"parameters": COSTS | parameters}, "items": items}


def wide_table(names, sales):
    rows = (f"P{at}," + ",".join(map(str, row)) for at, row in enumerate(sales.astype(int).tolist()))
    return ("\n".join(["Item," + ",".join(names), *rows]) + "\n").encode()
