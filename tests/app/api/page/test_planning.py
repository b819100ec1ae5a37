"""From the choices to the plan, and what is taken away."""

import math
import re
import shutil

import pytest
from playwright.sync_api import expect

from jointlot.models.registry import MODELS
from tests.support.catalogues import long_item_master
from tests.support.page import (
    GERMAN,
    ITEMS,
    PARTS,
    SALES,
    figure,
    map_german,
    plan_in,
    program_names,
    rows_in,
    run_command,
    sheets,
    table_on,
)
from tests.support.processes import wait_until
from tests.support.unfinished import server_holding


def test_a_batchs_totals_and_order_are_those_of_the_api(planner, server):
    planner.open(PARTS)
    planner.page.get_by_label("Method", exact=True).select_option("reorder-point")
    planner.press("Get the plan")
    plan = plan_in(planner.download())
    assert (len(plan), plan["0010000"]["Order quantity"]) == (300, 29800)

    whole = server.client.post("/v1/reorder-point/batch", content=PARTS.read_bytes()).json()
    compared = [one for one in whole["results"] if "current" in one]
    saving, stock, _ = planner.page.locator(".tile").all_inner_texts()
    assert f"{whole['summary']['saving_by_party']['buyer']:,.0f}" in saving
    assert re.findall(r"\d[\d,]{4,}", stock) == [
        f"{sum(one['current']['metrics']['stock_value'] for one in compared):,.0f}",
        f"{sum(one['metrics']['stock_value'] for one in compared):,.0f}",
    ]
    assert planner.ids() == [one["id"] for one in sorted(compared, key=lambda one: -one["current"]["saving"])[:25]]

    documented = server.client.get("/openapi.json").json()["paths"]
    routes = re.compile("|".join(re.sub(r"{\w+}", "[^/]+", path) for path in documented) + r"|/plan(/.*)?")
    assert [path for _, path in planner.calls if not routes.fullmatch(path.partition("?")[0])] == []


def test_a_long_table_is_sorted_searched_and_paged(planner, saved):
    planner.open(saved(long_item_master(5_100) + b"BAD,Broken row,,,many\r\n"))
    expect(planner.page.get_by_role("region", name="Worth a look")).to_contain_text("Row 5102")
    planner.plan()
    planner.press("Item")
    assert planner.ids()[:2] == ["BAD", "P000000"]
    planner.press("Next")
    assert planner.ids()[0] == "P000024"
    planner.press("Item")
    assert planner.ids()[0] == "P005099"
    planner.page.get_by_label("Search the plan").fill("BEARING p00504")
    assert planner.ids() == [f"P00504{last}" for last in range(4, -1, -1)]
    planner.press("See why, and what to do")
    expect(planner.rows).to_have_text([re.compile("BAD.*Row 5102, column “Monthly Usage”: “many” is not a number")])
    planner.page.get_by_role("button", name="All 5,101").click()
    shown = planner.open_row("P005003")
    expect(shown.get_by_role("heading", level=1)).to_have_text("P005003")
    chart = next(path for _, path in planner.calls if path.endswith("/request"))
    assert chart.endswith("/items/5004/request")


def test_a_row_opens_its_charts_the_cost_of_a_wrong_input_and_its_agreement(planner, server):
    planner.press("try an item master alone")
    planner.plan()
    shown = planner.open_row("Pump housing")
    for chart in shown.locator("img").all():
        expect(chart).to_have_js_property("naturalWidth", 1056)
    assert shown.locator("img").count() == 2
    request = server.client.get(next(path for _, path in planner.calls if path.endswith("/request"))).json()
    moved = {"vary": [{"parameter": "demand_rate", "changes": [-0.2, 0.2]}], "compare": True}
    study = server.client.post("/v1/reorder-point/sensitivity", json=request | moved).json()
    lower, higher = study["points"]
    served = int(1000 * higher["kept"]["metrics"]["service_level"]) / 10
    expect(shown.get_by_role("row", name=re.compile("^Demand"))).to_have_text(
        f"Demand{lower['kept']['objective'] - lower['objective']:,.0f}"
        f"serves {lower['kept']['metrics']['fill_rate']:.1%}"
        f"Service level falls to {served:g}%"
    )
    expect(shown.get_by_role("region", name="The agreement")).to_contain_text(
        f"saves {study['base']['agreement']['saving']:,.0f} a year"
    )
    planner.press("Close")
    expect(planner.open_row("Ball bearing")).not_to_contain_text("The agreement")


