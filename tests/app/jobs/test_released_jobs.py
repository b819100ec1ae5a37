"""Jobs that release 1.3 left half done finish with the figures that it would have given.

That release wrote both files in tests/data, and neither may be rewritten. It ran the first chunk of each job, with
three rows to a chunk, and the store was saved. It then finished the jobs, and its replies were saved. The jobs are:

    plan        A table with `keep` and `view=plan`. Each of its two chunks has a row whose cells have shifted.
    history     A table joined to a history that gives its items warnings.
    suppliers   A joint-replenishment table with a history.
    workbook    An xlsx file with percent formats, two of them in a column of money.
    json        A JSON batch with defaults.
    study       A sensitivity study with a sweep, elasticities and uncertainty.
"""

import csv
import json
import sqlite3
from contextlib import closing

import pytest

from jointlot.analyses.batch.items import ItemReader
from jointlot.core.settings import Settings
from jointlot.jobs.runner import Runner
from jointlot.jobs.store import Store
from jointlot.models.registry import MODELS
from tests.support.processes import ROOT
from tests.support.requests import bare

DATA = ROOT / "tests/data"
LINES = (DATA / "store-1.3-replies.jsonl").read_text("utf-8").splitlines()
REPLIES = {line["path"]: line["reply"] for line in map(json.loads, LINES)}
NEWER_WARNINGS = ("differs_when_followed",)
JOBS = {path.partition("/")[0] for path in REPLIES}


@pytest.fixture(scope="module")
def finished_store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("store")
    with closing(sqlite3.connect(folder / "jobs.sqlite3")) as connection:
        connection.executescript((DATA / "store-1.3-half-done.sql").read_text())
    with closing(Store(Settings(data_dir=folder))) as store:
        assert all(0 < (job := store.find(name, "")).done < job.total for name in JOBS)
        runner = Runner(store)
        while runner.run_next():
            pass
        assert store.count_by_state() == {"done": len(JOBS)}
        yield store


def assert_same(found, released, path="reply"):
    """Fields may be added, and a warning or an error may be reworded. Nothing else may change."""
    if isinstance(released, dict):
        assert found.keys() >= released.keys(), path
        for key in released.keys() - {"message"}:
            assert_same(found[key], released[key], f"{path}.{key}")
    elif isinstance(released, list):
        found = [one for one in found if not (isinstance(one, dict) and one.get("code") in NEWER_WARNINGS)]
        assert len(found) == len(released), path
        for index, pair in enumerate(zip(found, released, strict=True)):
            assert_same(*pair, f"{path}[{index}]")
    elif isinstance(released, float):
        assert found == pytest.approx(released, abs=1e-8), path  # The last digits depend on the processor.
    else:
        assert found == released, path


def comparable(heading, cell):
    if heading == "warnings":
        return bool(cell)
    try:
        return float(cell) if "." in cell else cell
    except ValueError:
        return cell


def figures_in(rows, headings):
    return [[[name, comparable(name, cell)] for name, cell in row.items() if name in headings] for row in rows]


@pytest.mark.parametrize("path", REPLIES)
def test_the_reply_is_that_of_the_release(finished_store, client, monkeypatch, path):
    monkeypatch.setattr(client.app_state["service"], "store", finished_store)
    reply = client.get(f"/v1/jobs/{path}")
    assert reply.status_code == 200, reply.text
    if reply.headers["content-type"].startswith("text/csv"):
        rows = csv.DictReader(reply.content.decode("utf-8-sig").splitlines())
        assert_same(*(figures_in(table, REPLIES[path][0]) for table in (rows, REPLIES[path])))
    else:
        assert_same(reply.json(), REPLIES[path])


def test_buyers_in_a_job_of_the_release_get_no_deviation_from_its_history():
    reader = ItemReader(MODELS["multi-buyer"], {"notes": {"history": {}}, "defaults": "{}"})
    text = json.dumps({"parameters": bare("multi-buyer")["parameters"] | {"buyers": [{"id": "A", "alpha": 0}]}})
    (item,) = reader.items_in(json.dumps([1, [[text, {"A": [1200.0, 300.0, []]}]]]).encode())
    assert item.request()["parameters"]["buyers"] == [{"id": "A", "alpha": 0, "beta": 1200}]
