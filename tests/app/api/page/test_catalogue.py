"""The plan of a whole catalogue on the page: its evidence, its orders, its curve and an item's story."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.page import SAMPLE, figure, plan_in, program_names, rows_in, sheets, table_on


@pytest.fixture
def planned(planner):
    planner.press("Try the sample")
    planner.plan()
    return planner


def test_the_samples_files_become_an_order_list_in_three_actions(planner, server):
    planner.drop(*SAMPLE)
    planner.press("Get the plan")
    orders = rows_in(planner.download("Download the order list"), "orders")

    uploads = dict(
        zip(("file", "history", "stock", "open_orders"), (path.read_bytes() for path in SAMPLE), strict=True)
    )
    results = server.client.post("/v1/plan", files=uploads).json()["results"]
    due = {one["id"]: one["order"]["quantity"] for one in results if one["order"]["quantity"]}
    assert {row["Item"]: row["Quantity"] for row in orders if row["Quantity"]} == due != {}
    documented = server.client.get("/openapi.json").json()["paths"]
    routes = re.compile("|".join(re.sub(r"{\w+}", "[^/]+", path) for path in documented) + r"|/plan(/.*)?")
    assert [path for _, path in planner.calls if not routes.fullmatch(path.partition("?")[0])] == []


def test_the_screens_figures_are_the_workbooks(planned):
    page, workbook = planned.page, planned.download()
    overview = [row[:4] for row in sheets(workbook)["overview"]]

    def row_of(name, place=0):
        return [row[1:] for row in overview if row[0] == name][place]

    evidence = table_on(page, "What each policy reached")
    assert [name for name, *_ in evidence] == ["This plan", "Today's policy", "Plans from the mean"]
    for name, *cells in evidence:
        stock, served, cost = row_of(name)
        assert cells == [f"{served:.1%}", f"{stock:,.0f}", f"{cost:,.0f}"]
    expect(page.locator(".evidence dd").nth(1)).to_have_text(f"{row_of('Promised')[1]:.1%}")
    for name, saving, _ in table_on(page, "Where the saving comes from"):
        assert saving == f"{sum(row_of(name)[:2]):,.0f}"

    planned.go_to("Stock and service")
    points = {name.partition(", ")[2]: cells for name, *cells in table_on(page, "Stock and cost at each fill rate")}
    for mark, name in (("this plan", "This plan"), ("today", "Today's policy")):
        assert points[mark] == [f"{row_of(name, 1)[at]:,.0f}" for at in (0, 2)]

    planned.go_to("Orders")
    lines = [(name, figure(count), figure(value)) for name, count, value, *_ in table_on(page, "Orders:")]
    assert lines == [(row["Item"], row["Quantity"], round(row["Value"])) for row in rows_in(workbook, "orders")]
    plan = plan_in(workbook)
    excess = {name: figure(value) for name, _, value, *_ in table_on(page, "Excess stock, item by item")}
    assert excess == {name: round(row["Excess value"]) for name, row in plan.items() if row["Excess value"]}

    planned.go_to("Items")
    titles = [title.strip("\N{NO-BREAK SPACE}↓") for title in page.locator(".data thead th").all_inner_texts()]
    for name, *cells in table_on(page, "The plan, item by item"):
        for title, cell in zip(titles[1:], cells, strict=True):
            scale, rounding = (100, 0.06) if title == "Fill rate" else (1, 0.51)
            assert figure(cell) == pytest.approx(scale * plan[name][title], abs=rounding)


def test_a_suppliers_order_has_its_lines_and_nothing_of_the_buyers_stock(planned):
    planned.go_to("Orders")
    lines = table_on(planned.page, "Orders: Hose supplier")
    order = planned.download("Download this order from Hose supplier")
    rows = rows_in(order, "order")
    assert [*rows[0]] == ["Supplier", "Item", "Description", "Quantity", "Value", "Arrival"]
    assert [(row["Item"], row["Quantity"]) for row in rows] == [
        (name, figure(count)) for name, count, *_ in lines if count != "0"
    ]
    assert "Tool supplier" not in str(sheets(order))


def test_a_point_of_the_curve_or_a_budget_plans_again(planned):
    page, ours = planned.page, planned.page.locator("tr.ours")
    planned.go_to("Stock and service")
    expect(page.locator(".curve .mark")).to_have_text(["Today", "This plan"])
    offered = {name: figure(stock) for name, stock, _ in table_on(page, "Stock and cost at each fill rate")}
    page.locator(".curve .point", has_text="99.0%").click()
    expect(ours).to_contain_text("99.0%, this plan")
    assert figure(ours.locator("td").first.inner_text()) == pytest.approx(offered["99.0%"], rel=0.02)
    page.get_by_label("Fill rate for the whole catalogue").fill("")
    page.get_by_label("Stock budget").fill("22 000")
    planned.press("Plan again")
    expect(page.get_by_role("region", name="Who pays")).to_contain_text("target is stock worth at most 22,000.")
    assert 21_000 < figure(ours.locator("td").first.inner_text()) <= 22_000
    page.go_back()
    expect(ours).to_contain_text("99.0%, this plan")


def test_an_items_story_has_its_order_its_replay_its_costs_and_the_effect_of_a_wrong_input(planned, server):
    planned.go_to("Orders")
    planned.press("G1007")
    planned.page.wait_for_selector("dialog")
    planned.settle()
    shown = planned.page.get_by_role("dialog")
    result = server.client.get(next(path for _, path in planned.calls if path.endswith("/items/1"))).json()
    expect(shown).to_contain_text(f"Order {result['order']['quantity']:g} today")
    expect(shown).to_contain_text(f"such plans served {result['replay']['fill_rate']:.1%}")
    assert shown.get_by_alt_text("Its demand, its forecast").evaluate("image => image.naturalWidth") > 0
    assert figure(table_on(shown, "Costs by part")[-1][3]) == round(result["current"]["saving"])
    expect(shown.get_by_role("row", name=re.compile("^Lead time"))).to_contain_text(
        re.compile("serves.*Fill rate falls to")
    )


def test_no_program_name_and_no_markup_gets_through_a_plan_with_faults(planner, saved):
    tag = "<img src=x onerror=alert(1)>"
    items = SAMPLE[0].read_text().replace("Hose supplier", tag).replace(",24,21,4,", ",24,-21,4,")
    items = items.replace("Target Fill Rate", "Target Fill Rate,Freight,Min Order Value").replace(
        "95%\n", "95%,40,900\n"
    )
    orders = SAMPLE[3].read_text().replace("2026-01-07", "2025-01-07") + "PO-1,=Nothing,5,2026-01-07\n"
    planner.open(saved(items, "items.csv"), SAMPLE[1], SAMPLE[2], saved(orders, "orders.csv"))
    planner.page.get_by_label("Fill rate for the whole catalogue").fill("96")
    planner.settle()
    planner.unfold()
    texts = [planner.page.locator("main").inner_text()]
    planner.plan()
    for tab in ("Overview", "Orders", "Stock and service", "Items"):
        planner.go_to(tab)
        planner.unfold()
        texts.append(planner.page.locator("main").inner_text())
        assert planner.page.locator("main img").count() == 0
    assert tag in texts[1]
    texts.append(planner.open_row("G1007").inner_text())
    planner.press("Close")
    texts += [str(sheets(planner.download(name))) for name in ("Download the plan workbook", "Download the order list")]
    assert "Lead time (-21) cannot be negative" in texts[-1]
    assert program_names("\n".join(texts)) == []