@pytest.mark.parametrize("name", MODELS)
def test_every_models_template_is_recognised_planned_and_opened(planner, server, saved, name):
    charts = []
    planner.page.on("request", lambda call: "format=svg" in call.url and charts.append((call.url, call.post_data)))
    planner.open(saved(server.client.get(f"/v1/{name}/template").content))
    expect(planner.page.get_by_label("Method", exact=True)).to_have_value(name)
    planner.plan()
    shown = planner.open_row("")
    expect(shown.get_by_role("alert")).to_have_count(0)
    expect(shown.locator("img").first).to_be_visible()
    inputs = shown.get_by_role("table", name="The cost of each wrong input").get_by_role("rowheader").all_inner_texts()
    assert len(set(inputs)) == len(inputs) > 2
    assert [words for words in inputs if not re.fullmatch(r"[A-Z][a-z',: ]{3,}", words)] == []
    planner.unfold()
    expect(shown.get_by_alt_text("How the result moves")).to_be_visible()
    planner.settle()
    template = server.client.get(f"/v1/{name}/template").text
    assert program_names(planner.page.locator("body").inner_text(), template) == []
    planner.press("Close")
    assert program_names(str(sheets(planner.download())), template) == []
    drawn = "".join(server.client.post(url, content=body).text for url, body in charts)
    words = " ".join(re.findall(r"<text[^>]*>([^<]*)", drawn))
    assert ("as each input moves" in words, program_names(words)) == (True, [])


def test_a_model_that_the_page_has_never_seen_needs_no_change(planner, server, saved):
    def renamed(route):
        reply = route.fetch(url=route.request.url.replace("novel", "multi-buyer"))
        route.fulfill(response=reply, body=reply.body().replace(b"multi-buyer", b"novel").replace(b"Several b", b"B"))

    planner.page.route(re.compile(r"/v1/models$|/v1/jobs/\w+$"), renamed)
    planner.page.route(
        re.compile("/v1/novel/"), lambda route: route.continue_(url=route.request.url.replace("novel", "multi-buyer"))
    )
    planner.page.reload()
    planner.open(saved(server.client.get("/v1/multi-buyer/template").content))
    planner.page.get_by_label("Method", exact=True).select_option("novel")
    planner.plan()
    expect(planner.page.locator(".results")).to_contain_text("planned · Buyers")


@pytest.mark.parametrize("as_job", [False, True])
def test_the_command_gives_the_same_plan(planner, tmp_path, as_job):
    planner.open(shutil.copy(GERMAN, tmp_path))
    map_german(planner)
    planner.plan()
    planner.go_to("Load and share")
    planner.unfold()
    planner.page.get_by_label("As a job").set_checked(as_job)
    assert sheets(run_command(planner, tmp_path)["reorder-point-report.xlsx"]) == sheets(planner.download())


def test_an_import_file_has_its_plant_and_says_what_it_leaves_out(planner, tmp_path):
    planner.open(shutil.copy(ITEMS, tmp_path), shutil.copy(SALES, tmp_path))
    planner.page.get_by_label("Method", exact=True).select_option("reorder-point")
    planner.plan()
    planner.go_to("Load and share")
    planner.unfold()
    imported = planner.download("Download the import file")
    assert re.search(rb",Plant\r\n004711,FX,2000,[\d.,]+,1000\r\n", imported)
    expect(planner.page.locator(".take-away")).to_contain_text("1 item is not in it")
    planner.page.get_by_label("The command writes").select_option("erp")
    made = run_command(planner, tmp_path)
    assert made["reorder-point-sap.csv"] == imported
    assert b"x-items-left-out: 1" in made["reorder-point-sap.csv.headers"].lower()

    planner.page.get_by_label("System", exact=True).select_option(label="Odoo")
    planner.page.get_by_label("Column with the plant").select_option(label="None")
    assert planner.download("Download the import file").startswith(b"product_id,product_min_qty,product_max_qty\r\n")
    expect(planner.page.locator(".take-away")).to_contain_text("also needs a column “location_id”")


