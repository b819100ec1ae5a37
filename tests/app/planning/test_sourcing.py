"""The choice among an item's suppliers."""

import io
import itertools

import numpy as np
import pytest

import jointlot
from tests.support.requests import codes

COSTS = {"carrying_rate": 0.25, "ordering_cost": 20, "demand_deviation": 100}
MASTER = "Item,Supplier,Annual Usage,Reorder Qty,Reorder Point\nA,Near,1000,100,60\n"
OFFERS = "Item,Supplier,Price,MOQ,Lead Time (days)\nA,Near,10,1,5\nA,Far,9.2,5000,90\nA,Middle,9.7,50,20\n"


def plan(master, prices, **files):
    uploads = {name: io.BytesIO(text.encode()) for name, text in {"prices": prices, **files}.items()}
    return jointlot.plan(io.BytesIO(master.encode()), default=COSTS, **uploads)


def alone(price, minimum, days, **further):
    parameters = COSTS | {"demand_rate": 1000, "unit_price": price, "lead_time_days": days}
    limits = {"Q": {"min": minimum}, "safety_stock": {"min": -1000}}
    return jointlot.solve("reorder-point", {"parameters": parameters, "constraints": limits, **further})


def test_the_lowest_total_cost_wins_and_not_the_lowest_price():
    reply = plan(MASTER, OFFERS)
    (result,), near = reply["results"], alone(10, 1, 5, current={"Q": 100, "r": 60})
    assert (result["supplier"], result["objective"]) == ("Middle", pytest.approx(alone(9.7, 50, 20)["objective"]))
    assert (result["next_best"]["supplier"], result["next_best"]["cost"]) == ("Near", pytest.approx(near["objective"]))
    assert result["current"]["objective"] == pytest.approx(near["current"]["objective"])
    assert reply["summary"]["overview"]["on_target"]["saving"]["price"] == pytest.approx(300)
    assert "supplier_changed" in set(codes(result)) & set(codes(reply["summary"]))


@pytest.mark.parametrize("freights", [(120, 45), (45, 120)])
def test_a_new_supplier_with_no_freight_of_its_own_gets_the_highest_and_says_so(freights):
    master = "Item,Supplier,Annual Usage,Freight\nA,One,1000,{}\nB,Two,1000,{}\n".format(*freights)
    prices = "Item,Supplier,Price\nA,One,10\nA,New,5\nB,Two,10\nB,New,5\n"
    summary = plan(master, prices)["summary"]
    (new,) = summary["suppliers"]
    assert (new["supplier"], new["freight"]) == ("New", pytest.approx(120 * new["deliveries_per_year"]))
    assert "supplier_terms_borrowed" in codes(summary)


def test_a_preferred_supplier_stays_and_the_cheaper_one_is_shown():
    prices = "Item,Supplier,Price,Preferred\nA,Near,10,yes\nA,Other,9,no\n"
    (result,) = plan(MASTER, prices)["results"]
    assert (result["supplier"], result["next_best"]["supplier"]) == ("Near", "Other")
    assert result["next_best"]["extra_cost"] < -1000


def test_each_supplier_has_the_lead_time_of_its_own_receipts():
    prices = "Item,Supplier,Price,Lead Time (days)\nA,Near,10,5\nA,Other,9.995,5\n"
    late = "".join(f"A,Other,2026-01-0{day},2026-0{3 + day}-01\n" for day in (1, 2, 3))
    assert plan(MASTER, prices)["results"][0]["supplier"] == "Other"
    assert (
        plan(MASTER, prices, receipts="Item,Supplier,Order Date,Receipt Date\n" + late)["results"][0]["supplier"]
        == "Near"
    )


@pytest.mark.parametrize("seed", range(4))
def test_shared_freight_counts_and_no_other_assignment_costs_clearly_less(seed):
    dice, ids = np.random.default_rng(seed), "ABCD"
    master = "Item,Annual Usage\n" + "".join(f"{name},{dice.integers(200, 3000)}\n" for name in ids)
    lines = {
        (name, supplier): f"{name},{supplier},{dice.uniform(9.8, 10.2):.2f},{freight},14\n"
        for name in ids
        for supplier, freight in (("V", 150), ("W", 100))
    }

    def cost(keys):
        prices = "Item,Supplier,Price,Freight,Lead Time (days)\n" + "".join(lines[key] for key in keys)
        return plan(master, prices)["summary"]["overview"]["plan"]["cost"]

    least = min(cost(zip(ids, choice, strict=True)) for choice in itertools.product("VW", repeat=len(ids)))
    assert cost(lines) <= least * 1.001


def test_a_stock_out_before_a_slower_supplier_delivers_calls_for_a_last_order():
    (result,) = plan(MASTER, OFFERS, stock="Item,On Hand\nA,30\n")["results"]
    assert "Order once more from 'Near'" in str(result["warnings"])
