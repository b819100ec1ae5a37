"""One key cannot take every place in a queue, every thread, or the whole job store."""

import asyncio
import threading
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jointlot.api.serving.lanes import Lane
from jointlot.api.serving.runs import Run
from jointlot.api.serving.shares import Shares
from jointlot.core.errors import Refusal
from jointlot.core.settings import Settings, get_settings
from jointlot.jobs import leases
from jointlot.jobs.store import Store
from tests.app.api.serving.test_load import BATCH, half_sent
from tests.support import catalogues
from tests.support.processes import PATIENCE_SECONDS, Server
from tests.support.requests import FUZZY, refused
from tests.support.stores import store_job

TABLE = catalogues.as_csv(catalogues.items(FUZZY, 3))
KEYS = ["first", "second", "third"]


@pytest.mark.parametrize(("query", "status"), [("async=false", 200), ("async=true", 202)])
def test_one_keys_slow_uploads_lock_out_only_itself(query, status):
    with Server(api_keys="first,second") as server:
        waiting = [half_sent(server, f"{BATCH}?{query}&api_key=first", TABLE) for _ in range(18)]
        refused(server.client.post(f"{BATCH}?{query}&api_key=first", content=TABLE), 429, "overloaded")
        assert server.client.post(f"{BATCH}?{query}&api_key=second", content=TABLE).status_code == status
        assert all(finish().startswith(b"HTTP/1.1 %d" % status) for finish in waiting)


@given(st.integers(3, 12), st.lists(st.tuples(st.sampled_from(KEYS), st.integers(0, 3)), max_size=150))
def test_a_key_with_no_place_always_gets_one_and_the_total_stays_bounded(limit, steps):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(get_settings(), "api_keys", KEYS)
        shares = Shares(limit)
        for key, takes in steps:
            if not takes and shares.held[key]:
                shares.leave(key)
            elif shares.has_room_for(key):
                shares.take(key)
            assert shares.total <= 2 * limit
            assert all(shares.has_room_for(other) for other in KEYS if not shares.held[other])


def test_a_keys_work_starts_while_another_keys_holds_every_thread(configure):
    configure(api_keys=KEYS)
    release, started = threading.Event(), []

    def long_task():
        started.append(1)
        return release.wait(PATIENCE_SECONDS)

    async def scenario():
        with closing(Lane("test", threads=2, queue_size=10)) as lane:
            long_runs = [asyncio.create_task(lane.perform(Run(long_task, "first", None, None))) for _ in range(6)]
            await asyncio.sleep(0)
            started_before = await lane.perform(Run(lambda: len(started), "second", None, None))
            release.set()
            return started_before, await asyncio.gather(*long_runs)

    started_before, were_released = asyncio.run(scenario())
    assert started_before <= 2
    assert were_released == [True] * 6


def store_until_refused(store, owner, **job):
    for count in range(100):
        try:
            store_job(store, owner=owner, **job)
        except Refusal as error:
            return count, str(error)
    raise AssertionError


@pytest.mark.parametrize(
    ("limit", "size"), [({"max_open_jobs": 8}, 10), ({"max_stored_bytes": 850_000}, 100_000)], ids=["jobs", "bytes"]
)
def test_the_last_quarter_of_the_store_is_kept_for_other_keys(tmp_path, limit, size):
    with closing(Store(Settings(data_dir=tmp_path, api_keys="first,second", **limit))) as store:
        count, message = store_until_refused(store, "first", size=size)
        assert (count, "kept for other keys" in message) == (6, True)
        assert store_until_refused(store, "second", size=size)[0] == 2


def test_two_keys_cannot_fill_the_store_against_a_third(tmp_path):
    with closing(Store(Settings(data_dir=tmp_path, api_keys=",".join(KEYS), max_open_jobs=16))) as store:
        assert [store_until_refused(store, key)[0] for key in KEYS] == [12, 2, 2]


def test_a_lone_key_may_fill_the_store(tmp_path):
    with closing(Store(Settings(data_dir=tmp_path, api_keys="first", max_open_jobs=8))) as store:
        assert store_until_refused(store, "first")[0] == 8


def test_keys_take_turns_at_the_workers_however_many_jobs_each_has(tmp_path):
    with closing(Store(Settings(data_dir=tmp_path, api_keys="first,second"))) as store:
        for owner in ["first"] * 5 + ["second"]:
            store_job(store, chunks=4, owner=owner)
        owners = [leases.claim(store).job.owner for _ in range(6)]
    assert owners == ["first", "second"] * 3
