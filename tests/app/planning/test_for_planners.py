"""What a page needs of the API: a plan in pieces, one supplier's order, and every name in a planner's words."""

import io
import re

import openpyxl
import pytest

from jointlot.core.messages import phrase, warning
from jointlot.core.messages.registry import registry
from jointlot.inputs.items.terms import in_plain_words, words_for
from jointlot.models.registry import MODELS
from tests.support.page import SAMPLE, program_names, rows_in, sheets
from tests.support.processes import job_result
from tests.support.requests import refused

UPLOADS = dict(zip(("file", "history", "stock", "open_orders"), (path.read_bytes() for path in SAMPLE), strict=True))
MODEL = MODELS["reorder-point"]


@pytest.fixture(scope="module")
def job(server):
    accepted = server.client.post("/v1/plan?async=true", files=UPLOADS)
    return accepted.json()["id"], job_result(server.client, accepted).json()


def test_a_plan_can_be_fetched_in_pieces(server, job):
    id, whole = job
    assert server.client.get(f"/v1/plan/{id}/summary").json() == whole["summary"]
    assert server.client.get(f"/v1/jobs/{id}/items/30").json() == whole["results"][29]
    refused(server.client.get(f"/v1/jobs/{id}/items/31"), 404)
    briefs = server.client.get(f"/v1/plan/{id}/items?start=2&count=28").json()["items"]
    for brief, result in zip(briefs, whole["results"][1:29], strict=True):
        assert [brief[name] for name in ("id", "supplier", "order")] == [
            result[name] for name in ("id", "supplier", "order")
        ]
        assert brief["fill_rate"] == result["metrics"]["fill_rate"]


def test_a_batch_is_not_under_the_plans_routes(server):
    id = server.client.post("/v1/reorder-point/batch?async=true", content=b"id,demand_rate\nA,1\n").json()["id"]
    for part in ("summary", "items"):
        refused(server.client.get(f"/v1/plan/{id}/{part}"), 404)


def test_the_suppliers_orders_add_up_to_the_plans(server, job):
    id, whole = job
    total = 0
    for supplier in {one["supplier"] for one in whole["results"]}:
        query = {"view": "orders", "format": "xlsx", "supplier": supplier}
        rows = rows_in(server.client.get(f"/v1/jobs/{id}/result", params=query).content, "order")
        assert {row["Supplier"] for row in rows} == {supplier}
        total += sum(row["Value"] for row in rows)
    assert total == pytest.approx(whole["summary"]["orders"]["value"])
    for query in ("view=orders&supplier=Nobody", "view=plan&supplier=Hose supplier"):
        assert server.client.get(f"/v1/jobs/{id}/result?{query}").json()["errors"][0]["field"] == "supplier"
    assert server.client.get(f"/v1/jobs/{id}/result?view=orders").text.count("\n") == 11


@pytest.mark.parametrize("name", MODELS)
def test_a_report_has_the_figures_of_the_view_plan_in_plain_words(client, name):
    template = client.get(f"/v1/{name}/template").content
    query = f"/v1/{name}/batch?format=xlsx&default=compare:true&view="
    named, plain = (sheets(client.post(query + view, content=template).content) for view in ("plan", "report"))
    assert program_names(str(plain), template) == []
    assert len({*plain["plan"][0]}) == len(plain["plan"][0])

    def figures(sheet):
        return [[cell for cell in row if not isinstance(cell, str)] for row in sheet[1:]]

    assert figures(plain["plan"]) == figures(named["plan"])


def test_a_message_in_plain_words_has_no_name_and_no_option():
    chosen = warning("column_chosen", field="constraints.Q.min", column="a. b", rivals="c", rival="c")
    assert in_plain_words(MODEL, chosen) == "Minimum order was read from 'a. b', not from c"
    missing = phrase("cell_is_empty", name="demand_rate", heading="Usage")
    assert in_plain_words(MODEL, missing) == "Demand is missing"


def test_every_message_marks_its_names_so_that_they_can_be_put_into_words():
    """The messages that are left out here are for callers and operators."""
    for name, entry in registry().items():
        bare = re.sub(r"<[~+]?[\w{}]+=[^<>]*>|`[^`]+`|\{[^{}]*\}", "", entry.template)
        if entry.warning or name.startswith(("history_", "no_", "budget_", "target_", "stock_", "sold_")):
            assert (name, program_names(bare)) == (name, [])
        for field in re.findall(r"`([^`{=]+)`", entry.template):
            assert program_names(words_for(MODEL, field)) == []


def test_every_part_of_a_cost_has_a_label(client):
    labelled = {one["name"] for one in client.get("/v1/models").json()["cost_parts"]}
    parties = [party for model in MODELS.values() for party in model.reply.shape.fields["breakdown"].fields.values()]
    assert labelled == {name for party in parties for name in party.fields} - {"total"}


def test_each_of_several_histories_can_name_its_sheet(client):
    book = openpyxl.Workbook()
    for name, months in (("Wrong", (1, 2)), ("Early", (1, 2)), ("Late", (3, 4))):
        sheet = book.create_sheet(name)
        sheet.append(["Item", *(f"2026-0{month}" for month in months)])
        sheet.append(["A", *(900 if name == "Wrong" else 10 for _ in months)])
    book.save(saved := io.BytesIO())
    files = [
        ("history", saved.getvalue()),
        ("history", b"Item,2026-05,2026-06\nA,10,10\n"),
        ("history", saved.getvalue()),
    ]
    found = client.post("/v1/plan/preview", params={"history_sheets": ["Early", "*", "Late"]}, files=files).json()
    assert found["rows"][0]["values"][0] == {"field": "demand_rate", "value": pytest.approx(120, rel=0.01)}
    assert (found["history"]["first_period"], found["history"]["last_period"]) == ("2026-01", "2026-06")
    refused(client.post("/v1/plan/preview?history_sheets=Early", files=files), 422)


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("Service Level", (95, 100), "constraints.service_level.min is '100', and must be below 100: correct it"),
        ("Lead Time (weeks)", (2, -1), "lead_time_days is '-1', and must be at least 0: correct it"),
        ("Fill Rate", ("95%", "120%"), "constraints.fill_rate.min is '120%', and must be below 100%: correct it"),
    ],
)
def test_a_limit_is_given_in_the_unit_of_the_callers_column(client, heading, cells, message):
    table = f"Item,Annual Usage,{heading}\nA,10,{cells[0]}\nB,10,{cells[1]}\n"
    (fault,) = client.post("/v1/reorder-point/preview", content=table).json()["errors"]
    assert (fault["row"], fault["column"], fault["message"]) == (3, heading, message)
