"""From a file to the choices about it."""

import math
import re

import pytest
from playwright.sync_api import expect

from jointlot.models.registry import MODELS
from tests.support.page import CARRYING, GERMAN, ITEMS, ORDER_COST, SALES, map_german, plan_in


def test_a_german_csv_with_unknown_headings_is_mapped_and_solved(planner):
    planner.open(GERMAN)
    expect(planner.status).to_contain_text("None of the headings is known")
    map_german(planner)
    expect(planner.read_as("Abgang")).to_have_text("4 800 units a year")
    expect(planner.read_as("WBZ")).to_have_text("21 days")
    expect(planner.page.get_by_label("Meaning of Benennung")).to_have_value("ignore")
    findings = planner.page.get_by_role("region", name="Worth a look")
    expect(findings).to_contain_text("Row 7, column “Abgang”: “auf Anfrage” is not a number")
    expect(findings).to_contain_text("Row 1. Above the headings")
    planner.plan()
    plan = plan_in(planner.download())
    for name, monthly, price in (("4711", 400, 4.8), ("4712", 1200, 0.35), ("4713", 75.5, 12.9)):
        economic = math.sqrt(2 * 12 * monthly * 45.5 / (0.22 * price))
        assert plan[name]["Order quantity"] == pytest.approx(economic, abs=0.01)
    assert plan["4714"]["Status"] == "Not planned"
    expect(planner.page.get_by_text("Planned without: standard deviation of demand, pack size.")).to_be_visible()


@pytest.mark.parametrize(("heading", "cell"), [("Abgang", "400"), ("Abgang (pcs)", "400"), ("Abgang", "400 pcs")])
def test_a_period_is_never_guessed_for_a_column_that_the_user_maps(planner, saved, heading, cell):
    planner.open(saved(f"id,{heading}\nA,{cell}\n"))
    planner.means(heading, "Demand")
    planner.press("Get the plan")
    expect(planner.status).to_have_text(f"Choose the unit of “{heading}”.")
    expect(planner.page.get_by_label("Unit of Abgang")).to_be_focused()
    assert not [path for _, path in planner.calls if "async" in path]
    planner.means(heading, "Demand", "units a month")
    expect(planner.read_as(heading)).to_have_text("4 800 units a year")


@pytest.mark.parametrize(
    ("heading", "cell"), [("Out per month", "400"), ("Out (per year)", "4800"), ("Out", "400/month")]
)
def test_a_period_that_the_file_gives_is_not_asked_for(planner, saved, heading, cell):
    planner.open(saved(f"id,{heading}\nA,{cell}\n"))
    planner.means(heading, "Demand")
    expect(planner.read_as(heading)).to_have_text("4 800 units a year")


@pytest.mark.parametrize(
    ("typed", "sent"),
    [("45", "45"), ("4,5", "4.5"), ("0.125", "0.125"), ("€ 1 200", "1200"), ("1.000", ""), ("1,200.5", ""), ("x", "")],
)
def test_an_answer_is_read_as_it_is_meant_or_not_at_all(planner, saved, typed, sent):
    planner.open(saved("id,demand_rate,holding_cost\nA,1000,2\n"))
    planner.answer(ORDER_COST, typed)
    planner.settle()
    assert planner.calls[-1][1].partition("ordering_cost:")[2].partition("&")[0] == sent
    expect(planner.status).to_contain_text("ready to plan" if sent else "not a number")


def test_choices_are_remembered_for_the_next_file_with_those_headings(planner, saved):
    planner.open(GERMAN)
    map_german(planner)
    planner.open(saved(GERMAN.read_bytes().replace(b";400;", b";500;").replace(b"Nord", b"Ost"), "next.csv"))
    expect(planner.read_as("Abgang")).to_have_text("6 000 units a year")
    expect(planner.page.get_by_label(ORDER_COST)).to_have_value("45,5")

    planner.press("Forget them")
    expect(planner.status).to_contain_text("None of the headings is known")
    expect(planner.page.get_by_label(ORDER_COST)).to_have_value("")
    assert planner.page.evaluate("localStorage.length") == 0


