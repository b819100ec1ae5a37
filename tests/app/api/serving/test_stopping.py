"""The deadline, a caller's hanging up and SIGTERM reach a search, and no slow solve holds up a small one."""

import json
import math
import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from jointlot.api.serving import runs
from jointlot.execution.chunked_work import Plan
from jointlot.models.registry import MODELS
from solvers.multi_buyer import solution
from tests.support import endless, heavy
from tests.support.endless import BEGAN, ENDED, LAUNCHER, REQUEST
from tests.support.processes import PATIENCE_SECONDS, Server, wait_until
from tests.support.requests import CLASSIC, FUZZY, answered, codes, refused

SOLVE, SMALL = f"/v1/{FUZZY}/solve", {"parameters": CLASSIC}
PADDED = json.dumps(REQUEST).encode() + b" " * 2**17  # and so heavy


def sent(server, path, body):
    """A request whose caller hangs up when the socket is closed."""
    connection = socket.create_connection(("127.0.0.1", server.port))
    connection.sendall(
        b"POST %b HTTP/1.1\r\nHost: x\r\nContent-Length: %d\r\n\r\n%b" % (path.encode(), len(body), body)
    )
    return connection


def logged(server, text, times=1):
    return wait_until(lambda: server.log.count(text) >= times)


@pytest.fixture
def solve_past_deadline(client, configure, monkeypatch):
    """Send a solve, and let its deadline pass once a condition holds.

    A fixed deadline would race with the work, and a busy machine would lose that race. For the same reason, the reply
    may take as long as it needs.
    """
    monkeypatch.setattr(runs, "_HARD_LIMIT_FACTOR", math.inf)

    def solve(model, request, when):
        with ThreadPoolExecutor(1) as caller:
            reply = caller.submit(client.post, f"/v1/{model}/solve", json=request)
            try:
                wait_until(lambda: reply.done() or when())
            finally:
                configure(deadline_seconds=0.001)
            return answered(reply.result())

    return solve


def test_a_solve_past_its_deadline_answers_with_what_it_has(solve_past_deadline, monkeypatch):
    seen = endless.install(monkeypatch.setattr)
    assert solve_past_deadline(FUZZY, REQUEST, when=lambda: seen[BEGAN])["objective"] > 0
    assert seen == {BEGAN: 1, ENDED: 1}


def test_the_deadline_reaches_inside_a_compiled_search(solve_past_deadline, monkeypatch):
    search, states = solution._solve, []

    def watched_search(*arguments):
        states.append(arguments[-1][0])  # The search writes its progress to this record as it runs.
        return search(*arguments)

    def has_a_policy():
        return states and 0 < states[0]["best"]["cost"] < math.inf

    monkeypatch.setattr(solution, "_solve", watched_search)
    reply = solve_past_deadline("multi-buyer", heavy.buyers(), when=has_a_policy)
    assert (reply["status"], codes(reply)[0]) == ("best_found", "out_of_time")
    # A search that is left alone makes over 3,000 cuts here, and one that is stopped makes a few.
    assert sum(state["progress"]["work"] for state in states) < 1000


@pytest.mark.parametrize(
    ("path", "body", "field", "remedy"),
    [
        ("solve", REQUEST, "parameters", "the one item of a batch with ?async=true"),
        ("solve?format=svg", REQUEST, "format", "Ask for JSON, or draw it with the command jointlot solve"),
        ("batch", [REQUEST], "async", "again with ?async=true"),
        ("sensitivity", REQUEST, "async", "again with ?async=true"),
    ],
)
def test_each_route_names_a_remedy_that_it_has(client, configure, monkeypatch, path, body, field, remedy):
    endless.install(monkeypatch.setattr, has_policy=False)
    configure(deadline_seconds=0.5)
    fault = refused(client.post(f"/v1/{FUZZY}/{path}", json=body), code="deadline_exceeded")
    assert (fault["field"], remedy in fault["message"]) == (field, True)
    options = [(one["option"], one["value"]) for one in fault.get("remedies", ())]
    assert options == ([("async", "true")] if "async" in remedy else [])


def test_a_batch_gives_no_result_that_was_cut_short(client, configure, monkeypatch):
    endless.install(monkeypatch.setattr)
    configure(deadline_seconds=0.5)
    refused(client.post(f"/v1/{FUZZY}/batch", json=[REQUEST]), code="deadline_exceeded")


def test_a_caller_does_not_wait_for_a_step_that_cannot_be_stopped(client, configure, monkeypatch):
    over, waited_out = threading.Event(), []
    monkeypatch.setattr(
        type(MODELS[FUZZY]), "optimise", lambda *_: waited_out.append(over.wait(PATIENCE_SECONDS)) or 1 / 0
    )
    configure(deadline_seconds=0.5)
    refused(client.post(SOLVE, json=SMALL), code="deadline_exceeded")
    assert not waited_out
    over.set()


