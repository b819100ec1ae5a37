"""Times the server's start, with an empty cache of compiled code and with a full one."""

import tempfile
import time
from contextlib import closing, suppress

import httpx2

from benchmarks.measure import Result
from jointlot.models.examples import examples_of
from jointlot.models.registry import MODELS
from tests.support.processes import Server, wait_until


def _first_answer(server, name, request):
    def is_answered():
        with suppress(httpx2.TransportError):
            status = server.client.post(f"/v1/{name}/solve", json=request).status_code
            assert status in (200, 503), status
            return status == 200

    started = time.perf_counter()
    server.launch()
    wait_until(is_answered)
    return time.perf_counter() - started


def first_answers():
    """Time each model from the server's launch, with an empty cache, to its first solve."""
    for name in MODELS:
        with tempfile.TemporaryDirectory() as cache, closing(Server(cache_dir=cache)) as server:
            seconds = _first_answer(server, name, next(iter(examples_of(name, "solve").values()))["value"])
        yield Result(f"Seconds to the first answer, empty cache, {name}", seconds)


def time_to_ready():
    with tempfile.TemporaryDirectory() as cache:
        for label, most in (("first start", 60), ("warm cache", 5)):
            started = time.perf_counter()
            with Server(cache_dir=cache):
                yield Result(f"Seconds to ready, {label}", time.perf_counter() - started, most=most)