@pytest.mark.parametrize(
    "name", ['it\'s $(touch a); `touch b`,c;type=x "q" \\ [1-2].csv', "-", "reorder-point-report.xlsx"]
)
def test_a_users_text_stays_text_in_the_page_and_in_the_command(planner, saved, tmp_path, name):
    tag, heading = "<img src=x onerror=alert(1)>", "'; touch c; $(touch d) & {a,b} #% <b>"
    rows = f'id,"{heading}",Description,holding_cost,ordering_cost\n{tag},1000,<script>alert(2)</script>,2,45\n'
    planner.open(saved(f"{rows}__proto__,{tag},,2,45\n", name))
    planner.means(heading, "Demand", "units a year")
    expect(planner.page.get_by_role("region", name="Worth a look")).to_contain_text(tag)
    planner.plan()
    assert planner.ids() == [tag, "__proto__"]
    workbook = planner.download()
    planner.go_to("Load and share")
    (made,) = run_command(planner, tmp_path).values()
    assert sheets(made) == sheets(workbook)
    planner.go_to("Items")
    expect(planner.open_row("onerror").get_by_role("heading", level=1)).to_have_text(tag)
    assert planner.page.locator("main :is(img, script, b), dialog :is(img:not(.chart), script, b)").count() == 0


def test_a_run_shows_its_progress_survives_a_reload_and_can_be_cancelled(visit, saved, tmp_path):
    with server_holding("P019999", until=tmp_path / "never") as server:
        planner = visit(server.url)
        planner.open(saved(long_item_master(20_000)))
        planner.press("Get the plan")
        expect(planner.page.locator(".progress")).to_contain_text(re.compile(r"[1-9][\d,]* of 20,000 items planned"))
        assert 0 < planner.page.get_by_role("progressbar").evaluate("bar => bar.value") < 1
        planner.page.reload()
        expect(planner.page.locator(".progress")).to_contain_text("of 20,000 items planned")
        planner.press("Cancel")
        expect(planner.status).to_contain_text("20,000 items ready to plan")
        job = next(path for _, path in planner.calls if path.startswith("/v1/jobs/"))
        wait_until(lambda: server.client.get(job).json()["state"] == "cancelled")
        planner.page.go_back()
        expect(planner.page.locator(".start")).to_be_visible()


def test_currencies_are_not_added_up(planner, saved):
    planner.open(saved("id,demand_rate,unit_price,carrying_rate,Currency\nA,10,5,0.2,EUR\nB,10,900,0.2,JPY\n"))
    planner.plan()
    expect(planner.page.locator(".results")).to_contain_text("no totals, since the file has several currencies")
    expect(planner.page.locator(".tile")).to_have_count(0)


def test_a_limit_that_is_broken_today_is_named_in_words(planner, saved):
    planner.open(saved("id,demand_rate,holding_cost,ordering_cost,MOQ,Current Order Qty\nA,1000,2,45,900,200\n"))
    planner.plan()
    # 1000 * 45 / Q + Q a year is 950 at 900, and 425 at 200.
    expect(planner.page.locator(".totals")).to_contain_text("taken off the saving: 525 in all")
    expect(planner.open_row("A")).to_contain_text("breaks a limit: order quantity (200) is below the minimum of 900.")


