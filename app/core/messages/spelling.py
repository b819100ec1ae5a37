"""Spells an option as the caller would type it, so that the remedy in a message can be copied."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..errors import Fault, Refusal

_on_command_line = ContextVar("on_command_line", default=False)
_prefix = ContextVar("prefix", default="")


def full_name(option: str) -> str:
    """Return the option's name with the prefix of the upload that is being read."""
    return _prefix.get() + option


def as_typed(option: str, value: str) -> str:
    """Return `?decimal=point` for a query, or `--decimal point` for the command line."""
    if not _on_command_line.get():
        return f"?{option}={value}"
    needs_no_quotes = all(character.isalnum() or character in "_.:" for character in value)
    return f"--{option.replace('_', '-')} {value if needs_no_quotes else repr(value)}".rstrip()


@contextmanager
def on_command_line() -> Iterator[None]:
    """Within the block, messages spell options as command-line flags."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


@contextmanager
def for_upload(name: str, *, names_fields: bool = True) -> Iterator[None]:
    """Use this while reading an extra file of a request, such as the one whose `name` is "history".

    Messages then suggest `history_decimal` instead of `decimal`, and each fault's field starts with `history`.
    Without `names_fields` only the options change, as for a history that stands inside the main file.
    """

    def named(fault: Fault) -> Fault:
        return fault | {"field": name if fault["field"] == "body" else f"{name}.{fault['field']}"}

    token = _prefix.set(f"{name.partition('#')[0]}_")  # An upload that repeats, as "history#2", shares its options.
    try:
        yield
    except Refusal as error:
        raise Refusal(error.code, [*map(named, error.faults)] if names_fields else error.faults) from None
    finally:
        _prefix.reset(token)
