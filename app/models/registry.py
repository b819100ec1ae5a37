"""The models that the service offers."""

from typing import cast

from ..core.messages import refusal
from .base import Model
from .carbon_deterioration.model import CarbonDeterioration
from .fuzzy_unavailability.model import FuzzyUnavailability
from .joint_replenishment.model import JointReplenishment
from .multi_buyer.model import MultiBuyer
from .quality_investment.model import QualityInvestment
from .reorder_point.model import ReorderPoint
from .retailer_allocation.model import RetailerAllocation

# The cast is safe, because shared code hands each model only requests that have passed that model's own schema.
MODELS: dict[str, Model] = {
    model.name: cast(Model, model)
    for model in (
        ReorderPoint(),
        JointReplenishment(),
        QualityInvestment(),
        CarbonDeterioration(),
        FuzzyUnavailability(),
        MultiBuyer(),
        RetailerAllocation(),
    )
}


def model_named(name: object, field: str = "model") -> Model:
    if not isinstance(name, str) or name not in MODELS:
        raise refusal("model_unknown", field, name=name, models=", ".join(MODELS))
    return MODELS[name]
