"""Keeps compiled functions on disk.

This replaces numba's own cache, which cannot be read from a read-only folder, and raises an error on a damaged file.
"""

import hashlib
import os
import pickle
import secrets
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_DIGEST_BYTES = 32
_may_compile = ContextVar("may_compile", default=True)


class NotCached(Exception):
    """Raised inside `without_compiling` when a function is not in the cache."""


@contextmanager
def without_compiling() -> Iterator[None]:
    """Within the block, raise `NotCached` instead of compiling a function."""
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


@cache
def _version() -> str:
    """Return a digest of numba's version and of every source file in this package.

    A compiled function includes the code of its callees in other files, so a change to any file needs a new cache.
    """
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__}".encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def cache_folder() -> Path:
    """Return the folder that holds the compiled functions of this version of the code."""
    return Path(os.environ.get("JOINTLOT_CACHE_DIR") or platformdirs.user_cache_dir("jointlot"), _version())


def is_writable() -> bool:
    """Return whether the cache folder can be created and written to."""
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_folder()).close()
    except OSError:
        return False
    return True


def _read(path: Path) -> bytes | None:
    """Return the code in a cache file, or None if the file is missing or fails its checksum."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    digest, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == digest else None


def _write(path: Path, code: bytes) -> None:
    """Write a cache file atomically. A failure is ignored, and the next start then compiles again."""
    draft = path.with_name(f".{secrets.token_hex(8)}")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


class FunctionCache(NullCache):  # type: ignore[misc]
    """The cache of one function. numba calls `load_overload` before it compiles, and `save_overload` afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"

    def _path(self, signature: Any, context: Any) -> Path:
        # The magic tuple names the CPU.
        key = repr([signature, sys.implementation.cache_tag, context.codegen().magic_tuple()])
        return cache_folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        if code := _read(self._path(signature, context)):
            # Set up only the runtime: loading numba's whole compiler takes five times as long.
            rtsys.initialize(context)
            return CompileResult._rebuild(context, *pickle.loads(code))
        if not _may_compile.get():
            raise NotCached(self._name)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # dynamic globals are addresses, valid only in this process
            _write(self._path(signature, result.target_context), dumps(result._reduce()))
