"""A database that goes silent, which unlike one that is down never says so."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
import sqlalchemy as sql

from jointlot.core.settings import MIB, Settings
from jointlot.jobs.leases import claim
from jointlot.jobs.store import Store
from tests.support.processes import PATIENCE_SECONDS, Redis, Server, Worker, job_result, wait_until
from tests.support.relay import Relay
from tests.support.requests import CLASSIC, FUZZY, answered, refused
from tests.support.stores import is_up, store_job

BATCH, ITEM = f"/v1/{FUZZY}/batch", {"parameters": CLASSIC}


@pytest.fixture
def relay(postgres):
    with closing(Relay(postgres.port)) as running:
        yield running


@pytest.fixture
def url(relay, database):
    return f"postgresql://jointlot@127.0.0.1:{relay.port}/{database}"


@pytest.fixture
def store(url, monkeypatch):
    """With less patience than a real one."""
    monkeypatch.setattr("jointlot.jobs.postgres._STATEMENT_SECONDS", 1)
    monkeypatch.setattr("jointlot.jobs.postgres._ORPHAN_SECONDS", 3)
    with closing(Store(Settings(database_url=url))) as opened:
        yield opened


def test_a_cluster_answers_through_the_silence_and_recovers(relay, url):
    with Redis() as redis, ThreadPoolExecutor(60) as callers:
        settings = {"broker_url": redis.url, "database_url": url}
        with Server(**settings) as server, Worker(**settings):
            server.client.timeout = 40  # the 60 calls would take longer if each waited its turn for the database

            def submit():
                return server.client.post(f"{BATCH}?async=true", json=[ITEM])

            first = submit()
            answered(job_result(server.client, first))
            relay.go_silent()
            calls = [callers.submit(submit) for _ in range(18)]
            calls += [callers.submit(server.client.get, first.headers["location"]) for _ in range(42)]
            assert not is_up(server)
            for call in calls:
                assert "does not answer" in refused(call.result(), 503, "unavailable")["message"]
            relay.come_back()
            wait_until(lambda: is_up(server), seconds=60)
            accepted = submit()
            wait_until(lambda: server.client.get(accepted.headers["location"]).status_code == 200, seconds=60)

            relay.go_silent()
            waiting = callers.submit(submit)
            assert not is_up(server)
            server.process.send_signal(signal.SIGTERM)
            assert server.process.wait(40) in (0, -signal.SIGTERM)
            refused(waiting.result(), 503, "unavailable")


def test_submits_that_wait_for_the_store_hold_up_no_direct_call(client, monkeypatch):
    is_back = threading.Event()
    monkeypatch.setattr(Store, "require_room", lambda *_: is_back.wait())
    with ThreadPoolExecutor(19) as callers:
        calls = [callers.submit(client.post, f"{BATCH}?async=true", json=[]) for _ in range(19)]
        try:
            refused(wait_until(lambda: [call.result() for call in calls if call.done()])[0], 429, "overloaded")
            for operation, body in (("batch", [ITEM]), ("sensitivity", ITEM), ("solve", ITEM)):
                answered(client.post(f"/v1/{FUZZY}/{operation}", json=body))
        finally:
            is_back.set()
    assert sorted(call.result().status_code for call in calls) == [202] * 18 + [429]


def test_nor_do_results_that_are_drawn_in_another_form(client, monkeypatch):
    accepted = client.post(f"{BATCH}?async=true", json=[ITEM])
    answered(job_result(client, accepted))
    waiting, is_back, results = threading.Semaphore(0), threading.Event(), Store.results

    def held_up(*arguments):
        waiting.release()
        is_back.wait()
        return results(*arguments)

    monkeypatch.setattr(Store, "results", held_up)
    with ThreadPoolExecutor(2) as callers:
        calls = [callers.submit(client.get, f"{accepted.headers['location']}?format=csv") for _ in range(2)]
        try:
            assert all(waiting.acquire(timeout=PATIENCE_SECONDS) for _ in calls)
            answered(client.post(BATCH, json=[ITEM]))
        finally:
            is_back.set()
    assert [call.result().status_code for call in calls] == [200, 200]


@pytest.mark.parametrize("last_heard", [b"INSERT INTO blobs", b"INSERT INTO chunks"])
def test_a_submit_that_meets_silence_midway_fails_and_stores_nothing(store, relay, last_heard):
    store.count_by_state()
    relay.silent_after = last_heard
    with pytest.raises(sql.exc.OperationalError, match="timeout expired"):
        store_job(store, chunks=3)
    relay.come_back()
    assert store.count_by_state() == {}


def test_the_locks_of_a_connection_that_was_cut_off_come_free(store, relay):
    job = store_job(store)
    relay.silent_after = b"UPDATE chunks"
    with pytest.raises(sql.exc.OperationalError):
        claim(store)
    relay.come_back()

    def claimed():
        with suppress(sql.exc.OperationalError):
            return claim(store)

    assert wait_until(claimed, seconds=20).job.id == job.id


def test_a_slow_transfer_is_no_silence(store, relay):
    job = store_job(store, size=2 * MIB)
    relay.pause = 0.04  # so that the one statement takes several times the store's patience
    assert len(store.payload(job, 0)) == 2 * MIB
