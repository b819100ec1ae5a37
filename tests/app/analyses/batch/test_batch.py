import csv
import io
import json
import zipfile

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from jointlot.analyses.batch.schemas import reply_schema
from jointlot.formats.export import xlsx_file
from jointlot.models.registry import MODELS
from jointlot.tables.files import json_stream
from tests.support import catalogues
from tests.support.instances import PARAMETERS, Dice
from tests.support.requests import CLASSIC, FUZZY, answered, bare, changed, example, refused

PATH = f"/v1/{FUZZY}/batch"


@pytest.mark.parametrize("model", MODELS)
def test_an_item_equals_its_single_solve(client, model):
    requests = [example(model), *({"parameters": PARAMETERS[model](Dice(seed))} for seed in range(5))]
    reply = answered(client.post(f"/v1/{model}/batch", json={"items": [{"id": "x"} | r for r in requests]}))
    singles = [answered(client.post(f"/v1/{model}/solve", json=request)) for request in requests]
    assert reply_schema(MODELS[model]).check(reply)["results"] == [{"id": "x"} | single for single in singles]
    assert reply["summary"]["objective"] == pytest.approx(sum(single["objective"] for single in singles))
    assert (reply["summary"]["solved"], reply["summary"]["saving"]) == (6, singles[0]["current"]["saving"])


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize("model", MODELS)
def test_a_template_can_be_posted_back(client, model, format):
    template = client.get(f"/v1/{model}/template?format={format}").content
    wanted = answered(client.post(f"/v1/{model}/batch", json=example(model, operation="batch")))
    found = answered(client.post(f"/v1/{model}/batch", content=template))
    assert all("field" in column for column in found["summary"]["columns"])
    assert found | {"summary": found["summary"] | {"columns": []}} == wanted
    assert wanted["summary"]["failed"] == 0


def test_defaults_merge_in_depth_even_after_the_items(client):
    body = {
        "items": [{"id": 7, "parameters": {"D": 900, "h": ""}, "constraints": {"q": {"min": 150}}}],
        "defaults": {"parameters": CLASSIC, "constraints": {"q": {"multiple": 48}}},
    }
    alone = {"parameters": CLASSIC | {"D": 900}, "constraints": {"q": {"min": 150, "multiple": 48}}}
    assert answered(client.post(PATH, json=body))["results"] == [
        {"id": "7"} | answered(client.post(f"/v1/{FUZZY}/solve", json=alone))
    ]
    assert (
        refused(client.post(PATH, json=changed(body, {"defaults.parameters.hh": 1})))["field"]
        == "defaults.parameters.hh"
    )


def test_one_bad_item_costs_no_other(client):
    good = json.dumps({"parameters": CLASSIC})
    bad = [
        "null",
        good.replace("1000", "NaN"),
        good.replace('"A"', '"D"'),
        '{"id": true}',
        '{"id": "\\ud800"}',
        "[" * 30 + "]" * 30,
    ]
    reply = answered(client.post(PATH, content=f'{{"items": [{", ".join([good, *bad, good])}]}}'))
    assert [item.get("error", {}).get("row") for item in reply["results"]] == [None, 2, 3, 4, 5, 6, 7, None]
    assert (reply["summary"]["solved"], reply["summary"]["failed"]) == (2, 6)


@pytest.mark.parametrize("block", [1, 7, 64])
def test_json_streams_across_any_block_boundary(client, monkeypatch, block):
    body = json.dumps({"defaults": {"compare": False}, "items": [*catalogues.items(FUZZY, 3), 1234.5e10]}, indent=1)
    wanted = answered(client.post(PATH, content=body))
    monkeypatch.setattr(json_stream, "_BLOCK", block)
    assert answered(client.post(PATH, content=body)) == wanted
    assert "not valid JSON" in refused(client.post(PATH, content=body[:-40]))["message"]


def test_many_chunks_keep_their_order_in_every_format(client):
    listed = catalogues.items(FUZZY, 1300)
    listed[1100]["current"] = {"K": 1}
    wanted = [
        (item["id"], item["objective"]) for item in answered(client.post(PATH, json={"items": listed}))["results"]
    ]
    assert [name for name, _ in wanted] == [item["id"] for item in listed]
    rows = list(csv.DictReader(io.StringIO(client.post(f"{PATH}?format=csv", json={"items": listed}).text)))
    assert [(row["id"], float(row["objective"])) for row in rows] == wanted
    assert [place for place, row in enumerate(rows) if row["current.saving"]] == [1100]


