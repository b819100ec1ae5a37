"""The docs' calls run, and their tables of parameters, settings, errors and warnings are complete."""

import csv
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from jointlot.api.routers.catalogue import parameters_of
from jointlot.core.errors import Code
from jointlot.core.messages.registry import registry
from jointlot.core.settings import Settings
from jointlot.demand.diagnostics import FINDINGS
from jointlot.inputs.uploads import input_names
from jointlot.models.registry import MODELS
from tests.support.processes import ROOT

DOCS = ROOT / "docs"


@pytest.mark.parametrize(
    ("page", "output", "text"),
    [
        ("integration.md", "plan.csv", "oat-bar,optimal"),
        ("planning.md", "orders.csv", "Tool supplier,G1147,Work gloves"),
        ("catalogue.md", "plan.json", '"is_met":true'),
        ("suppliers.md", "orders.csv", "topped_up"),
        ("forecast.md", "forecast.csv", "G1007,2025-12-29"),
        ("walkthrough.md", "next-plan.csv", "G1007"),
        ("tables.md", "plan.csv", "4711,optimal"),
        ("histories.md", "plan.csv", "004711,Ball bearing 6204"),
        ("warnings.md", "preview.json", '"value":"Lead Time:lead_time_days [days]"'),
        ("erp.md", "sap.csv", "004711,FX,2000,"),
        ("models/joint-replenishment.md", "plan.csv", "Fastener supplier,004713,Lock washer M10"),
        # Each text is the start of a figure that the paper prints.
        ("models/quality-investment.md", "table.csv", ",4817.82"),
        ("models/carbon-deterioration.md", "table.csv", ",380446"),
        ("models/fuzzy-unavailability.md", "table.csv", ",179.4"),
        ("models/multi-buyer.md", "table.csv", ",21.208"),
        ("models/retailer-allocation.md", "table.csv", ",162756"),
    ],
)
def test_a_pages_calls_run(server, tmp_path, page, output, text):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    script = "\n".join(re.findall(r"```sh\n(.*?)```", (DOCS / page).read_text(), re.DOTALL))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"URL": server.url, "PATH": path, "no_proxy": "127.0.0.1"}
    done = subprocess.run(["bash", "-e", "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert '"error"' not in done.stdout
    assert text in (tmp_path / output).read_text()


def test_the_python_page_prints_what_its_comments_say(server, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    script = "\n".join(re.findall(r"```python\n(.*?)```", (DOCS / "library.md").read_text(), re.DOTALL))
    environment = os.environ | {"URL": server.url, "no_proxy": "127.0.0.1"}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == re.findall(r"print\(.*  # (.*)", script)


def table_in(page, first_heading):
    """Return the headings and the rows of a page's table."""
    table = next(block for block in page.read_text().split("\n\n") if block.startswith(f"| {first_heading} |"))
    headings, _, first, *others = (line.strip("| ").split(" | ") for line in table.splitlines())
    return [headings, first, *others]


def test_the_readme_shows_the_samples_plan(client):
    reply = client.post("/v1/reorder-point/batch?view=plan", content=(ROOT / "examples/items.csv").read_bytes())
    plan = {row["id"]: row for row in csv.DictReader(reply.text.splitlines())}
    headings, *rows = table_in(ROOT / "README.md", "id")
    assert rows == [[plan[row[0]][name] for name in headings] for row in rows]


def test_the_walkthrough_shows_the_samples_replay_and_orders(client):
    names = {"file": "items", "history": "sales", "stock": "stock", "open_orders": "open-orders"}
    files = {name: (ROOT / f"examples/plan/{file}.csv").read_bytes() for name, file in names.items()}
    replay = client.post("/v1/plan", files=files).json()["summary"]["replay"]
    figures = [
        [f"{one['fill_rate']:.1%}", f"{one['stock_value']:,.0f}"]
        for one in (replay, replay["from_mean"], replay["current"])
    ]
    assert [row[1:] for row in table_in(DOCS / "walkthrough.md", "In replay")[1:]] == figures
    orders = {
        row["id"]: row for row in csv.DictReader(client.post("/v1/plan?view=orders", files=files).text.splitlines())
    }
    headings, *rows = table_in(DOCS / "walkthrough.md", "supplier")
    assert rows == [[orders[row[1]][name] for name in headings] for row in rows]


@pytest.mark.parametrize("name", MODELS)
def test_a_models_page_has_every_parameter_with_its_unit(name):
    page = (DOCS / "models" / f"{name}.md").read_text().replace("·", "*")
    for entry in parameters_of(MODELS[name].request.shape.fields["parameters"]):
        own = entry.get("plain_name", entry["name"])
        spellings = (own, own.removeprefix("parts[*]."))  # a part's figure that all may share is listed once
        rows = [f"| `{name}`{gap} | {entry.get('unit')} |" for name in spellings for gap in ("", " (optional) | ")]
        assert "unit" not in entry or any(row in page for row in rows)


def test_every_setting_and_error_code_is_listed():
    assert [
        name
        for name in Settings.model_fields
        if f"`{name.upper()}`" not in (DOCS / "operations.md").read_text() + (DOCS / "limits.md").read_text()
    ] == []
    assert [code for code in Code if f"`{code}`" not in (DOCS / "integration.md").read_text()] == []


def test_the_list_of_warnings_is_the_registrys():
    templates = {entry.warning for entry in registry().values() if entry.warning}
    codes = {one.format(input=name, code=code) for one in templates for name in input_names() for code in FINDINGS}
    listed = []
    for cell, meaning in re.findall(r"^\| (`.*?) \| (.*) \|$", (DOCS / "warnings.md").read_text(), re.MULTILINE):
        listed += (in_row := re.findall(r"`(\w+)`", cell))
        if link := re.fullmatch(r"See \[.*\]\(([^#]+).*\)", meaning):
            assert [code for code in in_row if f"`{code}`" not in (DOCS / link[1]).read_text()] == [], link[1]
    assert sorted(listed) == sorted(codes)


def anchors_in(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *DOCS.rglob("*.md")):
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            assert not anchor or anchor in anchors_in(target), (page, path, anchor)