def test_other_headings_get_none_of_those_choices(planner):
    planner.open(GERMAN)
    map_german(planner)
    planner.open(ITEMS)
    assert planner.calls[-1] == ("POST", "/v1/reorder-point/preview?items_checked=1000")


def test_a_remedy_is_a_button(planner, saved):
    planner.open(saved("Material;Verbrauch;holding_cost;ordering_cost\n4711;1.200;2;45\n"))
    expect(planner.page.locator("main")).not_to_contain_text("?column=")
    planner.press("“Verbrauch” as demand, units a month")
    planner.press("a decimal comma (1.234,5)")
    expect(planner.read_as("Verbrauch")).to_have_text("14 400 units a year")


def test_a_figure_can_be_worked_out_from_columns(planner, saved):
    planner.open(saved("id,demand_rate,Wert,ordering_cost\nA,1000,10,45\n"))
    planner.page.get_by_text("More about this file").click()
    planner.page.get_by_label("Columns and numbers to multiply").fill("Wert * 20%")
    planner.page.get_by_label("They give").select_option(label="Holding cost")
    planner.page.get_by_label("The result is in").select_option(label="per unit a year")
    planner.press("Work it out")
    expect(planner.read_as("Wert")).to_have_text("2 per unit a year")
    expect(planner.page.get_by_label(CARRYING)).to_have_count(0)


def test_a_history_with_unknown_headings_is_mapped(planner, saved):
    lines = (f"{line},{7 * number % 10}" for number, line in enumerate(SALES.read_text().splitlines()[1:]))
    planner.open(ITEMS, saved("\n".join(["Tag,Teil,Stk,Kst", *lines])))
    planner.holds("export.csv", "Sales history")
    planner.unfold()
    for heading, meaning in (("Tag", "Date or period"), ("Teil", "Item number"), ("Stk", "Quantity")):
        planner.means(heading, meaning)
    expect(planner.page.get_by_role("region", name="Your files")).to_contain_text("the demand of 7 items")


def test_another_model_can_be_chosen(planner):
    planner.open(ITEMS)
    models = planner.page.get_by_label("Method", exact=True)
    assert models.locator("option").count() == len(MODELS) + 1
    models.select_option("quality-investment")
    expect(planner.page.get_by_label("What does it cost the vendor to start a production run?")).to_be_visible()
    models.select_option("joint-replenishment")
    expect(planner.status).to_contain_text("6 suppliers ready to plan")
    planner.plan()
    expect(planner.open_row("004713")).to_contain_text("Lock washer M10")


def test_a_remembered_decimal_mark_serves_only_a_file_that_leaves_it_open(planner, saved):
    def load(rows):
        planner.open(saved(f"id;demand_rate;unit_price\n{rows}\n"))

    load("A;10;4.125")
    planner.press("a decimal comma (1.234,5)")
    expect(planner.read_as("unit_price")).to_have_text("4 125 per unit")
    load("A;10;4.125\nB;10;2.5")
    expect(planner.read_as("unit_price")).to_have_text("4.125 per unit")
    load("A;10;3.250")
    expect(planner.read_as("unit_price")).to_have_text("3 250 per unit")
    expect(planner.page.get_by_role("region", name="Worth a look")).to_contain_text("As last time")


def test_a_remembered_unit_that_the_next_file_contradicts_draws_a_warning(planner, saved):
    planner.open(saved("id,demand_rate,Lead Time,holding_cost\nA,10,2,1\n"))
    planner.page.get_by_label("Unit of Lead Time").select_option(label="weeks")
    planner.open(saved("id,demand_rate,Lead Time,holding_cost\n,per year,days,\nA,10,14,1\n"))
    expect(planner.status).to_contain_text("1 warning")
    planner.press("“Lead Time” as lead time, days")
    expect(planner.read_as("Lead Time")).to_have_text("14 days")


