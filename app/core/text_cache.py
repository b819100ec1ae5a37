"""Caches a function of a caller's text. A plain cache would keep very long texts in memory after their requests."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Concatenate, ParamSpec, TypeVar

Others = ParamSpec("Others")
Result = TypeVar("Result")

LONGEST_CACHED = 500
_MOST_CACHED = 4096


def text_cache(function: Callable[Concatenate[str, Others], Result]) -> Callable[Concatenate[str, Others], Result]:
    """The text is the function's first argument."""
    cached: Callable[..., Result] = lru_cache(_MOST_CACHED)(function)

    @wraps(function)
    def call(text: str, /, *others: Others.args, **named: Others.kwargs) -> Result:
        return (cached if len(text) <= LONGEST_CACHED else function)(text, *others, **named)

    return call
