"""The heaviest requests that the default limits allow. The benchmarks use them too."""

import numpy as np

from tests.support.instances import PARAMETERS, Dice


def buyers(count=5000):
    """Fast decay and little spare capacity leave the search the most to do."""
    given = PARAMETERS["multi-buyer"](Dice(0), 0, members=count)
    return {"parameters": given | {"theta": 5, "P": 1.02 * sum(buyer["beta"] for buyer in given["buyers"])}}


def retailers(count=5000):
    given = PARAMETERS["retailer-allocation"](Dice(0), 0, members=max(count, 11))
    return {"parameters": given | {"retailers": given["retailers"][:count], "rho": 0.3}}


def covariance(count=2000):
    """39 MB of JSON."""
    given = retailers(count)["parameters"]
    del given["rho"]
    for retailer in given["retailers"]:
        del retailer["sigma"]
    loadings = np.random.default_rng(0).uniform(0.05, 0.2, (count, 3))
    return {"parameters": given | {"covariance": (loadings @ loadings.T + 0.05 * np.eye(count)).round(6).tolist()}}


def in_pieces(body):
    """httpx sends this chunked, with no declared length."""
    return (body[start : start + 2**16] for start in range(0, len(body), 2**16))
