"""Chunks are cut by the work in them, wherever in a request that work is stated."""

import io
import json
from contextlib import closing

import pytest

from jointlot.analyses.batch.intake import plan_batch
from jointlot.analyses.sensitivity.analysis import plan_sensitivity
from jointlot.inputs.history.kind import HISTORY
from jointlot.inputs.uploads import OpenInput
from jointlot.models.registry import MODELS
from jointlot.tables.files.source import Source
from tests.support import catalogues, heavy
from tests.support.requests import CLASSIC, FUZZY, answered

ALLOCATION = "retailer-allocation"


def source_of(body, **options):
    return Source(io.BytesIO(body if isinstance(body, bytes) else json.dumps(body).encode()), options=options)


def sizes(model, body, inputs=(), **options):
    with closing(plan_batch(MODELS[model], source_of(body, **options), inputs)) as plan:
        return [chunk.size for chunk in plan]


@pytest.mark.parametrize("order", [("items", "defaults"), ("defaults", "items")])
@pytest.mark.parametrize("shared", [heavy.retailers(500), heavy.covariance(150)], ids=["members", "matrix"])
def test_members_and_matrices_in_defaults_count_for_every_item(order, shared):
    parts = {"items": [{"id": place} for place in range(4)], "defaults": shared}
    assert sizes(ALLOCATION, {name: parts[name] for name in order}) == [1] * 4


def test_items_keep_their_places_when_they_are_chunked_afresh(client):
    items = [{"id": "a"}, {"id": "b", "parameters": {"T": -1}}, {"id": "c"}, 7]
    reply = client.post(f"/v1/{ALLOCATION}/batch", json={"items": items, "defaults": heavy.retailers(300)})
    found = [(item.get("id"), item.get("error", {}).get("row")) for item in answered(reply)["results"]]
    assert found == [("a", None), ("b", 2), ("c", None), (None, 4)]


@pytest.mark.parametrize(("flag", "wanted"), [(True, [50, 50]), ("X", [50, 50]), (False, [100]), ("", [100])])
def test_compare_counts_wherever_it_is_asked_for(flag, wanted):
    listed = catalogues.items(FUZZY, 100)
    headings, *rows = catalogues.as_csv(listed).decode().splitlines()
    with_column = "\n".join([f"{headings},compare", *(f"{row},{flag}" for row in rows)]).encode()
    assert sizes(FUZZY, {"items": listed, "defaults": {"COMPARE": flag}}) == wanted
    assert sizes(FUZZY, [item | {"compare": flag} for item in listed]) == wanted
    assert sizes(FUZZY, with_column) == wanted
    assert sizes(FUZZY, catalogues.as_csv(listed), default=[f"compare:{flag or 'no'}"]) == wanted


def test_defaults_count_beside_a_history():
    lines = "".join(f"{item},2025-{month:02},{month + 80}\n" for item in range(60) for month in range(1, 13))
    batch = {"items": [{"id": item} for item in range(60)], "defaults": {"parameters": CLASSIC, "compare": True}}
    assert sizes(
        FUZZY, batch, [OpenInput(HISTORY, {"history": source_of(f"id,period,demand\n{lines}".encode())}, {})]
    ) == [50, 10]


def test_a_sensitivity_counts_matrices_and_risk():
    def largest(request):
        sweep = {"vary": [{"parameter": "p", "changes": [step / 1000 for step in range(30)]}]}
        with closing(plan_sensitivity(MODELS[ALLOCATION], request | sweep)) as plan:
            return max(chunk.size for chunk in plan)

    assert [largest(heavy.retailers(50)), largest(heavy.covariance(50))] == [8, 4]
    assert largest(heavy.retailers(20) | {"risk": True}) == 2
