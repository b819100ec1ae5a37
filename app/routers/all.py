"""Every operation of the API, in the order in which Swagger UI lists them."""

from app.models.registry import MODELS
from app.routers import health, jobs
from app.routers.catalogue import CATALOGUE
from app.routers.models import ESTIMATE, model_operations

OPERATIONS = (
    *(operation for model in MODELS.values() for operation in model_operations(model)),
    ESTIMATE,
    *jobs.OPERATIONS,
    CATALOGUE,
    *health.OPERATIONS,
)
