"""Overload, deadlines, several processes and shutdown, on real servers."""

import re
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import httpx2
import pytest

from jointlot.analyses.batch.work import Batch
from tests.support import catalogues
from tests.support.processes import PATIENCE_SECONDS, Server, wait_until
from tests.support.requests import CLASSIC, FUZZY, answered, refused

SOLVE, BATCH, BODY = f"/v1/{FUZZY}/solve", f"/v1/{FUZZY}/batch", {"parameters": CLASSIC}


def half_sent(server, path, body):
    """A request that holds its place in a queue until `finish` sends the rest."""
    connection = socket.create_connection(("127.0.0.1", server.port))
    head = f"POST {path} HTTP/1.1\r\nHost: x\r\nContent-Length: {len(body)}\r\n"
    head += "Expect: 100-continue\r\nConnection: close\r\n\r\n"
    connection.sendall(head.encode())
    assert b"100 Continue" in connection.recv(100)

    def finish():
        with connection, connection.makefile("rb") as reply:
            connection.sendall(body)
            return reply.read()

    return finish


def test_overload_gets_success_or_retry_after_and_the_service_recovers():
    table = catalogues.as_csv(catalogues.items(FUZZY, 1000))
    with Server(threads=1, queue_size=2, bulk_threads=1, bulk_queue_size=1) as server, ThreadPoolExecutor(30) as pool:

        def call(turn):
            return server.client.post(BATCH, content=table) if turn % 2 else server.client.post(SOLVE, json=BODY)

        replies = list(pool.map(call, range(400)))
        assert {reply.status_code for reply in replies} == {200, 429}
        assert all(int(reply.headers["retry-after"]) > 0 for reply in replies if reply.status_code == 429)
        assert [call(turn).status_code for turn in range(6)] == [200] * 6

        # With the bulk queue full, single solves and health checks still get through.
        waiting = [half_sent(server, BATCH, table) for _ in range(2)]
        refused(call(1), 429, "overloaded")
        assert (call(0).status_code, server.client.get("/healthz").status_code) == (200, 200)
        assert all(finish().startswith(b"HTTP/1.1 200") for finish in waiting)


def test_work_really_stops_at_the_deadline(client, in_process, configure, monkeypatch):
    chunks, run = [], Batch.run
    monkeypatch.setattr(Batch, "run", lambda *parts: chunks.append(1) or time.sleep(0.2) or run(*parts))
    configure(deadline_seconds=0.5)
    reply = client.post(BATCH, content=catalogues.as_csv(catalogues.items(FUZZY, 5000)))
    assert "?async=true" in refused(reply, code="deadline_exceeded")["message"]
    begun = len(chunks)
    time.sleep(0.5)
    assert len(chunks) == begun < 10


def test_work_stops_when_the_caller_hangs_up(server):
    endless = BODY | {"compare": True, "vary": [{"parameter": "h", "values": list(range(1, 100_000))}]}
    with httpx2.Client(trust_env=False, timeout=1) as impatient, pytest.raises(httpx2.ReadTimeout):
        impatient.post(f"{server.url}/v1/{FUZZY}/sensitivity", json=endless)
    assert wait_until(lambda: re.search(r'"sensitivity","status":0,"outcome":"disconnected"', server.log))


def test_metrics_add_up_over_several_processes():
    with Server("--workers", "2") as server, ThreadPoolExecutor(8) as pool:
        wait_until(lambda: server.log.count("The solvers are ready") == 2)
        bodies = [BODY] * 60 + [{}] * 20
        list(pool.map(lambda body: server.client.post(SOLVE, json=body, headers={"Connection": "close"}), bodies))
        wait_until(lambda: server.log.count('"operation":"solve"') == len(bodies))
        for _ in range(6):
            page = server.client.get("/metrics", headers={"Connection": "close"}).text
            counted = re.findall(
                rf'jointlot_requests_total{{model="{FUZZY}",operation="solve",outcome="(\w+)"}} (\S+)', page
            )
            assert dict(counted) == {"ok": "60.0", "invalid_input": "20.0"}


def test_sigterm_drains_requests():
    with Server() as server:
        answered(server.client.post(SOLVE, json=BODY))
        finish = half_sent(server, BATCH, catalogues.as_csv(catalogues.items(FUZZY, 2000)))
        server.process.send_signal(signal.SIGTERM)
        wait_until(lambda: "Shutting down" in server.log)
        assert b'"solved":2000' in finish()
        assert server.process.wait(PATIENCE_SECONDS) in (0, -signal.SIGTERM)
