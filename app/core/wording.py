"""Options as the caller would type them, so that a message's remedy can be copied."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .errors import Fault, Refusal

_on_command_line = ContextVar("on_command_line", default=False)
_prefix = ContextVar("prefix", default="")


def option(name: str, value: str = "") -> str:
    name = _prefix.get() + name
    if not _on_command_line.get():
        return f"?{name}={value}"
    is_bare = all(character.isalnum() or character in "_.:" for character in value)
    return f"--{name.replace('_', '-')} {value if is_bare else repr(value)}".rstrip()


@contextmanager
def on_command_line() -> Iterator[None]:
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


@contextmanager
def for_upload(name: str) -> Iterator[None]:
    """While a request's second file is read: its options have a prefix, and its faults name it."""

    def named(fault: Fault) -> Fault:
        return fault | {"field": name if fault["field"] == "body" else f"{name}.{fault['field']}"}

    token = _prefix.set(f"{name}_")
    try:
        yield
    except Refusal as error:
        raise Refusal(error.code, [named(fault) for fault in error.faults]) from None
    finally:
        _prefix.reset(token)
