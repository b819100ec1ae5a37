"""Signs that a mean and a deviation describe a history badly."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...core.errors import excerpt
from ...core.messages import WarningRecord
from ...core.wording import caution

Matrix = NDArray[np.float64]
Finding = tuple[int, WarningRecord]

_CHANCE = 0.002  # of a warning for steady demand, so that a list of thousands gets few
_LARGE_CHANGE = 0.25  # of the mean, from the first period to the last
_LARGE_SWING = 0.12  # the season's deviation, as a share of the mean
_LARGE_RETURNS = 0.1  # as a share of the variance
_RARE_RUN = 0.01
_FEWEST_PERIODS = 6

IN_GENERAL = {
    "new_item": "sold nothing for a long time at the start, and may be new",
    "stopped_item": "sold nothing for a long time at the end, and may be discontinued",
    "trend": "show a trend",
    "season": "show a season",
    "large_order": "have one period far above the rest",
    "large_return": "have returns in another period than the sale, which raise the deviation",
    "negative_demand": "had more returned than sold",
}


def low_last_period(demand: Matrix, names: Sequence[str]) -> WarningRecord | None:
    *earlier, last = demand[:, -7:].sum(axis=0).tolist() or [0]
    if len(earlier) < 3 or last >= min(0.6 * np.median(earlier), 0.8 * min(earlier)):
        return None
    share = last / np.median(earlier) if np.median(earlier) > 0 else 0
    message = f"The last period, '{excerpt(names[-1])}', has only {share:.0%} of the demand of those before it"
    return caution("part_period", f"{message}. If it is not over yet, remove it")


def _idle_ends(demand: Matrix, dt: float) -> Iterator[Finding]:
    sold, periods = demand > 0, demand.shape[1]
    count = sold.sum(axis=1)
    for code, side, ordered in (("new_item", "first", sold), ("stopped_item", "last", sold[:, ::-1])):
        idle = ordered.argmax(axis=1)
        # The chance that every sale of a steady item misses that run.
        is_rare = (1 - idle / periods) ** count < _RARE_RUN
        is_rare |= count == periods - idle
        for index in np.flatnonzero(is_rare & (idle >= max(3, periods / 12)) & (count > 1)).tolist():
            rate = demand[index].sum() / (periods - idle[index]) / dt
            cause = "It may be new" if side == "first" else "It may be discontinued, or out of stock"
            message = (
                f"Nothing was sold in the {side} {idle[index]} periods. {cause}: in the others it sold "
                f"{rate:,.6g} a year"
            )
            yield index, caution(code, message)


def _large_orders(demand: Matrix, names: Sequence[str]) -> Iterator[Finding]:
    ordered = np.sort(demand, axis=1)
    top, second, rest = ordered[:, -1], ordered[:, -2], ordered[:, :-1]
    sales = (rest > 0).sum(axis=1)
    is_apart = (top > 2 * second) & (top > rest.mean(axis=1) + 6 * rest.std(axis=1)) & (2 * sales >= rest.shape[1])
    for index in np.flatnonzero((is_apart | (top > 4 * second)) & (sales >= 3)).tolist():
        message = (
            f"'{excerpt(names[demand[index].argmax()])}' has {top[index]:,.10g}, and no other period more than "
            f"{second[index]:,.10g}. If that was one order that will not recur, remove it: it raises the safety stock"
        )
        yield index, caution("large_order", message)


def _large_returns(demand: Matrix, names: Sequence[str]) -> Iterator[Finding]:
    """A sale and its credit in different periods cancel in the mean, but both add to the deviation."""
    returned = (np.minimum(demand, 0) ** 2).mean(axis=1)
    for index in np.flatnonzero((returned > _LARGE_RETURNS * demand.var(axis=1)) & (demand.sum(axis=1) > 0)).tolist():
        message = (
            f"'{excerpt(names[demand[index].argmin()])}' has {demand[index].min():,.10g}, which raises the safety "
            "stock as a sale does. If it takes back an earlier sale, remove both, or date it as that sale"
        )
        yield index, caution("large_return", message)


def _basis(columns: Sequence[Matrix]) -> Matrix:
    return np.linalg.qr(np.column_stack(columns))[0]


def _added_by(demand: Matrix, known: Sequence[Matrix], tried: Sequence[Matrix]) -> tuple[Matrix, NDArray[np.bool_]]:
    """The part of each series that some more columns of a regression explain, and whether it passes an F test."""
    from scipy.special import fdtrc  # slow to import

    basis = _basis([*known, *tried])
    fitted = demand @ basis
    explained, freedom = (fitted[:, len(known) :] ** 2).sum(axis=1), demand.shape[1] - basis.shape[1]
    left = np.maximum(((demand - fitted @ basis.T) ** 2).sum(axis=1), 1e-300)
    with np.errstate(over="ignore"):
        chance = fdtrc(len(tried), freedom, explained / len(tried) / (left / freedom))
    return explained, chance < _CHANCE


def _seasons(periods: int, dt: float) -> list[Matrix]:
    """Two years can show any pattern of months. One can show only a smooth rise and fall."""
    time, parts = (np.arange(periods) + 0.5) * dt, min(12, round(1 / dt))
    if parts < 2 or periods * dt < 0.98:
        return []
    if periods * dt < 1.98:
        return [np.sin(2 * np.pi * time), np.cos(2 * np.pi * time)] if periods >= 12 else []
    return [1.0 * ((time * parts).astype(int) % parts == part) for part in range(1, parts)]


def _drifts(demand: Matrix, dt: float) -> Iterator[Finding]:
    periods, mean = demand.shape[1], demand.mean(axis=1)
    level, line, seasons = np.ones(periods), np.linspace(-0.5, 0.5, periods), _seasons(periods, dt)
    change = demand @ line / (line @ line)
    is_clear = _added_by(demand, [level, *(seasons if periods * dt >= 1.98 else ())], [line])[1]
    for index in np.flatnonzero(is_clear & (abs(change) > _LARGE_CHANGE * mean) & (mean > 0)).tolist():
        now = max(mean[index] + change[index] / 2, 0) / dt
        message = (
            f"Demand has a {'rising' if change[index] > 0 else 'falling'} trend, and is now near {now:,.4g} a year"
        )
        yield index, caution("trend", f"{message}. The mean lags behind that: use a shorter history, or a forecast")
    if seasons:
        explained, is_clear = _added_by(demand, [level, line], seasons)
        message = "Demand follows a season, which was counted as chance: plan each season from its own history"
        for index in np.flatnonzero(
            is_clear & (np.sqrt(explained / periods) > _LARGE_SWING * mean) & (mean > 0)
        ).tolist():
            yield index, caution("season", message)


def findings(demand: Matrix, names: Sequence[str], dt: float) -> Iterator[Finding]:
    """Each with the index of its series."""
    for index in np.flatnonzero(demand.sum(axis=1) < 0).tolist():
        yield index, caution("negative_demand", "More was returned than sold, so the demand was taken as 0")
    yield from _large_returns(demand, names)
    if demand.shape[1] < 4:
        return
    idle = list(_idle_ends(demand, dt))
    yield from idle
    yield from _large_orders(demand, names)
    if demand.shape[1] >= _FEWEST_PERIODS:
        explained = {index for index, _ in idle}
        yield from (finding for finding in _drifts(demand, dt) if finding[0] not in explained)
