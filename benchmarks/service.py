"""The service over HTTP, on loopback, with its default settings but for the deadline."""

import http.client
import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean, median, quantiles

from benchmarks.measure import LOT_SIZE_MODELS, Result, timed
from jointlot.models.registry import MODELS
from tests.support import catalogues
from tests.support.processes import Server

_BATCH = 20_000
_SCRIPT = """
local requests, at = {}, 0
init = function()
  for body in io.lines(%s) do
    requests[#requests + 1] = wrk.format("POST", nil, {["Content-Type"] = "application/json"}, body)
  end
end
request = function() at = at %% #requests + 1; return requests[at] end
"""


def _bodies(name, count):
    return [json.dumps({"parameters": item["parameters"]}) for item in catalogues.items(name, count)]


def _post(connection, path, body):
    connection.request("POST", path, body, {"Content-Type": "application/json"})
    reply = connection.getresponse()
    content = reply.read()
    assert reply.status == 200, content
    return content


def _connect(server):
    return http.client.HTTPConnection("127.0.0.1", server.port)


def _under_wrk(server, name, script):
    command = ["wrk", "-t1", "-c16", "-d2s", "-s", script, f"{server.url}/v1/{name}/solve"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Non-2xx" not in report, report
    return float(re.search(r"Requests/sec:\s+([\d.]+)", report)[1])


def solve_over_http():
    if not shutil.which("wrk"):
        print("Skipped: solve over HTTP needs wrk", file=sys.stderr)
        return
    with (
        Server() as ours,
        Server(launcher=[sys.executable, "-m", "benchmarks.echo"]) as echo,
        tempfile.TemporaryDirectory() as folder,
    ):
        for name in LOT_SIZE_MODELS:
            bodies, script = Path(folder, "bodies"), Path(folder, "post.lua")
            bodies.write_text("\n".join(_bodies(name, 200)))
            script.write_text(_SCRIPT % json.dumps(str(bodies)))
            rounds = [(_under_wrk(ours, name, script), _under_wrk(echo, name, script)) for _ in range(3)]
            solved, echoed = map(median, zip(*rounds, strict=True))
            yield Result(
                f"Requests a second over an echo's, {name}",
                solved / echoed,
                0.7,
                detail=f"{solved:,.0f} against {echoed:,.0f}",
            )


def _solving_time(name, listed):
    """What no batching can save: from a checked request to its reply."""
    model = MODELS[name]
    requests = [model.request.read({"parameters": item["parameters"]}) for item in listed]
    seconds = [timed(partial(model.solve, request))[0] for request in requests]
    return f"solving alone {mean(seconds) * 1e6:.0f} (median {median(seconds) * 1e6:.0f})"


def batches():
    with Server(deadline_seconds=300) as server:
        for name in LOT_SIZE_MODELS:
            connection, listed, bodies = _connect(server), catalogues.items(name, _BATCH), _bodies(name, 1000)
            forms = {"JSON": ("json", catalogues.as_json(listed)), "CSV": ("csv", catalogues.as_csv(listed))}

            def singly(connection=connection, name=name, bodies=bodies):
                return [_post(connection, f"/v1/{name}/solve", body.encode()) for body in bodies]

            single = median(timed(singly)[0] for _ in range(3)) / len(bodies)
            profile = _solving_time(name, listed[:3000])
            for label, (format, body) in forms.items():
                started = time.perf_counter()
                _post(connection, f"/v1/{name}/batch?format={format}", body)
                each = (time.perf_counter() - started) / _BATCH
                detail = f"{each * 1e6:,.0f} µs an item against {single * 1e6:,.0f}; {profile}"
                yield Result(f"{label} batch over single calls, {name}", single / each, 8, detail=detail)


def _p99(connection, name, bodies, until):
    seconds = []
    while not until(len(seconds)):
        seconds.append(
            timed(lambda: _post(connection, f"/v1/{name}/solve", bodies[len(seconds) % len(bodies)].encode()))[0]
        )
        time.sleep(0.002)
    return quantiles(seconds, n=100)[-1]


def solves_beside_a_batch():
    name = LOT_SIZE_MODELS[0]
    bodies, table = _bodies(name, 200), catalogues.as_csv(catalogues.items(name, 50_000))
    with Server() as server, ThreadPoolExecutor(1) as pool:
        idle = _p99(_connect(server), name, bodies, lambda calls: calls == 1500)
        batch = pool.submit(_post, _connect(server), f"/v1/{name}/batch?format=csv", table)
        busy = _p99(_connect(server), name, bodies, lambda _: batch.done())
        batch.result()
    yield Result(
        "A solve's p99 beside a batch, over idle",
        busy / idle,
        most=10,
        detail=f"{busy * 1e3:.1f} ms against {idle * 1e3:.1f} ms",
    )


def time_to_ready():
    with tempfile.TemporaryDirectory() as cache:
        for label, most in (("first start", 60), ("warm cache", 5)):
            started = time.perf_counter()
            with Server(cache_dir=cache):
                yield Result(f"Seconds to ready, {label}", time.perf_counter() - started, most=most)
