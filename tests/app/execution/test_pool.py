"""The pool by itself, on real processes."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from jointlot.core.deadline import Stopped
from jointlot.core.errors import Refusal
from jointlot.execution.pool import LARGEST_SHARED, Call, Pool
from solvers.stopping import Stop
from tests.support.chores import Chores
from tests.support.processes import wait_until

WORK = Chores()


@pytest.fixture(scope="module")
def pool():
    with closing(Pool(2)) as running:
        yield running


def test_results_keep_their_order_though_later_chunks_end_first(pool):
    with ThreadPoolExecutor(2) as threads:
        slow = [Call("echo", b"", (0.2,))] * 2
        wait_until(lambda: len(set(threads.map(lambda call: pool.run(WORK, call), slow))) == 2)
    calls = [Call("echo", b"%d" % at, (0.05 * (at % 3 == 0),)) for at in range(40)]
    chunks, processes = zip(*pool.map(WORK, calls), strict=True)
    assert list(chunks) == [call.chunk for call in calls]
    assert len(set(processes) - {os.getpid()}) == 2


def test_a_chunk_whose_process_dies_is_run_again(pool, tmp_path):
    assert pool.run(WORK, Call("die", b"kept", (tmp_path / "tries", 1)))[0] == b"kept"
    assert (tmp_path / "tries").read_bytes() == b"xx"


def test_a_chunk_that_kills_every_process_is_given_up(pool, tmp_path, configure):
    configure(job_attempts=2)
    with pytest.raises(Refusal, match="killed on each of 2 tries"):
        pool.run(WORK, Call("die", b"", (tmp_path / "tries", 9)))
    assert (tmp_path / "tries").read_bytes() == b"xx"


def test_an_error_is_raised_in_the_caller(pool):
    assert pool.run(WORK, Call("fail", b"why")) is None
    with pytest.raises(KeyError, match="why"):
        list(pool.map(WORK, [Call("echo", b""), Call("fail", b"why")]))


def test_a_very_large_chunk_is_not_copied(pool):
    assert next(pool.map(WORK, [Call("echo", bytes(LARGEST_SHARED + 1))]))[1] == os.getpid()


def test_work_that_is_stopped_ends_its_process(pool, tmp_path):
    stop, sign = Stop(), tmp_path / "pid"

    def run():
        with stop.governing():
            pool.run(WORK, Call("hang", b"", (sign,)))

    def has_ended():
        try:
            os.kill(process, 0)
        except ProcessLookupError:
            return True

    with ThreadPoolExecutor(1) as threads:
        running = threads.submit(run)
        process = int(wait_until(lambda: sign.exists() and sign.read_text()))
        stop.set()
        assert isinstance(running.exception(), Stopped)
    assert wait_until(has_ended)


def test_where_no_process_can_start_the_caller_does_it_all(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    with closing(Pool(2)) as pool:
        assert pool.run(WORK, Call("echo", b"")) is None
        assert list(pool.map(WORK, [Call("echo", b"a")] * 3)) == [(b"a", os.getpid())] * 3
