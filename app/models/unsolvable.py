"""Converts a solver's `Unsolvable` error into the fault or the refusal that a caller gets."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

from solvers.records import GaveUp, Infeasible, NoFiniteOptimum, Unsolvable

from ..core.errors import Code, Fault, Refusal
from ..core.messages import with_marked_fields
from ..formats.encoding import out_of_range

_CODES = ((Infeasible, Code.INFEASIBLE), (GaveUp, Code.SEARCH_GAVE_UP), (NoFiniteOptimum, Code.NO_FINITE_OPTIMUM))


class InfeasibleRequest(Infeasible):
    """An `Infeasible` that a model raises itself, with a fault from the registry of messages."""

    def __init__(self, fault: Fault) -> None:
        super().__init__(fault["field"], fault["message"])
        self.args = (fault,)
        self.fault = fault


def fault_from(error: Unsolvable) -> Fault:
    """Return the error as a fault, in which each field name is a part of its own."""
    if isinstance(error, InfeasibleRequest):
        return error.fault
    return cast(Fault, {"field": error.field, **with_marked_fields(error.marked_message)})


def refusal_from(error: Unsolvable) -> Refusal:
    code = next((code for kind, code in _CODES if isinstance(error, kind)), Code.INVALID_INPUT)
    return Refusal(code, [fault_from(error)])


@contextmanager
def refusing_failures() -> Iterator[None]:
    """Turn each failure of a solver into a `Refusal`."""
    try:
        yield
    except Unsolvable as error:
        raise refusal_from(error) from error  # If the search gave up, the cause still holds its bound.
    except (ArithmeticError, ValueError):  # The math module raises ValueError outside a function's domain.
        raise out_of_range() from None
