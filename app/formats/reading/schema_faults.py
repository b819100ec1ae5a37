"""Converts pydantic's validation errors into faults that give the cause and the remedy in the caller's terms."""

import json
from typing import Any

from pydantic_core import ErrorDetails

from ...core.errors import MAX_FAULTS, Code, Fault, Refusal, excerpt
from ...core.fields import LARGEST, SMALLEST
from ...core.messages import Message, fault, phrase
from .documents import DUPLICATE
from .shape import Shape, spelled

_WANTED_TYPES = {
    "float_type": "a number, written with a decimal point and no grouping, such as 1234.5",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text",
    "string_unicode": "valid Unicode text",
    "dict_type": "an object",
    "list_type": "a list",
    "finite_number": "a finite number",
}
# Some limits tell us what the mistake probably was, and so have messages of their own.
_MESSAGE_BY_MINIMUM = {SMALLEST: "schema_not_positive", 0: "schema_negative"}
_MESSAGE_BY_MAXIMUM = {LARGEST: "schema_above_any_real_value", 1: "schema_fraction_above_one"}


class InvalidValue(ValueError):
    """A field's own validator raises this. `problem` continues a sentence that starts with the field's name."""

    def __init__(self, problem: Message, code: Code = Code.INVALID_INPUT) -> None:
        super().__init__(problem["message"])
        self.problem, self.code = problem, code


def refusal_for(errors: list[ErrorDetails], root: Shape) -> Refusal:
    """Return the refusal for a value that failed the schema `root` with these errors."""
    # Unknown names come first, since a misspelt name is often the reason why another is missing.
    errors = sorted(errors, key=lambda error: error["type"] != "extra_forbidden")
    causes = (error.get("ctx", {}).get("error") for error in errors)
    exceeds_limit = any(isinstance(cause, InvalidValue) and cause.code is Code.LIMIT_EXCEEDED for cause in causes)
    faults = [_fault_for(error, root) for error in errors[:MAX_FAULTS]]
    return Refusal(Code.LIMIT_EXCEEDED if exceeds_limit else Code.INVALID_INPUT, faults)


def _fault_for(error: ErrorDetails, root: Shape) -> Fault:
    path = tuple(step if isinstance(step, int) else excerpt(step) for step in error["loc"])
    field = spelled(path) or "body"
    # The message names the last field of the path, with any indices that follow it.
    last_name = max((index for index, step in enumerate(path) if isinstance(step, str)), default=0)
    name = spelled(path[last_name:])
    if error["type"] == "extra_forbidden":
        parent = root.at(path[:-1]) or root
        return fault("schema_unknown_field", field, name=name, hint=parent.suggestion(name))

    subject = phrase("schema_subject_field", name=name) if name else phrase("schema_subject_body")
    if error["input"] is DUPLICATE:
        return fault("schema_field_repeated", field, subject=subject)
    if error["type"] == "missing":
        shape = root.at(path)
        description = shape.schema.get("description") if shape else None
        entry = "schema_described_field_missing" if description else "schema_field_missing"
        return fault(entry, field, subject=subject, description=description)
    if error["type"] == "value_error":
        cause = error["ctx"]["error"]
        problem = cause.problem if isinstance(cause, InvalidValue) else str(cause)
        return fault("schema_validator_failed", field, subject=subject, problem=problem)
    return _fault_for_value(error, field, subject)


def _fault_for_value(error: ErrorDetails, field: str, subject: Message) -> Fault:
    """Return the fault for a value of the wrong type, or outside its limits."""
    kind, context, given = error["type"], error.get("ctx", {}), _described(error["input"])
    if kind in _WANTED_TYPES:
        return fault("schema_wrong_type", field, subject=subject, given=given, wanted=_WANTED_TYPES[kind])
    if kind == "literal_error":
        return fault("schema_not_a_choice", field, subject=subject, given=given, choices=context["expected"])
    if kind == "greater_than_equal":
        name = _MESSAGE_BY_MINIMUM.get(context["ge"], "schema_below_minimum")
        return fault(name, field, subject=subject, given=given, limit=context["ge"])
    if kind == "less_than_equal":
        name = _MESSAGE_BY_MAXIMUM.get(context["le"], "schema_above_maximum")
        return fault(name, field, subject=subject, given=given, limit=context["le"])
    if kind == "less_than":
        return fault("schema_target_too_high", field, subject=subject, given=given, limit=context["lt"])
    if kind in ("too_long", "string_too_long"):
        return fault("schema_too_long", field, subject=subject, limit=context["max_length"])
    return fault("schema_other_fault", field, subject=subject, problem=error["msg"])


def _described(value: Any) -> Message | str:
    """Describe a value that was sent, briefly enough for a message."""
    if isinstance(value, str):
        return phrase("schema_given_text", text=value)
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    if value is None:
        return "empty"
    return f"{value:.10g}" if isinstance(value, float) else excerpt(json.dumps(value))
