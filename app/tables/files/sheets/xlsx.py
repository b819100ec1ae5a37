"""Reads what calamine leaves out of an xlsx file: number formats, errors, uncalculated formulas and hidden cells."""

import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from ....core.text_cache import text_cache
from ....formats.scratch import blocks_of
from ...cells import ERROR, UNCALCULATED, Cell
from ..limits import CellBudget, check_size
from .long_strings import LongStrings
from .markup import Attributes, XmlReader, as_count, details_in, is_hidden, is_true, next_block
from .number_formats import code_of, is_plain
from .raw_sheet import RawSheet

_MOST_ROW_SHAPES = 4096
_ROWS_IN_EXCEL = 2**20
_LINK = "Relationships/Relationship"

# An XML parser would take several times as long as reading the values, so we use patterns. ~ stands for a tag's prefix.
_START = re.compile(rb"<(\w{1,32}:|)sheetData\b")
_ROW = rb"<~row\b([^<>]*)>"
_COLUMN = rb"<~col\b([^<>]*)>"
_CELL = (
    rb'<~c\b(?: r="([A-Z]+)\d+")?([^<>]*+)>\s*+(?:(<~f\b[^<>]*+>)(?:[^<]*+</~f>)?\s*+)?(?:(<~v\b)[^<>]*+>(#[^<]*+)?)?'
)
_ATTRIBUTE = re.compile(rb"""\s([\w:]++)\s*+=\s*+["']([^"']*+)""")
_ROW_NUMBER = re.compile(rb"""\sr\s*+=\s*+["'][A-Z]{0,3}(\d{1,9})""")
_MAY_BE_HIDDEN = re.compile(rb"""hidden\s*=\s*["'][1t]|ht\s*=\s*["'][0.]""")
_REFERENCE = re.compile(r"\$?([A-Z]{1,3})\$?(\d{1,9})")


class _Mark(NamedTuple):
    """What must be done to one cell once its value is known."""

    column: int
    code: str  # This is the number format, unless the format is plain.
    error: str  # This text replaces the value.
    is_formula: bool  # A formula with no value was never calculated.


class _RowShape(NamedTuple):
    """What all rows with the same cell tags share, so that those tags are parsed only once."""

    marks: tuple[_Mark, ...]
    arrays: tuple[str, ...]  # These are the ranges that array formulas fill.


class _Elements(XmlReader):
    """Collects the attributes of the wanted elements in one part. Each element is named as "parent/tag"."""

    def __init__(self, archive: zipfile.ZipFile, budget: CellBudget, part: str, *wanted: str) -> None:
        super().__init__()
        self._budget = budget
        self.found: dict[str, list[Attributes]] = {path: [] for path in wanted}
        self._open = [""]
        if name := _part(archive, part):
            with archive.open(name) as file:
                self.read(blocks_of(file))

    def start(self, tag: str, attributes: Attributes) -> None:
        if (path := f"{self._open[-1]}/{tag}") in self.found:
            self._budget.hold(details_in(attributes))
            self.found[path].append(attributes)
        self._open.append(tag)

    def end(self, tag: str) -> None:
        self._open.pop()
        self.text.clear()


def _part(archive: zipfile.ZipFile, path: str) -> str:
    """Return the part's name in the archive, or "". Some programs write it in another case, or with backslashes."""
    if path in archive.NameToInfo:
        return path
    return next((name for name in archive.namelist() if name.replace("\\", "/").lower() == path.lower()), "")


def _attributes(text: bytes) -> Attributes:
    return {name.decode(): value.decode(errors="replace") for name, value in _ATTRIBUTE.findall(text)}


@text_cache
def column_of(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters[:4]))) - 1


def _pattern(pattern: bytes, prefix: bytes) -> re.Pattern[bytes]:
    return re.compile(pattern.replace(b"~", prefix))


