"""Raw exports become orders with no edit, as separate files or as the sheets of one workbook."""

import csv

import pytest

import jointlot
from jointlot.cli.main import main
from tests.support.books import as_xlsx
from tests.support.plan_inputs import read, refused
from tests.support.raw_exports import TODAY, by_year, csv_of, raw_exports
from tests.support.requests import answered, codes

TABLES, TRUTH = raw_exports()
YEARS = by_year(TABLES["history"])
FILES = {"file": csv_of(TABLES["items"])} | {name: csv_of(TABLES[name]) for name in ("prices", "receipts", "stock")}
DEFAULTS = ["carrying_rate:22%", "ordering_cost:45", "constraints.fill_rate.min:95%"]
QUERY = [("default", one) for one in DEFAULTS]


def orders(reply):
    return {one["id"]: one["order"] for one in reply["results"]}


@pytest.fixture(scope="module")
def planned(client):
    files = [*FILES.items(), *(("history", csv_of(rows)) for rows in YEARS.values())]
    return answered(client.post("/v1/plan", params=QUERY, files=[(name, text.encode()) for name, text in files]))


def test_every_figure_is_read_rightly():
    found = read(**FILES, history=tuple(map(csv_of, YEARS.values())), default=DEFAULTS)
    assert (found.keys, found.as_of) == (TRUTH.names, str(TODAY))
    assert found.demand[:-1] == TRUTH.demand[:-1].tolist()
    assert [stock.on_hand for stock in found.stocks] == TRUTH.on_hand.tolist()
    for request, cost, days in zip(found.requests, TRUTH.costs, TRUTH.lead_times, strict=True):
        own = request["parameters"]
        assert (own["unit_price"], own["price_breaks"][0]["quantity"], own["price_breaks"][0]["unit_price"]) == (
            cost,
            500,
            0.75 * cost,
        )
        assert (own["lead_time_days"], own["lead_time_deviation_days"]) == pytest.approx(
            (days.mean(), days.std(ddof=1))
        )


def test_the_orders_are_in_packs_and_the_plan_says_what_it_did(planned):
    *active, discontinued = (order["quantity"] for order in orders(planned).values())
    assert all(quantity > 0 and quantity % 10 == 0 for quantity in active)
    assert discontinued == 0
    assert {"lines_left_out", "lines_are_returns", "discontinued"} <= set(codes(planned["summary"]))
    assert [planned["summary"][name]["matched"] for name in ("prices", "receipts")] == [len(TRUTH.names)] * 2


def test_one_workbook_with_unnamed_sheets_gives_the_same_orders(client, planned):
    tables = [TABLES["stock"], YEARS[2024], TABLES["prices"], TABLES["items"], YEARS[2025], TABLES["receipts"]]
    content = as_xlsx({f"Sheet{number}": rows for number, rows in enumerate([[["Exported for planning"]], *tables])})
    found = answered(client.post("/v1/plan", params=QUERY, content=content))
    assert orders(found) == orders(planned)
    assert "sheets_read" in codes(found["summary"])


def test_the_command_line_and_the_library_give_the_same_orders(tmp_path, planned):
    paths = {name: tmp_path / f"{name}.csv" for name in (*FILES, *YEARS)}
    for name, text in (FILES | {year: csv_of(rows) for year, rows in YEARS.items()}).items():
        paths[name].write_text(text)
    further = {name: paths[name] for name in ("prices", "receipts", "stock")}
    found = jointlot.plan(paths["file"], history=[paths[year] for year in YEARS], default=DEFAULTS, **further)
    assert orders(found) == orders(planned)
    flags = [*(f"--{name}={path}" for name, path in further.items()), *(f"--history={paths[year]}" for year in YEARS)]
    flags += [*(f"--default={one}" for one in DEFAULTS), "--view=orders", f"--output={tmp_path / 'orders.csv'}"]
    assert main(["plan", str(paths["file"]), *flags]) == 0
    rows = csv.DictReader((tmp_path / "orders.csv").read_text("utf-8-sig").splitlines())
    wanted = {name: order["quantity"] for name, order in orders(planned).items() if order["quantity"]}
    assert {row["id"]: float(row["quantity"]) for row in rows} == wanted


