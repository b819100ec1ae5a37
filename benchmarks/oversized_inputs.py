"""Makes requests that are far larger, in one respect each, than anything that a user sends."""

import gzip
import io
import json
import zipfile
from collections.abc import Callable
from typing import NamedTuple

from tests.support import sales as made
from tests.support.books import edited, xlsx
from tests.support.requests import CLASSIC, FUZZY

BATCH, SOLVE = f"/v1/{FUZZY}/batch", f"/v1/{FUZZY}/solve"
PLAN = "/v1/plan?" + "&".join(f"default={name}:{value}" for name, value in made.COSTS.items())
_HEADINGS, _FIGURES = ",".join(CLASSIC), ",".join(map(str, CLASSIC.values()))
_NEAR_CELL_LIMIT = 130_000


class Oversized(NamedTuple):
    label: str
    path: str
    body: Callable[[], bytes]


def _gzipped(lines):
    file = io.BytesIO()
    with gzip.open(file, "wt", 1) as packed:
        packed.writelines(f"{line}\n" for line in lines)
    return file.getvalue()


def _descriptions(rows, length):
    return _gzipped([f"id,{_HEADINGS},Description", *(f"A{row},{_FIGURES},{row}{'x' * length}" for row in range(rows))])


def _long_ids(rows):
    return _gzipped([f"id,{_HEADINGS}", *(f"{row}{'x' * _NEAR_CELL_LIMIT},{_FIGURES}" for row in range(rows))])


def _history_with_long_ids(rows):
    lines = (f"A{row}{'x' * _NEAR_CELL_LIMIT},3,5,4,6" for row in range(rows))
    return _gzipped(["Item," + ",".join(made.months(4)), *lines])


def _text_columns(rows, columns):
    return _gzipped(",".join(f"word {row} of {column}" for column in range(columns)) for row in range(rows))


def _one_shared_string(rows, length):
    def fill(page, _):
        page.write_row(0, 0, ["id", *CLASSIC, "Description"])
        for row in range(1, rows + 1):
            page.write_row(row, 0, [row, *CLASSIC.values(), "LONG"])

    return edited(xlsx(fill), lambda text: text.replace("LONG", "x" * length), "xl/sharedStrings.xml")


def _page_with_a_script(length):
    rows = (f"<tr><td>{'<td>'.join(line.split(','))}" for line in (_HEADINGS, _FIGURES))
    return _gzipped(["<html><table>", *rows, f"</table><script>{'x' * length}</script></html>"])


def _json_with_a_long_id(length):
    return json.dumps({"items": [{"id": "x" * length, "parameters": CLASSIC}]}).encode()


def _zip_of_empty_files(count):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for number in range(count):
            archive.writestr(str(number), b"")
    return file.getvalue()


INPUTS = (
    Oversized("500 descriptions of 1,000,000 characters", f"{BATCH}?view=plan", lambda: _descriptions(500, 10**6)),
    Oversized("3,000 descriptions of 130,000", f"{BATCH}?view=plan", lambda: _descriptions(3000, _NEAR_CELL_LIMIT)),
    Oversized("3,000 ids of 130,000 characters", BATCH, lambda: _long_ids(3000)),
    Oversized("a plan's history with such ids", PLAN, lambda: _history_with_long_ids(3000)),
    Oversized("a line of 400 million characters", BATCH, lambda: _gzipped(["x" * 10**6 * 400])),
    Oversized("a row of 10 million columns", BATCH, lambda: _gzipped([_HEADINGS, _FIGURES, "1," * 10**7])),
    Oversized("100 rows of 5,000 text columns", BATCH, lambda: _text_columns(100, 5000)),
    Oversized("a shared string of 32,000 characters in 2,000 rows", BATCH, lambda: _one_shared_string(2000, 32_000)),
    Oversized("a shared string of 1,000,000", BATCH, lambda: _one_shared_string(2000, 10**6)),
    Oversized("a web page with a script of 400 MB", BATCH, lambda: _page_with_a_script(400 * 10**6)),
    Oversized("a JSON item with an id of 120 MB", BATCH, lambda: _json_with_a_long_id(120 * 10**6)),
    Oversized("a solve with a text of 120 MB", SOLVE, lambda: _json_with_a_long_id(120 * 10**6)),
    Oversized("a zip file of 1,000,000 parts", BATCH, lambda: _zip_of_empty_files(10**6)),
)
