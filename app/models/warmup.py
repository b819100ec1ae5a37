"""Compiles the solvers, or loads them from the cache. Run as a module, it fills that cache."""

import hashlib
import os
import subprocess
import sys
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import llvmlite.binding

import solvers
from solvers.compiled import cache_folder

from ..core.logs import fields, log
from .examples import examples_of
from .registry import MODELS


def _load(names: Iterable[str]) -> None:
    for name in names:
        for example in examples_of(name, "solve").values():
            MODELS[name].solve(MODELS[name].named_request.read(example["value"]))


def _marker() -> Path | None:
    """Named after all else that numba keys its cache on: the Python, the CPU, and where the sources are."""
    folder = cache_folder()
    cpu = os.environ.get("NUMBA_CPU_NAME") or llvmlite.binding.get_host_cpu_name()
    key = repr([sys.implementation.cache_tag, cpu, solvers.__file__])
    return folder and folder / f"complete-{hashlib.sha256(key.encode()).hexdigest()[:16]}"


def is_cached() -> bool:
    marker = _marker()
    return marker is not None and marker.exists()


def _compile_apart(name: str) -> None:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}  # so that it finds the same sources
    subprocess.run(
        [sys.executable, "-P", "-m", __spec__.name, name], env=environment, check=False, stdin=subprocess.DEVNULL
    )


def warm_up() -> None:
    started, marker = time.monotonic(), _marker()
    if not is_cached():
        log.info(
            "Compiling the solvers, which takes about a minute" + (" this once" if marker else ": no cache is writable")
        )
    if marker and not marker.exists():
        # Compiling holds the GIL, so it takes processes to use the other cores. Those with members take longest.
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            pool.map(_compile_apart, sorted(MODELS, key=lambda name: not MODELS[name].members))
    _load(MODELS)
    if marker:
        marker.touch()
    log.info("The solvers are ready", extra=fields(seconds=round(time.monotonic() - started, 2)))


if __name__ == "__main__":
    if sys.argv[1:]:
        _load(sys.argv[1:])
    else:
        warm_up()