IDS = ["=1+1", "+1", "-2+3", "@SUM(A1)", "007", 'a,"b"\nc', "<r><t>x</t></r>", "http://example.invalid", "null"]
NAMED = {"defaults": {"parameters": CLASSIC, "current": {"K": 1}}, "items": [{"id": name} for name in IDS]}


def test_ids_stay_text_in_csv(client):
    rows = csv.DictReader(io.StringIO(client.post(f"{PATH}?format=csv", json=NAMED).text))
    assert [row["id"] for row in rows] == [f"'{name}" for name in IDS[:4]] + IDS[4:]


def test_the_workbook_is_tidy_and_ids_stay_text(client):
    book = openpyxl.load_workbook(io.BytesIO(client.post(f"{PATH}?format=xlsx", json=NAMED).content))
    sheet = book["results"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(name, "s") for name in IDS]
    assert (sheet["C1"].value, sheet["C2"].value, sheet.freeze_panes) == (
        "objective [money/year]",
        pytest.approx(1903.286631),
        "B2",
    )
    assert "#,##0.00" in sheet["C2"].number_format
    assert dict(book["summary"].values)["solved"] == len(IDS)


def test_members_take_a_row_each_in_the_output(client):
    body = {"items": [{"id": "bad"}, {"id": "x"} | example("multi-buyer")]}
    rows = list(csv.DictReader(io.StringIO(client.post("/v1/multi-buyer/batch?format=csv", json=body).text)))
    assert [(row["id"], row["buyers.id"], row["current.policy.n"], bool(row["objective"])) for row in rows] == [
        ("bad", "", "", False), ("x", "North", "3", True), ("x", "Harbour", "3", False), ("x", "Airport", "7", False),
        ("x", "Valley", "3", False),
    ]  # fmt: skip
    assert "parameters is missing" in rows[0]["error.message"]


def test_limits(client, configure):
    configure(max_rows=3, max_members=3, max_unpacked_bytes=10_000, max_body_bytes=5_000, max_nesting=8)
    listed = catalogues.items(FUZZY, 4)
    for body in (catalogues.as_json(listed), catalogues.as_csv(listed)):
        assert "JOINTLOT_MAX_ROWS" in refused(client.post(PATH, content=body), code="limit_exceeded")["message"]
    assert answered(client.post(PATH, content=catalogues.as_csv(listed[:3])))["summary"]["solved"] == 3
    assert "JOINTLOT_MAX_MEMBERS" in refused(client.post("/v1/multi-buyer/solve", json=bare("multi-buyer")))["message"]
    assert "JOINTLOT_MAX_NESTING" in refused(client.post(f"/v1/{FUZZY}/solve", content="[" * 9 + "]" * 9))["message"]
    for body in (b" " * 5_001, iter([b" " * 3_000] * 2)):
        assert "JOINTLOT_MAX_BODY_BYTES" in refused(client.post(PATH, content=body), 413)["message"]
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(20_000))
    assert "JOINTLOT_MAX_UNPACKED_BYTES" in refused(client.post(PATH, content=packed.getvalue()), 413)["message"]


def test_the_default_limits_are_above_real_use(client):
    given = PARAMETERS["multi-buyer"](Dice(1), members=2000)
    assert len(answered(client.post("/v1/multi-buyer/solve", json={"parameters": given}))["buyers"]) == 2000
    bulk = '{"parameters": {"buyers": [' + "{}," * 100_000 + "{}]}}"
    refused(client.post("/v1/multi-buyer/solve", content=bulk), code="limit_exceeded")


def test_a_long_workbook_goes_on_over_further_sheets(client, monkeypatch):
    monkeypatch.setattr(xlsx_file, "_ROWS_PER_SHEET", 700)
    listed = catalogues.items(FUZZY, 1500)
    listed[0]["id"] = " a\x01_x0041_&"
    wanted = [
        [item["id"], item["objective"]] for item in answered(client.post(PATH, json={"items": listed}))["results"]
    ]
    book = CalamineWorkbook.from_filelike(
        io.BytesIO(client.post(f"{PATH}?format=xlsx", json={"items": listed}).content)
    )
    assert book.sheet_names == ["results", "results 2", "results 3", "summary"]
    assert [row[:3:2] for sheet in range(3) for row in book.get_sheet_by_index(sheet).to_python()[1:]] == wanted
