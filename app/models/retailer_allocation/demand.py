"""Builds the solver's season of demand from retailer-allocation's parameters."""

from typing import Literal

from solvers import retailer_allocation as solver

from ...core.meanings import field_list
from ...core.messages import refusal
from ..shared_types import is_published
from .schemas import AllocationParameters, AllocationRequest
from .season_cache import seasons_of


def _matrix(given: AllocationParameters, name: Literal["covariance", "correlation"]) -> list[list[float]]:
    rows, m = given[name], len(given["retailers"])
    if len(rows) != m or any(len(row) != m for row in rows):
        raise refusal("allocation_matrix_has_wrong_size", f"parameters.{name}", name=name, count=m)
    return rows


def _volatility(given: AllocationParameters) -> tuple[list[float], solver.Correlation]:
    """Return each retailer's volatility and their correlation, from whichever form the request uses."""
    retailers = given["retailers"]
    forms = [name for name in ("covariance", "correlation", "rho") if name in given]
    if len(forms) > 1:
        raise refusal("allocation_correlation_given_twice", f"parameters.{forms[1]}", fields=field_list(forms, " and "))
    for index, retailer in enumerate(retailers):
        if "sigma" in retailer and "covariance" in given:
            raise refusal("allocation_volatility_given_twice", f"parameters.retailers[{index}].sigma")
        if "sigma" not in retailer and "covariance" not in given:
            raise refusal("allocation_volatility_missing", f"parameters.retailers[{index}].sigma")
    if "covariance" in given:
        return solver.Correlation.from_covariance(_matrix(given, "covariance"))
    sigmas = [retailer["sigma"] for retailer in retailers]
    if "correlation" in given:
        return sigmas, solver.Correlation.from_matrix(_matrix(given, "correlation"))
    return sigmas, solver.Correlation.common(given.get("rho", 0.0), len(retailers))


def season_of(request: AllocationRequest) -> solver.Season:
    """Return the request's season. It is built once, for the optimum, today's policy, the comparisons and the chart."""
    seasons, published = seasons_of(request), is_published(request)
    if published not in seasons:
        seasons[published] = _season(request["parameters"], published)
    return seasons[published]


def _season(given: AllocationParameters, published: bool) -> solver.Season:
    if "sigma_X" in given and not published:
        raise refusal("allocation_total_volatility_unused", "parameters.sigma_X")
    transfers = given.get("transfers", True)
    for index, retailer in enumerate(given["retailers"] if transfers else ()):
        if "b" not in retailer:
            raise refusal("allocation_transfer_cost_missing", f"parameters.retailers[{index}].b")
    sigmas, correlation = _volatility(given)
    pairs = zip(given["retailers"], sigmas, strict=True)
    retailers = [solver.Retailer(own["D_0"], own["mu"], sigma, own.get("b", 0.0)) for own, sigma in pairs]
    p = solver.Parameters(
        given["T"], given["p"], given["c"], given["v"], given["h"], given["s"], given["r"],
        retailers, correlation, given.get("adjustment") == "surplus", given.get("sigma_X"), transfers,
    )  # fmt: skip
    return solver.Season(p, published=published)
