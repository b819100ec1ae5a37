"""What real clients put on the wire, to a real server."""

import json
import socket
import sys
import time
from contextlib import contextmanager
from http.client import HTTPConnection, HTTPResponse

import pytest

from jointlot.cli import servers
from tests.app.api.serving.test_load import half_sent
from tests.support.processes import JOINTLOT, Server
from tests.support.requests import CLASSIC, FUZZY

SOLVE, BATCH = f"/v1/{FUZZY}/solve", f"/v1/{FUZZY}/batch"
SMALL = json.dumps({"parameters": CLASSIC}).encode()
PADDED = SMALL[:-1] + b" " * 3_000_000 + b"}"
BEYOND_BUFFERS = b" " * 30_000_000
KEY = {"X-API-Key": "secret"}
# As Java's HttpClient and `curl --http2` send them.
H2C = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAEAAEAAAAIAAAAB"}


@pytest.fixture(scope="module")
def narrow():
    with Server(api_keys="secret", max_body_bytes=40_000_000, bulk_threads=1, bulk_queue_size=0) as one:
        yield one


@pytest.fixture(scope="module")
def impatient():
    """A server that drains a refused body for only 3 seconds, which is too short for the other tests' bodies."""
    shortened = "import jointlot.api.serving.connections as own; own.DRAIN_SECONDS = 3; "
    with Server(launcher=[sys.executable, "-c", shortened + JOINTLOT[-1]], api_keys="secret") as one:
        yield one


@contextmanager
def connected(server):
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as wire:
        wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield wire


def head(path, headers):
    lines = [f"POST {path} HTTP/1.1", "Host: x", *(f"{name}: {value}" for name, value in headers.items())]
    return "\r\n".join([*lines, "", ""]).encode()


def sized(body, headers):
    return head(SOLVE, headers | {"Content-Length": len(body)}) + body


def chunked(body, headers):
    parts = [body[at : at + 50_000] for at in range(0, len(body), 50_000)]
    framed = b"".join(b"%x\r\n%s\r\n" % (len(part), part) for part in [*parts, b""])
    return head(SOLVE, headers | {"Transfer-Encoding": "chunked"}) + framed


def reply_on(wire):
    with HTTPResponse(wire) as reply:
        reply.begin()
        return reply.status, json.loads(reply.read()), reply.headers


def is_solved(wire):
    status, reply, _ = reply_on(wire)
    return status == 200 and reply["policy"]["K"] == 5


@pytest.mark.parametrize("framed", [sized, chunked])
@pytest.mark.parametrize("body", [SMALL, PADDED], ids=["small", "large"])
def test_an_offer_of_http_2_loses_no_body_nor_the_requests_after_it(narrow, framed, body):
    with connected(narrow) as wire:
        for headers in (H2C, H2C, {}, H2C):
            wire.sendall(framed(body, headers | KEY))
            assert is_solved(wire)
    assert "Unsupported upgrade" not in narrow.log


@pytest.mark.parametrize("framed", [sized, chunked])
def test_such_a_request_may_be_split_anywhere(narrow, framed):
    request = framed(SMALL, H2C | KEY)
    with connected(narrow) as wire:
        for cut in range(1, len(request)):
            wire.sendall(request[:cut])
            time.sleep(0.002)
            wire.sendall(request[cut:])
            assert is_solved(wire), cut


def test_such_requests_may_share_a_packet(narrow):
    with connected(narrow) as wire, wire.makefile("rb") as replies:
        wire.sendall(sized(SMALL, H2C | KEY) + chunked(SMALL, H2C | KEY) + sized(SMALL, KEY | {"Connection": "close"}))
        assert replies.read().count(b'"policy":{"K":5') == 3


def test_such_a_request_may_wait_to_be_asked_for_its_body(narrow):
    with connected(narrow) as wire:
        for _ in range(2):
            wire.sendall(head(SOLVE, H2C | KEY | {"Expect": "100-continue", "Content-Length": len(SMALL)}))
            assert wire.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"
            wire.sendall(SMALL)
            assert is_solved(wire)


