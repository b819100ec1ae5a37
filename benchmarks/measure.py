"""Measures time and memory, and prints a result as a row of a table."""

import compileall
import re
import sys
import time
from pathlib import Path
from typing import NamedTuple

from tests.support.processes import Server, wait_until

LOT_SIZE_MODELS = ("quality-investment", "carbon-deterioration", "fuzzy-unavailability", "multi-buyer")


class Result(NamedTuple):
    """One row of the table. `work` says what was measured, and `least` or `most` is the target, if there is one."""

    work: str
    figure: float
    least: float = 0.0
    most: float = 0.0
    detail: str = ""
    is_correct: bool = True  # If the answers were wrong, the target is missed whatever the figure is.

    def __str__(self):
        target = f"≥ {self.least:,g}" if self.least else f"≤ {self.most:,g}" if self.most else ""
        met = self.is_correct and self.least <= self.figure <= (self.most or self.figure)
        shown = f"{self.figure:,.0f}" if self.figure >= 100 else f"{self.figure:.3g}"
        verdict = "met" if met else "**missed**"
        return f"| {self.work} | {shown} | {target} | {verdict if target else ''} | {self.detail} |"


def compile_sources(root):
    """Compile to bytecode, as pip does on installing. Otherwise PYTHONDONTWRITEBYTECODE would slow every start."""
    for package in ("app", "solvers"):
        compileall.compile_dir(Path(root, package), quiet=1)


def timed(task):
    """Return the seconds that a task takes, and its result."""
    started = time.perf_counter()
    result = task()
    return time.perf_counter() - started, result


def quickest(task, repeats):
    """Run a task several times, and return the seconds and the result of its quickest run."""
    return min((timed(task) for _ in range(repeats)), key=lambda pair: pair[0])


class IdleServer(Server):
    """A server whose `start` waits until the server is idle.

    A server starts its process pool after it has reported that it is ready, and that would disturb a timing.
    """

    def _cpu_ticks(self):
        stats = [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in self.members()]
        return sum(int(stat[11]) + int(stat[12]) for stat in stats)  # These are the user and system times.

    def _is_idle(self):
        before = self._cpu_ticks()
        time.sleep(0.5)
        return self._cpu_ticks() - before < 5

    def start(self):
        super().start()
        wait_until(self._is_idle)
        return self


def has_proc():
    if sys.platform != "linux":
        print("Skipped: memory is read from /proc", file=sys.stderr)
    return sys.platform == "linux"


def _mib(server, name):
    """Return a memory figure from /proc, summed over the server's processes. Shared memory counts in each of them."""
    statuses = "".join(Path(f"/proc/{pid}/status").read_text() for pid in server.members())
    return sum(map(int, re.findall(rf"{name}:\s+(\d+)", statuses))) / 1024


def peak_mib(server):
    return _mib(server, "VmHWM")


def resident_mib(server):
    return _mib(server, "VmRSS")