def test_choices_that_release_1_3_remembered_still_apply(planner, saved):
    key = 'jointlot choices 1 ["Verbrauch","holding_cost","id"]'
    stored = (
        '{"model":"reorder-point","options":[["decimal","comma"]],"choices":[["reorder-point",'
        '[["Verbrauch",{"field":"demand_rate","unit":"per month"}]],'
        '[["ordering_cost",{"text":"45","unit":"per order"}]]]]}'
    )
    planner.page.evaluate("([key, stored]) => localStorage.setItem(key, stored)", [key, stored])
    planner.open(saved("id;Verbrauch;holding_cost\nA;1.200;2\n"))
    expect(planner.read_as("Verbrauch")).to_have_text("14\N{NARROW NO-BREAK SPACE}400 units a year")
    expect(planner.page.get_by_label(ORDER_COST)).to_have_value("45")
    expect(planner.page.locator("main")).to_contain_text("As last time, export.csv is read with a decimal comma")


def test_a_row_is_named_once_in_its_fault(planner, saved):
    planner.open(saved("id,demand_rate,holding_cost\nA,10,2\nPart,Annual Usage,Unit Cost\nB,20,3\n"))
    expect(planner.page.locator(".notice.bad").first).to_contain_text("Row 3 has other headings")
    expect(planner.page.locator("body")).not_to_contain_text("Row 3: Row 3")


def test_a_choice_can_be_taken_back(planner, saved):
    planner.open(saved("Material,Annual Usage,Standard price,Price unit\nA,10,45,1000\n"))
    meaning = planner.page.get_by_label("Meaning of Price unit")
    for take_back in (lambda: meaning.press("ArrowUp"), lambda: planner.press("Undo your choice for Price unit")):
        expect(planner.read_as("Standard price")).to_have_text("0.045 per unit")
        meaning.press("ArrowDown")
        expect(planner.read_as("Standard price")).to_have_text("45 per unit")
        take_back()
    expect(planner.read_as("Standard price")).to_have_text("0.045 per unit")
    expect(meaning.locator("option:checked")).to_have_text("Goes into unit price")
    assert planner.page.evaluate("localStorage.length") == 0


def test_empty_cells_are_asked_about(planner, saved):
    planner.open(saved("id,demand_rate,holding_cost,ordering_cost\nA,1000,2,45\nB,1000,2,\n"))
    expect(planner.page.get_by_label(ORDER_COST)).to_have_accessible_description(re.compile("Empty in 1 row"))
    planner.plan()
    expect(planner.page.get_by_text("Planned without: ordering cost (in 1 row)")).to_be_visible()


@pytest.mark.parametrize("heading", ["Usage (thousands)", "Annual Demand ('000)"])
def test_a_chosen_unit_keeps_a_headings_thousands(planner, saved, heading):
    planner.open(saved(f"id,{heading},Price (k€)\nA,12,2\n"))
    planner.page.get_by_label(f"Unit of {heading}").select_option("x1000 per month")
    planner.page.get_by_label("Unit of Price").select_option("x1000 per 100")
    expect(planner.read_as(heading)).to_have_text("144 000 units a year")
    expect(planner.read_as("Price (k€)")).to_have_text("20 per unit")
    expect(planner.status).not_to_contain_text("warning")


def test_a_formula_is_read_as_it_is_meant_or_not_at_all(planner, saved):
    planner.open(saved("id,Monthly Cases,Extra\nA,100,5\n"))
    planner.page.get_by_text("More about this file").click()
    formula, unit = (planner.page.get_by_label(label) for label in ("Columns and numbers", "The result is in"))
    for text, chosen in (
        ("Monthly Cases * 12", ""),
        ("Monthly Cases + Extra", "per month"),
        ("Extra * 1.000", "per month"),
    ):
        formula.fill(text)
        unit.select_option(chosen)
        planner.press("Work it out")
        expect(formula).to_have_value(text)
    formula.fill("Monthly Cases * 12")
    planner.press("Work it out")
    expect(planner.read_as("Monthly Cases")).to_have_text("14 400 units a year")