def _rows(file: IO[bytes], held: bytes, prefix: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the XML of each row's attributes and of its cells."""
    pattern, end = _pattern(_ROW, prefix), b"</%bsheetData" % prefix
    while True:
        held, ended, _ = held.partition(end)
        block = b"" if ended else next_block(file, held)
        pieces = pattern.split(held)[1:]
        if block and pieces:
            held = b"<%brow%b>%b" % (prefix, *pieces[-2:])
            del pieces[-2:]
        yield from zip(pieces[::2], pieces[1::2], strict=True)
        if not block:
            return
        held += block


class XlsxBook:
    def __init__(self, archive: zipfile.ZipFile, budget: CellBudget) -> None:
        self.archive, self._budget = archive, budget
        (package,) = _Elements(archive, budget, "_rels/.rels", _LINK).found.values()
        mains = (link.get("Target", "") for link in package if link.get("Type", "").endswith("/officeDocument"))
        main = next(mains, "xl/workbook.xml").lstrip("/")
        if not main.endswith(".xml"):  # An xlsb file has a binary part here.
            main = "xl/workbook.xml"
        folder, name = posixpath.split(main)
        (links,) = _Elements(archive, budget, f"{folder}/_rels/{name}.rels".lstrip("/"), _LINK).found.values()
        paths = {
            link.get("Id"): posixpath.normpath(posixpath.join("/", folder, link.get("Target", ""))).lstrip("/")
            for link in links
        }
        book = _Elements(archive, budget, main, "sheets/sheet", "workbook/workbookPr", "workbook/calcPr")
        sheets, properties, calculation = book.found.values()
        self._sheets = {sheet.get("name"): paths.get(sheet.get("id"), "") for sheet in sheets}
        self._from_1904 = any(is_true(found.get("date1904")) for found in properties)
        self._zero_is_uncalculated = any(is_true(found.get("fullCalcOnLoad")) for found in calculation)
        styles = (paths[link.get("Id")] for link in links if link.get("Type", "").endswith("/styles"))
        self._codes = self._codes_in(next(styles, "xl/styles.xml"))
        self.long_strings = LongStrings(archive, _part(archive, f"{folder}/sharedStrings.xml".lstrip("/")))

    def _codes_in(self, part: str) -> dict[int, str]:
        """Return the format code of each style whose format is not plain."""
        formats, styles = _Elements(self.archive, self._budget, part, "numFmts/numFmt", "cellXfs/xf").found.values()
        defined = {as_count(found.get("numFmtId"), -1): found.get("formatCode", "") for found in formats}
        codes = (code_of(as_count(style.get("numFmtId"), 0), defined) for style in styles)
        return {style: code for style, code in enumerate(codes) if not is_plain(code)}

    def _shape_of(self, cells: Iterable[tuple[bytes, ...]]) -> _RowShape:
        marks, arrays, column = [], [], -1
        for letters, rest, formula, value, error_text in cells:
            found = _attributes(rest)
            place = _REFERENCE.match(found.get("r", ""))
            column = column_of(letters.decode()) if letters else column_of(place[1]) if place else column + 1
            if rest.endswith(b"/"):
                continue
            kind, error = found.get("t"), ""
            if formula and not value and kind != "inlineStr":
                error = UNCALCULATED
            elif kind == "e":
                error = error_text.decode(errors="replace").strip() or ERROR
            code = self._codes.get(as_count(found.get("s"), 0), "") if kind in (None, "n") else ""
            is_formula = bool(formula) and kind not in ("str", "s", "inlineStr")
            if code or error or is_formula:
                marks.append(_Mark(column, code, error, is_formula))
            if b"array" in formula:
                arrays.append(_attributes(formula).get("ref", ""))
        return _RowShape(tuple(marks), tuple(arrays))

    def _mark_array(self, reference: str, marks: dict[int, tuple[_Mark, ...]]) -> None:
        """Mark every cell in an array formula's range as a formula, because only the first cell states it."""
        places = [(int(row) - 1, column_of(letters)) for letters, row in _REFERENCE.findall(reference)]
        if len(places) == 2 and self._zero_is_uncalculated:
            (top, left), (bottom, right) = places
            check_size(height=bottom)
            more = tuple(_Mark(column, "", "", True) for column in range(left, right + 1))
            for index in range(top, bottom + 1):
                marks[index] = marks.get(index, ()) + more
                self._budget.spend(8 + len(marks[index]))

    def _scan(self, file: IO[bytes], raw: RawSheet) -> dict[int, tuple[_Mark, ...]] | None:
        """Return the marks by row, or None if the XML has no sheet data. Record hidden rows and columns in `raw`."""
        held = b""
        while not (start := _START.search(held)):
            if not (block := next_block(file, held)):
                return None
            held += block
        prefix = start[1]
        for found in map(_attributes, _pattern(_COLUMN, prefix).findall(held, 0, start.start())):
            if is_hidden(found, "hidden", "width"):
                raw.hidden_columns.append(range(as_count(found.get("min")) - 1, as_count(found.get("max"))))
        cells_in, formula = _pattern(_CELL, prefix).findall, b"<%bf" % prefix
        marks: dict[int, tuple[_Mark, ...]] = {}
        shapes: dict[tuple[tuple[bytes, ...], ...], _RowShape] = {}
        index = -1
        for tag, cells in _rows(file, held[start.end() :], prefix):
            number = _ROW_NUMBER.search(tag) or _ROW_NUMBER.search(cells)
            index = int(number[1]) - 1 if number else index + 1
            if len(marks) > _ROWS_IN_EXCEL:  # Up to there, they may be empty rows that only have a style.
                check_size(height=len(marks))
            if _MAY_BE_HIDDEN.search(tag) and is_hidden(_attributes(tag), "hidden", "ht"):
                self._budget.hold()
                raw.hidden_rows.append(range(index, index + 1))
            if not (self._codes or formula in cells or b'"e"' in cells or b"'e'" in cells):
                continue
            tags = tuple(cells_in(cells))
            if (shape := shapes.get(tags)) is None:
                if len(shapes) * len(tags) > 16 * _MOST_ROW_SHAPES or len(shapes) > _MOST_ROW_SHAPES:
                    shapes.clear()
                shape = shapes[tags] = self._shape_of(tags)
            if index in marks:
                self._budget.spend(len(marks[index]))
                marks[index] += shape.marks
            elif shape.marks:
                marks[index] = shape.marks
            for reference in shape.arrays:
                self._mark_array(reference, marks)
        return marks

    def part_of(self, sheet: str) -> str:
        """Return the name of the sheet's XML in the archive, or "" if there is none."""
        return _part(self.archive, self._sheets.get(sheet, ""))

    def copied_bytes(self, sheet: str) -> int:
        """Return the memory that calamine would need for the sheet's copies of long shared strings."""
        return self.long_strings.copied_bytes(part) if (part := self.part_of(sheet)) else 0

    def details_of(self, sheet: str) -> "SheetDetails | None":
        """Return what calamine leaves out of the sheet, or None if the sheet's XML is not found."""
        raw = RawSheet(from_1904=self._from_1904)
        if not (part := self.part_of(sheet)):
            return None
        with self.archive.open(part) as file:
            marks = self._scan(file, raw)
        return None if marks is None else SheetDetails(raw, marks, self._zero_is_uncalculated)


class SheetDetails(NamedTuple):
    raw: RawSheet  # At first it holds only the hidden rows and columns.
    marks: dict[int, tuple[_Mark, ...]]  # The keys are row indexes.
    zero_is_uncalculated: bool

    def applied_to(self, values: RawSheet) -> RawSheet:
        raw = self.raw
        raw.height, raw.width, raw.merges = values.height, values.width, values.merges
        # calamine's height and width leave out errors and formulas that have no value.
        for index, marks in self.marks.items():
            for column, _, error, is_formula in marks:
                if (error or is_formula) and (index >= raw.height or column >= raw.width):
                    raw.height, raw.width = max(raw.height, index + 1), max(raw.width, column + 1)
        check_size(width=raw.width)
        raw.rows = self._rows(values)
        return raw

    def _marked(self, cells: list[Cell], marks: tuple[_Mark, ...]) -> list[Cell]:
        raw, width = self.raw, self.raw.width
        cells += [""] * (width - len(cells))
        for column, code, error, is_formula in marks:
            if column >= width:
                continue
            cell = cells[column]
            if error or (is_formula and (cell == "" or (cell == 0 and self.zero_is_uncalculated))):
                cells[column] = error or UNCALCULATED
            elif code and type(cell) is float:
                cells[column] = raw.number_cell(cell, code)
        return cells

    def _rows(self, values: RawSheet) -> Iterator[tuple[int, list[Cell]]]:
        waiting = sorted((index for index in self.marks if 0 <= index < self.raw.height), reverse=True)
        for index, cells in values.rows:
            while waiting and waiting[-1] <= index:
                if (marked := waiting.pop()) < index:  # calamine left this row out, because it has no values.
                    yield marked, self._marked([], self.marks[marked])
            marks = self.marks.get(index)
            yield index, self._marked(cells, marks) if marks else cells
        for marked in reversed(waiting):
            yield marked, self._marked([], self.marks[marked])