@pytest.fixture(scope="module")
def narrow():
    """One thread a lane, two heavy solves that may wait, three threads for slow solves, and no deadline to speak of."""
    with Server(launcher=LAUNCHER, threads=1, bulk_threads=1, bulk_queue_size=2, deadline_seconds=600) as server:
        yield server


@pytest.fixture
def counted(narrow):
    """How often a line was logged during this test, which must leave no search running."""
    start = len(narrow.log)
    yield lambda text: narrow.log[start:].count(text)
    assert wait_until(lambda: narrow.log.count(BEGAN) == narrow.log.count(ENDED))


def test_hanging_up_stops_a_solve_and_keeps_a_queued_one_from_starting(narrow, counted):
    with sent(narrow, SOLVE, PADDED):
        wait_until(lambda: counted(BEGAN))
        sent(narrow, SOLVE, PADDED).close()
        wait_until(lambda: counted("disconnected"))
    answered(narrow.client.post(SOLVE, content=json.dumps(SMALL) + " " * 2**17))
    assert (counted(BEGAN), counted(ENDED)) == (1, 1)


def test_hanging_up_stops_the_planning_of_a_job_that_nobody_could_find(narrow, counted):
    with sent(narrow, f"/v1/{FUZZY}/sensitivity?async=true", json.dumps(REQUEST).encode()):
        wait_until(lambda: counted(BEGAN))
    answered(narrow.client.post(f"/v1/{FUZZY}/batch", json=[SMALL]))  # so the bulk thread is free again
    assert 'jointlot_jobs{state="queued"} 0.0' in narrow.client.get("/metrics").text
    assert (counted(BEGAN), counted(ENDED)) == (1, 1)


def test_small_requests_that_prove_slow_hold_up_no_others(narrow, counted):
    slow = [sent(narrow, SOLVE, json.dumps(REQUEST).encode()) for _ in range(4)]
    wait_until(lambda: counted(BEGAN) == 4)
    answered(narrow.client.post(SOLVE, json=SMALL))
    assert wait_until(lambda: counted('"overloaded"')) == 1  # No thread was left for the fourth.
    for connection in slow:
        connection.close()


def test_the_lane_goes_by_the_work_and_heavy_solves_hold_up_no_batch(narrow, counted):
    def status(model, request, chunked=False):
        body = json.dumps(request).encode()
        content = heavy.in_pieces(body) if chunked else body
        return narrow.client.post(f"/v1/{model}/solve", content=content).status_code

    filling = [sent(narrow, SOLVE, PADDED) for _ in range(4)]
    wait_until(lambda: counted('"overloaded"'))
    allocation, few = "retailer-allocation", heavy.retailers(30)
    assert [status(allocation, few), status(allocation, few, chunked=True)] == [200, 200]
    for request in (heavy.retailers(250), heavy.covariance(78), few | {"compare": True}, few | {"RISK": "X"}):
        assert [status(allocation, request), status(allocation, request, chunked=True)] == [429, 429]
    assert answered(narrow.client.post(f"/v1/{FUZZY}/batch", json=[SMALL]))["summary"]["solved"] == 1
    for connection in filling:
        connection.close()


def test_work_that_is_still_queued_at_its_deadline_ends_there(client, configure, monkeypatch):
    began, may_end, plan = [], threading.Event(), Plan.__init__

    def unstoppable(*arguments):
        began.append(True)
        may_end.wait()
        plan(*arguments)

    def batch():
        return client.post(f"/v1/{FUZZY}/batch", json=[SMALL])

    monkeypatch.setattr(Plan, "__init__", unstoppable)
    with ThreadPoolExecutor() as pool:
        for _ in range(2):
            pool.submit(batch)
        try:
            wait_until(lambda: len(began) == 2)
            configure(deadline_seconds=0.3)
            refused(batch(), 503, "unavailable")
        finally:
            may_end.set()
    configure(deadline_seconds=PATIENCE_SECONDS)
    answered(batch())
    assert len(began) == 3


def test_sigterm_ends_a_solve_with_its_best_policy_and_hands_a_chunk_back():
    with Server(launcher=LAUNCHER, deadline_seconds=600, job_attempts=1) as server, ThreadPoolExecutor() as pool:
        job = server.client.post(f"/v1/{FUZZY}/batch?async=true", json=[REQUEST]).json()["id"]
        solve = pool.submit(server.client.post, SOLVE, json=REQUEST)
        with sent(server, f"/v1/{FUZZY}/batch", json.dumps([REQUEST]).encode()):
            logged(server, BEGAN, 3)
            server.process.send_signal(signal.SIGTERM)
            assert answered(solve.result(PATIENCE_SECONDS))["objective"] > 0
            assert (server.log.count(ENDED), server.process.poll()) == (2, None)  # the direct batch goes on
        assert server.process.wait(PATIENCE_SECONDS) in (0, -signal.SIGTERM)
        logged(server.start(), BEGAN)  # with nothing stored, and its one try not spent
        assert server.client.get(f"/v1/jobs/{job}").json()["progress"]["done"] == 0