def test_a_unit_that_cannot_be_converted_has_no_button_to_misread_it(planner, saved):
    planner.open(saved("id,demand_rate,Lead Time (hours)\nA,10,48\n"))
    findings = planner.page.get_by_role("region", name="Worth a look")
    expect(findings.get_by_role("button")).to_have_text(
        ["your choice for “Lead Time (hours)”", "“Lead Time (hours)” as not used"]
    )
    expect(planner.page.locator("main")).not_to_contain_text("Empty in")


def test_choices_follow_to_another_model_by_their_meaning(planner):
    planner.open(GERMAN)
    map_german(planner)
    for model in ("joint-replenishment", "fuzzy-unavailability"):
        planner.page.get_by_label("Method", exact=True).select_option(model)
        planner.settle()
        expect(planner.read_as("Abgang")).to_have_text("4 800 units a year")
        expect(planner.page.get_by_label(ORDER_COST)).to_have_value("45,5")
    expect(planner.page.get_by_label("Meaning of WBZ")).to_have_value("ignore")


def test_a_historys_example_is_an_item_that_it_has(planner, saved):
    planner.open(saved("id,Annual Usage,holding_cost\nNew,50,1\n004711,1,1\n"), SALES)
    expect(planner.page.get_by_role("region", name="Your files")).to_contain_text("For instance, 004711")


def test_a_missing_carrying_rate_is_needed_and_nothing_is_ready_without_it(planner, saved):
    for content in ("Item,Annual Usage,Unit Cost\nA,100,4\n", "Item,Annual Usage,Unit Cost,Carrying Rate\nA,100,4,\n"):
        planner.open(saved(content))
        expect(planner.status).to_have_text("1 needed figure is missing.")
        planner.press("Get the plan")
        expect(planner.page.get_by_label(CARRYING)).to_be_focused()
    planner.answer(CARRYING, "22")
    expect(planner.status).to_contain_text("1 item ready to plan")


def test_an_answer_that_fails_every_row_is_not_ready_and_is_named_in_its_own_unit(planner, saved):
    planner.open(
        saved("Item,Annual Usage,Annual Usage Std Dev,holding_cost\n" + "".join(f"P{n},100,9,1\n" for n in range(40)))
    )
    planner.answer("In what share of order cycles", "100")
    expect(planner.status).to_contain_text("Every row so far has a fault")
    expect(planner.page.locator(".notice.bad")).to_contain_text("Service level is “100 %”, and must be below 100%")


def test_an_empty_cell_is_asked_for_in_its_columns_unit(planner, saved):
    planner.open(saved("Item,Monthly Usage,holding_cost,ordering_cost\nA,100,1,5\nB,,1,5\n"))
    expect(planner.page.locator(".notice.bad")).not_to_contain_text("year")
    planner.press("one figure for all")
    expect(planner.page.get_by_label("How much do you use")).to_be_focused()
    planner.page.keyboard.type("100")
    planner.plan()
    plan = plan_in(planner.download())
    assert plan["B"]["Order quantity"] == plan["A"]["Order quantity"]


def test_a_typed_percentage_gets_no_advice_to_give_a_fraction(planner, saved):
    planner.open(saved("Item,Annual Usage,Unit Cost\nA,100,4\n"))
    planner.answer(CARRYING, "0.22")
    expect(planner.page.get_by_label(CARRYING)).to_have_accessible_description(re.compile("For 22%, write 22"))
    expect(planner.page.get_by_role("region", name="Worth a look")).to_contain_text("means 0.22% a year")


def test_a_column_that_is_carried_into_the_plan_is_not_called_unused(planner):
    planner.open(ITEMS)
    expect(planner.page.get_by_label("Meaning of Description").locator("option:checked")).to_have_text(
        "Shown beside the plan"
    )
