"""A history, checked and handed to the estimator."""

import math
from itertools import pairwise
from typing import cast

import numpy as np

from solvers import retailer_allocation as solver

from ...core.errors import MAX_FAULTS, Code, Fault, Refusal, excerpt, listed, refusal
from ...core.fields import SMALLEST
from ...core.messages import WarningRecord
from ...core.wording import caution, option
from ...formats.reading.documents import parse
from ...formats.reading.schema import Schema
from ...formats.reading.text import opened_as_text
from ...models.retailer_allocation.schemas import MAX_MATRIX
from ...tables.files.source import Source
from ...tables.ledger import Account
from .entries import name_of
from .periods import LEFT_OUT
from .schemas import (
    EstimatedRetailer,
    EstimateOptions,
    EstimateReply,
    EstimateRequest,
    History,
    Horizon,
    Method,
)
from .series import Series, series_in
from .signs import IN_GENERAL, findings, low_last_period

REQUEST = Schema(EstimateRequest)
_FEWEST_PERIODS = 3
_SHORT = 12
_LARGE_GROWTH = math.log(2)  # in one selling period


def _require_few(retailers: int) -> None:
    if retailers > MAX_MATRIX:
        message = f"A covariance can have at most {MAX_MATRIX:,} retailers: group the smallest together"
        raise refusal("retailers", message, Code.LIMIT_EXCEEDED)


def _request_in(series: Series, *, is_added_up: bool) -> dict[str, object]:
    """Where the file has a figure for each period, one that is missing or repeated is a slip."""
    _require_few(len(series.keys))
    names, ids = [excerpt(name, 200) for name in series.timeline.names], [name_of(key) for key in series.keys]
    demand = series.demand.tolist()
    if not is_added_up:
        named = sorted(set(series.timeline.slots) - {LEFT_OUT})
        if gap := next(((slot, after) for slot, after in pairwise(named) if after > slot + 1), None):
            between = " and ".join(f"'{excerpt(names[slot])}'" for slot in gap)
            raise refusal("periods", f"Every retailer lacks a period between {between}: fill the gap")
        for row, slot in np.argwhere(series.entries > 1)[:1].tolist():
            raise refusal(
                "body",
                f"Retailer '{excerpt(ids[row])}', period '{excerpt(names[slot])}': it appears twice: remove "
                f"one, or have lines added up, as in {option('period', 'month')}",
            )
        demand = np.where(series.entries > 0, series.demand, None).tolist()  # type: ignore[call-overload]
    retailers = [{"id": name, "demand": own, "b": b} for name, own, b in zip(ids, demand, series.b, strict=True)]
    return {"dt": series.timeline.dt, "periods": names, "retailers": retailers}


def _faults(request: EstimateRequest, *, needs_positive: bool) -> list[Fault]:
    retailers, labels = request["retailers"], request.get("periods", [])
    length = max(len(labels), *(len(retailer["demand"]) for retailer in retailers))
    faults: list[Fault] = []
    for index, retailer in enumerate(retailers):
        who, demand = f"Retailer '{excerpt(retailer.get('id', index))}'", retailer["demand"]
        field = f"retailers[{index}].demand"
        if length < _FEWEST_PERIODS:
            message = (
                f"{who} has demand only up to period {len(demand)}: a variance needs {_FEWEST_PERIODS} periods or more"
            )
            faults.append({"field": field, "message": message})
            continue
        for period, value in enumerate([*demand, None][:length]):
            if value is None or (needs_positive and value < SMALLEST):
                when = f"period '{excerpt(labels[period])}'" if period < len(labels) else f"period {period + 1}"
                message = f"{who} has no demand for {when}: fill the gap, or use only periods that all retailers have"
                if value is not None:
                    message = (
                        f"{who} has a demand of {value:g} in {when}, and growth needs positive values: use longer "
                        f"periods, start the history later, or add {option('method', 'level')}"
                    )
                faults.append({"field": f"{field}[{period}]", "message": message})
                break
        else:
            if sum(filter(None, demand)) < SMALLEST:
                faults.append({"field": field, "message": f"{who} has sold nothing on balance: leave it out"})
    return faults[:MAX_FAULTS]


def _histories(request: EstimateRequest) -> list[list[float]]:
    """Of a request without faults, and so without gaps."""
    return [cast(list[float], retailer["demand"]) for retailer in request["retailers"]]


