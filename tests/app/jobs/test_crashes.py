"""Once a job has had its 202 it is never lost: shown on real processes, which are really killed."""

import signal
import time

import pytest

from tests.support import catalogues, endless
from tests.support.processes import JOINTLOT, PATIENCE_SECONDS, Redis, Server, Worker, job_result, wait_until
from tests.support.requests import FUZZY, refused

BATCH, ITEMS = f"/v1/{FUZZY}/batch", 6000
TABLE = catalogues.as_csv(catalogues.items(FUZZY, ITEMS))

# Chunks are slowed, so that the kill surely comes in mid-job, and one with a poisoned item ends its process.
_PATCH = """
import os, time, jointlot.analyses.batch.work as work
run = work.Batch.run
work.Batch.run = lambda self, payload: os._exit(1) if b"poison" in payload else time.sleep(0.25) or run(self, payload)
"""
SLOWED = [*JOINTLOT[:2], _PATCH + JOINTLOT[2]]


def in_mid_job(server):
    accepted = server.client.post(f"{BATCH}?async=true", content=TABLE)
    status = wait_until(
        lambda: (found := server.client.get(f"/v1/jobs/{accepted.json()['id']}").json())["progress"]["done"] and found
    )
    assert status["state"] == "running"
    assert status["progress"]["done"] < ITEMS
    return accepted


def assert_finishes(server, accepted, client):
    assert job_result(server.client, accepted).content == client.post(BATCH, content=TABLE).content
    assert server.client.get(f"/v1/jobs/{accepted.json()['id']}").json()["progress"] == {"done": ITEMS, "total": ITEMS}


def test_the_embedded_server_is_killed_and_restarted(client):
    with Server(launcher=SLOWED, processes=0, job_lease_seconds=2) as server:
        accepted = in_mid_job(server)
        server.kill()
        assert_finishes(server.start(), accepted, client)


def test_a_chunk_that_kills_the_embedded_server_fails_its_job():
    with Server(launcher=SLOWED, processes=0, job_lease_seconds=1, job_attempts=2) as server:
        accepted = server.client.post(f"{BATCH}?async=true", content=TABLE.replace(b"item-700,", b"poison,"))
        for _ in range(2):
            assert server.process.wait(PATIENCE_SECONDS) == 1
            server.launch()
        wait_until(server.is_ready)
        assert (
            "Part 2 of 12 crashed or was killed on each of 2 tries"
            in refused(job_result(server.client, accepted))["message"]
        )


@pytest.fixture(scope="module")
def cluster(postgres):
    with Redis() as redis:
        settings = {"broker_url": redis.url, "database_url": postgres.url, "job_lease_seconds": 2}
        with Server(**settings) as server:
            yield server, redis, postgres, settings


def test_a_worker_is_killed(cluster, client):
    server, _, _, settings = cluster
    with Worker(SLOWED, **settings) as first:
        accepted = in_mid_job(server)
        first.kill()
    assert server.client.get(accepted.headers["location"]).status_code == 202
    with Worker(**settings), Worker(**settings), Server(**settings) as replica:
        assert_finishes(replica, accepted, client)


def test_a_worker_stops_a_search_when_its_job_is_cancelled_and_hands_it_back_on_sigterm(cluster):
    server, _, _, settings = cluster
    settings = settings | {"job_attempts": 1}
    with Worker(endless.LAUNCHER, **settings) as worker:
        job = server.client.post(f"{BATCH}?async=true", json=[endless.REQUEST]).json()["id"]
        wait_until(lambda: endless.BEGAN in worker.log)
        server.client.delete(f"/v1/jobs/{job}")
        accepted = server.client.post(f"{BATCH}?async=true", json=[endless.REQUEST])
        wait_until(lambda: worker.log.count(endless.BEGAN) == 2)
        worker.process.send_signal(signal.SIGTERM)
        assert worker.process.wait(PATIENCE_SECONDS) == 0
    assert server.client.get(accepted.headers["location"]).json()["progress"]["done"] == 0
    with Worker(**settings):
        assert job_result(server.client, accepted).json()["summary"]["solved"] == 1


def test_redis_is_restarted_empty(cluster, client):
    server, redis, _, settings = cluster
    with Worker(SLOWED, **settings):
        accepted = in_mid_job(server)
        redis.kill()
        during_outage = server.client.post(f"{BATCH}?async=true", content=TABLE)
        redis.start()
        assert_finishes(server, accepted, client)
        assert_finishes(server, during_outage, client)


def test_a_worker_that_has_stopped_listening_reconnects(cluster, client):
    server, _, _, settings = cluster
    deaf = "from celery.signals import worker_ready as r\n"
    deaf += "r.connect(lambda sender, **_: sender.call_soon(sender.task_consumer.cancel), weak=False)\n"
    with Worker([*JOINTLOT[:2], deaf + JOINTLOT[2]], **settings) as worker:
        time.sleep(3)  # past its last wait for a message
        assert_finishes(server, server.client.post(f"{BATCH}?async=true", content=TABLE), client)
        assert "so it reconnects" in worker.log


def test_postgres_is_restarted(cluster, client):
    server, _, postgres, settings = cluster
    with Worker(SLOWED, **settings):
        accepted = in_mid_job(server)
        postgres.stop()
        refused(server.client.get(accepted.headers["location"]), 503, "unavailable")
        assert server.client.post(BATCH, content=TABLE).status_code == 200
        postgres.start()
        assert_finishes(server, accepted, client)


def test_a_chunk_that_kills_its_worker_fails_only_its_job(cluster, client):
    server, _, _, settings = cluster
    with Worker(SLOWED, **settings):
        poisoned = server.client.post(f"{BATCH}?async=true", content=TABLE.replace(b"item-7,", b"poison,"))
        healthy = server.client.post(f"{BATCH}?async=true", content=TABLE)
        assert "on each of 4 tries" in refused(job_result(server.client, poisoned), code="job_failed")["message"]
        assert_finishes(server, healthy, client)


def test_a_worker_whose_main_process_is_killed_in_mid_search_leaves_no_process(cluster):
    server, _, _, settings = cluster
    with Worker(endless.LAUNCHER, concurrency=2, **settings) as worker:
        job = server.client.post(f"{BATCH}?async=true", json=[endless.REQUEST]).json()["id"]
        wait_until(lambda: endless.BEGAN in worker.log)
        worker.process.kill()
        wait_until(lambda: not worker.members())
    server.client.delete(f"/v1/jobs/{job}")
