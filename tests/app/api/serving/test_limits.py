"""Each part of a request has a limit on its size and its time, on a real server."""

import select
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.app.api.serving.test_connections import BATCH, KEY, SMALL, SOLVE, connected, head, is_solved, reply_on, sized
from tests.support.processes import JOINTLOT, PATIENCE_SECONDS, Server, wait_until
from tests.support.requests import CLASSIC, refused

_SHORTENED = """
import jointlot.api.serving.bodies as bodies, jointlot.api.serving.connection_limits as limits
bodies._STALL_SECONDS = limits._HEAD_SECONDS = limits._UNREAD_REPLY_SECONDS = 2
"""
_FEW_HEADS = "import jointlot.api.serving.connection_limits as limits; limits._MOST_UNFINISHED_HEADS = 3\n"


def started_with(code):
    return Server(launcher=[sys.executable, "-c", code + JOINTLOT[-1]], api_keys="secret")


@pytest.fixture(scope="module")
def patient():
    with started_with(_FEW_HEADS) as one:
        yield one


@pytest.fixture(scope="module")
def impatient():
    with started_with(_SHORTENED) as one:
        yield one


@pytest.mark.parametrize(
    "headers", [{"Cookie": "x" * 2**24}, {f"X-{number}": "x" for number in range(20_000)}], ids=["long", "many"]
)
def test_too_large_a_head_is_refused_before_any_key_is_checked(patient, headers):
    with connected(patient) as wire:
        wire.sendall(head(SOLVE, headers))
        status, reply, _ = reply_on(wire)
    assert (status, reply["code"], reply["errors"][0]["field"]) == (431, "too_large", "request")


def test_a_long_url_and_a_long_ticket_fit_in_each_request_of_a_connection(patient):
    request = sized(SMALL, KEY | {"Cookie": "x" * 60_000}).replace(b" HTTP", b"?gateway=%b HTTP" % (b"y" * 60_000), 1)
    with connected(patient) as wire:
        for _ in range(3):
            wire.sendall(request)
            assert is_solved(wire)


def test_the_trailers_of_a_body_are_limited_as_a_head_is(patient):
    with connected(patient) as wire:
        wire.sendall(head(SOLVE, KEY | {"Transfer-Encoding": "chunked"}) + b"0\r\nTrailer: " + b"x" * 2**18)
        assert reply_on(wire)[0] == 431


def test_a_query_may_have_only_so_many_unknown_options(patient):
    def solve(count):
        query = {f"gateway{number}": "1" for number in range(count)}
        return patient.client.post(SOLVE, content=SMALL, params=query, headers=KEY)

    assert solve(100).status_code == 200
    assert refused(solve(101), code="limit_exceeded")["field"] == "query"


def test_the_oldest_of_too_many_unfinished_heads_gives_way(patient):
    request = sized(SMALL, KEY)
    with ExitStack() as stack:
        wires = [stack.enter_context(connected(patient)) for _ in range(4)]
        for wire in wires:
            wire.sendall(request[:20])
            patient.client.get("/healthz")  # The server has now read those bytes.
        assert reply_on(wires[0])[0] == 408
        for wire in wires[1:]:
            wire.sendall(request[20:])
            assert is_solved(wire)


def trickle_until_answered(wire):
    """Each byte comes well within the time for which a request may stall."""
    for _ in range(4 * PATIENCE_SECONDS):
        if select.select([wire], [], [], 0.25)[0]:
            return reply_on(wire)[:2]
        wire.sendall(b"x")
    raise TimeoutError


@pytest.mark.parametrize(
    "start",
    [head(SOLVE, {"Cookie": ""}).rstrip(), head(BATCH, KEY | {"Content-Length": 10**8}) + b"x" * 10**6],
    ids=["head", "body after a burst"],
)
def test_a_trickle_is_ended(impatient, start):
    with connected(impatient) as wire:
        wire.sendall(start)
        status, reply = trickle_until_answered(wire)
    assert (status, reply["code"]) == (408, "upload_stalled")


def test_a_connection_that_never_sends_is_closed(impatient):
    with connected(impatient) as wire:
        assert wire.recv(1) == b""


def is_held_open(server, wire):
    """Linux lists each socket with its two addresses, and with an inode of 0 once no process holds it."""
    ports = [f"{port:04X}" for port in (server.port, wire.getsockname()[1])]
    sockets = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines())
    return any([one[1][-4:], one[2][-4:]] == ports and one[9] != "0" for one in sockets)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the connection's state as Linux gives it")
def test_a_reply_that_nobody_reads_is_dropped(impatient):
    table = ",".join(CLASSIC) + "\n" + (",".join(map(str, CLASSIC.values())) + "\n") * 20_000
    with connected(impatient) as wire:
        wire.sendall(head(BATCH, KEY | {"Content-Length": len(table)}) + table.encode())
        assert wire.recv(12) == b"HTTP/1.1 200"
        wait_until(lambda: not is_held_open(impatient, wire))
