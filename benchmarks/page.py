"""Times the planner's page with a long file, in a real browser."""

import sys
import tempfile
from pathlib import Path

from benchmarks.measure import IdleServer, Result, timed
from tests.support.browser import BROWSER, Planner, offline_browser
from tests.support.catalogues import long_item_master
from tests.support.processes import job_result

_ROWS = 50_000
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


def long_file():
    if not BROWSER:
        print("Skipped: the page needs Chromium", file=sys.stderr)
        return
    with IdleServer() as server, offline_browser() as browser, tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "parts.csv")).write_bytes(content := long_item_master(_ROWS))
        path = "/v1/reorder-point/batch?async=true&view=plan&format=xlsx"
        bare, _ = timed(lambda: job_result(server.client, server.client.post(path, content=content)))
        planner = Planner(browser, server.url)
        planner.page.set_default_timeout(600_000)
        planner.page.evaluate(_RECORD_LONGEST_FREEZE)

        def read():
            planner.page.locator(".major input").set_input_files(file)
            planner.page.wait_for_selector("text=ready to plan")

        seconds = [timed(step)[0] for step in (read, planner.plan, planner.download)]
        redrawn, longest = planner.page.evaluate(_SORT_AND_SEARCH), planner.page.evaluate("longest")
    detail = (
        "{:.1f} s to show the columns, {:.1f} to the table and {:.1f} to the workbook".format(*seconds)
        + f", against {bare:.1f} s. A sort and a search take {redrawn:.0f} ms; the longest freeze is {longest:.0f} ms"
    )
    yield Result(f"Time for {_ROWS:,} rows on the page ÷ as a job alone", sum(seconds) / bare, detail=detail)
