"""What each dropped file and sheet is taken for, and what is done with its lines."""

import csv
import itertools
import re

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.support.page import CARRYING, ITEMS, MIXED_LINES, SALES, SAMPLE, plan_in, rows_in, run_command, sheets

KINDS = ["Item master", "Sales history", "Stock on hand", "Open orders"]


def workbook(path, **tables):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def cells_of(path):
    return list(csv.reader(path.read_text().splitlines()))


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0), (1, 0, 3, 2)])
def test_files_are_told_apart_by_their_contents_in_any_order(planner, saved, order):
    planner.open(*(saved(SAMPLE[at].read_bytes(), f"export {place}.csv") for place, at in enumerate(order)))
    assert planner.kinds() == [KINDS[at] for at in order]
    expect(planner.status).to_have_text("30 items ready to plan.")


def test_sales_lines_never_become_a_plan_for_each_line(planner):
    planner.open(SALES)
    assert planner.kinds() == ["Sales history"]
    expect(planner.page.get_by_role("region", name="Your files")).to_contain_text("the demand of 7 items")
    planner.add(ITEMS)
    planner.holds("sales.csv", "Item master")
    assert planner.kinds() == ["Item master", "Not used"]
    expect(planner.status).not_to_contain_text("ready")
    expect(planner.page.locator(".file").first).to_contain_text("This looks like: sales history")
    for _ in range(2):
        planner.page.get_by_role("button", name="Use it as that").first.click()
    expect(planner.status).to_contain_text("8 items ready to plan")


def test_a_second_file_of_one_kind_is_asked_about(planner, saved):
    planner.open(*SAMPLE, saved(SAMPLE[2].read_bytes(), "more.csv"))
    expect(planner.status).to_have_text("Choose what “more.csv” holds.")
    planner.press("Remove more.csv")
    expect(planner.status).to_have_text("30 items ready to plan.")


def test_one_workbook_gives_the_plan_of_its_sheets_as_files(planner, visit, tmp_path):
    items, sales, stock, orders = map(cells_of, SAMPLE)
    years = {
        f"Sales {at}": [[row[0], *row[1:][part]] for row in sales]
        for at, part in enumerate((slice(80), slice(80, None)))
    }
    book = workbook(
        tmp_path / "all.xlsx",
        Notes=[["Exported by night"]],
        Forecast=sales,
        Stock=stock,
        **years,
        Orders=orders,
        Parts=items,
    )
    planner.open(book)
    assert planner.kinds() == ["Not used", "Not used", KINDS[2], KINDS[1], KINDS[1], KINDS[3], KINDS[0]]
    planner.plan()
    from_sheets = sheets(planner.download())
    planner.go_to("Load and share")
    assert sheets(*run_command(planner, tmp_path).values()) == from_sheets
    another = visit(planner.url)
    another.open(*SAMPLE)
    another.plan()
    from_files = sheets(another.download())
    assert (from_sheets["plan"], from_sheets["orders"]) == (from_files["plan"], from_files["orders"])


def plants(tmp_path, *names):
    return workbook(tmp_path / "plants.xlsx", **{name: [["id", "demand_rate"], [name, 10]] for name in names})


def test_a_chosen_sheet_is_remembered_and_need_not_be_there(planner, tmp_path):
    planner.open(plants(tmp_path, "North", "South"))
    assert planner.kinds() == ["Item master", "Not used"]
    planner.holds("plants.xlsx, sheet South", "Item master")
    planner.open(plants(tmp_path, "North", "East", "South"))
    assert planner.kinds() == ["Not used", "Not used", "Item master"]
    expect(planner.read_as("id")).to_have_text("South")
    planner.open(plants(tmp_path, "North", "East"))
    expect(planner.read_as("id")).to_have_text("North")


@pytest.mark.parametrize("sheet", ["South", "2"])
def test_a_sheet_that_release_1_3_remembered_still_applies(planner, tmp_path, sheet):
    answers = [["holding_cost", {"text": "3", "unit": "per year"}]]
    stored = {"model": "", "options": [["sheet", sheet]], "choices": [["reorder-point", [], answers]]}
    planner.remember({'jointlot choices 1 ["demand_rate","id"]': stored})
    for _ in range(2):  # By the second time, the choice has been stored in today's form.
        planner.open(plants(tmp_path, "North", "South"))
        expect(planner.read_as("id")).to_have_text("South")
        assert "holding_cost:3" in planner.last_preview


