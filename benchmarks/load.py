"""Measures what the heaviest allowed requests do to the service's memory, and to other callers."""

import json
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import quantiles

from benchmarks.jobs import run_job
from benchmarks.measure import IdleServer, Result, has_proc, peak_mib, resident_mib, timed
from tests.support import catalogues, heavy
from tests.support.requests import CLASSIC, FUZZY

_DEADLINE = 5
_HEAVY_CALLS = 6
_ITEMS = 500
_MAX_ROWS = 2_000_000
_ALLOCATION = "/v1/retailer-allocation"


def _small_solves(server, until):
    """Send small solves until `until(count)` is true. Return the 99th percentile of their seconds, and the longest."""
    seconds = []
    while len(seconds) < 2 or not until(len(seconds)):
        took, reply = timed(lambda: server.client.post(f"/v1/{FUZZY}/solve", json={"parameters": CLASSIC}))
        assert reply.status_code == 200, reply.text
        seconds.append(took)
        time.sleep(0.002)
    return quantiles(seconds, n=100, method="inclusive")[-1], max(seconds)


def _heavy_call(server, path, body, is_chunked):
    """Return the call's seconds from the end of its upload, where the deadline starts, and its status or error code."""
    sent = []

    def upload():
        yield from heavy.in_pieces(body)
        sent.append(time.perf_counter())

    headers = {} if is_chunked else {"Content-Length": str(len(body))}
    reply = server.client.post(path, content=upload(), headers=headers)
    return time.perf_counter() - sent[0], reply.json()["status" if reply.status_code == 200 else "code"]


def _measure_under_load(label, path, request, is_chunked=False):
    """Send one heavy request several times at once. Measure its time, the memory, and the latency of small solves."""
    body = json.dumps(request).encode()
    with IdleServer(deadline_seconds=_DEADLINE) as server, ThreadPoolExecutor(_HEAVY_CALLS) as pool:
        idle, _ = _small_solves(server, lambda count: count == 500)
        memory = resident_mib(server)
        calls = [pool.submit(_heavy_call, server, path, body, is_chunked) for _ in range(_HEAVY_CALLS)]
        busy, worst = _small_solves(server, lambda _: all(call.done() for call in calls))
        seconds, endings = zip(*(call.result() for call in calls), strict=True)
        peak, kept = peak_mib(server), resident_mib(server)
    detail = f"{busy * 1e3:.1f} ms against {idle * 1e3:.1f} ms; at worst {worst * 1e3:,.0f} ms"
    yield Result(f"p99 latency of a solve during six requests with {label} ÷ when idle", busy / idle, detail=detail)
    detail = ", ".join(f"{count} {ending}" for ending, count in Counter(endings).items())
    yield Result(
        f"Time of the slowest of the six ÷ its deadline of {_DEADLINE} s",
        max(seconds) / _DEADLINE,
        most=2,
        detail=detail,
    )
    detail = f"{kept:,.0f} MiB against {memory:,.0f} MiB; at the peak {peak:,.0f} MiB"
    yield Result("Memory after the six ÷ before them", kept / memory, most=2, detail=detail)


def beside_the_heaviest():
    if not has_proc():
        return
    yield from _measure_under_load("5,000 buyers", "/v1/multi-buyer/solve", heavy.buyers())
    yield from _measure_under_load(
        "5,000 retailers", f"{_ALLOCATION}/solve", heavy.retailers() | {"compare": True, "risk": True}
    )
    yield from _measure_under_load("a covariance of 2,000 retailers", f"{_ALLOCATION}/solve", heavy.covariance())
    yield from _measure_under_load(
        "the same covariance in a chunked upload", f"{_ALLOCATION}/solve", heavy.covariance(), is_chunked=True
    )


def _run_direct(server, path, body):
    """Send a direct batch. Return its seconds and the reply's number of lines, as `run_job` does for a job."""
    started = time.perf_counter()
    with server.client.stream("POST", path, content=body, timeout=None) as reply:
        assert reply.status_code == 200
        lines = sum(block.count(b"\n") for block in reply.iter_bytes())
    return time.perf_counter() - started, lines


def members_in_defaults():
    """Measure the peak memory of a batch whose items all inherit 5,000 retailers from its `defaults`."""
    if not has_proc():
        return
    items = [{"id": f"item-{place}", "parameters": {"T": 0.2 + place / 1000}} for place in range(_ITEMS)]
    body = json.dumps({"items": items, "defaults": heavy.retailers()}).encode()
    ways = (
        ("a job as JSON", run_job, "async=true", 0),
        ("a job as CSV", run_job, "async=true&format=csv", _ITEMS * 5000 + 1),
        ("a direct batch", _run_direct, "format=json", 0),
    )
    for label, send, query, lines_wanted in ways:
        with IdleServer(deadline_seconds=3600) as server:
            idle = resident_mib(server)
            seconds, lines = send(server, f"{_ALLOCATION}/batch?{query}", body)
            peak = peak_mib(server)
        yield Result(
            f"Peak memory ÷ idle memory, {_ITEMS} items that share 5,000 retailers, in {label}",
            peak / idle,
            most=2,
            detail=f"{peak:,.0f} MiB against {idle:,.0f} MiB; {seconds:.0f} s",
            is_correct=lines == lines_wanted,
        )


def _long_bodies():
    """Yield for each kind of body a label, its route, and a function that makes one with a given number of rows."""
    listed = catalogues.items(FUZZY, 1)
    headings, row = catalogues.as_csv(listed).splitlines(keepends=True)
    quoted = b",".join(b'"%b"' % cell for cell in row.strip().split(b",")) + b"\r\n"
    item, line = json.dumps(listed[0]).encode(), b'{"id":"A-1","period":"2025-03","demand":12}'
    batch, profile = f"/v1/{FUZZY}/batch", "/v1/demand/profile"
    yield "CSV", batch, lambda rows: headings + row * rows
    yield "quoted CSV", batch, lambda rows: headings + quoted * rows
    yield "JSON", batch, lambda rows: b'{"items":[%b]}' % b",".join([item] * rows)
    yield "a history in CSV", profile, lambda rows: b"id,period,demand\n" + b"A-1,2025-03,12\n" * rows
    yield "a history in JSON", profile, lambda rows: b'{"lines":[%b]}' % b",".join([line] * rows)


def too_many_rows():
    """Compare the time to refuse a body that has one row too many with the time to read the largest body allowed.

    The time to read is estimated from a body with a twentieth of the rows.
    """
    share = 20
    with IdleServer(deadline_seconds=300, job_threads=0) as server:
        for label, path, body_of in _long_bodies():
            seconds, reply = timed(partial(server.client.post, path, content=body_of(_MAX_ROWS + 1)))
            assert "JOINTLOT_MAX_ROWS" in reply.text, reply.text
            query = "?async=true" if path.endswith("batch") else ""
            reading, _ = timed(partial(server.client.post, path + query, content=body_of(_MAX_ROWS // share)))
            detail = f"{seconds:.1f} s, upload included, against {reading * share:.0f} s"
            yield Result(
                f"Time to read 2,000,000 rows ÷ to refuse 2,000,001, {label}", reading * share / seconds, detail=detail
            )
