"""What the page's tests share: files, a way through the German one, and readers of what the page gives."""

import datetime
import io
import os
import re
import subprocess

import openpyxl

from tests.support.processes import ROOT

PARTS = ROOT / "tests/data/files/parts.xlsx"
GERMAN = ROOT / "tests/data/files/unknown-german.csv"
ITEMS, SALES = ROOT / "examples/items.csv", ROOT / "examples/sales.csv"
SAMPLE = [ROOT / f"examples/plan/{name}.csv" for name in ("items", "sales", "stock", "open-orders")]
# In each of eight weeks, one part sells 10 pieces and a box of 12 in the north, and 5 in the south. 90 are cancelled.
MIXED_LINES = "Part Number,Date,Quantity,Unit,Status,Warehouse\n" + "".join(
    f"G1007,{datetime.date(2025, 11, 3) + datetime.timedelta(weeks=week)},{line}\n"
    for week in range(8)
    for line in ("10,EA,Shipped,North", "1,BOX,Shipped,North", "5,EA,Shipped,South", "90,EA,Cancelled,North")
)
ORDER_COST, CARRYING = "What does it cost you to place an order?", "What does it cost to hold stock"


def map_german(planner):
    planner.means("Teil", "Item number")
    planner.means("Abgang", "Demand", "units a month")
    planner.means("Wert je Stück", "Unit price")
    planner.means("WBZ", "Lead time", "weeks")
    planner.means("Los heute", "Today's order quantity")
    planner.answer(ORDER_COST, "45,5")
    planner.answer(CARRYING, "22")
    planner.settle()


def sheets(workbook):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(workbook))}


def plan_in(workbook):
    return {next(iter(row.values())): row for row in rows_in(workbook, "plan")}


def rows_in(workbook, sheet):
    headings, *rows = sheets(workbook)[sheet]
    return [dict(zip(headings, row, strict=True)) for row in rows]


def table_on(within, name):
    """The text of each cell of a table's rows, without the small print."""
    rows = within.get_by_role("table", name=name).locator("tbody tr, tfoot tr")
    return rows.evaluate_all(
        "all => all.map((row) => [...row.cells].map((cell) => cell.firstChild?.textContent ?? ''))"
    )


def figure(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-").removesuffix("%"))


def run_command(planner, folder, **variables):
    """Runs the page's command as it stands, and returns the files that it made."""
    planner.unfold()
    before, command = set(folder.iterdir()), planner.page.locator("pre").inner_text()
    environment = os.environ | {"no_proxy": "127.0.0.1"} | variables
    done = subprocess.run(["sh", "-c", command], cwd=folder, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), command
    made = {path.name: path.read_bytes() for path in set(folder.iterdir()) - before}
    for name in made:
        (folder / name).unlink()
    return made


def program_names(text, own=""):
    """The names from the API in a text, such as with_current, unless the user's `own` files have them."""
    found = re.findall(r"\b[a-z]{2,}[_.][a-z_.]{3,}\w*|\w*\[\*\]\w*|\?\w+=|\w+\(s\)|sqrt|undefined|NaN|\bnull\b", text)
    return [name for name in found if name not in str(own) and not name.rstrip(".").endswith((".csv", ".xlsx"))]
