"""A real browser, which may reach nothing but the service."""

from contextlib import nullcontext

import pytest
from playwright.sync_api import expect

from tests.support.browser import new_page, offline_browser
from tests.support.processes import ROOT, Server
from tests.support.proxy import below_prefix


@pytest.fixture(scope="module")
def browser():
    with offline_browser() as running:
        yield running


@pytest.fixture(scope="module")
def page(browser):
    with Server(api_keys="planner") as server:
        opened, asked = new_page(browser), []
        opened.on("request", lambda request: asked.append(request.url))
        opened.goto(server.url)
        opened.locator("button.authorize").click()
        opened.locator(".auth-container input").first.fill("planner")
        opened.locator(".auth-container button.authorize").first.click()
        opened.locator(".auth-container button.btn-done").first.click()
        yield opened
    assert [url for url in asked if not url.startswith((server.url, "data:", "blob:"))] == []


def try_out(page, operation):
    block = page.locator(f".opblock[id$='{operation}']")
    block.locator(".opblock-summary-control").click()
    block.get_by_role("button", name="Try it out").click()
    return block


def execute(block):
    block.get_by_role("button", name="Execute").click()
    return block.locator(".live-responses-table")


def test_an_example_runs_and_its_chart_is_drawn(page):
    block = try_out(page, "solve_quality_investment")
    expect(execute(block)).to_contain_text('"objective": 4382.34')
    block.locator("tr[data-param-name=format] select").select_option("svg")
    expect(execute(block).get_by_alt_text("Chart")).to_have_js_property("naturalWidth", 1056)


@pytest.mark.parametrize("public_url", ["", "https://erp.example/lots"])
def test_behind_a_path_prefix_it_calls_the_address_that_it_came_from(browser, server, public_url):
    behind = Server(public_url=public_url) if public_url else nullcontext(server)
    with behind as running, below_prefix(running.port, "/tools/lots") as url, new_page(browser) as opened:
        opened.goto(f"{url}/")
        block = try_out(opened, "solve_quality_investment")
        reply = execute(block)
        assert block.locator(".request-url pre").inner_text() == f"{url}/v1/quality-investment/solve"
        expect(reply).to_contain_text('"objective": 4382.34')


def upload(page, operation, **files):
    block = try_out(page, operation)
    block.locator(".body-param-content-type select").select_option("multipart/form-data")
    for part, path in files.items():
        block.locator(f"tr[data-property-name={part}] input[type=file]").set_input_files(ROOT / path)
    return execute(block)


def test_a_table_can_be_uploaded_with_the_history_left_empty(page):
    reply = upload(page, "batch_fuzzy_unavailability", file="tests/data/erp/excel-german.csv")
    expect(reply).to_contain_text("Käse-250g")


def test_a_table_can_be_uploaded_with_a_history(page):
    reply = upload(page, "batch_reorder_point", file="examples/items.csv", history="examples/sales.csv")
    expect(reply).to_contain_text('"history": {')
    expect(reply).to_contain_text('"failed": 0')