@pytest.mark.parametrize(
    "sent",
    [b"CONNECT / HTTP/1.1\r\nHost: x\r\n\r\n", b"hello\r\n", head(f"{SOLVE}?a={'b' * 2**16}", {})],
    ids=["tunnel", "garbage", "long URL"],
)
def test_what_cannot_be_parsed_is_refused_like_anything_else(narrow, sent):
    with connected(narrow) as wire:
        wire.sendall(sent)
        status, reply, headers = reply_on(wire)
    assert (status, reply["code"], headers["content-type"]) == (400, "malformed_request", "application/problem+json")
    assert reply["request_id"] in narrow.log


def status_after_writing(server, path, body, headers):
    """As urllib and Java do it: the whole body is written before anything is read."""
    caller = HTTPConnection("127.0.0.1", server.port, timeout=30)
    try:
        caller.request("POST", path, body, headers)
        return json.loads(caller.getresponse().read())["status"]
    finally:
        caller.close()


@pytest.mark.parametrize("way", [{"Connection": "close"}, {}, H2C, {"Expect": "100-continue"}], ids=str)
@pytest.mark.parametrize(
    ("status", "path", "key", "times"),
    [(401, SOLVE, {}, 1), (404, "/v1/none", KEY, 1), (413, BATCH, KEY, 2), (422, f"{BATCH}?format=pdf", KEY, 1)],
)
def test_a_refusal_reaches_a_caller_who_is_still_writing(narrow, way, status, path, key, times):
    assert status_after_writing(narrow, path, BEYOND_BUFFERS * times, key | way) == status


def test_so_does_one_in_the_middle_of_a_body_or_for_a_full_queue(narrow):
    closing = KEY | {"Connection": "close"}
    assert status_after_writing(narrow, BATCH, iter([BEYOND_BUFFERS] * 3), closing) == 413
    finish = half_sent(narrow, f"{BATCH}?api_key=secret", SMALL)
    assert status_after_writing(narrow, BATCH, BEYOND_BUFFERS, closing) == 429
    finish()


def test_a_connection_serves_on_after_a_refused_body_and_outlives_the_draining(impatient):
    with connected(impatient) as wire:
        wire.sendall(sized(BEYOND_BUFFERS, {}))
        assert reply_on(wire)[0] == 401
        time.sleep(3.5)
        wire.sendall(sized(SMALL, KEY))
        assert is_solved(wire)


def test_a_connection_that_is_to_close_does_so_once_the_body_is_in(narrow):
    with connected(narrow) as wire:
        wire.sendall(sized(BEYOND_BUFFERS, {"Connection": "close"}))
        assert reply_on(wire)[0] == 401
        wire.settimeout(2)  # before the draining would end it
        assert wire.recv(1) == b""


def test_a_body_that_was_never_asked_for_ends_the_connection(narrow):
    """Else the next request would be taken for that body."""
    with connected(narrow) as wire:
        wire.sendall(head(SOLVE, {"Expect": "100-continue", "Content-Length": 1000}))
        status, _, headers = reply_on(wire)
        assert (status, headers["connection"]) == (401, "close")


def test_draining_has_an_end(impatient):
    def trickle(wire):
        for _ in range(300):
            wire.sendall(b" ")
            time.sleep(0.05)

    with connected(impatient) as wire:
        wire.sendall(head(SOLVE, {"Content-Length": 10**12}))
        assert reply_on(wire)[0] == 401
        with pytest.raises(ConnectionError):
            trickle(wire)


def test_an_idle_connection_outlives_a_load_balancers(monkeypatch):
    given = {}
    monkeypatch.setattr(servers.uvicorn, "run", lambda *_, **options: given.update(options))
    monkeypatch.setattr(servers, "configure_logging", lambda _: None)
    servers.serve("127.0.0.1", 8000, 1)
    assert given["timeout_keep_alive"] > 600
