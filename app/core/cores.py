"""Finds the cores and memory that this process may use. A container often allows far less than the host has."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# This is the memory that we allow for a server, and for each process of its pool.
_SERVER_BYTES, _PROCESS_BYTES = 512 * 2**20, 256 * 2**20


def _quota(folder: Path) -> float:
    """Return a cgroup's CPU quota in cores. For no quota, cgroups version 2 writes "max" and version 1 writes -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
            if quota > 0 and period > 0:
                return quota / period
    return math.inf


def _memory_limit(folder: Path) -> float:
    for name in ("memory.max", "memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            return int((folder / name).read_text())
    return math.inf


def _cgroup_folders(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of this process's cgroup and of all its ancestors, since each of them may set a limit."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount, group = root / "sys/fs/cgroup" / (controller if controllers else ""), Path(path.lstrip("/"))
            yield from (mount / step for step in (group, *group.parents))


def usable_cores(root: Path = Path("/")) -> int:
    """Return the number of cores that this process may run on, or its CPU quota, rounded up, if that is less."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min([allowed, *map(_quota, _cgroup_folders(root, "cpu"))]))


def with_one_matrix_thread() -> dict[str, str]:
    """Return the environment, with numpy's matrix library limited to one thread. Apply it before importing numpy.

    By default that library starts a thread for each of the host's cores, and its last digits depend on their number.
    """
    names = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
    return dict.fromkeys(names, os.environ.get("OMP_NUM_THREADS", "1")) | dict(os.environ)


def switch_threads_sooner() -> None:
    """Make a thread hand over the GIL after 0.2 ms instead of 5 ms. A request waits for the GIL several times."""
    sys.setswitchinterval(2e-4)


def affordable_processes(servers: int = 1, root: Path = Path("/")) -> int:
    """Return the size of each server's pool: one process per core, or fewer if the memory limit requires it.

    A pool of one process would gain nothing, so the size is then 0.
    """
    limit = min(map(_memory_limit, _cgroup_folders(root, "memory")), default=math.inf)
    count = int(min(usable_cores(root), (limit / servers - _SERVER_BYTES) / _PROCESS_BYTES))
    return count if count > 1 else 0
