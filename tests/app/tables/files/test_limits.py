"""A cell, a row and a whole file each have a limit, and what lies within the limits is not held all at once."""

import gzip
import io
import json
import tracemalloc
import zipfile
from contextlib import closing

import openpyxl
import pytest

from jointlot.analyses.batch.intake import plan_batch
from jointlot.core.text_cache import text_cache
from jointlot.models.registry import MODELS
from jointlot.tables import headings
from jointlot.tables.files.limits import LONGEST_CELL, MOST_COLUMNS
from jointlot.tables.files.source import Source, Upload
from tests.app.tables.files.test_markup import cell, ods, ods_cell, ods_row, xml_2003
from tests.support import sales
from tests.support.books import edited, sheet, why_refused, xlsx, zipped
from tests.support.processes import job_result
from tests.support.requests import CLASSIC, FUZZY, answered, refused

BATCH = f"/v1/{FUZZY}/batch"
HEADINGS, FIGURES = ["id", *CLASSIC, "Description"], [*map(str, CLASSIC.values())]


def as_csv(rows):
    return "\n".join(map(",".join, rows)).encode()


def as_html(rows):
    return "<table>" + "".join("<tr><td>" + "<td>".join(row) for row in rows) + "</table>"


def as_xml_2003(rows):
    return xml_2003("".join(f"<Row>{''.join(cell('String', text) for text in row)}</Row>" for row in rows))


def as_ods(rows):
    return ods("".join(ods_row(*(ods_cell("string", "", "", f"<p>{text}</p>") for text in row)) for row in rows))


def as_xlsx(rows):
    """XlsxWriter cuts a long text, so each one is put in afterwards."""
    marks = {}

    def fill(page, _):
        for number, row in enumerate(rows):
            page.write_row(
                number, 0, [marks.setdefault(text, f"[{len(marks)}]") if text[99:] else text for text in row]
            )

    def restore(strings):
        for text, mark in marks.items():
            strings = strings.replace(mark, text)
        return strings

    return edited(xlsx(fill), restore, "xl/sharedStrings.xml")


FORMATS = [as_csv, as_html, as_xml_2003, as_ods, as_xlsx]


@pytest.mark.parametrize("written", FORMATS)
def test_the_longest_cell_is_carried_whole_and_a_longer_one_is_refused_by_its_place(client, written):
    def sent(length):
        return client.post(f"{BATCH}?view=plan", content=written([HEADINGS, ["A", *FIGURES, "x" * length]]))

    assert f",{'x' * LONGEST_CELL}," in sent(LONGEST_CELL).text
    fault = refused(sent(LONGEST_CELL + 1), code="limit_exceeded")
    assert "column I of row 2" in fault["message"]


@pytest.mark.parametrize("written", FORMATS)
def test_a_row_of_many_long_cells_is_refused(client, written):
    body = written([HEADINGS, ["A", *FIGURES, *["x" * 120_000] * 9]])
    assert "1,048,576 characters" in refused(client.post(BATCH, content=body), code="limit_exceeded")["message"]


def test_too_many_columns_are_refused_in_any_row(client):
    body = as_csv([HEADINGS, *[["A", *FIGURES]] * 300, ["B", *FIGURES, *[""] * MOST_COLUMNS]])
    assert refused(client.post(BATCH, content=body), code="limit_exceeded")["row"] == 302


def peak_bytes(task):
    tracemalloc.start()
    try:
        return task(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_long_descriptions_make_small_chunks_and_are_never_all_in_memory():
    body = gzip.compress(as_csv([HEADINGS, *([f"A{row}", *FIGURES, "x" * 100_000] for row in range(500))]), 1)
    plan, peak = peak_bytes(lambda: plan_batch(MODELS[FUZZY], Source.of(Upload(io.BytesIO(body)), {}), [], "plan"))
    with closing(plan):
        assert (plan.total, max(len(chunk.payload) for chunk in plan) < 10**6) == (500, True)
    assert peak < 25 * 10**6


def test_a_long_shared_string_may_stand_in_every_row(client):
    body = as_xlsx([HEADINGS, *([f"A{row}", *FIGURES, "x" * 100_000] for row in range(2000))])
    assert answered(client.post(BATCH, content=body))["summary"]["solved"] == 2000


def test_but_the_text_that_it_expands_to_is_limited(client, configure):
    configure(max_unpacked_bytes=2 * 10**6)
    body = as_xlsx([HEADINGS, *([f"A{row}", *FIGURES, "x" * 30_000] for row in range(200))])
    assert "repeated texts" in refused(client.post(BATCH, content=body), 413)["message"]


def test_the_search_for_headings_does_not_grow_with_the_rows_of_text(client, monkeypatch):
    scored, score = [], headings.HeadingMatcher.score
    monkeypatch.setattr(headings.HeadingMatcher, "score", lambda self, row: scored.append(len(row)) or score(self, row))

    def cells_scored(rows):
        scored.clear()
        refused(
            client.post(BATCH, content=as_csv([f"word {row} of {at}" for at in range(5000)] for row in range(rows)))
        )
        return sum(scored)

    assert cells_scored(24) < 1.1 * cells_scored(8)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (zipped({"content.xml": "<a>" * 200_000}), "nested more than"),
        ("<table><tr><td>" * 40_000, "nested more than"),
        (zipped({"content.xml": "<a>" + "".join(f"<tag{number}/>" for number in range(50_000))}), "kinds of tag"),
    ],
    ids=["deep XML", "deep HTML", "many names"],
)
def test_markup_that_a_parser_would_have_to_hold_is_refused(body, cause):
    assert cause in why_refused(body)