def _unsteady(request: EstimateRequest) -> list[WarningRecord]:
    """The signs that speak against one steady mean."""
    retailers, by_code = request["retailers"], dict[str, list[str]]()
    demand = np.array(_histories(request), dtype=float)
    for index, warning in findings(demand, [""] * demand.shape[1], request["dt"]):
        by_code.setdefault(warning["code"], []).append(retailers[index].get("id", str(index)))
    remedy = "The method level takes the mean of all periods: send only those that are like the coming one"
    return [
        caution(code, f"{len(names):,} retailer(s) {IN_GENERAL[code]}: {listed(names)}. {remedy}")
        for code, names in by_code.items()
    ]


def _cautions(request: EstimateRequest, method: str, found: solver.Estimate, T: float) -> list[WarningRecord]:
    retailers, notes = request["retailers"], _unsteady(request) if method == "level" else []
    periods = len(retailers[0]["demand"])
    if periods < _SHORT:
        notes.append(
            caution("short_history", f"With only {periods} periods the estimates are rough: see mu_standard_errors")
        )
    if periods - 1 - (method == "growth") < len(retailers):
        message = (
            f"{periods} periods cannot determine the covariance of {len(retailers)} retailers, so some mixes of them "
            "look riskless: use a longer history, or each sigma with one rho"
        )
        notes.append(caution("singular_covariance", message))
    pairs = enumerate(zip(retailers, found.mu, strict=True))
    if soaring := [retailer.get("id", index) for index, (retailer, mu) in pairs if mu * T > _LARGE_GROWTH]:
        message = (
            f"The demand of {listed(soaring)} is expected to more than double within T, which noise alone can cause"
        )
        notes.append(caution("large_growth", f"{message}. If it is not growing, add {option('method', 'level')}"))
    if "b" not in request and any("b" not in retailer for retailer in retailers):
        notes.append(caution("b_missing", "solve also needs each retailer's b: add it there, or give b here"))
    return notes


def _read(source: Source, options: EstimateOptions) -> tuple[EstimateRequest, Account]:
    """The request, and the account of how it was read."""
    given = {name: value for name, value in options.items() if name in ("dt", *Horizon.__annotations__)}
    if source.form != "json":
        series = series_in(source, options, "outlet", keeps_days=True)
        slots = series.timeline.slots
        is_added_up = len(set(slots) - {LEFT_OUT}) < len(slots) - slots.count(LEFT_OUT) and series.timeline.is_added_up
        is_added_up |= "period" in options and series.is_lines
        return REQUEST.read(given | _request_in(series, is_added_up=is_added_up)), series.notes
    with opened_as_text(source.content, source.encoding) as text:
        document = parse(text.read())
    request = REQUEST.read(given | document if isinstance(document, dict) else document)
    _require_few(len(request["retailers"]))
    return request, {"columns": [], "skipped_rows": [], "warnings": []}


def _estimated(given: History, D_0: float, mu: float, b: float | None) -> EstimatedRetailer:
    found: EstimatedRetailer = {"id": given["id"], "D_0": D_0, "mu": mu} if "id" in given else {"D_0": D_0, "mu": mu}
    return found if b is None else found | {"b": b}


def estimate_from(source: Source, options: EstimateOptions) -> EstimateReply:
    request, account = _read(source, options)
    dt, periods = request["dt"], len(request["retailers"][0]["demand"])
    asked = request.get("method") or (None if periods >= solver.ENOUGH_TO_TELL else "growth")
    if faults := _faults(request, needs_positive=asked == "growth"):
        raise Refusal(Code.INVALID_INPUT, faults)
    histories, T = _histories(request), request.get("T") or dt
    method: Method = asked or ("level" if solver.is_level(histories, dt, T) else "growth")
    found = (solver.estimate if method == "growth" else solver.estimate_level)(histories, dt, T)
    retailers = [
        _estimated(retailer, D_0, mu, retailer.get("b", request.get("b")))
        for retailer, D_0, mu in zip(request["retailers"], found.D_0, found.mu, strict=True)
    ]
    names = request.get("periods") or [str(len(histories[0]))]
    low = low_last_period(np.array(histories, dtype=float), names) if source.form == "json" else None
    return {
        "method": method,
        "T": T,
        "retailers": retailers,
        "covariance": found.covariance,
        "mu_standard_errors": found.mu_error,
        **account,
        "warnings": [*account["warnings"], *filter(None, [low]), *_cautions(request, method, found, T)],
    }