def test_a_historys_choices_that_release_1_3_remembered_apply_to_a_plan(planner, saved):
    columns = [["Zx", {"field": "outlet"}], ["Zy", {"field": "demand"}]]
    stored = {"model": "", "options": [["period", "month"]], "choices": [["history", columns, []]]}
    planner.remember({'jointlot choices 1 ["2026-01","2026-02","2026-03","Item","Zx","Zy"]': stored | {"options": []}})
    planner.remember({'jointlot choices 1 ["Date","Item","Zx","Zy"]': stored})
    lines = "".join(f"A,2026-0{month}-01,{place},4\n" for month, place in itertools.product("123", "NS"))
    planner.open(saved("Item,Date,Zx,Zy\n" + lines))
    assert "history_column=Zx:location&history_column=Zy:demand&history_period=month" in planner.last_preview
    planner.open(saved("Item,Zx,Zy,2026-01,2026-02,2026-03\nA,N,1,2,3,4\n"))
    assert "history_column=Zx:location" in planner.last_preview


def test_cancelled_lines_units_and_warehouses_each_have_a_control(planner, saved):
    page, files = planner.page, planner.page.get_by_role("region", name="Your files")

    def weekly_mean(pieces):
        expect(files).to_contain_text(f"has a mean of {pieces * 365 / 7:,.0f} units a year".replace(",", " "))

    planner.open(saved(MIXED_LINES))
    expect(page.get_by_label("Lines where Status is Cancelled")).to_have_value("drop")
    expect(files).to_contain_text("the demand of 2 items")
    page.get_by_label("Places under “Warehouse”").select_option(label="Add them up")
    weekly_mean(16)
    planner.unfold()
    page.get_by_label("Lines where Unit is BOX").select_option(label="Multiply")
    page.get_by_label("Factor where Unit is BOX").fill("12")
    weekly_mean(27)
    planner.press("Leave out some of “Warehouse”")
    page.get_by_label("Lines where Warehouse is South").select_option(label="Leave out")
    weekly_mean(22)
    page.get_by_label("Lines where Status is Cancelled").select_option(label="Count")
    weekly_mean(112)
    planner.open(saved(MIXED_LINES, "next month.csv"))
    weekly_mean(112)
    expect(page.get_by_label("Places under “Warehouse”")).to_have_value("ignore")


@pytest.mark.parametrize("method", ["plan", "reorder-point"])
def test_an_item_with_no_sales_keeps_its_usage_though_the_history_came_first(planner, saved, method):
    planner.open(SALES, saved("Item,Usage,holding_cost,ordering_cost\n004711,1,2,50\nNew,600,2,50\n"))
    planner.page.get_by_label("Method", exact=True).select_option(method)
    expect(planner.status).to_have_text("Choose the unit of “Usage”.")
    planner.page.get_by_label("Unit of Usage").select_option(label="units a month")
    planner.plan()
    assert plan_in(planner.download())["New"]["Order quantity"] == pytest.approx((2 * 7200 * 50 / 2) ** 0.5)


def test_the_plan_waits_for_a_history_that_is_still_on_its_way(planner):
    held = []
    planner.open(ITEMS)
    planner.page.route("**/models/match", lambda route: held.append(route), times=1)
    planner.drop(SALES)
    expect(planner.page.get_by_role("region", name="Your files")).to_contain_text("Reading sales.csv…")
    planner.press("Get the plan")
    expect(planner.status).to_have_text("Reading the files…")
    held[0].continue_()
    expect(planner.page.get_by_role("region", name="Would it have worked?")).to_be_visible()
    assert not [path for _, path in planner.calls if "/batch?" in path]


def test_sales_stock_outs_and_stock_by_store_need_only_the_costs_and_the_lead_time(planner, saved):
    weeks = [f"2025-{month:02}-01" for month in range(1, 13)]
    keys = [f"{store},{product}" for store in (0, 1) for product in (126, 182)]

    def wide(cell):
        rows = (",".join([key, *(cell(at + week) for week in range(12))]) for at, key in enumerate(keys))
        return "\n".join([",".join(["Store", "Product", *weeks]), *rows])

    stock = "\n".join(["Store,Product,End Inventory,In Transit W+1,In Transit W+2", *(f"{key},1,0,1" for key in keys)])
    files = {"a.csv": wide(lambda n: f"{9 + n % 5}.0"), "b.csv": wide(lambda n: str(n != 7)), "c.csv": stock}
    planner.open(*(saved(text, name) for name, text in files.items()))
    assert planner.kinds() == ["Sales history", "Days in or out of stock", "Stock on hand"]
    expect(planner.status).to_have_text("2 needed figures are missing.")
    answers = {"What do you pay": "5", CARRYING: "20", "to place an order": "3", "How long does an order take": "14"}
    expect(planner.page.locator(".question label")).to_have_text([re.compile(one) for one in answers])
    for question, text in answers.items():
        planner.answer(question, text)
    expect(planner.status).to_contain_text("4 items ready to plan")
    planner.plan()
    orders = rows_in(planner.download("Download the order list"), "orders")
    assert sorted(f"{row['Location']},{row['Item']}" for row in orders if row["Quantity"] > 0) == keys