def test_a_zip_file_of_too_many_parts_is_refused(client):
    body = zipped(dict.fromkeys(map(str, range(101_000)), b""), zipfile.ZIP_STORED)
    assert "100,000 parts" in refused(client.post(BATCH, content=body), code="limit_exceeded")["message"]


@pytest.mark.parametrize("length", [300_000, 630_000, 1_400_000])
@pytest.mark.parametrize("between", ["<script>{}</script>", '<img src="data:image/png;base64,{}">', "<!--{}-->"])
def test_no_row_of_a_web_page_is_lost_after_something_long(between, length):
    """From Python 3.13.16, the parser holds input back after a long element."""
    rows = [[f"A{row}", str(row)] for row in range(100)]
    assert sheet(as_html(rows[:50]) + between.format("x" * length) + as_html(rows[50:])).rows == rows


def test_a_web_page_that_ends_inside_a_script_is_cut_short():
    assert "cut short" in why_refused(as_html([["A", "1"]]) + "<script>" + "x" * 630_000)


def test_half_of_a_surrogate_pair_is_no_text(client):
    reply = client.post(f"{BATCH}?encoding=utf-7", content=as_csv([HEADINGS, ["+2AA-", *FIGURES, ""]]))
    assert "utf-7" in refused(reply)["message"]


LONG, MONTHS = "x" * 100_000, sales.months(4)
HISTORY = as_csv([["Item", *MONTHS], ["A0", *"3456"]])


def with_long(headings, cells):
    """Return 50 rows, in whose cells {} stands for a long text of the row's own."""
    return as_csv([headings, *([one.format(f"{row}{LONG}", row=row) for one in cells] for row in range(50))])


@pytest.mark.parametrize(
    "files",
    [
        {"history": with_long(["Item", *MONTHS], ["{}", *"3456"])},
        {"history": with_long(["Item", "Category", *MONTHS], ["A{row}", "{}", *"3456"])},
        {"history": HISTORY, "file": with_long(["Item", "Supplier"], ["A{row}", "{}"])},
        {"history": HISTORY, "stock": with_long(["Item", "Qty"], ["{}", "1"])},
        {"history": HISTORY, "stock": with_long(["Item", "Qty", "Unit"], ["A{row}", "1", "{}"])},
        {"file": json.dumps({"periods": MONTHS, "items": [{"id": LONG, "history": [1, 2, 3, 4]}] * 50})},
    ],
    ids=["id", "group", "supplier", "stock", "measure", "JSON"],
)
def test_long_names_that_a_plan_would_hold_are_refused(client, files):
    reply = client.post("/v1/plan", files={name: ("file", body) for name, body in files.items()})
    assert "over 1,000 characters each" in refused(reply, code="limit_exceeded")["message"]


def test_long_texts_that_are_not_held_do_not_count(client):
    history = with_long(["Item", "Description", *MONTHS], ["A{row}", "{}", *"3456"]) + b"\n" + b"A long note. " * 500
    assert len(answered(client.post("/v1/demand/profile", content=history))["items"]) == 50


@pytest.mark.parametrize("text", ["x" * 5_000_000, '"\\' * 2_000_000], ids=["plain", "escaped"])
def test_a_very_long_text_in_json_is_refused(client, text):
    reply = client.post(BATCH, json={"items": [{"id": text, "parameters": CLASSIC}]})
    assert "over 1,000 characters each" in refused(reply, code="limit_exceeded")["message"]


def test_many_short_texts_in_json_do_not_count(client):
    reply = client.post(f"/v1/{FUZZY}/solve", json={"parameters": CLASSIC | {"P": ["3200", 'a "b"'] * 400_000}})
    assert refused(reply, code="invalid_input")["field"].startswith("parameters")


def test_where_a_long_text_must_be_cut_it_ends_in_dots(client):
    body = as_csv([HEADINGS, ["A", *FIGURES, LONG]])
    book = openpyxl.load_workbook(io.BytesIO(client.post(f"{BATCH}?view=plan&format=xlsx", content=body).content))
    assert "x" * 32_764 + "..." in [one.value for one in book.worksheets[-1][2]]
    accepted = client.post(f"{BATCH}?async=true", content=body)
    job_result(client, accepted)
    (item,) = answered(client.get(f"/v1/jobs/{accepted.json()['id']}/items"))["items"]
    assert item["labels"] == ["x" * 1000 + "..."]


def test_a_cache_keeps_no_long_text():
    calls = []
    cached = text_cache(calls.append)
    for text in ("short", "short", LONG, LONG):
        cached(text)
    assert calls == ["short", LONG, LONG]
