"""The one exception by which any part of the service turns a request down."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated, NotRequired

from pydantic import Field
from typing_extensions import TypedDict


class Code(StrEnum):
    """Why a request was turned down. Callers branch on these values, so none is ever renamed."""

    INVALID_INPUT = "invalid_input"
    UNREADABLE_BODY = "unreadable_body"
    INFEASIBLE = "infeasible"
    NO_FINITE_OPTIMUM = "no_finite_optimum"
    LIMIT_EXCEEDED = "limit_exceeded"
    TOO_LARGE = "too_large"
    DEADLINE_EXCEEDED = "deadline_exceeded"
    OVERLOADED = "overloaded"
    UNAVAILABLE = "unavailable"
    UNAUTHORIZED = "unauthorized"
    CROSS_SITE = "cross_site"
    NOT_FOUND = "not_found"
    METHOD_NOT_ALLOWED = "method_not_allowed"
    IDEMPOTENCY_CONFLICT = "idempotency_conflict"
    JOB_FAILED = "job_failed"
    JOB_CANCELLED = "job_cancelled"
    INTERNAL_ERROR = "internal_error"


class Fault(TypedDict):
    """One thing that is wrong with a request."""

    field: Annotated[str, Field(description="Path of the field at fault, such as `parameters.buyers[0].beta`.")]
    message: Annotated[str, Field(description="The cause and the remedy.")]
    row: NotRequired[Annotated[int, Field(description="In a table: the row, as a spreadsheet numbers it.")]]
    column: NotRequired[Annotated[str, Field(description="In a table: the heading, as the file has it.")]]


class Refusal(Exception):
    """A request, or one item of it, cannot be served."""

    def __init__(self, code: Code, faults: Sequence[Fault]) -> None:
        super().__init__(code, faults)
        self.code = code
        self.faults = list(faults)

    def __str__(self) -> str:
        return "; ".join(f"{fault['field']}: {fault['message']}" for fault in self.faults)


def refusal(field: str, message: str, code: Code = Code.INVALID_INPUT) -> Refusal:
    return Refusal(code, [{"field": field, "message": message}])
