"""From allocation's parameters to the season of demand that they describe."""

from typing import Literal

from solvers import retailer_allocation as solver

from ...core.errors import refusal
from ..shared_types import is_published
from .schemas import AllocationParameters, AllocationRequest
from .season_cache import seasons_of


def _matrix(given: AllocationParameters, name: Literal["covariance", "correlation"]) -> list[list[float]]:
    rows, m = given[name], len(given["retailers"])
    if len(rows) != m or any(len(row) != m for row in rows):
        raise refusal(f"parameters.{name}", f"There are {m} retailers: give {name} as {m} rows of {m} numbers")
    return rows


def _volatility(given: AllocationParameters) -> tuple[list[float], solver.Correlation]:
    retailers = given["retailers"]
    ways = [name for name in ("covariance", "correlation", "rho") if name in given]
    if len(ways) > 1:
        raise refusal(f"parameters.{ways[1]}", f"{' and '.join(ways)} each say how demands move together: keep one")
    for index, retailer in enumerate(retailers):
        if ("sigma" in retailer) == ("covariance" in given):
            cause = "covariance already holds every sigma: remove one of the two"
            if "sigma" not in retailer:
                cause = "sigma is missing: give it for every retailer, or give covariance"
            raise refusal(f"parameters.retailers[{index}].sigma", cause)
    if "covariance" in given:
        return solver.Correlation.from_covariance(_matrix(given, "covariance"))
    sigmas = [retailer["sigma"] for retailer in retailers]
    if "correlation" in given:
        return sigmas, solver.Correlation.from_matrix(_matrix(given, "correlation"))
    return sigmas, solver.Correlation.common(given.get("rho", 0.0), len(retailers))


def season_of(request: AllocationRequest) -> solver.Season:
    """The optimum, today's policy, the comparisons and the chart all need the same season."""
    seasons, published = seasons_of(request), is_published(request)
    if published not in seasons:
        seasons[published] = _season(request["parameters"], published)
    return seasons[published]


def _season(given: AllocationParameters, published: bool) -> solver.Season:
    if "sigma_X" in given and not published:
        raise refusal(
            "parameters.sigma_X",
            "sigma_X belongs to the paper's approximation, which exact does not use: remove it, or set formulation "
            "to published",
        )
    sigmas, correlation = _volatility(given)
    pairs = zip(given["retailers"], sigmas, strict=True)
    retailers = [solver.Retailer(own["D_0"], own["mu"], sigma, own["b"]) for own, sigma in pairs]
    p = solver.Parameters(
        given["T"], given["p"], given["c"], given["v"], given["h"], given["s"], given["r"],
        retailers, correlation, given.get("adjustment") == "surplus", given.get("sigma_X"),
    )  # fmt: skip
    return solver.Season(p, published=published)
