"""Jointlot as a library: each function does what the route of its name does, with no server.

These functions and `JointlotError` are public. Every module inside this package is internal.
"""

from typing import TYPE_CHECKING

__all__ = ["JointlotError", "batch", "estimate", "forecast", "plan", "sensitivity", "solve"]

if TYPE_CHECKING:
    from .library.calls import JointlotError, batch, estimate, forecast, plan, sensitivity, solve
else:

    def __getattr__(name: str) -> object:
        """Import the library on first use. That takes a second, and `jointlot --help` should not wait for it."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from .library import calls

        return getattr(calls, name)

    def __dir__() -> list[str]:
        return __all__
