import datetime
import io
import re

import openpyxl
import pytest
import xlwt

from jointlot.tables.files.source import Source
from jointlot.tables.files.workbook import sheets_of
from tests.support.books import edited, sheet, sheets, warned, why_refused, xlsx

UNCALCULATED = "#UNCALCULATED FORMULA"
FORMATS = [
    ("General", 1.5, 1.5),
    ("#,##0.00;[Red]-#,##0.00", -1.5, -1.5),
    ("0.00E+00", 1500, 1500),
    ("0%", 0.25, (0.25, "%")),
    ("0.00%", 0.07, (0.07, "%")),
    ('0"%"', 25, (0.25, "%")),
    ('0.0%" a month"', 0.07, (7, "% a month")),
    ('0 "days"', 14, (14, "days")),
    ("0\\ \\w\\k", 2, (2, "wk")),
    ('[=1]0" day";0" weeks"', 1, (1, "day")),
    ('[=1]0" day";0" weeks"', 3, (3, "weeks")),
    ("#,##0.00\\ [$€-407]", 4.5, (4.5, "€")),
    ('_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)', 4.5, (4.5, "$")),
    ('"$"0.00"/t"', 30, (30, "$/t")),
    ("0000000", 4711, (4711, 7)),
    ('"A-"0000', 12, "A-0012"),
    ("000\\-000", 1234, "001-234"),
    ("yyyy-mm-dd", 45_658, "2025-01-01"),
    ("dd.mm.yyyy hh:mm", 45_658.5, "2025-01-01T12:00:00"),
    ("[h]:mm", 1.5, (1.5, "days")),
    ("0%", "text", "text"),
]


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def formats_in_xlsx():
    return xlsx(lambda s, style: [s.write(row, 1, value, style(code)) for row, (code, value, _) in enumerate(FORMATS)])


def formats_in_xls():
    book = xlwt.Workbook()
    page = book.add_sheet("Items")
    for row, (code, value, _) in enumerate(FORMATS):
        page.write(row, 1, value, xlwt.easyxf(num_format_str=code))
    return saved(book)


@pytest.mark.parametrize("make", [formats_in_xlsx, formats_in_xls])
def test_a_number_comes_with_what_its_format_says(make):
    assert sheet(make()).rows == [["", read] for *_, read in FORMATS]


def test_a_format_that_shows_thousands_is_mentioned():
    read = sheet(xlsx(lambda s, style: s.write(0, 0, 4800, style("#,##0,"))))
    assert (read.rows, warned(read)) == ([[4800]], ["scaled_format"])


def test_dates_counted_from_1904():
    book = xlsx(lambda s, style: s.write(0, 0, datetime.date(2025, 3, 1), style(14)), date_1904=True)
    assert sheet(book).rows == [["2025-03-01"]]


def busy(page, style):
    page.write_row(0, 0, ["id", "", "", True])
    page.merge_range(0, 1, 0, 2, "Order", style("General"))
    page.write_row(1, 0, ["a", "", "", False])
    page.merge_range(1, 1, 2, 2, 0.5, style("0%"))
    page.write(2, 0, " b ")
    page.write_formula(2, 3, "=NA()", None, "#N/A")
    page.set_row(2, options={"hidden": True})
    page.set_column(1, 2, options={"hidden": True})


def busy_xls():
    book = xlwt.Workbook()
    page = book.add_sheet("Items")
    for row, column, value in [(0, 0, "id"), (0, 3, True), (1, 0, "a"), (1, 3, False), (2, 0, " b ")]:
        page.write(row, column, value)
    page.write_merge(0, 0, 1, 2, "Order")
    page.write_merge(1, 2, 1, 2, 0.5, xlwt.easyxf(num_format_str="0%"))
    page.row(2).set_cell_error(3, 0x2A)
    page.write(9, 9, None, xlwt.easyxf(num_format_str="0%"))
    page.row(2).hidden = page.col(1).hidden = page.col(2).hidden = True
    return saved(book)


SPELLINGS = {
    "as Excel writes it": lambda xml: xml,
    "with a prefix": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "in single quotes": lambda xml: xml.replace('"', "'"),
    "indented": lambda xml: xml.replace("><", ">\n  <"),
    "with the place last": lambda xml: re.sub(r'<c( r="\w+")([^>/]*)', r"<c\2\1", xml),
    "with no places": lambda xml: re.sub(r' r="\w+"', "", xml),
    "with true for 1": lambda xml: xml.replace('hidden="1"', 'hidden="true"'),
}


@pytest.mark.parametrize("spelling", [*SPELLINGS, "xls"])
def test_a_sheet_is_read_as_its_user_sees_it(spelling):
    read = sheet(busy_xls() if spelling == "xls" else edited(xlsx(busy), SPELLINGS[spelling]))
    half = (0.5, "%")
    assert read.rows == [
        ["id", "Order", ("spanned", "Order"), "TRUE"],
        ["a", half, half, "FALSE"],
        ["b", half, half, "#N/A"],
    ]
    assert (read.hidden_rows, read.hidden_columns, read.warnings) == ({3}, {1, 2}, [])


