"""Every remedy that the page can offer is followed in a browser, and ends in a plan."""

import datetime
import json
import re
import tomllib

import pytest
from playwright.sync_api import expect

from jointlot.core.messages.registry import registry
from tests.support.page import program_names
from tests.support.processes import ROOT

CASES = tomllib.loads((ROOT / "tests/data/remedies.toml").read_text("utf-8"))
UPLOADS = ("file", "history", "in_stock", "stock", "open_orders", "prices", "receipts")
NEVER_ON_THE_PAGE = {
    "It sends the right format and view, and runs as a job": """
        agreement_out_of_time api_key_wrong chart_needs_svg comparisons_out_of_time deadline_advice_long_work
        deadline_advice_solve item_needs_svg job_has_no_charts output_extension_unknown search_out_of_time
        solve_chart_buyer_needs_agreement solve_chart_needs_svg supplier_needs_orders view_needs_reorder_point
        view_needs_table_format""",
    "It names every sheet itself": "history_sheet_open sheet_not_read sheets_not_chosen sheets_read",
    "It calls neither estimate nor the forecast": """
        dates_taken_as_single_days estimated_growth_is_large growth_needs_positive_demand horizon_too_long
        retailer_period_twice""",
    "It has its own words for the warnings in an import file's headers": """
        fractional_quantity left_out_for_repeat left_out_of_csv odoo_units_needed odoo_version_missing place_missing
        safety_stock_raised""",
    "It offers no such rule for an item master": "line_rule_needs_lines",
}
FOLLOWED_ELSEWHERE = {
    "date_order": "It is a part of date_order_open and dates_assumed",
    "history_too_large": "It needs millions of figures. Its remedy is that of period_length_unknown",
    "line_factor_mark_open": "It needs thousands of lines. Its remedies are those of decimal_mark_open",
    "import_needs_ids": "Its remedy is that of no_id_column",
}


def test_every_message_with_a_remedy_has_a_case():
    with_remedy = {name for name, entry in registry().items() if re.search(r"<[~+]?[\w{}]+=", entry.template)}
    excused = {*" ".join(NEVER_ON_THE_PAGE.values()).split(), *FOLLOWED_ELSEWHERE}
    assert excused <= with_remedy
    assert with_remedy - excused <= CASES.keys() <= registry().keys() - excused


def words_of(name):
    """The longest run of a message's own words."""
    pieces = re.split(r"<[^<>]*>|`[^`]+`|'?\{[^{}]*\}'?", registry()[name].template)
    return re.sub(",? as (in|with)$", "", max(pieces, key=len).strip())


def with_dates(text):
    today = datetime.date.today()
    for offset, name in enumerate(("TWO_MONTHS_AGO", "LAST_MONTH", "THIS_MONTH", "NEXT_MONTH"), -2):
        year, month = divmod(12 * today.year + today.month - 1 + offset, 12)
        text = text.replace(name, f"{year}-{month + 1:02}")
    return text.replace("THIS_YEAR", str(today.year))


def remembered(client, case, paths):
    """The choices that the case starts with, as the browser stores them."""
    stored = {}
    for side, path in paths.items():
        match = client.post("/v1/models/match", content=path.read_bytes()).json()
        headings = [column["heading"] for column in match["columns"]]
        has_periods = any(column.get("is_period") for column in match["columns"])
        own = {"model": case["method"], "options": [], "choices": [], "sides": [[path.name * has_periods, side]]}
        if side == next(iter(paths)):
            columns = [[source, {"field": field, "unit": unit}] for source, field, unit in case.get("chosen", ())]
            scope = "history" if side == "history" else "reorder-point" if own["model"] == "plan" else own["model"]
            own["choices"] = [[scope, columns, [], case.get("rules", [])]]
            own |= {name: [*case.get(name, {}).items()] for name in ("options", "settings")}
        stored[f"jointlot choices 1 {json.dumps(sorted(headings), separators=(',', ':'), ensure_ascii=False)}"] = own
    return stored


def use_the_control(planner, case):
    page = planner.page
    for heading, meaning in case.get("means", {}).items():
        planner.unfold()
        page.get_by_label(f"Meaning of {heading}", exact=True).last.select_option(label=meaning)
    if "enter" in case:
        control = page.locator(":focus")
        if control.evaluate("one => one.tagName") == "SELECT":
            control.select_option(label=case["enter"])
        else:
            control.fill(case["enter"])
            control.blur()
    if "factor" in case:
        page.locator(".values input:visible").fill(case["factor"])
    if "product" in case:
        planner.multiply(*case["product"])
    for heading, value in case.get("lines", {}).items():
        planner.unfold()
        page.get_by_label("The lines where").select_option(heading)
        page.get_by_label("Is, or starts with").fill(value)
        page.get_by_label("Action").select_option("drop")
        planner.press("Add the rule")


def answer_the_rest(planner):
    """Answer what the page still asks for, as a planner would. No other remedy is used."""
    planner.settle()
    for _ in range(20):
        planner.unfold()
        if (unit := planner.page.locator(".columns select[aria-invalid=true]")).count():
            unit.first.select_option(index=1)
        elif (needed := planner.page.locator(".needed input")).count():
            needed.first.fill("20")
        else:
            return
        planner.settle()


def message_on(planner, name, case):
    if "at" in case:
        answer_the_rest(planner)
        planner.press("Get the plan")
        planner.page.wait_for_selector(".results, [role=alert]")
    if case.get("at") == "item":
        planner.go_to("Items")
        planner.open_row("A")
    planner.unfold()
    within = planner.page.locator("dialog" if case.get("at") == "item" else "main")
    return within.locator("p, .notice li").filter(has_text=words_of(name)).first


@pytest.mark.parametrize("name", CASES)
def test_a_remedy_ends_in_a_plan(visit, server, saved, name):
    case = CASES[name]
    paths = {
        side: saved(with_dates(case[side]).encode(case.get("encoding", "utf-8")), f"{side}.csv")
        for side in UPLOADS
        if side in case
    }
    stored, place, count = remembered(server.client, case, paths), 0, 1
    while place < count:
        planner = visit(server.url)
        planner.remember(stored)
        planner.open(*paths.values())
        if case.get("asked"):
            expect(planner.status).to_contain_text("missing")
        else:
            message = message_on(planner, name, case)
            assert message.count(), planner.page.locator("main").inner_text()
            count, said = message.get_by_role("button").count(), message.inner_text()
            assert (count > 0, program_names(said, case), "another setting" in said) == (True, [], False), said
            button, asked = message.get_by_role("button").nth(place), planner.last_preview
            is_example = not button.evaluate("one => one.previousSibling?.textContent.endsWith('the setting ')")
            button.click()
            planner.page.wait_for_selector(".check")
            planner.settle()
            if is_example:
                expect(planner.page.locator("[data-control]:focus")).to_be_visible()
                assert planner.last_preview == asked
                use_the_control(planner, case)
            else:
                assert planner.last_preview != asked
        answer_the_rest(planner)
        assert re.search("ready to plan|found", planner.status.inner_text()), planner.page.locator("main").inner_text()
        planner.plan()
        expect(planner.page.locator(".title")).to_contain_text(re.compile(r"\b[1-9]\d* \w+ planned"))
        planner.page.close()
        place += 1
