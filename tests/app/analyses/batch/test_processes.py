"""A batch on several processes: the same bytes, no item lost, and no process left behind."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from tests.support import catalogues, heavy
from tests.support.processes import (
    JOINTLOT,
    PATIENCE_SECONDS,
    Process,
    Server,
    clean_environment,
    job_result,
    wait_until,
)
from tests.support.requests import FUZZY, example

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="processes are found in /proc")

BATCH = f"/v1/{FUZZY}/batch"
HEADINGS, _, ROWS = catalogues.as_csv(catalogues.items(FUZZY, 3000)).partition(b"\n")
TABLE = HEADINGS + b"\n" + ROWS.replace(b"item-1700,", b"item-1700,-")
LONG = HEADINGS + b"\n" + ROWS * 10
# A shell's background job inherits Ctrl-C as ignored.
INTERRUPTIBLE = [*JOINTLOT[:2], "import signal as s; s.signal(s.SIGINT, s.default_int_handler); " + JOINTLOT[2]]


def children(parent):
    return set(parent.members()) - {parent.process.pid}


def written(process):
    """Bytes, which for a pool's process are its results."""
    return int(Path(f"/proc/{process}/io").read_text().split()[3])


def at_work(parent, before=0):
    return wait_until(lambda: next((one for one in children(parent) if written(one) > before + 50_000), None))


@pytest.fixture(scope="module")
def pooled():
    with Server(processes=2, deadline_seconds=300) as running:
        job_result(running.client, running.client.post(f"{BATCH}?async=true", content=TABLE))
        yield running


@pytest.mark.parametrize(
    ("path", "body"),
    [
        (f"{BATCH}?format=json", TABLE),
        (f"{BATCH}?format=csv", TABLE),
        ("/v1/reorder-point/batch?format=csv&view=plan", catalogues.long_item_master(1600)),
        ("/v1/reorder-point/batch?format=csv&view=odoo", catalogues.long_item_master(1600)),
    ],
    ids=["json", "csv", "plan", "odoo"],
)
def test_the_bytes_are_those_of_one_process(pooled, client, in_process, path, body):
    alone, before = client.post(path, content=body), sum(map(written, children(pooled)))
    assert alone.status_code == 200
    direct = pooled.client.post(path, content=body)
    job = job_result(pooled.client, pooled.client.post(f"{path}&async=true", content=body))
    assert direct.content == job.content == alone.content
    assert sum(map(written, children(pooled))) > before + len(alone.content)


def test_a_study_is_that_of_one_process(pooled, client, in_process):
    path, study = "/v1/quality-investment/sensitivity", example("quality-investment", "uncertain", "sensitivity")
    alone = client.post(path, json=study)
    assert alone.status_code == 200
    assert job_result(pooled.client, pooled.client.post(f"{path}?async=true", json=study)).content == alone.content


@pytest.mark.parametrize("query", ["", "&async=true"], ids=["direct", "job"])
def test_a_process_that_dies_costs_no_item(pooled, client, query):
    path, before = f"{BATCH}?format=csv", max(map(written, children(pooled)))
    with ThreadPoolExecutor(1) as threads:
        call = threads.submit(pooled.client.post, path + query, content=LONG)
        os.kill(at_work(pooled, before), signal.SIGKILL)
        reply = job_result(pooled.client, call.result()) if query else call.result()
    assert reply.content.count(b",optimal,") > 25_000
    assert reply.content == client.post(path, content=LONG).content


ENDINGS = pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.kill, signal.SIGKILL)],
    ids=["Ctrl-C", "SIGTERM", "SIGKILL"],
)


def assert_leaves_nothing(parent, send, number):
    send(parent.process.pid, number)
    parent.process.wait(PATIENCE_SECONDS)
    wait_until(lambda: not parent.members())
    assert "Traceback" not in parent.log


@ENDINGS
def test_a_server_leaves_no_process(send, number):
    with Server(launcher=INTERRUPTIBLE, processes=2) as server:
        server.client.post(f"{BATCH}?async=true", content=LONG)
        at_work(server)
        assert_leaves_nothing(server, send, number)


@ENDINGS
def test_a_server_that_compiles_leaves_no_process(send, number, tmp_path):
    with closing(Server(launcher=INTERRUPTIBLE, cache_dir=tmp_path)) as server:
        server.launch()
        wait_until(lambda: any(tmp_path.glob("*/*.lock")))
        assert_leaves_nothing(server, send, number)


def test_a_killed_server_leaves_none_of_its_workers():
    with Server("--workers", "2") as server:
        assert_leaves_nothing(server, os.kill, signal.SIGKILL)


def command(file, *words):
    return closing(Process([*INTERRUPTIBLE, "batch", FUZZY, file, *words], {"processes": 3}))


@ENDINGS
def test_a_command_leaves_no_process(send, number, tmp_path):
    (tmp_path / "in.csv").write_bytes(LONG + ROWS * 20)
    with command(tmp_path / "in.csv", "-o", tmp_path / "out.csv") as running:
        running.launch()
        at_work(running)
        assert_leaves_nothing(running, send, number)
    assert not (tmp_path / "out.csv").exists()


def test_a_matrix_gives_the_same_digits_on_any_number_of_cores(tmp_path):
    (tmp_path / "in.json").write_text(json.dumps([heavy.covariance(400)] * 2))

    def output(cores):
        held = f"import os; os.sched_setaffinity(0, {cores}); "
        words = [*JOINTLOT[:2], held + JOINTLOT[2], "batch", "retailer-allocation", tmp_path / "in.json"]
        environment = {name: value for name, value in clean_environment().items() if "_THREADS" not in name}
        return subprocess.run(words, capture_output=True, check=True, env=environment).stdout

    cores = sorted(os.sched_getaffinity(0))
    assert output(cores[:1]) == output(cores)


def test_a_command_loses_no_item_with_a_process(client, tmp_path):
    (tmp_path / "in.csv").write_bytes(table := LONG + ROWS * 10)
    with command(tmp_path / "in.csv", "-o", tmp_path / "out.csv") as running:
        running.launch()
        os.kill(at_work(running), signal.SIGKILL)
        assert running.process.wait(PATIENCE_SECONDS) == 0, running.log
    assert (tmp_path / "out.csv").read_bytes() == client.post(f"{BATCH}?format=csv", content=table).content
