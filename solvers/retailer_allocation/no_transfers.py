"""Goods that cannot be moved between retailers, so that each retailer's shortage is lost.

With u the cost of a unit short, u E[(D_i - Q_i)+] = u (E[(Q_i - D_i)+] - Q_i + m_i). So the profit is that of a season
with transfers in which total shortage costs nothing, each retailer pays b = u on its surplus, and a unit costs u less.
"""

from solvers.normal import sf
from solvers.retailer_allocation.profit import Parameters, lognormal_shortage, standard_score
from solvers.retailer_allocation.season import Season
from solvers.retailer_allocation.total import Shortage


def with_transfers(season: Season) -> Season:
    """Return the season with transfers whose profit is higher by r B, for every allocation."""
    p = season.p
    retailers = [retailer._replace(b=p.underage) for retailer in p.retailers]
    twin = Parameters(p.T, 0.0, p.overage - p.underage, 0.0, 0.0, 0.0, 0.0, retailers, surplus_only=True)
    return Season(twin, published=True)  # the total plays no part, so its quickest form will do


def shortages(season: Season, Q: list[float]) -> list[Shortage]:
    """Return each retailer's own shortage."""
    return [
        Shortage(lognormal_shortage(mean, spread, size), sf(standard_score(mean, spread, size)), 0.0, 0.0)
        for mean, spread, size in zip(season.means.tolist(), season.spreads.tolist(), Q, strict=True)
    ]
