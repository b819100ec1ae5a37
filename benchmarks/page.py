"""Times the planner's page with long files, in a real browser."""

import sys
import tempfile
from pathlib import Path

from benchmarks.measure import IdleServer, Result, timed
from tests.support import sales as made
from tests.support.browser import BROWSER, Planner, offline_browser
from tests.support.catalogues import long_item_master
from tests.support.processes import job_result

_ROWS, _WEEKS = 50_000, 104
_RECORD_LONGEST_FREEZE = """() => {
    window.longest = 0;
    const note = (list) => { longest = Math.max(longest, ...list.getEntries().map((task) => task.duration)); };
    new PerformanceObserver(note).observe({ type: "longtask" });
}"""
_SORT_AND_SEARCH = """() => {
    const started = performance.now();
    document.querySelector(".sort").click();
    const search = document.querySelector("[type=search]");
    search.value = "pump 4999";
    search.dispatchEvent(new Event("input"));
    document.body.offsetHeight;
    return performance.now() - started;
}"""


def _catalogue():
    """An item master with stock on hand, and its sales."""
    sales = made.wide_table(made.weeks(_WEEKS), made.mixed_catalogue(_ROWS, _WEEKS))
    ids = [line.partition(b",")[0].decode() for line in sales.splitlines()[1:]]
    rows = (f"{name},Supplier {at % 400},10,20%,5,21,{at % 90}\n" for at, name in enumerate(ids))
    headings = "Item,Supplier,Unit Cost,Carrying Rate,Order Cost,Lead Time (days),On Hand\n"
    return {"file": (headings + "".join(rows)).encode(), "history": sales}


def _on_the_page(name, route, uploads, tabs=()):
    with IdleServer() as server, offline_browser() as browser, tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{upload}.csv") for upload in uploads]
        for file, content in zip(files, uploads.values(), strict=True):
            file.write_bytes(content)
        path = f"{route}?async=true&view=report&format=xlsx"
        bare, _ = timed(lambda: job_result(server.client, server.client.post(path, files=uploads)))
        planner = Planner(browser, server.url)
        planner.page.set_default_timeout(600_000)
        planner.page.evaluate(_RECORD_LONGEST_FREEZE)

        def read():
            planner.page.locator(".zone input").set_input_files(files)
            planner.page.wait_for_selector("text=ready to plan")

        seconds = [timed(step)[0] for step in (read, planner.plan, planner.download)]
        for tab in tabs:
            planner.go_to(tab)
        redrawn, longest = planner.page.evaluate(_SORT_AND_SEARCH), planner.page.evaluate("longest")
    detail = (
        "{:.1f} s to check the files, {:.1f} to the plan and {:.1f} to the workbook".format(*seconds)
        + f", against {bare:.1f} s. A sort and a search take {redrawn:.0f} ms; the longest freeze is {longest:.0f} ms"
    )
    return Result(f"Time for {_ROWS:,} {name} on the page ÷ as a job alone", sum(seconds) / bare, detail=detail)


def long_files():
    if not BROWSER:
        print("Skipped: the page needs Chromium", file=sys.stderr)
        return
    yield _on_the_page("rows", "/v1/reorder-point/batch", {"file": long_item_master(_ROWS)})
    yield _on_the_page("items with sales and stock", "/v1/plan", _catalogue(), ("Orders", "Items"))
