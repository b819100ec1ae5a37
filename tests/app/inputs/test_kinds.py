"""A new kind of input needs only its declaration, and the join keeps each item's dated series."""

import datetime
import io

import pytest
from starlette.testclient import TestClient

import jointlot
from jointlot.inputs.history.kind import HISTORY
from jointlot.inputs.items.kind import item_kind
from jointlot.inputs.join import Join
from jointlot.inputs.kinds import InputKind
from jointlot.inputs.uploads import INPUT_KINDS, OpenInput
from jointlot.main import create_app
from jointlot.models.registry import MODELS
from jointlot.tables.fields import number_field, text_field
from jointlot.tables.files.source import Source
from jointlot.tables.rows import Identity
from jointlot.units.field_units import DAYS, PRICE
from tests.support.processes import job_result, wait_until
from tests.support.requests import answered, refused

QUOTES = InputKind(
    "quotes",
    "each item's price and lead time.",
    fields=[
        text_field("id", required=True),
        number_field("unit_price", PRICE, "The price.", required=True),
        number_field("lead_time_days", DAYS, "The lead time."),
    ],
    key=["id"],
    headings={"id": ["Part"], "unit_price": ["Quoted price"], "lead_time_days": ["Delivery time"]},
)

ITEMS = "id,demand_rate,unit_price\nA,1200,99\n007,4800,\nC,300,10\n"
QUOTED = """Quotes for 2026
Part;Offer (per 100);Delivery time (weeks)
A;1.000,00;2
7;250,00;1
Z;50,00;3
Total;1.300,00;
"""
FILES = {"file": ITEMS, "quotes": QUOTED}
OPTIONS = {"default": ["ordering_cost:50", "carrying_rate:30%"], "quotes_column": "Offer (per 100):unit_price"}
WANTED = {"A": (1200, 10, 14), "007": (4800, 2.5, 7), "C": (300, 10, 0)}


@pytest.fixture(scope="module")
def service(client):
    INPUT_KINDS.append(QUOTES)
    try:
        with TestClient(create_app()) as running:
            wait_until(lambda: running.get("/readyz").status_code == 200)
            yield running
    finally:
        INPUT_KINDS.remove(QUOTES)


def check_plans(reply):
    assert [result["id"] for result in reply["results"]] == list(WANTED)
    for result, (demand, price, days) in zip(reply["results"], WANTED.values(), strict=True):
        item = {"demand_rate": demand, "unit_price": price, "lead_time_days": days}
        alone = jointlot.solve("reorder-point", {"parameters": item | {"ordering_cost": 50, "carrying_rate": 0.3}})
        assert result["plan"] == pytest.approx(alone["plan"])


def test_a_declared_input_gets_mappings_units_totals_and_a_preview(service):
    found = answered(service.post("/v1/reorder-point/preview", params=OPTIONS, files=FILES))
    columns = [(one["heading"], one["field"], one.get("factor")) for one in found["quotes"]["columns"]]
    assert columns == [
        ("Part", "id", None),
        ("Offer (per 100)", "unit_price", 0.01),
        ("Delivery time (weeks)", "lead_time_days", pytest.approx(7)),
    ]
    assert [row["row"] for row in found["quotes"]["skipped_rows"]] == [1, 6]
    assert {"field": "unit_price", "value": 10} in found["rows"][0]["values"]


def test_it_is_joined_directly_as_a_job_and_in_the_library(service):
    reply = answered(service.post("/v1/reorder-point/batch", params=OPTIONS, files=FILES))
    check_plans(reply)
    joined = reply["summary"]["quotes"]
    assert (joined["matched"], joined["only_in_items"], joined["only_in_quotes"]) == (2, ["C"], ["Z"])
    codes = [warning["code"] for warning in reply["summary"]["warnings"]]
    assert codes == ["rows_skipped", "not_in_quotes", "only_in_quotes", "ids_differ"]
    job = service.post("/v1/reorder-point/batch", params=OPTIONS | {"async": True}, files=FILES)
    assert answered(job_result(service, job)) == reply
    items, quotes = (io.BytesIO(text.encode()) for text in FILES.values())
    assert jointlot.batch("reorder-point", items, quotes=quotes, **OPTIONS) == reply


def test_it_is_joined_beside_a_history(service):
    sales = "id,2026-01,2026-02\nA,100,100\n007,400,400\nC,25,25\n"
    files = FILES | {"file": "id,unit_price\nA,99\n007,\nC,10\n", "history": sales}
    check_plans(answered(service.post("/v1/reorder-point/batch", params=OPTIONS, files=files)))


def test_its_remedies_carry_its_prefix(service):
    files = FILES | {"quotes": "Part,Quoted prise\nA,10\n"}
    fault = refused(service.post("/v1/reorder-point/batch", params={"default": OPTIONS["default"]}, files=files))
    assert fault["field"] == "quotes.unit_price"
    mapping = {"option": "quotes_column", "value": "Quoted prise:unit_price"}
    assert mapping.items() <= fault["remedies"][0].items()


@pytest.mark.parametrize(
    ("lines", "dates", "demand"),
    [
        ("A,2025-12,4\nA,2026-02,6\nB,2026-01,1", ["2025-12-01", "2026-01-01", "2026-02-01"], [4, 0, 6]),
        ("A,2026-W02,4\nA,2026-W01,6", ["2025-12-29", "2026-01-05"], [6, 4]),
        ("A,2026-01-05,4\nA,2026-01-07,1\nA,2026-01-18,6", ["2026-01-05", "2026-01-12"], [5, 6]),
    ],
)
def test_the_join_keeps_each_items_series_with_its_dates(lines, dates, demand):
    history = OpenInput(HISTORY, {"history": Source(io.BytesIO(f"id,period,demand\n{lines}".encode()))}, {})
    series = Join(item_kind(MODELS["reorder-point"]), history).matches(Identity("A"), {})[""].series
    assert series.timeline.dates == [datetime.date.fromisoformat(date) for date in dates]
    assert series.demand.tolist() == demand
