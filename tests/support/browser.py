"""A real browser that can reach nothing but loopback, and a planner who works the page in it."""

import base64
import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.processes import PATIENCE_SECONDS, ROOT

# The headless shell comes first. It has the same engine, but builds no browser window around each new profile.
_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
BROWSER = next(filter(None, map(shutil.which, _NAMES)), None)
AXE = ROOT / "node_modules/axe-core/axe.min.js"
_PATIENCE_MS = 1000 * PATIENCE_SECONDS
_OFFLINE = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
    "--disable-background-networking",
]
_TRANSFER = """files => {
    const transfer = new DataTransfer();
    for (const [name, bytes] of files) {
        transfer.items.add(new File([Uint8Array.from(atob(bytes), (byte) => byte.charCodeAt(0))], name));
    }
    return transfer;
}"""


def require(found, what):
    if not found and not os.environ.get("CI"):
        pytest.skip(f"{what} is not installed")


@contextmanager
def offline_browser():
    require(BROWSER, "Chromium")
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=_OFFLINE)


def new_page(browser, **options):
    page = browser.new_page(**options)
    page.set_default_timeout(_PATIENCE_MS)
    return page


class Planner:
    """`faults` gathers what must never happen: an error in a script, a breach of the policy, a call elsewhere."""

    def __init__(self, browser, url, width=1280, height=860, address="", **options):
        self.url, self.faults, self.calls = url, [], []
        self.page = page = new_page(browser, viewport={"width": width, "height": height}, **options)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Failed to load resource" in line.text or self.faults.append(line.text))
        page.on("request", self._called)
        page.goto(f"{url}/plan{address}")
        page.wait_for_selector("h1")

    def _called(self, request):
        if request.url.startswith(f"{self.url}/"):
            self.calls.append((request.method, request.url.removeprefix(self.url)))
        elif not request.url.startswith("blob:"):
            self.faults.append(request.url)

    def drop(self, *paths, on="body"):
        files = [[Path(path).name, base64.b64encode(Path(path).read_bytes()).decode()] for path in paths]
        self.page.dispatch_event(on, "drop", {"dataTransfer": self.page.evaluate_handle(_TRANSFER, files)})

    def settle(self):
        expect(self.page.locator(".working:not(:empty)")).to_have_count(0)

    def open(self, *paths):
        """Start afresh with these files."""
        if self.page.locator(".start").count() == 0:
            self.go_to("Choose files")
        self.drop(*paths)
        self.page.wait_for_selector(".check")
        self.settle()

    def add(self, *paths):
        self.drop(*paths)
        self.page.get_by_role("heading", name=Path(paths[-1]).name).first.wait_for()
        self.settle()

    def unfold(self):
        """Open every section that is folded."""
        self.page.locator("details").evaluate_all("all => all.forEach((one) => { one.open = true; })")

    def press(self, name):
        self.page.locator("main, dialog").get_by_role("button", name=name, exact=True).click()

    def go_to(self, step):
        """Follow the link to a step, or to a tab of the plan."""
        self.page.get_by_role("navigation").get_by_role("link", name=step).click()
        expect(self.page.locator("[aria-current=step], [aria-current=page]").filter(has_text=step)).to_be_visible()

    def means(self, heading, meaning, unit=None):
        self.page.get_by_label(f"Meaning of {heading}", exact=True).select_option(label=meaning)
        if unit:
            self.page.get_by_label(f"Unit of {heading}", exact=True).select_option(label=unit)

    def multiply(self, product, meaning, unit):
        self.unfold()
        self.page.get_by_label("Columns and numbers to multiply").fill(product)
        self.page.get_by_label("They give").select_option(label=meaning)
        self.page.get_by_label("The result is in").select_option(label=unit)
        self.press("Work it out")

    def remember(self, stored):
        """Put these values into the browser's local storage."""
        store = "all => { for (const key in all) localStorage.setItem(key, JSON.stringify(all[key])); }"
        self.page.evaluate(store, stored)

    @property
    def last_preview(self):
        return next(path for _, path in reversed(self.calls) if "/preview" in path)

    def holds(self, name, kind):
        self.page.get_by_label(f"What {name} holds").select_option(label=kind)
        self.settle()

    def kinds(self):
        """What each file or sheet is taken for."""
        return self.page.locator(".file-head select option:checked").all_inner_texts()

    def answer(self, question, text):
        self.page.get_by_label(question).fill(text)

    def read_as(self, heading):
        return self.page.locator("tr", has=self.page.get_by_label(f"Meaning of {heading}", exact=True)).locator(
            ".value"
        )

    def plan(self):
        self.press("Get the plan")
        self.page.wait_for_selector(".results")

    @property
    def status(self):
        return self.page.locator(".action-bar p")

    @property
    def rows(self):
        return self.page.locator(".results tbody tr")

    def ids(self):
        return self.rows.locator("th button").all_inner_texts()

    def open_row(self, name):
        self.page.get_by_label("Search the plan").fill(name)
        self.rows.locator("th button").first.click()
        self.page.wait_for_selector("dialog")
        self.settle()
        return self.page.get_by_role("dialog")

    def download(self, name="Download the plan workbook"):
        with self.page.expect_download() as saved:
            self.press(name)
        return saved.value.path().read_bytes()

    def barriers(self):
        """All that axe-core finds, however slight."""
        require(AXE.exists(), "axe-core (npm ci)")
        self.page.evaluate(AXE.read_text())
        found = self.page.evaluate("axe.run()")["violations"]
        return [(one["id"], one["impact"], [node["html"] for node in one["nodes"]]) for one in found]

    def overflow(self):
        """By how many pixels the page or its dialog is wider than the screen."""
        whole = self.page.locator("html, dialog")
        return max(whole.evaluate_all("all => all.map((one) => one.scrollWidth - one.clientWidth)"))
