"""The page by keyboard, on a narrow screen, behind a prefix, with a key, and when things go wrong."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from tests.support.catalogues import long_item_master
from tests.support.page import GERMAN, ITEMS, MIXED_LINES, ORDER_COST, SAMPLE, map_german, plan_in, run_command, sheets
from tests.support.processes import Server
from tests.support.proxy import below_prefix
from tests.support.unfinished import server_holding


@pytest.mark.parametrize("width", [1280, 320])
def test_every_step_fits_the_screen_and_passes_axe(visit, server, saved, width):
    planner, held = visit(server.url, width=width), []

    def look():
        for closed in planner.page.locator("details:not([open]) summary").element_handles():
            closed.evaluate("summary => summary.click()")
        planner.settle()
        assert (planner.barriers(), planner.overflow()) == ([], 0)

    look()
    planner.drop(saved(b"%PDF-1.7"))
    expect(planner.page.get_by_role("alert")).to_be_visible()
    look()
    planner.open(GERMAN)
    look()
    map_german(planner)
    look()
    planner.plan()
    look()
    planner.open(*SAMPLE, saved(MIXED_LINES, "lines.csv"))
    look()
    planner.open(*SAMPLE)
    planner.page.get_by_label("Fill rate for the whole catalogue").fill("97")
    planner.plan()
    for tab in ("Overview", "Orders", "Stock and service", "Load and share", "Items"):
        planner.go_to(tab)
        look()
    planner.open_row("G1007")
    look()
    planner.press("Close")
    planner.go_to("Choose files")
    expect(planner.page.get_by_role("region", name="Your latest plans")).to_be_visible()
    look()
    planner.press("try an item master alone")
    planner.page.route("**/batch?*", lambda route: held.append(route), times=1)
    planner.press("Get the plan")
    expect(planner.page.get_by_role("progressbar")).to_be_visible()
    look()
    planner.press("Cancel")
    held[0].abort()
    planner.plan()
    planner.open_row("Pump housing")
    look()


def tab_to(page, target):
    expect(target).to_be_visible()
    for _ in range(120):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            return
    pytest.fail(f"Tab never reaches {target}")


def test_the_keyboard_alone_leads_to_a_plan(planner):
    page, keys = planner.page, planner.page.keyboard

    with page.expect_file_chooser() as chooser:
        tab_to(page, page.get_by_role("button", name="Choose files"))
        keys.press("Enter")
    chooser.value.set_files(GERMAN)
    tab_to(page, page.get_by_label("Meaning of Abgang"))
    keys.type("Dem")
    tab_to(page, page.get_by_label("Unit of Abgang"))
    keys.press("ArrowDown")
    for question, text in (("What do you pay", "5"), ("What does it cost to hold", "20"), (ORDER_COST, "45")):
        tab_to(page, page.get_by_label(question))
        for letter in text:
            keys.type(letter)
            planner.settle()  # a preview that arrives meanwhile must not take the focus
        expect(page.get_by_label(question)).to_have_value(text)
    tab_to(page, page.get_by_role("button", name="Get the plan"))
    keys.press("Enter")
    expect(page.get_by_role("heading", name="Your plan")).to_be_focused()
    tab_to(page, page.get_by_role("button", name="Download the plan workbook"))
    with page.expect_download():
        keys.press("Enter")
    tab_to(page, first := planner.rows.first.get_by_role("button"))
    keys.press("Enter")
    expect(page.get_by_role("dialog")).to_be_visible()
    keys.press("Escape")
    expect(first).to_be_focused()


def test_it_works_behind_a_path_prefix_and_with_a_key(visit, tmp_path):
    key = "schlüssel-7"
    with Server(api_keys=f"{key},another") as server, below_prefix(server.port, "/tools/jointlot") as url:
        planner = visit(url)
        page, alert = planner.page, planner.page.get_by_role("alert")
        page.goto(f"{url}/docs")
        page.get_by_role("link", name="the planner's page").evaluate("link => { location = link.href + '/'; }")
        expect(page).to_have_url(f"{url}/plan")
        expect(alert).to_contain_text("This service needs an API key")
        assert planner.barriers() == []
        planner.drop(shutil.copy(ITEMS, tmp_path))
        for typed, then in (("wrong", "That API key was not accepted"), (key, "8 items ready to plan")):
            planner.settle()
            page.get_by_label("API key").fill(typed)
            planner.press("Use this key")
            expect(page.locator("main")).to_contain_text(then)
        planner.plan()
        workbook = planner.download()
        assert key not in page.content() + str(planner.calls) + page.evaluate("JSON.stringify(localStorage)")
        planner.go_to("Load and share")
        planner.unfold()
        page.get_by_label("As a job").check()
        (made,) = run_command(planner, tmp_path, JOINTLOT_API_KEY=key).values()
        assert sheets(made) == sheets(workbook)
        planner.go_to("Items")
        expect(planner.open_row("004711").locator("img")).to_be_visible()
        colleague = visit(url, address=page.url.removeprefix(f"{url}/plan"))
        colleague.page.get_by_label("API key").fill("another")
        colleague.press("Use this key")
        expect(colleague.page.get_by_role("heading", level=1)).to_have_text("This plan is not there")
        colleague = visit(url, address=page.url.removeprefix(f"{url}/plan"))
        colleague.page.get_by_label("API key").fill(key)
        colleague.press("Use this key")
        expect(colleague.page.get_by_role("dialog")).to_contain_text("Ball bearing")
        assert re.search(rf"{server.url}/plan\b", server.log)


def test_an_outage_costs_no_choice_and_no_run(visit, saved, tmp_path):
    may_end = tmp_path / "may-end"
    with server_holding("P007999", until=may_end, job_lease_seconds=1) as server:
        planner = visit(server.url)
        planner.open(saved(long_item_master(8_000)))
        server.kill()
        planner.means("Freight", "Not used")
        expect(planner.page.get_by_role("alert")).to_contain_text("The service is not answering")
        server.start()
        planner.press("Try again")
        expect(planner.status).to_contain_text("ready to plan")
        assert "?column=Freight:ignore" in planner.calls[-1][1]

        planner.press("Get the plan")
        expect(planner.page.locator(".progress")).to_contain_text("of 8,000 items planned")
        server.kill()
        expect(planner.page.locator(".progress")).to_contain_text("not answering. Still trying")
        may_end.touch()
        server.start()
        expect(planner.page.locator(".results")).to_contain_text("8,000 items planned")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "The file is empty"),
        (b"%PDF-1.7", "is a PDF"),
        (b'{"items": []}', "is JSON"),
        (b"PK\x03\x04cut", "damaged"),
    ],
)
def test_a_refused_file_is_explained_and_the_last_one_kept(planner, saved, content, cause):
    planner.open(GERMAN)
    map_german(planner)
    planner.drop(saved(content), on="body")
    expect(planner.page.get_by_role("alert")).to_contain_text(re.compile(f"“export.csv” cannot be used.*{cause}"))
    planner.plan()
    assert "4711" in plan_in(planner.download())


def test_it_works_where_the_browser_stores_nothing(planner):
    planner.page.add_init_script(
        "for (const name of ['localStorage', 'sessionStorage', 'indexedDB']) "
        "Object.defineProperty(window, name, { get() { throw new DOMException('', 'SecurityError'); } });"
    )
    planner.page.reload()
    planner.open(GERMAN)
    map_german(planner)
    planner.plan()
    assert len(planner.ids()) == 4
    planner.page.reload()
    expect(planner.rows).to_have_count(4)


def test_a_run_waits_for_a_service_that_is_still_compiling(planner):
    problem = {"errors": [{"field": "request", "message": "The solvers are still compiling: try again soon"}]}
    planner.page.route("**/readyz", lambda route: route.fulfill(status=503, json=problem), times=1)
    planner.press("try an item master alone")
    held = []
    planner.page.route("**/batch?*async=true*", lambda route: held.append(route), times=1)
    planner.press("Get the plan")
    expect(planner.page.locator(".progress")).to_contain_text("The service is starting")
    while not held:
        planner.page.wait_for_timeout(20)
    held[0].continue_()
    expect(planner.page.locator(".results")).to_contain_text("36 items planned")


def test_the_keyboard_alone_leads_to_a_suppliers_order_and_to_another_target(planner):
    def choose(target):
        tab_to(planner.page, target)
        planner.page.keyboard.press("Enter")

    page = planner.page
    choose(page.get_by_role("button", name="Try the sample"))
    choose(page.get_by_role("button", name="Get the plan"))
    choose(page.get_by_role("link", name="Orders 9"))
    with page.expect_download():
        choose(page.get_by_role("button", name="Download this order from Pump supplier"))
    choose(page.get_by_role("link", name="Stock and service"))
    choose(page.get_by_role("button", name="Plan for 98.0%"))
    expect(page.locator("tr.ours")).to_contain_text("98.0%, this plan")
