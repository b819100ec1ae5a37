"""Solving without HTTP."""

import os

from jointlot.models.registry import MODELS


def solve(name, request):
    model = MODELS[name]
    return model.solve(model.request.read(request))


def seeds(count):
    """SEED_FACTOR=50 makes every seeded test fifty times as thorough."""
    return range(count * int(os.environ.get("SEED_FACTOR", "1")))
