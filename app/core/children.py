"""Starts and ends child processes.

Each child must exit when its standard input closes. It then ends with its parent, even if the parent is killed.
"""

import os
import subprocess
import sys

from .memory import GC_THRESHOLD

# Ctrl-C reaches the whole process group. A child ignores it, and leaves the parent to act on it.
_STARTUP_CODE = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"import gc, importlib, sys; gc.set_threshold({GC_THRESHOLD}); "
    "importlib.import_module(sys.argv[1]).main(*sys.argv[2:])"
)

Child = subprocess.Popen[bytes]


def start_child(module: str, *arguments: str) -> Child:
    """Start a process that calls a module's `main`. Unlike multiprocessing, this does not rerun the parent's script."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}  # The child imports the same sources.
    command = [sys.executable, "-P", "-c", _STARTUP_CODE, module, *arguments]
    return subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def end_child(child: Child) -> None:
    """Kill a child, close its pipes and wait for it."""
    child.kill()
    try:
        child.__exit__(None, None, None)
    except OSError:  # Input that the child had not read yet cannot be flushed.
        child.wait()
