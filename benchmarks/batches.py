"""Times a batch from CSV to CSV. It compares two cores with one, and the whole batch with its solver alone."""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.measure import LOT_SIZE_MODELS, IdleServer, Result, timed
from jointlot.models.registry import MODELS
from tests.support import catalogues
from tests.support.processes import JOINTLOT, clean_environment, job_result
from tests.support.requests import FUZZY

_ITEMS = 50_000
_ROUNDS = 5


def _pinned_to(cores, first=0):
    """Return the prefix of a command that limits it to this many cores, starting at the core with index `first`."""
    return ["taskset", "--cpu-list", ",".join(map(str, sorted(os.sched_getaffinity(0))[first : first + cores]))]


def _can_pin_cores():
    can = shutil.which("taskset") and len(os.sched_getaffinity(0)) >= 2
    if not can:
        print("Skipped: batches need taskset and two cores", file=sys.stderr)
    return can


def _server(cores, first=0):
    return IdleServer(launcher=_pinned_to(cores, first) + JOINTLOT, deadline_seconds=600)


def _direct(server, name, table):
    reply = server.client.post(f"/v1/{name}/batch?format=csv", content=table)
    assert reply.status_code == 200, reply.text
    return reply.content


def _as_job(server, name, table):
    accepted = server.client.post(f"/v1/{name}/batch?format=csv&async=true", content=table)
    return job_result(server.client, accepted, pause=0.1).content


def _by_command(cores, name, table):
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "items.csv")).write_bytes(table)
        command = [*_pinned_to(cores), *JOINTLOT, "batch", name, file, "--format", "csv"]
        done = subprocess.run(command, capture_output=True, env=clean_environment())
    assert done.stdout, done.stderr
    return done.stdout


def _alternate(first, second):
    """Run two tasks in turn, so that a drift in the machine's speed affects both.

    Return the median ratio of their times, the median time of each, and the set of all their results.
    """
    rounds = [(*timed(first), *timed(second)) for _ in range(_ROUNDS)]
    firsts, results, seconds, others = zip(*rounds, strict=True)
    ratio = median(one / other for one, other in zip(firsts, seconds, strict=True))
    return ratio, median(firsts), median(seconds), {*results, *others}


def on_two_cores():
    if not _can_pin_cores():
        return
    with _server(1) as one, _server(2) as two:
        ways = {
            "direct": (_direct, one, two),
            "as a job": (_as_job, one, two),
            "on the command line": (_by_command, 1, 2),
        }
        for name in (FUZZY, "quality-investment"):
            table = catalogues.as_csv(catalogues.items(name, _ITEMS))
            for label, (run, *places) in ways.items():
                ratio, slow, fast, outputs = _alternate(*(partial(run, place, name, table) for place in places))
                detail = f"{fast:.1f} s against {slow:.1f} s; {'the same' if len(outputs) == 1 else 'different'} bytes"
                yield Result(
                    f"Speed on two cores ÷ on one, {label}, {name}",
                    ratio,
                    1.7,
                    detail=detail,
                    is_correct=len(outputs) == 1,
                )


def on_two_servers():
    """Measure the best speed-up that the machine allows, with two servers that share nothing."""
    if not _can_pin_cores():
        return
    table = catalogues.as_csv(catalogues.items(FUZZY, _ITEMS))
    with _server(1) as one, _server(1, first=1) as other, ThreadPoolExecutor(2) as threads:
        send = partial(_direct, name=FUZZY, table=table)
        ratio, alone, both, _ = _alternate(partial(send, one), lambda: tuple(threads.map(send, (one, other))))
    detail = f"two batches in {both:.1f} s, one in {alone:.1f} s"
    yield Result(f"Throughput of two one-core servers ÷ of one, {FUZZY}", 2 * ratio, detail=detail)


def _solve_all(model, requests):
    for request in requests:
        model.solve(request)


def against_the_solver():
    if not _can_pin_cores():
        return
    with _server(1) as server:
        for name in LOT_SIZE_MODELS:
            model, listed = MODELS[name], catalogues.items(name, _ITEMS // 5)
            requests = [model.request.read({"parameters": item["parameters"]}) for item in listed]
            batch = partial(_direct, server, name, catalogues.as_csv(listed))
            ratio, *seconds, _ = _alternate(batch, partial(_solve_all, model, requests))
            detail = "{:,.0f} µs an item against {:,.0f}".format(*(each / len(listed) * 1e6 for each in seconds))
            yield Result(f"Time of a batch on one core ÷ of its solves alone, {name}", ratio, most=2, detail=detail)
