"""A history's units, and its formulas that were never calculated."""

import pytest

from jointlot.cli.main import main
from tests.support import books
from tests.support.requests import answered, codes, refused

PATH = "/v1/demand/profile"
LINES = "A,2025-01,1\nA,2025-02,2\nA,2025-03,3\n"
MONTHS = ["2025-01", "2025-02", "2025-03", "2025-04"]


@pytest.mark.parametrize(
    ("table", "query", "rate", "doubts"),
    [
        (f"Item,Month,Quantity\n,,thousands\n{LINES}", "", 24_000, 0),
        (f",,x1000\nItem,Month,Quantity\n{LINES}", "", 24_000, 0),
        (f"Item,Month,Quantity in thousands\n{LINES}", "", 24_000, 0),
        (f"Item,Month,Quantity (000)\n,,thousands\n{LINES}", "", 24_000, 0),
        (f"Item,Month,Quantity\n,,thousands\n{LINES}", "column=Quantity * 1000:demand", 24_000, 0),
        ("period,A,B\n,thousands,pcs\n2025-01,1,5\n2025-02,2,5\n2025-03,3,5\n", "", 24_000, 0),
        ("id,2025-01,2025-02,2025-03\n,x1000,x1000,x1000\nA,1,2,3\n", "", 24_000, 0),
        (f"Item,Month,Quantity\n,,(000)\n{LINES}", "", 24_000, 0),
        (f"Item,Month,Quantity\n,,1000 pcs\n{LINES}", "", 24_000, 0),
        ("Item,Month,Quantity,Unit\n" + LINES.replace("\n", ",thousands\n"), "", 24, 1),
        (f"Item,Month,Quantity\n,,pcs\n{LINES}", "", 24, 0),
        (f"Item,Month,Quantity\n,,pallets\n{LINES}", "", 24, 1),
        (f"Item,Month,Pallets\n{LINES}", "column=Pallets:demand", 24, 1),
    ],
)
def test_a_scale_counts_once_wherever_it_stands(client, table, query, rate, doubts):
    reply = answered(client.post(f"{PATH}?{query}", content=table))
    assert reply["items"][0]["demand_rate"] == pytest.approx(rate)
    assert codes(reply).count("unit_not_understood") == doubts


@pytest.mark.parametrize(
    ("names", "rate", "doubts"),
    [("Gloves (100 pcs),Tape", 24, 1), ("A (x100),B (x100)", 2400, 1), ("A (000),B", 24_000, 0)],
)
def test_the_size_of_a_box_in_a_name_is_no_scale(client, names, rate, doubts):
    reply = answered(client.post(PATH, content=f"period,{names}\n2025-01,1,5\n2025-02,2,5\n2025-03,3,5\n"))
    assert (reply["items"][0]["demand_rate"], codes(reply).count("unit_assumed")) == (pytest.approx(rate), doubts)


def test_one_doubt_does_not_hide_another(client):
    table = "period,Gloves (100 pcs),Tape\n,pcs,pallets\n2025-01,1,5\n2025-02,2,5\n2025-03,3,5\n"
    assert {"unit_assumed", "unit_not_understood"} <= set(codes(answered(client.post(PATH, content=table))))


def test_periods_with_different_scales_are_refused(client):
    table = "id,2025-01,2025-02,2025-03\n,x1000,pcs,pcs\nA,1,2,3\n"
    assert "different scales" in refused(client.post(PATH, content=table))["message"]


@pytest.mark.parametrize(("unit", "doubts"), [("pallets", 1), ("thousand", 1), ("pcs", 0)])
def test_a_unit_in_a_number_format_is_named(client, unit, doubts):
    def fill(sheet, style):
        sheet.write_row(0, 0, ["Item", "Month", "Quantity"])
        for row, month in enumerate(MONTHS, 1):
            sheet.write_row(row, 0, ["A", month])
            sheet.write(row, 2, 5, style(f'0 "{unit}"'))

    assert codes(answered(client.post(PATH, content=books.xlsx(fill)))).count("unit_not_understood") == doubts


@pytest.mark.parametrize(
    "rows",
    [
        [["Item", "Month", "Quantity"], *(["A", month, 5] for month in MONTHS), ["=A2", MONTHS[0], 500]],
        [["Item", "Month", "Quantity"], *(["A", month, 5] for month in MONTHS), ["A", "=B2", 500]],
        [["Item", "Month", "Quantity"], *(["A", month, "=5"] for month in MONTHS)],
        [["id", *MONTHS], ["A", 1, 2, 3, "=500"]],
        [["id", *MONTHS, "=E1"], ["A", 1, 2, 3, 4, 500]],
        [["period", "A", "B"], *([month, 1, "=500"] for month in MONTHS)],
    ],
    ids=["id", "period", "quantity", "a period's column", "a period's heading", "an item's column"],
)
def test_a_formula_that_was_never_calculated_is_refused(client, rows):
    assert "recalculate" in refused(client.post(PATH, content=books.uncalculated(rows)))["message"]


def test_a_total_need_not_be_calculated(client):
    rows = [["period", "A", "B", "Total"], *([month, 1, 2, "=1+2"] for month in MONTHS), ["Total", "=4", "=8", "=12"]]
    items = answered(client.post(PATH, content=books.uncalculated(rows)))["items"]
    assert {item["id"]: item["demand_rate"] for item in items} == pytest.approx({"A": 12, "B": 24})


@pytest.mark.parametrize(
    ("table", "code"),
    [
        (f"Item,Month,Quantity\n{LINES}#N/A,2025-02,9\n", "rows_skipped"),
        ("period,B,A\n2025-01,#REF!,1\n2025-02,#REF!,2\n2025-03,#REF!,3\n", "column_not_read"),
    ],
)
def test_errors_make_no_item_and_are_named(client, table, code):
    reply = answered(client.post(PATH, content=table))
    assert [item["id"] for item in reply["items"]] == ["A"]
    assert code in codes(reply)


def test_the_command_line_names_the_row(tmp_path, capsys):
    (file := tmp_path / "sales.csv").write_text(f"Item,Month,Quantity\n{LINES}A,2025-04,many\n")
    assert main(["profile", str(file)]) == 2
    assert capsys.readouterr().err.endswith("(row 5)\n")
