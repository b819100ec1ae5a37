"""An agreement shares the saving so that every party gains."""

import csv
import json
import math

import pytest

from jointlot.core.errors import Refusal
from jointlot.models.registry import MODELS
from tests.support import wide
from tests.support.instances import Dice, reorder_request
from tests.support.processes import ROOT
from tests.support.requests import FUZZY, LOT_SIZE_MODELS, answered, bare, changed, codes, example, refused
from tests.support.solving import seeds, solve

CLASSIC = example(FUZZY, "agreement")


def agreed(name):
    """Yield random requests that have an agreement, with their replies. Today's policy has other counts."""
    for seed in seeds(60):
        dice = Dice(seed)
        request = reorder_request(dice) if name == "reorder-point" else {"parameters": wide.PARAMETERS[name](dice)}
        buyers = request["parameters"].get("buyers")
        counts = [dice.randint(1, 9) for _ in buyers] if buyers else dice.randint(1, 9)
        request |= {"current": {MODELS[name].count: counts}, "compare": True, "vendor_share": dice.choice([0, 0.3, 1])}
        try:
            reply = solve(name, request | {"formulation": "published" if seed % 4 == 3 else "exact"})
        except Refusal:
            continue
        if "agreement" in reply:
            yield request, MODELS[name].reply.check(reply)


@pytest.mark.parametrize("name", [*LOT_SIZE_MODELS, "reorder-point"])
def test_payments_sum_to_0_and_gains_to_the_saving(name):
    found = list(agreed(name))
    assert len(found) >= 8
    for request, reply in found:
        deal = reply["agreement"]
        parties, baseline = deal["parties"], reply.get(deal["baseline"]) or reply["comparisons"]["buyer_led"]
        noise = 1e-12 * sum(abs(party["cost_before"]) for party in parties)
        totals = {field: math.fsum(party[field] for party in parties) for field in parties[0] if field != "id"}
        wanted = {"cost_before": baseline["objective"], "cost_after": reply["objective"], "gain": baseline["saving"]}
        assert totals == pytest.approx(wanted | {"receives": 0}, abs=noise)
        assert parties[0]["gain"] == request["vendor_share"] * baseline["saving"]
        for party in parties:
            assert (
                0
                <= party["gain"]
                == pytest.approx(party["cost_before"] - party["cost_after"] + party["receives"], abs=noise)
            )
        if len(parties) == 2:
            share, (low, high) = request["vendor_share"], (deal["discount_min"], deal["discount_max"])
            assert parties[1]["discount"] == pytest.approx(
                high - share * (high - low), abs=1e-9 * (abs(low) + abs(high))
            )


def test_buyers_gain_in_proportion_to_their_costs_and_have_a_discount_each():
    reply = solve("multi-buyer", example("multi-buyer"))
    _, *buyers = reply["agreement"]["parties"]
    assert [party["id"] for party in buyers] == [own["id"] for own in reply["buyers"]]
    assert len({round(party["gain"] / party["cost_before"], 12) for party in buyers}) == 1
    bought = [own["Q"] / own["delivery_interval"] for own in reply["buyers"]]
    assert [party["receives"] / party["discount"] for party in buyers] == pytest.approx(bought)
    assert "discount_min" not in reply["agreement"]


def test_without_a_feasible_current_the_baseline_is_the_buyers_own_plan():
    vendor = {"production_rate": 3200, "setup_cost": 400, "holding_cost": 4}
    given = {"demand_rate": 1000, "ordering_cost": 100, "holding_cost": 5, "lead_time_days": 0, "vendor": vendor}
    request = {"parameters": given, "constraints": {"n": {"fixed": 1}}, "compare": True}
    for current in ({}, {"current": {"Q": 50, "n": 3}}):
        deal = solve("reorder-point", request | current)["agreement"]
        assert (deal["baseline"], deal["discount_min"], deal["discount_max"]) == (
            "buyer_led",
            *map(pytest.approx, (0.25, 0.875)),
        )


@pytest.mark.parametrize(
    ("name", "request_", "words"),
    [
        (FUZZY, changed(CLASSIC, {"compare": ...}), "compare"),
        (FUZZY, changed(CLASSIC, {"current": ...}), "give current"),
        (FUZZY, changed(CLASSIC, {"current.K": 2}), "breaks a limit"),
        (FUZZY, changed(CLASSIC, {"current.q": 400}), "nothing to share"),
        ("reorder-point", example("reorder-point") | {"vendor_share": 0.5}, "no vendor"),
    ],
)
def test_a_share_that_was_asked_for_in_vain_is_explained(name, request_, words):
    reply = solve(name, request_)
    assert "agreement" not in reply
    assert words in next(one["message"] for one in reply["warnings"] if one["code"] == "no_agreement")
    assert "no_agreement" not in codes(solve(name, changed(request_, {"vendor_share": ...})))


