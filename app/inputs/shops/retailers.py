"""Puts the shops that a history gives an item, and the correlation of their demands, into its request."""

from collections.abc import Sequence
from typing import Any

from ...core.fields import Json
from ...demand.selling_period import MOST_IN_MATRIX
from ..join import Matches

_FORMS_OF_CORRELATION = ("rho", "correlation", "covariance")


def with_shops(retailers: Sequence[Any], matches: Matches) -> list[Any]:
    """Return the item's own retailers, or else one for each shop. A lone retailer with no id is their pattern."""
    pattern = retailers[0] if retailers else {}
    if len(retailers) > 1 or not isinstance(pattern, dict) or pattern.get("id"):
        return [*retailers]
    return [pattern | {"id": shop} if shop else pattern for shop in matches]


def with_correlation(parameters: Json, ids: Sequence[str], matches: Matches) -> Json:
    """Replace the item's own correlation. A retailer that the history lacks is independent of the others."""
    rows = {shop: entry.values["correlations"] for shop, entry in matches.items() if entry}
    if not rows:
        return parameters
    others = {name: value for name, value in parameters.items() if name not in _FORMS_OF_CORRELATION}
    if max(len(rows), len(ids)) > MOST_IN_MATRIX:
        # The shops come with one common correlation, or are too few among the item's retailers to give one.
        common = next(iter(rows.values()))[0] if len(rows) > MOST_IN_MATRIX else 0.0
        return others | {"rho": max(common, -1 / len(ids))}
    place = {shop: index for index, shop in enumerate(rows)}

    def between(i: int, j: int) -> float:
        return rows[ids[i]][place[ids[j]]] if ids[i] in rows and ids[j] in rows else float(i == j)

    return others | {"correlation": [[between(i, j) for j in range(len(ids))] for i in range(len(ids))]}