@pytest.mark.parametrize("kind", TABLES)
def test_each_export_is_recognised(client, kind):
    assert answered(client.post("/v1/models/match", content=csv_of(TABLES[kind])))["tables"][0]["kind"] == kind


@pytest.mark.parametrize(
    ("table", "kind"),
    [
        ("Item,45992,45999,46006\nA,1,2,3\nB,4,5,6", "history"),
        ("Item,Open Quantity,Due Date\nA,255,46029\nB,17,46034", "open_orders"),
        ("Item,Supplier,Order Date,Received Date\nA,S,46001,46029\nB,S,46003,46034", "receipts"),
        ("Item,Unit Price,30000,50000,70000\nA,3,2.9,2.8,2.7\nB,6,5.9,5.8,5.7", "items"),
    ],
)
def test_dates_that_have_lost_their_format_still_tell_the_kind(client, table, kind):
    (found,) = answered(client.post("/v1/models/match", content=table))["tables"]
    assert (found["kind"], found.get("also", [])) == (kind, [])


def test_sales_lines_sent_as_an_item_master_are_reported(client):
    reply = client.post("/v1/reorder-point/preview", params=QUERY, content=csv_of(TABLES["history"][:300]))
    assert "wrong_file" in codes(answered(reply))


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Open Sales Orders", [["Order", "Customer", "Item", "Qty", "Due Date"], ["S1", "C1", "004711", 9, TODAY]]),
        ("Customer Prices", [["Customer", "Item", "Min Qty", "Price"], ["C1", "004711", 1, 99]]),
        ("Purchases", [["Date", "Item", "Quantity"], *([line[1], "004711", 9] for line in TABLES["history"][1:40])]),
    ],
)
def test_a_sheet_of_another_kind_is_not_read(name, rows):
    found = read(file=as_xlsx({"Items": TABLES["items"], name: rows, "Sales": YEARS[2025]}), default=DEFAULTS)
    (said,) = (one["message"] for one in found.notes["warnings"] if one["code"] == "sheets_read")
    assert "'Sales' as the history" in said
    assert name not in said


def test_sheets_of_returns_goods_in_and_selling_prices_are_not_read():
    sales = [["Item", "Date", "Qty"], *(["A", f"2026-0{month}-01", 100] for month in (1, 2, 3))]
    sheets = {"Items": [["Item", "Unit Cost", "Lead Time (days)"], ["A", 5, 14]], "Sales": sales}
    sheets["Returns"] = [sales[0], *([*line[:2], 3] for line in sales[1:])]
    sheets["Stock In"] = [sales[0], *([*line[:2], 500] for line in sales[1:])]
    sheets["Selling prices"] = [["Item", "Min Qty", "Price"], ["A", 1, 12], ["A", 10, 11]]
    found = read(file=as_xlsx(sheets), default=DEFAULTS)
    assert (found.demand, found.requests[0]["parameters"]["unit_price"]) == ([[100] * 3], 5)
    assert "'Returns' seems to hold returns" in str(found.notes["warnings"])


def test_a_choice_between_histories_is_left_to_the_caller():
    other = [["Item", "Date", "Qty"], *([line[5], line[1], 1] for line in YEARS[2025][1:])]
    file = as_xlsx({"Items": TABLES["items"], "North": YEARS[2025], "South": other})
    assert "history_sheet=North" in refused(file=file, default=DEFAULTS)
    assert len(read(file=file, default=DEFAULTS, history_sheet="South").keys) == len(TRUTH.names)


@pytest.mark.parametrize("options", [{}, {"history_sheet": "Sales"}])
def test_a_workbook_with_no_items_plans_its_sales(options):
    found = read(file=as_xlsx({"Stock": TABLES["stock"], "Sales": YEARS[2025]}), default=DEFAULTS, **options)
    on_hand = {key: stock.on_hand for key, stock in zip(found.keys, found.stocks, strict=True)}
    assert on_hand == dict(zip(TRUTH.names, TRUTH.on_hand, strict=True))
