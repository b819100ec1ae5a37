"""Shortens compiling, by not generating machine code for functions that only compiled code calls.

By default numba optimises each such function and generates its machine code, and then does both again inside every
caller. Here the function stays in LLVM's intermediate form until it is linked into a function that Python calls. That
saves about a quarter of the CPU time of a first start, and more for the models with the most code. The results are the
same to the last digit.

This overrides private methods of numba. If a new version of numba breaks it, remove `pipeline_class` in
`solvers.compiled` and delete this module. Nothing else depends on it.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# A stand-in for numba's execution engine. Only code that runs needs its Python environment registered, and the library
# of the entry function does that.
_NO_ENGINE = SimpleNamespace(set_env=lambda name, environment: None)


class _OnlyLinked(JITCodeLibrary):  # type: ignore[misc]
    """A library of code that stays in LLVM's intermediate form, to be optimised as part of its caller."""

    @property
    def codegen(self) -> Any:
        return _NO_ENGINE

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class InnerCompiler(Compiler):  # type: ignore[misc]
    """The compiler for a function that only compiled code calls."""

    def __init__(self, typing_context: Any, context: Any, _: Any, *others: Any) -> None:
        super().__init__(typing_context, context, _OnlyLinked(context.codegen(), "inner"), *others)
