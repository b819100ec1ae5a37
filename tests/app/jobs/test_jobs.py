"""Jobs in the embedded mode."""

import threading
import time
from types import SimpleNamespace

import pytest

from jointlot.analyses.batch.work import Batch
from jointlot.core.deadline import checkpoint
from tests.support import catalogues, endless
from tests.support.processes import PATIENCE_SECONDS, job_result, wait_until
from tests.support.requests import CLASSIC, FUZZY, answered, example, refused

BATCH, TABLE = f"/v1/{FUZZY}/batch", catalogues.as_csv(catalogues.items(FUZZY, 1200))
STUDY = example("quality-investment", "uncertain", "sensitivity") | {
    "samples": 64,
    "include": ["elasticities", "stable_ranges"],
}


@pytest.fixture
def stalled(in_process, monkeypatch):
    """Make chunks run until they are stopped. The events say that a chunk has begun, and that one was stopped."""
    chunk = SimpleNamespace(begun=threading.Event(), stopped=threading.Event())

    def run(*_):
        chunk.begun.set()
        try:
            while True:
                checkpoint()
                time.sleep(0.01)
        finally:
            chunk.stopped.set()

    monkeypatch.setattr(Batch, "run", run)
    return chunk


@pytest.mark.parametrize(
    ("path", "body", "formats"),
    [
        (BATCH, {"content": TABLE}, ("json", "csv")),
        (BATCH, {"files": {"file": TABLE}}, ("csv",)),
        (BATCH, {"json": {"items": []}}, ("json", "csv")),
        ("/v1/multi-buyer/batch", {"json": example("multi-buyer", operation="batch")}, ("json",)),
        ("/v1/quality-investment/sensitivity", {"json": STUDY}, ("json", "svg", "csv")),
    ],
)
def test_a_job_gives_what_the_direct_call_would(client, path, body, formats):
    for format in formats:
        direct = client.post(f"{path}?format={format}", **body)
        accepted = client.post(f"{path}?format={format}&async=true", **body)
        assert accepted.headers["location"].endswith(f"/v1/jobs/{accepted.json()['id']}/result")
        assert int(accepted.headers["retry-after"]) > 0
        result = job_result(client, accepted)
        assert (result.content, result.headers["content-type"]) == (direct.content, direct.headers["content-type"])
        status = answered(client.get(f"/v1/jobs/{accepted.json()['id']}"))
        assert (status["state"], status["progress"]["done"]) == ("done", status["progress"]["total"])
    other = client.get(f"{accepted.headers['location']}?format=json")
    assert answered(other) == answered(client.post(path, **body))


def test_a_bad_request_is_refused_before_it_becomes_a_job(client):
    assert (
        refused(client.post(f"/v1/{FUZZY}/sensitivity?async=true", json={"parameters": CLASSIC | {"P": 1}}))["field"]
        == "parameters.P"
    )


def test_cancelling_stops_the_work(client, stalled):
    accepted = client.post(f"{BATCH}?async=true", content=TABLE)
    job = f"/v1/jobs/{accepted.json()['id']}"
    wait_until(lambda: client.get(job).json()["state"] == "running")
    assert stalled.begun.wait(PATIENCE_SECONDS)
    pending = client.get(f"{job}/result")
    assert (pending.status_code, pending.headers["location"]) == (202, accepted.headers["location"])
    assert answered(client.delete(job))["state"] == "cancelled"
    assert stalled.stopped.wait(PATIENCE_SECONDS)
    refused(client.get(f"{job}/result"), 410, "job_cancelled")


def test_cancelling_reaches_inside_a_search(client, monkeypatch):
    seen = endless.install(monkeypatch.setattr)
    job = client.post(f"{BATCH}?async=true", json=[endless.REQUEST]).json()["id"]
    wait_until(lambda: seen[endless.BEGAN])
    client.delete(f"/v1/jobs/{job}")
    assert wait_until(lambda: seen[endless.ENDED]) == 1


def test_a_retry_with_its_key_makes_no_second_job(client):
    def submit(body, query="", **headers):
        return client.post(f"{BATCH}?async=true{query}", files={"file": body}, headers=headers)

    first = submit(TABLE, **{"Idempotency-Key": "night-run"})
    assert submit(TABLE, "&idempotency_key=night-run").json()["id"] == first.json()["id"]
    refused(submit(TABLE + b"\n", "&idempotency_key=night-run"), 409, "idempotency_conflict")
    assert answered(job_result(client, first))["summary"]["solved"] == 1200


def test_a_finished_job_expires(client, configure):
    configure(job_expiry_seconds=0.01)
    accepted = client.post(f"{BATCH}?async=true&idempotency_key=brief", json={"items": []})
    wait_until(lambda: client.get(accepted.headers["location"]).status_code == 404)
    assert (
        client.post(f"{BATCH}?async=true&idempotency_key=brief", json={"items": []}).json()["id"]
        != accepted.json()["id"]
    )


def test_stored_work_is_capped(client, configure, stalled):
    first = client.post(f"{BATCH}?async=true", content=TABLE)
    for settings, status in (({"max_stored_bytes": 1000}, 429), ({"max_stored_bytes": 2**40, "max_open_jobs": 1}, 429)):
        configure(**settings)
        reply = client.post(f"{BATCH}?async=true", content=TABLE)
        assert refused(reply, status, "overloaded")
        assert reply.headers["retry-after"]
    wait_until(lambda: client.get(first.headers["location"]).json()["state"] == "running")
    assert stalled.begun.wait(PATIENCE_SECONDS)
    client.delete(f"/v1/jobs/{first.json()['id']}")
    assert stalled.stopped.wait(PATIENCE_SECONDS)


def test_a_chunk_that_always_raises_fails_its_job_after_a_few_tries(client, in_process, monkeypatch):
    tries, run = [], Batch.run
    monkeypatch.setattr(
        Batch, "run", lambda work, chunk: (tries.append(1) or 1 / 0) if b"item-0" in chunk else run(work, chunk)
    )
    result = job_result(client, client.post(f"{BATCH}?async=true", content=TABLE))
    assert "Part 1 of 3 crashed" in refused(result, code="job_failed")["message"]
    assert len(tries) == 4
