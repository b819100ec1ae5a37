"""However many items or columns a request has, it does only a little work between two chances to stop.

The work is counted in calls of functions, so that the tests do not depend on the machine's speed.
"""

import sqlite3
import sys

import pytest

from jointlot.api.serving.runs import Run
from jointlot.core.deadline import Stopped
from jointlot.tables.row_store import RowStore
from jointlot.tables.rows import PickedRow
from solvers.stopping import Stop, is_stopped
from tests.support import sales
from tests.support.requests import CLASSIC, FUZZY

COUNT = 4000
DEFAULTS = {"default": [f"{name}:{value}" for name, value in sales.COSTS.items()]}
FIGURES = ",".join(map(str, CLASSIC.values()))


def table(headings, *rows):
    return "\n".join([headings, *(row.format(item) for item in range(COUNT) for row in rows)]).encode()


MASTER = table("Item,Supplier", "P{},S")
LINES = table("Item,Location,Month,Qty", "P{},N,2025-01,3", "P{},N,2025-02,5")
STOCK = table("Item,Bin,Qty", "P{},a,1", "P{},Total,1")
TEXT_COLUMNS = "".join(f",word {column} cost" for column in range(COUNT))
CALLS = {
    "text columns": (f"/v1/{FUZZY}/preview", {"content": "\n".join([TEXT_COLUMNS] * 3)}),
    "unread columns": (f"/v1/{FUZZY}/preview", {"content": f"{','.join(CLASSIC)}{TEXT_COLUMNS}\n{FIGURES}"}),
    "profile": ("/v1/demand/profile", {"content": LINES}),
    "periods": (
        "/v1/demand/profile",
        {"content": sales.wide_table(sales.days(COUNT), sales.mixed_catalogue(9, COUNT))},
    ),
    "forecast": ("/v1/demand/forecast", {"content": LINES}),
    "histories": (
        "/v1/reorder-point/preview",
        {"files": [("file", MASTER), ("history", LINES), ("history", LINES)], "params": DEFAULTS},
    ),
    "plan": ("/v1/plan", {"files": {"file": MASTER, "history": LINES, "stock": STOCK}, "params": DEFAULTS}),
}


@pytest.fixture
def longest_stretch(monkeypatch):
    """Return a function that gives the most calls that any task has made without asking whether to stop."""
    stretches, perform = [0], Run.perform

    def count(frame, event, _):
        if event == "call":
            if frame.f_code is is_stopped.__code__:
                stretches.append(0)
            else:
                stretches[-1] += 1

    def perform_counting(run):
        sys.setprofile(count)
        try:
            return perform(run)
        finally:
            sys.setprofile(None)

    def measure(task):
        task()  # The first call also imports modules and fills caches.
        monkeypatch.setattr(Run, "perform", perform_counting)
        task()
        return max(stretches)

    return measure


@pytest.mark.parametrize("name", CALLS)
def test_no_long_stretch_of_work_is_without_a_checkpoint(client, in_process, longest_stretch, name):
    path, call = CALLS[name]

    def send():
        assert client.post(path, **call).status_code == 200

    assert 0 < longest_stretch(send) < 15 * COUNT


def test_a_query_stops_while_it_sorts():
    store, stop = RowStore(), Stop()
    store.fill((str(row % 7), 1, PickedRow(row, [])) for row in range(50_000))
    stop.set()
    with stop.governing(), pytest.raises(Stopped) as caught:
        next(store.by_key())
    store.close()
    assert isinstance(caught.value.__context__, sqlite3.OperationalError)
