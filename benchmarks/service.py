"""Times single solves over HTTP, on loopback, with the service's default settings."""

import http.client
import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median, quantiles

from benchmarks.measure import LOT_SIZE_MODELS, IdleServer, Result, timed
from tests.support import catalogues

_WRK_SCRIPT = """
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


def _requests_per_second(server, name, script):
    """Load the server with wrk for two seconds, and return the requests per second that it answers."""
    command = ["wrk", "-t1", "-c16", "-d2s", "-s", script, f"{server.url}/v1/{name}/solve"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Non-2xx" not in report, report
    return float(re.search(r"Requests/sec:\s+([\d.]+)", report)[1])


def solve_over_http():
    if not shutil.which("wrk"):
        print("Skipped: solve over HTTP needs wrk", file=sys.stderr)
        return
    with (
        IdleServer() as ours,
        IdleServer(launcher=[sys.executable, "-m", "benchmarks.echo"]) as echo,
        tempfile.TemporaryDirectory() as folder,
    ):
        for name in LOT_SIZE_MODELS:
            bodies, script = Path(folder, "bodies"), Path(folder, "post.lua")
            bodies.write_text("\n".join(_bodies(name, 200)))
            script.write_text(_WRK_SCRIPT % json.dumps(str(bodies)))
            rounds = [
                (_requests_per_second(ours, name, script), _requests_per_second(echo, name, script)) for _ in range(3)
            ]
            solved, echoed = map(median, zip(*rounds, strict=True))
            yield Result(
                f"Solves per second ÷ requests per second of a bare FastAPI echo, {name}",
                solved / echoed,
                detail=f"{solved:,.0f} against {echoed:,.0f}",
            )


def _p99(connection, name, bodies, until):
    """Send solves one at a time until `until(count)` is true. Return the 99th percentile of their seconds."""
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
    with IdleServer() as server, ThreadPoolExecutor(1) as pool:
        idle = _p99(_connect(server), name, bodies, lambda calls: calls == 1500)
        batch = pool.submit(_post, _connect(server), f"/v1/{name}/batch?format=csv", table)
        busy = _p99(_connect(server), name, bodies, lambda _: batch.done())
        batch.result()
    yield Result(
        "p99 latency of a solve during a batch ÷ on an idle server",
        busy / idle,
        most=5,
        detail=f"{busy * 1e3:.1f} ms against {idle * 1e3:.1f} ms",
    )
