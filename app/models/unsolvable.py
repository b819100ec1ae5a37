"""Converts a solver's `Unsolvable` error into the fault or the refusal that a caller gets."""

from typing import cast

from solvers.records import GaveUp, Infeasible, NoFiniteOptimum, Unsolvable

from ..core.errors import Code, Fault, Refusal
from ..core.messages import with_marked_fields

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
