"""The cores that a process may use, read from made-up cgroups on a host of 16."""

import os

import pytest

from jointlot.core.cores import affordable_processes, usable_cores


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


CASES = {
    "no cgroups": (None, {}, 16),
    "no quota": ("0::/", {"cpu.max": "max 100000\n"}, 16),
    "a container": ("0::/", {"cpu.max": "200000 100000\n"}, 2),
    "a part of a core": ("0::/", {"cpu.max": "10000 100000\n"}, 1),
    "a part more": ("0::/", {"cpu.max": "125000 50000\n"}, 3),
    "more than there are": ("0::/", {"cpu.max": "6400000 100000\n"}, 16),
    "a tighter parent": ("0::/pod/own", {"pod/cpu.max": "300000 100000", "pod/own/cpu.max": "800000 100000"}, 3),
    "another's quota": ("0::/own", {"other/cpu.max": "100000 100000"}, 16),
    "version 1": ("5:cpuset:/\n4:cpu,cpuacct:/own\n0::/", version_1("cpu/own", 400000), 4),
    "version 1, its own group on top": ("4:cpu,cpuacct:/docker/a:b", version_1("cpu", 200000), 2),
    "version 1, no quota": ("4:cpu:/", version_1("cpu", -1), 16),
    "a damaged file": ("0::/", {"cpu.max": ""}, 16),
}


def lay_out(root, monkeypatch, groups, files):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | ({"proc/self/cgroup": f"{groups}\n"} if groups else {})).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


@pytest.mark.parametrize(("groups", "files", "cores"), CASES.values(), ids=CASES)
def test_a_quota_limits_the_cores(tmp_path, monkeypatch, groups, files, cores):
    lay_out(tmp_path, monkeypatch, groups, files)
    assert usable_cores(tmp_path) == cores


@pytest.mark.parametrize(("counted", "cores"), [(8, 8), (None, 1)])
def test_a_system_without_affinity_uses_all_its_cores(tmp_path, monkeypatch, counted, cores):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: counted)
    assert usable_cores(tmp_path) == cores


def test_a_worker_takes_a_process_for_each(monkeypatch):
    from jointlot.cli import arguments, main, servers

    started = []
    monkeypatch.setattr(arguments, "usable_cores", lambda: 37)
    monkeypatch.setattr(servers, "work", started.append)
    assert (main.main(["worker"]), started) == (0, [37])


@pytest.mark.parametrize(
    ("groups", "files", "servers", "processes"),
    [
        ("0::/", {"memory.max": "max"}, 1, 16),
        ("0::/", {"cpu.max": "100000 100000"}, 1, 0),
        ("0::/", {"memory.max": str(2**28)}, 1, 0),
        ("0::/", {"memory.max": str(2**30)}, 1, 2),
        ("0::/pod/own", {"pod/memory.max": str(2**31)}, 1, 6),
        ("0::/", {"memory.max": str(2**31)}, 2, 2),
        ("3:memory:/", {"memory/memory.limit_in_bytes": str(2**31)}, 1, 6),
    ],
)
def test_the_pool_fits_the_cores_and_the_memory(tmp_path, monkeypatch, groups, files, servers, processes):
    lay_out(tmp_path, monkeypatch, groups, files)
    assert affordable_processes(servers, tmp_path) == processes
