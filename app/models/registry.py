"""The models that the service offers."""

from typing import cast

from app.models.base import Model
from app.models.carbon_deterioration.model import CarbonDeterioration
from app.models.fuzzy_unavailability.model import FuzzyUnavailability
from app.models.joint_replenishment.model import JointReplenishment
from app.models.multi_buyer.model import MultiBuyer
from app.models.quality_investment.model import QualityInvestment
from app.models.reorder_point.model import ReorderPoint
from app.models.retailer_allocation.model import RetailerAllocation

# Shared code sees only what all models have in common, and hands each model only what its own schema has passed.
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
