"""`Refusal`, the exception with which any part of the service refuses a request, and the codes and faults in it."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated, NotRequired

from .fields import Record, about
from .message_fields import Message

MAX_FAULTS = 25
"""The most faults that one refusal lists. A large input could have thousands."""


class Code(StrEnum):
    """Why a request was refused. Callers branch on these values, so none is ever renamed."""

    INVALID_INPUT = "invalid_input"
    UNREADABLE_BODY = "unreadable_body"
    INFEASIBLE = "infeasible"
    SEARCH_GAVE_UP = "search_gave_up"
    NO_FINITE_OPTIMUM = "no_finite_optimum"
    LIMIT_EXCEEDED = "limit_exceeded"
    MALFORMED_REQUEST = "malformed_request"
    TOO_LARGE = "too_large"
    UNSUPPORTED_ENCODING = "unsupported_encoding"
    UPLOAD_STALLED = "upload_stalled"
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


class Fault(Message):
    """One thing that is wrong with a request."""

    field: Annotated[str, about("Path of the field at fault, such as `parameters.buyers[0].beta`.")]
    row: NotRequired[Annotated[int, about("In a table: the row, as a spreadsheet numbers it.", "count")]]


class Failure(Record):
    """Why one item or point has no result."""

    code: Annotated[str, about("A stable name for the kind of fault, as in a refused request.")]
    message: Annotated[str, about("Every fault, in one line.")]
    row: NotRequired[Annotated[int, about("The row in a table, or the place in `items`, counted from 1.", "count")]]
    column: NotRequired[Annotated[str, about("In a table: the heading above the first fault.")]]
    errors: Annotated[list[Fault], about("Each fault.")]


class Refusal(Exception):
    """A request, or one item of it, cannot be served."""

    def __init__(self, code: Code, faults: Sequence[Fault]) -> None:
        super().__init__(code, faults)
        self.code = code
        self.faults = list(faults)

    def __str__(self) -> str:
        return "; ".join(f"{fault['field']}: {fault['message']}" for fault in self.faults)

    def as_failure(self, row: int | None = None) -> Failure:
        """Return this as the error of one item or point. Give `row` for an item that does not come from a table."""
        failure, first = Failure(code=self.code.value, message=str(self), errors=self.faults), self.faults[0]
        if row := row or first.get("row"):
            failure["row"] = row
        if "column" in first:
            failure["column"] = first["column"]
        return failure


class OwnFailure(Exception):
    """The service failed at something that a retry may well manage. `refusal` tells the caller so.

    This is not a `Refusal`, so the handlers that collect the faults of a caller's file let it pass.
    """

    def __init__(self, refusal: Refusal) -> None:
        super().__init__(refusal)
        self.refusal = refusal


def excerpt(text: object, length: int = 60) -> str:
    """Return a caller's text for use in a message: cut to this length, and safe to encode as UTF-8."""
    shown = str(text)
    shown = shown if len(shown) <= length else shown[:length] + "..."
    return shown.encode(errors="replace").decode()


def listed(things: Sequence[object], most: int = 10, total: int | None = None) -> str:
    """Return the first few things with commas between them, and then how many more there are."""
    shown = things[:most]
    left = (len(things) if total is None else total) - len(shown)
    return ", ".join(map(excerpt, shown)) + (f" and {left:,} more" if left > 0 else "")
