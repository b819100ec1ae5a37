"""Each series' demand rate and its deviation."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from ..core.deadline import checkpoint
from ..core.fields import Record, about
from ..core.messages import WarningRecord
from .diagnostics import diagnose
from .series import SeriesSet, name_of

_CELLS_AT_A_TIME = 200_000


class DemandProfile(Record):
    id: Annotated[str, about("As given.")]
    demand_rate: Annotated[float, about("A period's mean demand, divided by dt.", "units/year")]
    demand_deviation: Annotated[float, about("Its sample deviation, divided by sqrt(dt).", "units/sqrt(year)")]
    periods: Annotated[int, about("The number of periods that they are computed from.", "count")]
    zero_share: Annotated[float, about("The share of those periods that had no demand.", "fraction")]
    warnings: Annotated[list[WarningRecord], about("Why a mean and a deviation may describe this item badly.")]


def profiles(series: SeriesSet) -> Iterator[DemandProfile]:
    (count, periods), dt = series.demand.shape, series.timeline.dt
    step = max(1, _CELLS_AT_A_TIME // periods)
    for start in range(0, count, step):
        checkpoint()
        demand, keys = series.demand[start : start + step], series.keys[start : start + step]
        rates = np.maximum(demand.mean(axis=1), 0) / dt
        is_steady = (demand == demand[:, :1]).all(axis=1) | (rates == 0)
        deviations = np.where(is_steady, 0, demand.std(axis=1, ddof=1)) / math.sqrt(dt)
        figures = zip(keys, rates.tolist(), deviations.tolist(), (demand == 0).mean(axis=1).tolist(), strict=True)
        found = [
            DemandProfile(
                id=name_of(key), demand_rate=rate, demand_deviation=sd, periods=periods, zero_share=zeros, warnings=[]
            )
            for key, rate, sd, zeros in figures
        ]
        for index, finding in diagnose(demand, series.timeline.names, dt):
            found[index]["warnings"].append(finding)
        yield from found