def test_a_suppliers_wrong_inputs_show_the_service_that_is_lost(planner):
    planner.open(ITEMS)
    planner.page.get_by_label("Method", exact=True).select_option("joint-replenishment")
    planner.answer("In what steps can deliveries be timed", "7")
    planner.plan()
    assert {
        row["Days between orders"] % 7 for row in plan_in(planner.download()).values() if row["Days between orders"]
    } == {0}
    expect(planner.open_row("Fastener")).to_contain_text("Service level falls to")


def test_the_samples_top_row_says_where_its_saving_comes_from(planner, server):
    planner.press("try an item master alone")
    planner.plan()
    shown = planner.open_row("")
    result = server.client.get(next(path for _, path in planner.calls if re.search(r"/items/\d+$", path))).json()
    today, plan = result["current"]["breakdown"]["buyer"], result["breakdown"]["buyer"]
    rows = {
        name: [*map(figure, cells[:3])] for name, *cells in table_on(shown, re.compile("Costs by part|Buyer's costs"))
    }
    for label, part in {"Purchases": "purchases", "Holding stock": "holding", "In all a year": "total"}.items():
        assert rows[label] == pytest.approx([today[part], plan[part], today[part] - plan[part]], abs=0.5)
    assert rows["Purchases"][2] > 0 > rows["Holding stock"][2]


def test_cost_a_year_includes_the_purchases_of_an_item_with_a_vendor(planner, saved):
    rows = "Item,Annual Usage,Unit Cost,Carrying Rate,Order Cost,"
    rows += "Vendor.Production Rate (yearly),Vendor.Setup Cost,Vendor.Holding Cost\n"
    planner.open(saved(rows + "A,1000,10,20%,50,,,\nB,1000,10,20%,50,4000,300,1\n"))
    planner.plan()
    costs = {cells[0]: figure(cells[-1]) for cells in table_on(planner.page, "The plan, item by item")}
    assert 10_000 + math.sqrt(2 * 1000 * 50 * 2) < costs["A"] <= costs["B"] < 11_000
    assert {name: round(row["Cost a year"]) for name, row in plan_in(planner.download()).items()} == costs


@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if model.paper])
def test_a_papers_model_shows_every_decision_beside_todays(planner, server, saved, name):
    planner.open(saved(server.client.get(f"/v1/{name}/template").content))
    planner.plan()
    shown = planner.open_row("")
    result = server.client.get(next(path for _, path in planner.calls if re.search(r"/items/\d+$", path))).json()
    lists = [own for own in result["current"]["policy"].values() if isinstance(own, list)]
    decisions = table_on(shown, "Each decision")
    assert [len(cells) for cells in decisions] == [3] * (len(result["policy"]) - len(lists))
    for place, row in enumerate(shown.locator(".data").first.locator("tbody tr").all() if lists else ()):
        todays = [figure(text.split()[-1]) for text in row.locator("td small").all_inner_texts()]
        assert sorted(todays) == pytest.approx(sorted(own[place] for own in lists), rel=0.005)


def test_a_supplier_with_many_parts_gets_a_cycle_that_can_be_kept_and_each_parts_deliveries(planner, saved):
    rows = "".join(f"Acme,P{n},{20 + n**3},4,20%,9,60\n" for n in range(40))
    planner.open(saved("Supplier,Part,Annual Usage,Unit Cost,Carrying Rate,Order Cost,Freight\n" + rows))
    planner.page.get_by_label("Method", exact=True).select_option("joint-replenishment")
    steps = planner.page.get_by_label("In what steps can deliveries be timed")
    expect(steps).to_have_value("1")
    for is_whole in (True, False):
        planner.plan()
        rows = rows_in(planner.download(), "plan")
        cycle = rows[0]["Days between orders"]
        assert float(cycle).is_integer() == is_whole
        assert cycle in [round(figure(cell), 2) for cell in table_on(planner.page, "The plan, item by item")[0][1:]]
        parts = table_on(planner.open_row("Acme"), "Parts")
        assert [(name, figure(nth)) for name, nth, *_ in parts] == [
            (row["Part"], row["Part's on every nth delivery"]) for row in rows[:25]
        ]
        planner.press("Close")
        planner.go_to("Check them")
        steps.fill("")
