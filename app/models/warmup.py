"""Loads the solvers, and first compiles those that are not cached. Run this module to fill that cache."""

import gc
import os
import shutil
import tempfile
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from pathlib import Path

from solvers import samples
from solvers.cache import NotCached, cache_folder, is_writable, without_compiling

from ..core.children import Child, end_child, start_child
from ..core.cores import usable_cores
from ..core.logs import fields, log
from .examples import examples_of
from .registry import MODELS

_POLL_SECONDS = 0.05
# The model that newcomers start with comes first. Then come those with members, which take longest to compile.
_MODELS_IN_ORDER = sorted(MODELS, key=lambda name: (name != next(iter(MODELS)), not MODELS[name].members))
# These solvers belong to no model, and are named and compiled like models.
_OTHER_SOLVERS = {"replay": samples.run_replay, "forecast": samples.run_forecast}
_DEFAULT_ORDER = [_MODELS_IN_ORDER[0], *_OTHER_SOLVERS, *_MODELS_IN_ORDER[1:]]


def _load(name: str) -> None:
    """Solve a model's examples, which loads or compiles all of its solver."""
    if name in _OTHER_SOLVERS:
        _OTHER_SOLVERS[name]()
        return
    for example in examples_of(name, "solve").values():
        MODELS[name].solve(MODELS[name].named_request.read(example["value"]))


def loads_from_cache(name: str) -> bool:
    """Load a model's solver if it is cached, and return whether it was."""
    try:
        with without_compiling():
            _load(name)
    except NotCached:
        return False
    return True


@cache
def _temporary_cache() -> tempfile.TemporaryDirectory[str]:
    """Copy a read-only cache to a temporary folder, and use that folder until the process exits.

    The child processes can then still pass on what they compile.
    """
    folder, readable = tempfile.TemporaryDirectory(prefix="jointlot-"), cache_folder()
    with suppress(OSError):
        (copy := Path(folder.name, readable.name)).mkdir()
        for file in readable.iterdir():
            shutil.copyfile(file, copy / file.name)
    os.environ["JOINTLOT_CACHE_DIR"] = folder.name
    return folder


class WarmUp:
    """Gets every model ready. Compiling holds the GIL, so it is done in child processes, one for each core."""

    def __init__(self) -> None:
        self._loaded = {name: Future[None]() for name in _DEFAULT_ORDER}
        for future in self._loaded.values():
            future.set_running_or_notify_cancel()  # A caller that stops waiting must not cancel it for the others.
        self._asked: dict[str, None] = {}
        self._compiling: dict[str, Child] = {}
        self._is_closed = threading.Event()

    def ask_for(self, name: str) -> Future[None]:
        """Move a model ahead of those that nobody waits for. Return a future that is done once it can be solved."""
        self._asked.setdefault(name)
        return self._loaded[name]

    def _waiting_in_order(self) -> list[str]:
        """Return the models that are not ready: first those asked for, then those being compiled, then the rest."""
        order = dict.fromkeys([*self._asked.copy(), *self._compiling, *self._loaded])
        return [name for name in order if not self._loaded[name].done()]

    def _finish(self, name: str) -> None:
        _load(name)  # If no child process could compile it, this compiles it here.
        self._loaded[name].set_result(None)

    def _manage_children(self, cores: int) -> None:
        """Keep one child compiling for each of the most urgent models, and load each model whose child has ended."""
        due = self._waiting_in_order()[:cores]
        for name in self._compiling.keys() - due:
            end_child(self._compiling.pop(name))
        for name in due:
            if name not in self._compiling:
                try:
                    self._compiling[name] = start_child(__spec__.name, name)
                except OSError:
                    self._finish(name)
            elif self._compiling[name].poll() is not None:
                end_child(self._compiling.pop(name))
                self._finish(name)

    def _compile(self) -> None:
        if is_writable():
            log.info("Compiling the solvers this once. A model that is asked for goes first")
        else:
            log.warning("Compiling the solvers, as at every start: set JOINTLOT_CACHE_DIR to a writable folder")
            with suppress(OSError):
                _temporary_cache()
        cores = usable_cores()
        try:
            while self._waiting_in_order() and not self._is_closed.wait(_POLL_SECONDS):
                self._manage_children(cores)
        finally:
            while self._compiling:
                end_child(self._compiling.popitem()[1])

    def run(self) -> bool:
        """Load every model. Return False if `close` was called before all were loaded."""
        started, untried = time.monotonic(), set(_DEFAULT_ORDER)
        while name := next((name for name in self._waiting_in_order() if name in untried), None):
            untried.remove(name)
            if loads_from_cache(name):
                self._loaded[name].set_result(None)
        if self._waiting_in_order():
            self._compile()
        if self._waiting_in_order():
            return False
        log.info("The solvers are ready", extra=fields(seconds=round(time.monotonic() - started, 2)))
        return True

    def close(self) -> None:
        self._is_closed.set()


def warm_up() -> None:
    WarmUp().run()


def _end_with_parent() -> None:
    """Exit once the parent closes this process's standard input, as it does when it ends."""
    os.read(0, 1)
    os._exit(1)


def _lock_model(name: str) -> None:
    """Wait for the model's lock, and hold it until this process ends.

    Servers that share a cache then compile each model only once between them.
    """
    with suppress(ImportError, OSError):
        import fcntl

        fcntl.flock(os.open(cache_folder() / f"{name}.lock", os.O_CREAT | os.O_RDONLY, 0o666), fcntl.LOCK_EX)


def main(name: str) -> None:
    """Compile one model, as a child process."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _lock_model(name)
    gc.disable()  # Collecting would take a tenth of the time, and find little garbage.
    _load(name)
    os._exit(0)


if __name__ == "__main__":
    warm_up()