def test_a_tall_row_is_not_counted_twice():
    def fill(page, style):
        page.merge_range("A1:A2", "a", style("General"))
        page.merge_range("B1:B2", 5, style("General"))
        page.write_row("A3", ["b", 6])

    assert sheet(xlsx(fill)).rows == [["a", 5], [], ["b", 6]]


def test_a_value_beneath_a_merged_cell_is_mentioned():
    def fill(page, style):
        page.write_column("A1", ["a", "b"])
        page.merge_range("B1:B2", 5, style("General"))
        page.write("B2", 6)

    read = sheet(xlsx(fill))
    assert (read.rows, warned(read)) == ([["a", 5], ["b", 5]], ["covered_cells"])


def formulas(page, _):
    for column, cached in enumerate([0, 7, "", "text", "#DIV/0!"]):
        page.write_formula(0, column, "=Z9", None, cached)
    page.write(0, 5, 0)
    page.write_array_formula("A2:B2", "{=Y9:Z9}")


def test_a_zero_was_never_calculated_only_if_the_book_says_so():
    marked = xlsx(formulas)
    assert sheet(marked).rows == [[UNCALCULATED, 7, UNCALCULATED, "text", "#DIV/0!", 0], [UNCALCULATED] * 2 + [""] * 4]
    calculated = edited(marked, lambda xml: xml.replace(' fullCalcOnLoad="1"', ""), "xl/workbook.xml")
    assert sheet(calculated).rows == [[0, 7, UNCALCULATED, "text", "#DIV/0!", 0], [0, 0] + [""] * 4]


def test_a_formula_whose_result_is_empty_text_is_empty():
    book = xlsx(lambda s, _: (s.write(0, 0, 1), s.write_formula(0, 1, '=""', None, "x"), s.write(0, 2, 2)))
    assert sheet(edited(book, lambda xml: xml.replace("<v>x</v>", "<v></v>"))).rows == [[1, "", 2]]


def test_formulas_beyond_the_last_value_are_not_lost():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["C1"], book.active["B3"] = 1, "=A1", "=A1"
    assert sheet(saved(book)).rows == [[1, "", UNCALCULATED], [], ["", UNCALCULATED, ""]]


def test_formats_keep_to_their_rows_through_a_long_sheet():
    def fill(page, style):
        percent = style("0%")
        for row in range(30_000):
            page.write(row, 0, row, percent if row % 7 == 0 else None)
            page.write(row, 1, row)

    assert sheet(xlsx(fill)).rows == [[(row, "%") if row % 7 == 0 else row, row] for row in range(30_000)]


def three_sheets():
    book = openpyxl.Workbook()
    for name in ("First", "Secret", "Last"):
        page = book.create_sheet(name)
        for row in range(9_000 if name == "First" else 1):
            page.append([name, row])
    book["Secret"].sheet_state = "hidden"
    return saved(book)


def test_sheets_that_are_empty_or_hidden_are_passed_over_unless_named():
    book = three_sheets()
    assert [read.name for read in sheets(book)] == ["First", "Last"]
    assert sheet(book, sheet=" secret").rows == sheet(book, sheet="3").rows == [["Secret", 0]]


def test_a_sheet_can_be_left_half_read_but_not_returned_to():
    found = sheets_of(Source(io.BytesIO(three_sheets())))
    first = next(found)
    assert next(first.rows) == ["First", 0]
    assert list(next(found).rows) == [["Last", 0]]
    with pytest.raises(RuntimeError):
        next(first.rows)


def test_rows_outlive_the_iterator_of_sheets():
    rows = next(sheets_of(Source(io.BytesIO(three_sheets())))).rows
    assert sum(1 for _ in rows) == 9_000


def test_too_many_rows(configure):
    configure(max_rows=100)
    assert "JOINTLOT_MAX_ROWS" in why_refused(three_sheets())


def test_a_merge_of_the_whole_sheet_reaches_no_further_than_the_values():
    book = xlsx(lambda s, _: s.write_row(0, 0, [1, 1]))
    merge = '</sheetData><mergeCells><mergeCell ref="A1:XFD1048576"/></mergeCells>'
    assert sheet(edited(book, lambda xml: xml.replace("</sheetData>", merge))).rows == [[1, 1]]


@pytest.mark.parametrize("part", ["xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/workbook.xml"])
def test_a_part_that_is_cut_short_is_refused(part):
    assert "damaged" in why_refused(edited(xlsx(busy), lambda xml: xml[: len(xml) * 2 // 3], part))


def test_values_are_read_with_a_warning_where_the_styles_cannot_be():
    book = xlsx(lambda s, style: s.write(0, 0, 0.25, style("0%")))
    read = sheet(edited(book, lambda xml: xml.replace("Calibri", "\x01"), "xl/styles.xml"))
    assert (read.rows, warned(read)) == ([[0.25]], ["formats_not_read"])
