"""A small workbook whose cells lie far apart takes little memory, whether or not the system can cap it."""

import datetime
import io
import re
import sys
import tracemalloc
from collections import deque

import pytest
import xlsxwriter
import xlwt

from jointlot.core.settings import MIB
from jointlot.tables.files.sheets import value_process
from jointlot.tables.files.source import Source
from jointlot.tables.files.workbook import sheets_of
from tests.support.books import edited, sheet, sheets, why_refused, xlsx, zipped

LAST = 1_048_575
FAR = xlsx(lambda page, _: (page.write("A1", "near"), page.write("Z1048576", "far")))

# Runs the reader, and notes its peak memory however it ends. This process is small, so its child inherits no peak.
_MEASURING = """
import os, resource, runpy, sys
if not (child := os.fork()):
    if not {has_rlimit}:
        resource.setrlimit = lambda *_: None
    runpy.run_path({program!r}, run_name="__main__")
    os._exit(0)
with open({peaks!r}, "a") as peaks:
    _, status, usage = os.wait4(child, 0)
    print(usage.ru_maxrss * 1024, file=peaks)
if os.WIFSIGNALED(status):
    os.kill(os.getpid(), os.WTERMSIG(status))
sys.exit(os.WEXITSTATUS(status))
"""


@pytest.fixture(params=["with rlimit", "without"])
def peak(request, tmp_path, monkeypatch):
    """Return a function that gives the most memory that any process took to read a workbook."""
    if sys.platform != "linux":
        pytest.skip("it measures memory as Linux does")
    program, peaks, close = tmp_path / "measuring.py", tmp_path / "peaks", value_process.subprocess.Popen.communicate
    has_rlimit = request.param != "without"
    program.write_text(_MEASURING.format(has_rlimit=has_rlimit, program=str(value_process._PROGRAM), peaks=str(peaks)))
    peaks.write_text("0\n")
    monkeypatch.setattr(value_process, "_PROGRAM", program)
    monkeypatch.setattr(
        value_process.subprocess.Popen, "kill", lambda process: process.returncode is None and close(process)
    )
    return lambda: max(map(int, peaks.read_text().split()))


def filled_rows(body):
    rows = next(sheets_of(Source(io.BytesIO(body)))).rows
    return {index: cells for index, cells in enumerate(rows) if cells}


def test_an_xlsx_is_read(peak):
    assert filled_rows(FAR) == {0: ["near", *[""] * 25], LAST: [*[""] * 25, "far"]}
    assert 0 < peak() < 400 * MIB


def test_an_xlsx_that_cannot_be_compacted_is_refused(peak):
    assert "stray cells" in why_refused(edited(FAR, lambda xml: xml.replace("Calibri", "\x01"), "xl/styles.xml"))
    assert 0 < peak() < 400 * MIB


def test_an_xls_is_read(peak):
    book, file = xlwt.Workbook(), io.BytesIO()
    page = book.add_sheet("Far")
    page.write(0, 0, "near")
    page.write(65_535, 255, "far")
    book.save(file)
    assert filled_rows(file.getvalue())[65_535][255] == "far"
    assert 0 < peak() < 100 * MIB


_ODS = """<document-content><table name="Far"><table-row><table-cell><p>near</p></table-cell></table-row>
<table-row number-rows-repeated="1048574"/>
<table-row><table-cell number-columns-repeated="25"/><table-cell><p>far</p></table-cell></table-row>
</table></document-content>"""
_XML_2003 = """<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">
<Worksheet Name="Far"><Table><Row><Cell><Data Type="String">near</Data></Cell></Row>
<Row Index="1048576"><Cell Index="26"><Data Type="String">far</Data></Cell></Row></Table></Worksheet></Workbook>"""


@pytest.mark.parametrize("body", [zipped({"content.xml": _ODS}), _XML_2003.encode()], ids=["ods", "xml"])
def test_markup_is_read(body):
    tracemalloc.start()
    try:
        rows = next(sheets_of(Source(io.BytesIO(body)))).rows
        assert next(rows)[0] == "near"
        assert tracemalloc.get_traced_memory()[1] < 8 * MIB
    finally:
        tracemalloc.stop()
    assert deque(enumerate(rows, 1), 1).pop() == (LAST, [*[""] * 25, "far"])


def with_last_cell_in(row):
    def fill(page, style):
        for index in range(3, 40):
            page.write_row(index, 1, [f"part {index}", index, True])
        page.write("F4", 0.25, style("0%"))
        page.write_datetime("G4", datetime.date(2025, 1, 2), style("yyyy-mm-dd"))
        page.write_blank("H4", None, style("0%"))
        page.write_formula("B42", "=NA()", None, "#N/A")
        page.write_formula("B43", "=1+1", None, "")
        page.merge_range("B45:D45", "merged", None)
        page.set_row(5, options={"hidden": True})
        page.write(row, 99, "last")

    return xlsx(fill)


@pytest.mark.parametrize("unstated", ["$^", r' r="(?:[CD](?:[4-9]|[123]\d)|[5-9])"'], ids=["stated", "implied"])
def test_a_compacted_sheet_reads_as_any_other(unstated):
    near = sheet(with_last_cell_in(50))
    far = sheet(edited(with_last_cell_in(200_000), lambda xml: re.sub(unstated, "", xml)))
    assert far._replace(rows=far.rows[:50] + far.rows[200_000:]) == near


def test_the_sheets_around_a_compacted_one_are_read():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        for name, row in (("Before", 1), ("Far", 200_000), ("After", 1)):
            page = book.add_worksheet(name)
            page.write(0, 0, "id")
            page.write(row, 99, name)
    assert [read.rows[-1][99] for read in sheets(file.getvalue())] == ["Before", "Far", "After"]
