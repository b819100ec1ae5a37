"""One workbook that holds every input, with real dates, numbers and booleans in its cells."""

import io
from datetime import date

import xlsxwriter

from tests.support.plan_inputs import read

WEEKS = [date(2025, 1, 6), date(2025, 1, 13), date(2025, 1, 20)]
SHEETS = {
    "Items": [["Item", "Plant", "Unit Cost", "Created", *WEEKS], [4711, 10, 2.5, date(2020, 1, 1), 5, 0, 7]],
    "Shelf": [["Item", "Plant", *WEEKS], [4711, 10, True, False, True]],
    "Stock": [["Item", "Plant", "On Hand"], [4711, 10, 12]],
    "Orders": [["Item", "Plant", "Qty", "Due Date"], [4711, 10, 30, date(2025, 2, 3)]],
    "Sales": [["Date", "Item", "Qty"], *([week, 4711, 2] for week in WEEKS)],
}


def workbook():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in SHEETS.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return file.getvalue()


def test_each_upload_can_be_a_sheet_of_one_workbook():
    book = workbook()
    found = read(file=book, in_stock=book, in_stock_sheet="Shelf", stock=book, open_orders=book)
    assert (found.keys, found.demand, found.in_stock) == (["4711/10"], [[5, 0, 7]], [[1, 0, 1]])
    assert found.stocks == [(12, 0, [(30, date(2025, 2, 3))])]


def test_a_sheet_of_sales_as_the_file():
    assert read(file=workbook(), sheet="Sales").demand == [[2, 2, 2]]
