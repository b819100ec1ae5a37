"""Compares the forecast with statsforecast's, on periods that neither has seen.

It uses made-up catalogues. To use real ones, set HISTORIES to a folder of CSV files, each a history in any layout.
"""

import os
import time
import warnings
from contextlib import ExitStack
from io import BytesIO
from pathlib import Path

import numpy as np

from benchmarks.measure import Result
from jointlot.planning.intake import read_sales
from jointlot.tables.files.source import Upload
from solvers.forecast.accuracy import interval, measure, outlook_of
from solvers.forecast.model import forecast, learn
from tests.support import sales as made

_ORIGINS = 3
_MOST_COMPARED = 150  # AutoETS takes a tenth of a second or more for each series.


def histories():
    """Yield the name and the bytes of each history."""
    if folder := os.environ.get("HISTORIES"):
        yield from ((path.stem, path.read_bytes()) for path in sorted(Path(folder).glob("*.csv")))
        return
    dice = np.random.default_rng(0)
    yield "made-up weeks", made.wide_table(made.weeks(156), made.mixed_catalogue(600, 156))
    yield (
        "made-up spares",
        made.wide_table(made.months(72), made.drawn(made.levels(2000, dice, 0.5) * np.ones(72), dice, 8)),
    )


def _history(table):
    with ExitStack() as stack:
        given = read_sales({"file": Upload(stack.enter_context(BytesIO(table)))}, {})
    return given.sales.sample(given.facts, given.sales.periods(given.as_of)).history


def _ours(history, horizon):
    """Do all that /v1/demand/forecast does between reading and writing."""
    ahead = forecast(history, learn(history, 0)[0])
    outlook = outlook_of(ahead, history.is_whole, horizon)
    interval(outlook, measure(history, 0, horizon).scale)
    return outlook.mean


def _errors(forecasts, sales, variances):
    """Return the root mean squared scaled error, which is the M5 competition's but for its scale, and the MAE."""
    misses = np.array(forecasts) - sales
    return np.sqrt((misses**2).mean(axis=2) / variances)[variances > 0].mean(), np.abs(misses).mean()


def against_statsforecast():
    from statsforecast.models import IMAPA, AutoETS, AutoTheta

    warnings.simplefilter("ignore")
    for name, table in histories():
        history = _history(table)
        length, count = history.cycles[0].length, len(history.demand)
        horizon = 6 if length == 12 else 8
        pasts = [history.before(history.periods - back * horizon) for back in range(1, _ORIGINS + 1)]
        rows = np.linspace(0, count - 1, min(count, _MOST_COMPARED)).astype(int)
        sales = np.array([history.demand[rows, past.periods :][:, :horizon] for past in pasts])
        variances = np.array([past.demand[rows].var(axis=1) for past in pasts])

        started = time.process_time()
        ours = _errors([_ours(past, horizon)[rows] for past in pasts], sales, variances)
        seconds, theirs = {"ours": (time.process_time() - started) / count / _ORIGINS}, {}
        for model in (AutoETS(season_length=length), AutoTheta(season_length=length), IMAPA()):
            started = time.process_time()
            found = [[model.forecast(past.demand[row], horizon)["mean"] for row in rows] for past in pasts]
            seconds[model.alias] = (time.process_time() - started) / len(rows) / _ORIGINS
            theirs[model.alias] = _errors(found, sales, variances)

        detail = f"{1e6 * seconds['ours']:,.0f} µs against {1e3 * seconds['AutoETS']:.0f} ms a series"
        yield Result(
            f"Speed-up of the forecast, {name}", seconds["AutoETS"] / seconds["ours"], least=100, detail=detail
        )
        best, least_absolute = min(theirs, key=theirs.get), min(errors[1] for errors in theirs.values())
        detail = f"the best is {best}; by mean absolute error, {ours[1] / least_absolute:.3f}"
        yield Result(
            f"Error of the forecast ÷ the best rival's, {name}", ours[0] / theirs[best][0], most=1.02, detail=detail
        )
