"""Sends each oversized input to a server under a memory cap, while a second key keeps sending a batch."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from http.client import HTTPResponse
from statistics import mode

from benchmarks.measure import IdleServer, Result, has_proc, peak_mib, resident_mib, timed
from benchmarks.oversized_inputs import BATCH, INPUTS
from tests.support import catalogues
from tests.support.requests import FUZZY

_CAP_BYTES = 768 * 2**20  # This limits the data of each process, as `ulimit -d` does.
_ITEMS = 1_000
_SLOW_UPLOADS = 18  # The default settings give a lane this many places.


def _upload(server, path, body):
    with server.client.stream("POST", path, content=body, headers={"X-API-Key": "first"}) as reply:
        for _ in reply.iter_bytes():
            pass
        return reply.status_code


def _connected(server):
    return socket.create_connection(("127.0.0.1", server.port))


def _long_header(server):
    with _connected(server) as wire, HTTPResponse(wire) as reply:
        wire.sendall(b"GET /metrics HTTP/1.1\r\nHost: x\r\nCookie: %b\r\n\r\n" % (b"x" * 2**27))
        reply.begin()
        return reply.status


def _stalled_uploads(server):
    """Fill two lanes with uploads that send one byte, and return the status with which the server ends them."""
    with ExitStack() as stack:
        wires = [stack.enter_context(_connected(server)) for _ in range(2 * _SLOW_UPLOADS)]
        for number, wire in enumerate(wires):
            line = f"POST {BATCH}?api_key=first&async={('false', 'true')[number % 2]} HTTP/1.1"
            wire.sendall(f"{line}\r\nHost: x\r\nContent-Length: 1000000\r\n\r\nx".encode())
        return mode(int(wire.recv(12)[-3:]) for wire in wires)  # One gets 429 if the other key held a place.


def _cap_memory(server):
    import resource  # Windows lacks it.

    for pid in server.members():
        resource.prlimit(pid, resource.RLIMIT_DATA, (_CAP_BYTES, _CAP_BYTES))


def _measure(label, send):
    table = catalogues.as_csv(catalogues.items(FUZZY, _ITEMS))

    def is_batch_answered():
        reply = server.client.post(BATCH, content=table, headers={"X-API-Key": "second"})
        return reply.status_code == 200 and len(reply.json()["results"]) == _ITEMS

    with IdleServer(api_keys="first,second") as server, ThreadPoolExecutor(2) as pool:
        _cap_memory(server)
        idle, batches = resident_mib(server), []
        call = pool.submit(timed, partial(send, server))
        watched = pool.submit(_peak_until, server, call.done)
        while not (batches and call.done()):
            batches.append(timed(is_batch_answered))
        (seconds, status), peak = call.result(), watched.result()
    waits, answered = zip(*batches, strict=True)
    detail = f"{status} in {seconds:.1f} s; {peak:,.0f} MiB against {idle:,.0f}; the batch took {max(waits):.1f} s"
    is_correct = all(answered) and status < 500
    return Result(f"Peak ÷ idle memory, {label}", peak / idle, most=2, detail=detail, is_correct=is_correct)


def _peak_until(server, is_done):
    """The process that reads a workbook soon ends, so its memory must be seen while it runs."""
    peak = 0
    while not is_done():
        with suppress(OSError):
            peak = max(peak, peak_mib(server))
        time.sleep(0.02)
    return max(peak, peak_mib(server))


def under_a_memory_cap():
    if not has_proc():
        return
    yield _measure("a header of 128 MiB", _long_header)
    yield _measure(f"{_SLOW_UPLOADS} stalled uploads in each of two lanes", _stalled_uploads)
    for label, path, make_body in INPUTS:
        yield _measure(label, partial(_upload, path=path, body=make_body()))
