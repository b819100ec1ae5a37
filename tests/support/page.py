"""What the page's tests share: files, a way through the German one, and readers of what the page gives."""

import io
import os
import re
import subprocess

import openpyxl

from tests.support.processes import ROOT

PARTS = ROOT / "tests/data/files/parts.xlsx"
GERMAN = ROOT / "tests/data/files/unknown-german.csv"
ITEMS, SALES = ROOT / "examples/items.csv", ROOT / "examples/sales.csv"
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
    headings, *rows = sheets(workbook)["plan"]
    names = [heading.partition(" [")[0] for heading in headings]
    return {row[0]: dict(zip(names, row, strict=True)) for row in rows}


def run_command(planner, folder, **variables):
    """Runs the page's command as it stands, and returns the files that it made."""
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
