"""Feeds the readers of files with bytes that atheris mutates. `make fuzz` runs it.

A reader may refuse any file. It must not raise anything else, hang, or give a text that no reply could hold.
"""

import io
import json
import sys
import tempfile
import zipfile
from contextlib import suppress
from itertools import islice
from pathlib import Path

import atheris
import orjson

_OWN_READERS = ["jointlot.tables", "jointlot.formats.reading", "jointlot.inputs", "jointlot.demand", "jointlot.units"]

with atheris.instrument_imports(include=[*_OWN_READERS, "jointlot.planning.intake"]):
    from jointlot.analyses.batch.preview import preview
    from jointlot.analyses.demand.profile import read_profile
    from jointlot.core.errors import Refusal
    from jointlot.models.registry import MODELS
    from jointlot.planning.intake import preview_catalogue
    from jointlot.tables.cells import text_of
    from jointlot.tables.files.source import Source, Upload
    from jointlot.tables.files.workbook import sheets_of
    from tests.app.tables.files import test_markup as markup
    from tests.support import sales
    from tests.support.books import edited, xlsx, zipped
    from tests.support.processes import ROOT

_MASTER = [["Item", "Annual demand", "Unit price", "Lead time (weeks)"], ["A-1", 1200, 4.5, 2], ["Total", 1200, 9, 3]]
_HISTORY = [["Item", *sales.months(4)], ["A-1", 3, 0, 5, 2], ["B", 1, 2, 3, 4]]
_LINES = [["Item", "Location", "Date", "Qty"], *(["A-1", "N", f"0{month}.0{month}.2025", 3] for month in range(1, 6))]
_STOCK = [["Item", "On hand", "Qty", "Due"], ["A-1", 5, 2, "2020-06-01"]]


def _as_csv(rows):
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def _as_xlsx(rows):
    def fill(page, style):
        for number, row in enumerate(rows):
            page.write_row(number, 0, row, style('0.0" days"') if number == 1 else None)
        page.merge_range(len(rows), 0, len(rows), 1, "note")

    return xlsx(fill)


_BOOK = _as_xlsx(_MASTER)
_XLSX_PARTS = ("xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/workbook.xml", "xl/sharedStrings.xml")
# The first byte chooses how the rest is packed, since mutations would only break a zip file's checksums.
_PACKINGS = [
    lambda body: body,
    lambda body: zipped({"content.xml": body}),
    *(lambda body, part=part: edited(_BOOK, lambda _: body, part) for part in _XLSX_PARTS),
]


def _upload(body):
    return Upload(io.BytesIO(body))


def _beside_a_history(name):
    return lambda body: preview_catalogue({"history": _upload(_as_csv(_HISTORY)), name: _upload(body)}, {}, 1)


def _cells(body):
    """Most of our own parsing is done by here, so this reading runs it many times as often as the others do."""
    source = Source.of(_upload(body), {})
    if source.form != "workbook":
        return []
    return [[*map(text_of, row)] for sheet in sheets_of(source) for row in islice(sheet.rows, 1000)]


# The second byte chooses what the file is read as.
_READINGS = [
    lambda body: preview(MODELS["reorder-point"], Source.of(_upload(body), {}), [], 1),
    lambda body: read_profile(Source.of(_upload(body), {}), {}),
    lambda body: preview_catalogue({"file": _upload(body)}, {}, 1),
    _beside_a_history("stock"),
    _beside_a_history("open_orders"),
    _beside_a_history("in_stock"),
    lambda body: preview(MODELS["joint-replenishment"], Source.of(_upload(body), {}), [], 1),
    _cells,
]


def _in_each_format(rows):
    """Yield the index of a packing, and the bytes to pack."""

    def cells(make):
        return ["".join(map(make, row)) for row in rows]

    page = f"<html><table><tr>{'<tr>'.join(cells('<td colspan=1>{}</td>'.format))}</table><script>a<b</script></html>"
    yield 0, _as_csv(rows)
    yield 0, page.encode()
    yield 0, f'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="b"\n\n--b\n{_PART}{page}\n--b--\n'.encode()
    in_xml = cells(lambda cell: markup.cell("String" if isinstance(cell, str) else "Number", cell, 'ss:MergeDown="0"'))
    yield 0, markup.xml_2003("".join(f"<Row>{row}</Row>" for row in in_xml)).encode()
    yield 0, json.dumps({"items": [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]}).encode()
    in_ods = cells(lambda cell: markup.ods_cell("string", "", _REPEATED, f"<text:p>{cell}</text:p>"))
    yield 1, zipfile.ZipFile(io.BytesIO(markup.ods("".join(map(markup.ods_row, in_ods))))).read("content.xml")


_PART = "Content-Type: text/html; charset=utf-8\nContent-Transfer-Encoding: 8bit\n\n"
_REPEATED = 'table:number-columns-repeated="1"'


def _seeds():
    for reading, rows in (
        (0, _MASTER),
        (1, _HISTORY),
        (1, _LINES),
        (2, _HISTORY),
        (3, _STOCK),
        (4, _STOCK),
        (7, _MASTER),
    ):
        yield from (bytes([packing, reading]) + body for packing, body in _in_each_format(rows))
    yield b"\0\5" + _as_csv(_HISTORY)
    yield b"\0\2" + json.dumps(sales.request(sales.months(4), sales.mixed_catalogue(2, 4))).encode()
    yield from (b"\0\0" + file.read_bytes() for file in (ROOT / "tests/data/erp").iterdir())
    book = zipfile.ZipFile(io.BytesIO(_BOOK))
    yield from (bytes([packing, 0]) + book.read(part) for packing, part in enumerate(_XLSX_PARTS, 2))


def read(data):
    if len(data) > 2 and data[0] < len(_PACKINGS) and data[1] < len(_READINGS):
        with suppress(Refusal):
            found = _READINGS[data[1]](_PACKINGS[data[0]](data[2:]))
            orjson.dumps(found, default=list)


def main(words):
    """The words are libFuzzer's flags, or files to read in place of the seeds."""
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(_seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        inputs = [] if any(not word.startswith("-") for word in words) else [corpus]
        atheris.Setup([sys.argv[0], "-timeout=30", "-max_len=4096", *words, *inputs], read)
        atheris.Fuzz()


if __name__ == "__main__":
    main(sys.argv[1:])
