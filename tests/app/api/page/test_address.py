"""A plan has an address, and the next run reuses the choices of the last."""

import csv
import re

from playwright.sync_api import expect

from tests.support.page import CARRYING, ITEMS, SAMPLE, plan_in, sheets
from tests.support.processes import ROOT


def test_reload_back_and_forward_each_go_one_step(planner):
    page = planner.page
    planner.open(*SAMPLE)
    planner.plan()
    planner.go_to("Items")
    planner.open_row("G1014")
    story, items, overview = page.get_by_role("dialog"), page.get_by_label("Search the plan"), page.locator(".evidence")
    steps = [story, items, overview, page.get_by_text("30 items ready to plan"), page.locator(".start")]
    for move, shown in ((page.go_back, steps[1:]), (page.go_forward, steps[-2::-1])):
        for step in shown:
            move()
            for _ in range(2):
                expect(step).to_be_visible()
                expect(story).to_have_count(int(step is story))
                page.reload()
    expect(story).to_contain_text("Garden hose 50 m")
    planner.press("Close")
    expect(page).not_to_have_url(re.compile("item="))
    page.go_back()
    expect(overview).to_be_visible()
    assert [method for method, path in planner.calls if "async" in path or method == "DELETE"] == ["POST"]


def test_a_reloaded_plan_can_be_made_again_with_another_target(planner):
    planner.open(*SAMPLE)
    planner.plan()
    planner.page.reload()
    planner.go_to("Stock and service")
    planner.press("Plan for 97.0%")
    expect(planner.page.locator("tr.ours")).to_contain_text("97.0%, this plan")
    planner.go_to("Check them")
    expect(planner.page.get_by_label("Fill rate for the whole catalogue")).to_have_value("97.0")
    for shown in ("97.0%, this plan", "95.0%, this plan"):
        planner.page.go_back()
        expect(planner.page.locator("tr.ours")).to_contain_text(shown)
    planner.open(*SAMPLE)
    expect(planner.page.get_by_label("Fill rate for the whole catalogue")).to_have_value("")


def test_a_link_opens_the_plan_in_another_browser_until_it_is_deleted(planner, visit, server):
    planner.open(*SAMPLE)
    planner.plan()
    planner.go_to("Load and share")
    colleague = visit(server.url, address=planner.page.locator(".address").inner_text().partition("/plan")[2])
    expect(colleague.page.locator(".evidence")).to_contain_text("96.1%")
    assert sheets(colleague.download()) == sheets(planner.download())
    colleague.go_to("Stock and service")
    expect(colleague.page.locator("main")).to_contain_text("does not have the files of this plan")
    expect(colleague.page.get_by_role("button", name="Plan for")).to_have_count(0)

    planner.press("Delete this plan")
    planner.press("Delete it")
    expect(planner.page.locator(".start")).to_be_visible()
    expect(planner.page.get_by_role("region", name="Your latest plans")).to_be_hidden()
    colleague.page.reload()
    expect(colleague.page.locator("main")).to_contain_text("It was cancelled or deleted")


def test_an_address_that_names_nothing_says_so(visit, server):
    for address in ("#plan=0123", "#plan=../models&item=x"):
        expect(visit(server.url, address=address).page.get_by_role("heading")).to_have_text("This plan is not there")
    expect(visit(server.url, address="#files=unknown").page.locator(".start")).to_be_visible()


def test_a_plan_outlives_a_change_to_its_choices_but_is_no_longer_offered_as_theirs(planner):
    planner.open(ITEMS)
    planner.plan()
    planner.page.go_back()
    planner.means("Freight", "Not used")
    expect(planner.page.get_by_role("navigation").get_by_role("link")).to_have_text(["Choose files"])
    planner.page.go_forward()
    expect(planner.page.locator(".results")).to_be_visible()


def test_next_months_run_reuses_every_choice_and_offers_only_the_changes(planner, saved):
    page, (headings, *rows) = planner.page, csv.reader(SAMPLE[0].read_text().splitlines())
    headings = [{"Carrying Rate": "Zy", "Pack Size": "Zx"}.get(one, one) for one in headings]

    def master():
        return saved("\n".join(",".join(row) for row in (headings, *rows)), "items.csv")

    planner.open(master(), SAMPLE[1], SAMPLE[2])
    planner.unfold()
    planner.means("Zx", "Pack size")
    planner.answer(CARRYING, "22")
    page.get_by_label("When stock runs out").select_option(label="The sale is lost")
    page.locator("[data-side=history]").get_by_label("Periods are").select_option("start")
    planner.plan()
    first, choices = plan_in(planner.download()), planner.last_preview
    planner.go_to("Load and share")
    page.get_by_label("System", exact=True).select_option(label="Business Central")
    assert planner.download("Download the import file").count(b"\r\n") == 31

    later = ROOT / "examples/plan/next-month"
    for row in rows:  # The ERP system now holds the plan.
        row[7:9] = (str(first[row[0]][name] or 0) for name in ("Order quantity", "Reorder point"))
    planner.open(master(), SAMPLE[1], saved((later / "sales.csv").read_bytes(), "january.csv"), later / "stock.csv")
    assert "&min_saving=0" in planner.last_preview
    assert planner.last_preview.replace("&min_saving=0", "") == choices
    expect(planner.status).to_have_text("30 items ready to plan.")
    planner.plan()
    planner.go_to("Load and share")
    page.get_by_label("Least saving worth loading").fill("25")
    planner.press("Apply")
    expect(page.locator(".take-away")).to_contain_text(re.compile("keeps? today's policy"))
    changed = {name for name, row in plan_in(planner.download()).items() if row["In the import file"]}
    assert 0 < len(changed) < 30
    planner.go_to("Items")
    expect(page.get_by_role("button", name=f"Changes {len(changed)}")).to_have_attribute("aria-pressed", "true")
    planner.go_to("Load and share")
    heading, *loaded = planner.download("Download the import file").decode().splitlines()
    assert (heading.split(",")[0], {line.split(",")[0] for line in loaded}) == ("No.", changed)


def test_a_warning_that_the_last_plan_was_made_with_is_folded_away_until_it_changes(planner, saved):
    def open_with(status):
        rows = f"Item,Annual Usage,holding_cost,Status\nA,100,1,Active\nB,80,1,{status}\n"
        planner.open(saved(rows))

    open_with("Discontinued")
    expect(planner.status).to_contain_text("1 warning")
    planner.plan()
    open_with("Discontinued")
    expect(planner.page.get_by_text("1 warning as last time")).to_be_visible()
    expect(planner.status).not_to_contain_text("warning")
    open_with("Obsolete")
    expect(planner.status).to_contain_text("1 warning")
