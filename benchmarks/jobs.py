"""Measures how a job's time and memory grow with its size, and how a second worker speeds it up."""

import sys
import time
from contextlib import ExitStack

from benchmarks.measure import IdleServer, Result, peak_mib
from tests.support import catalogues
from tests.support.processes import Postgres, Redis, Worker, has_cluster_tools, wait_until


def run_job(server, path, body):
    """Return the seconds from the start of the upload to the end of the download, and the result's number of lines."""
    started = time.perf_counter()
    accepted = server.client.post(path, content=body)
    assert accepted.status_code == 202, accepted.text
    job = f"/v1/jobs/{accepted.json()['id']}"
    wait_until(lambda: server.client.get(job).json()["state"] not in ("queued", "running"), seconds=1800, pause=0.1)
    with server.client.stream("GET", f"{job}/result") as result:
        assert result.status_code == 200
        lines = sum(block.count(b"\n") for block in result.iter_bytes())
    return time.perf_counter() - started, lines


def growth():
    if sys.platform != "linux":
        print("Skipped: peak memory is read from /proc", file=sys.stderr)
        return
    name, seconds, peaks = "fuzzy-unavailability", {}, {}
    headings, _, rows = catalogues.as_csv(catalogues.items(name, 100_000)).partition(b"\n")
    for copies in (1, 10):
        with IdleServer() as server:
            seconds[copies], lines = run_job(
                server, f"/v1/{name}/batch?async=true&format=csv", headings + b"\n" + rows * copies
            )
            assert lines == 100_000 * copies + 1
            peaks[copies] = peak_mib(server)
    work = "of a job of 1,000,000 rows ÷ of 100,000"
    yield Result(
        f"Time {work}", seconds[10] / seconds[1], most=11, detail=f"{seconds[10]:.0f} s against {seconds[1]:.1f} s"
    )
    yield Result(
        f"Peak memory {work}", peaks[10] / peaks[1], most=1.3, detail=f"{peaks[10]:.0f} MiB against {peaks[1]:.0f} MiB"
    )


def cluster():
    if not has_cluster_tools():
        print("Skipped: the cluster needs redis-server and PostgreSQL", file=sys.stderr)
        return
    body, seconds = catalogues.as_json(catalogues.items("multi-buyer", 1200, members=30)), []
    with Redis() as redis, Postgres() as postgres, ExitStack() as stack:
        settings = {"broker_url": redis.url, "database_url": postgres.url}
        server = stack.enter_context(IdleServer(**settings))
        for _ in range(2):
            stack.enter_context(Worker(**settings))
            seconds.append(run_job(server, "/v1/multi-buyer/batch?async=true", body)[0])
    detail = f"1,200 items of 30 buyers: {seconds[1]:.1f} s against {seconds[0]:.1f} s"
    yield Result("Speed with two workers ÷ with one", seconds[0] / seconds[1], 1.6, detail=detail)