def test_an_open_order_in_cases_is_converted_and_reserved_stock_is_shown(planner, saved):
    files = {
        "items.csv": "Item,Unit Cost,UoM,Lead Time (days),Order Cost,Carrying Rate\nA,4,PCS,30,5,20%\n",
        "sales.csv": "Item,2026-01,2026-02,2026-03\nA,500,600,700\n",
        "stock.csv": "Item,On Hand,Reserved\nA,5,7\n",
        "orders.csv": "Item,Open Quantity,UoM,Due Date\nA,4,CASE,2026-04-09\n",
    }
    planner.open(*(saved(text, name) for name, text in files.items()))
    planner.press("your own rule for “UoM”")
    planner.page.get_by_label("Lines where UoM is CASE").select_option(label="Multiply")
    planner.page.get_by_label("Factor where UoM is CASE").fill("Case size")
    expect(planner.page.locator(".values")).to_contain_text("or the heading of a column of this file")
    planner.page.get_by_label("Factor where UoM is CASE").fill("12")
    planner.plan()
    (line,) = rows_in(planner.download("Download the order list"), "orders")
    assert [line[name] for name in ("Available", "Reserved", "On order")] == [-2, 7, 48]
    planner.go_to("Orders")
    expect(planner.rows.first).to_contain_text("after 7 reserved")


def test_a_table_of_suppliers_is_told_where_its_terms_belong(planner, saved):
    planner.open(*SAMPLE, saved("Vendor Name,Freight per order,Country\nHose supplier,80,DE\n", "vendors.csv"))
    planner.holds("vendors.csv", "Price list")
    expect(planner.page.locator("main")).to_contain_text("No column gives item number")
    planner.holds("vendors.csv", "Not used")
    expect(planner.page.locator(".file").last).to_contain_text("belongs in a column of the item master")


def test_an_export_that_gains_a_column_keeps_its_choices_until_they_are_forgotten(planner, saved):
    before, after = "Item,Annual Usage,Unit Cost\nA,900,4\n", "Item,Annual Usage,Unit Cost,Note\nA,900,4,New\n"
    planner.open(saved(before))
    planner.answer(CARRYING, "22")
    planner.settle()
    planner.open(saved(after))
    expect(planner.page.get_by_label(CARRYING)).to_have_value("22")
    planner.press("Forget them")
    planner.open(saved(after))
    expect(planner.page.get_by_label(CARRYING)).to_have_value("")


def test_shared_deliveries_ask_for_todays_interval_and_a_new_supplier_is_named(planner, saved):
    master = "Item,Vendor,Annual Usage,Unit Cost,Carrying Rate,Freight,Reorder Qty,Reorder Point\n"
    planner.open(saved(master + "A,Old,900,4,20%,80,50,20\nB,Old,500,5,20%,80,40,10\n"))
    planner.page.get_by_label("Method", exact=True).select_option("plan")
    planner.plan()
    caveat = planner.page.get_by_role("region", name="What it saves").locator(".notice")
    expect(caveat).to_contain_text("How often you order from “Old” today is not given")
    planner.go_to("Check them")
    planner.answer("from one order to the next from the same supplier", "28")
    planner.plan()
    expect(caveat).to_have_count(0)
    planner.go_to("Check them")
    planner.add(saved("Item,Vendor,Min Qty,Price\nA,Old,1,4\nA,New,1,1\nB,Old,1,5\nB,New,1,1\n", "prices.csv"))
    planner.plan()
    planner.go_to("Items")
    expect(planner.rows.first).to_contain_text("Change to New")


def test_places_that_a_warnings_button_added_up_keep_their_control(planner, saved):
    planner.open(saved("Part Number,Unit Cost\nG1007,dear\nG2,4\n", "items.csv"), saved(MIXED_LINES))
    expect(planner.page.locator(".notice.bad li")).to_have_count(1)
    planner.press("“Warehouse” as not used")
    expect(planner.page.get_by_label("Places under “Warehouse”")).to_have_value("ignore")