def test_the_chart_for_a_supplier_has_the_terms_and_not_the_costs(client):
    def chart(query, request=CLASSIC, name=FUZZY):
        return client.post(f"/v1/{name}/solve?{query}", json=request)

    alone = chart("format=svg&chart=agreement", changed(CLASSIC, {"compare": ..., "id": "<b>$1"})).text
    assert all(words in alone for words in ("&lt;b&gt;$1", "saves 625 a year", "0.250 to 0.875 a unit", "pays 562"))
    assert not [words for words in ("2,500", "3,125", "Stock over") if words in alone]
    assert [
        ("Both gain" in text, "Stock over" in text)
        for text in (chart("format=svg").text, chart("format=svg&chart=plan").text)
    ] == [(True, True), (False, True)]
    assert "Valley" in chart("format=svg&chart=agreement", example("multi-buyer"), "multi-buyer").text
    assert "plans alone" in chart("format=svg&chart=agreement", bare("reorder-point", "joint"), "reorder-point").text
    assert "give current" in refused(chart("format=svg&chart=agreement", bare(FUZZY)))["message"]
    assert "format=svg" in refused(chart("chart=agreement"))["message"]


@pytest.mark.parametrize("view", ["view=plan", "format=csv"])
def test_a_table_has_the_figures(client, view):
    table = "id,P,D,A_v,A,h_v,h,C_t,constraints.K.fixed,current.K,current.q\na,3200,1000,400,0,4,5,100,1,1,200\n"
    reply = client.post(f"/v1/{FUZZY}/batch?{view}&default=compare:true&default=vendor_share:20%25", content=table)
    (row,) = csv.DictReader(reply.text.splitlines())
    names = ("vendor.receives", "vendor.gain", "buyer.receives", "buyer.gain", "discount_min", "discount_max")
    assert [float(row[f"agreement.{name}"]) for name in names] == pytest.approx([-750, 125, 750, 500, 0.25, 0.875])
    assert float(row["agreement.saving"]) == pytest.approx(625)


@pytest.mark.parametrize("view", ["view=plan", "format=csv"])
def test_each_buyer_has_its_own_row(client, view):
    items = {"items": [example("multi-buyer"), bare("multi-buyer")]}
    rows = list(csv.DictReader(client.post(f"/v1/multi-buyer/batch?{view}", json=items).text.splitlines()))
    _, *buyers = answered(client.post("/v1/multi-buyer/solve", json=items["items"][0]))["agreement"]["parties"]
    assert [float(row["agreement.buyer.receives"]) for row in rows[:4]] == pytest.approx(
        [one["receives"] for one in buyers], abs=0.005
    )
    assert [bool(row["agreement.vendor.gain"]) for row in rows] == [True] + [False] * 7


def test_a_lost_price_break_is_said_beside_the_discount(client):
    vendor = {"production_rate": 3200, "setup_cost": 400, "holding_cost": 4}
    given = {"demand_rate": 1000, "ordering_cost": 25, "holding_cost": 5, "lead_time_days": 0, "vendor": vendor}
    prices = {"unit_price": 20, "price_breaks": [{"quantity": 900, "unit_price": 17}]}
    request = {"parameters": given | prices, "compare": True}
    reply = solve("reorder-point", request)
    assert "price of 20, in place of 17" in reply["warnings"][codes(reply).index("discount_off_new_price")]["message"]
    chart = client.post("/v1/reorder-point/solve?format=svg&chart=agreement", json=request).text
    assert f"{20 - reply['agreement']['parties'][1]['discount']:.6g}" in chart
    assert "What changes" in chart
    assert codes(solve("reorder-point", {"parameters": given | {"unit_price": 20}, "compare": True})) == []


ONE_CUSTOMER = json.loads((ROOT / "tests/data/faults/models/one-customer.multi-buyer.solve.json").read_text())


def test_by_contribution_a_buyer_whose_terms_do_not_change_gets_nothing():
    deal = solve("multi-buyer", ONE_CUSTOMER | {"share_by": "contribution"})["agreement"]
    assert [party["gain"] for party in deal["parties"]] == pytest.approx([deal["saving"] / 2] * 2 + [0, 0])
    assert [party["receives"] for party in deal["parties"][2:]] == [0, 0]


def test_contributions_are_what_each_buyers_new_terms_save():
    free = changed(ONE_CUSTOMER, {"parameters.buyers.1.constraints": ..., "current.n": [7, 5, 2]})
    reply = solve("multi-buyer", free | {"share_by": "contribution"})
    (north, east, _), today = reply["policy"]["n"], reply["current"]["policy"]["n"]
    held = ([today[0], east, 2], [north, today[1], 2])
    savings = [solve("multi-buyer", changed(free, {"current.n": n}))["current"]["saving"] for n in held]
    gains = [party["gain"] for party in reply["agreement"]["parties"][1:]]
    assert gains == pytest.approx([*(reply["agreement"]["saving"] / 2 * own / sum(savings) for own in savings), 0])


def test_one_buyers_chart_shows_nothing_of_the_others(client):
    route = "/v1/multi-buyer/solve?format=svg&chart=agreement&buyer="
    drawn = client.post(route + "North", json=ONE_CUSTOMER | {"share_by": "contribution"}).text
    assert [name in drawn for name in ("North", "East", "South")] == [True, False, False]
    # Their sizes and costs, and the vendor's, must not show either.
    deal = solve("multi-buyer", ONE_CUSTOMER)["agreement"]
    figures = [party["cost_before"] for party in deal["parties"]]
    assert [f"{figure:,.0f}" in drawn for figure in figures] == [False, True, False, False]
    assert refused(client.post(route + "West", json=ONE_CUSTOMER))["field"] == "buyer"
