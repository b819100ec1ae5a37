"""The five papers' models give the right `plan` and `current.assumed`, and warn of values outside the usual range."""

import csv
import io
import json
import math
from pathlib import Path

import pytest

from jointlot.models.examples import examples_of
from jointlot.models.plausibility import Plausibility
from jointlot.models.registry import MODELS
from tests.support.requests import CLASSIC, FUZZY, answered, bare, changed, codes, example

QUALITY, CARBON, BUYERS, SHOPS = "quality-investment", "carbon-deterioration", "multi-buyer", "retailer-allocation"
PAPERS = (QUALITY, CARBON, FUZZY, BUYERS, SHOPS)
DATA = Path(__file__).parents[2] / "data"


@pytest.fixture
def solve(client):
    return lambda model, request: answered(client.post(f"/v1/{model}/solve", json=request))


def test_the_classic_joint_lot_size(solve):
    """Five deliveries are best, of the size that the square-root formula gives."""
    q = math.sqrt(2 * 1000 * (400 / 5 + 25) / (5 + 4 * (5 * (1 - 1000 / 3200) - 1 + 2 * 1000 / 3200)))
    reply = solve(FUZZY, {"parameters": CLASSIC, "current": {"K": 2, "q": 250}})
    assert reply["plan"] == pytest.approx(
        {
            "order_quantity": q,
            "orders_per_year": 1000 / q,
            "days_between_orders": 0.365 * q,
            "deliveries_per_batch": 5,
            "batch_size": 5 * q,
            "days_between_batches": 5 * 0.365 * q,
        }
    )
    assert list(reply["current"]["plan"].values()) == pytest.approx([250, 4, 91.25, 2, 500, 182.5])


def test_outages_stretch_the_time_between_orders(solve):
    outages = {"S_v": 1, "S_b": 1, "unavailability": {"distribution": "uniform", "b": 0.5}}
    plan = solve(FUZZY, {"parameters": CLASSIC | outages, "current": {"K": 2, "q": 250}})["current"]["plan"]
    idle = 500 / 1000 - 500 / 3200
    days = 365 * (500 / 1000 + (0.5 - idle) ** 2 / (2 * 0.5))
    assert (plan["days_between_batches"], plan["days_between_orders"]) == pytest.approx((days, days / 2))


@pytest.mark.parametrize(("n", "T_s", "lead_time"), [(3, 0.015, 0.05), (3, 0.2, 0.2), (1, 0.2, 0.05)])
@pytest.mark.parametrize("pack", [None, 120, 0.5])
def test_the_reorder_point_covers_the_longest_lead_time_in_use(solve, n, T_s, lead_time, pack):
    today = {
        "n": n,
        "Q": 1200,
        "k_1": 2,
        "P": 60_000,
        "beta": 1e-5,
    }  # The first delivery takes 1200/60000 + 0.03 years.
    limits = {"Q": {"multiple": pack}} if pack else {}
    request = changed(bare(QUALITY), {"parameters.T_s": T_s, "constraints": limits, "current": today})
    safety_stock = 2 * 900 * math.sqrt(0.05)
    level = math.ceil if pack == 120 else float
    assert solve(QUALITY, request)["current"]["plan"] == pytest.approx(
        {
            "order_quantity": 1200,
            "orders_per_year": 20,
            "days_between_orders": 18.25,
            "reorder_point": level(24_000 * lead_time + safety_stock),
            "reorder_point_first": level(24_000 * 0.05 + safety_stock),
            **({"reorder_point_later": level(24_000 * T_s + safety_stock)} if n > 1 else {}),
            "safety_stock": level(safety_stock),
            "deliveries_per_batch": n,
            "batch_size": 1200 * n,
            "days_between_batches": 18.25 * n,
            "production_rate": 60_000,
            "investment": math.log(request["parameters"]["beta_0"] / 1e-5) / request["parameters"]["lambda"],
        }
    )


def made_for(shipments, P, theta):
    """Work back from the shipments, given as (time, size), to the run that leaves the vendor with no stock."""
    owed = sum(size * math.exp(theta * time) for time, size in shipments)  # This is valued as stock at time 0.
    if math.inf == P:
        return owed
    first = sum(size for time, size in shipments if time == 0)
    start, end = math.log(1 - theta * first / P) / theta, math.log(1 + theta * (owed - first) / P) / theta
    return P * (end - start)


def test_decay_is_made_up_for_in_each_delivery_and_in_the_batch(solve):
    today = solve(CARBON, bare(CARBON) | {"current": {"n": 4, "T": 0.08}})["current"]
    Q = 900_000 * math.expm1(1.5 * 0.02) / 1.5
    assert today["plan"] == pytest.approx(
        {
            "order_quantity": Q,
            "orders_per_year": 50,
            "days_between_orders": 7.3,
            "deliveries_per_batch": 4,
            "batch_size": made_for([(0.02 * k, Q) for k in range(4)], 2_400_000, 1.5),
            "days_between_batches": 29.2,
            "emissions": today["metrics"]["TE"],
        }
    )


@pytest.mark.parametrize("P", [900_000, math.inf])
def test_each_buyer_has_its_own_plan(solve, P):
    request = changed(bare(BUYERS), {"parameters.P": ... if math.inf == P else P})
    reply, shipments = solve(BUYERS, request), []
    T = reply["policy"]["T"]
    for given, own, n in zip(request["parameters"]["buyers"], reply["buyers"], reply["policy"]["n"], strict=True):
        z = 0.25 + given["alpha"]
        Q = given["beta"] * math.expm1(z * T / n) / z
        expected = {"order_quantity": Q, "orders_per_year": n / T, "days_between_orders": 365 * T / n}
        assert own["plan"] == pytest.approx(expected | {"deliveries_per_batch": n})
        shipments += [(k * T / n, Q) for k in range(n)]
    assert reply["plan"] == pytest.approx({"batch_size": made_for(shipments, P, 0.25), "days_between_batches": 365 * T})


def test_the_published_batch_is_a_cycles_demand(solve):
    reply = solve(BUYERS, bare(BUYERS) | {"formulation": "published", "constraints": {"n": {"max": 3}}})
    assert reply["plan"]["batch_size"] == pytest.approx(355_000 * reply["policy"]["T"])


def test_each_retailer_has_its_share_of_the_batch(solve):
    reply = solve(SHOPS, example(SHOPS))
    assert [own["plan"] for own in reply["retailers"]] == [{"order_quantity": Q} for Q in reply["policy"]["Q"]]
    assert reply["plan"] == {"batch_size": sum(reply["policy"]["Q"])}
    assert reply["current"]["plan"] == {"batch_size": 2400 + 3840 + 960 + 6000}


def test_a_table_has_each_buyers_plan_on_its_row(client, solve):
    reply = client.post(f"/v1/{BUYERS}/batch?format=csv", json={"items": [bare(BUYERS)]})
    rows = csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig")))
    sizes = [float(row["buyers.plan.order_quantity"]) for row in rows]
    assert sizes == pytest.approx(solve(BUYERS, bare(BUYERS))["policy"]["Q"])


@pytest.mark.parametrize(
    ("model", "current", "assumed"),
    [
        (QUALITY, {"n": 1, "Q": 4800}, ["k_1", "P", "beta"]),
        (CARBON, {"n": 2, "Q": 23_760}, []),
        (CARBON, {"n": 2, "T": 0.05}, []),
        (CARBON, {"T": 0.04, "Q": 18_273}, []),
        (CARBON, {"Q": 23_760}, ["n"]),
        (CARBON, {"T": 0.05}, ["n"]),
        (CARBON, {"n": 2}, ["T"]),
        (FUZZY, {"q": 2500}, ["K"]),
        (BUYERS, {"n": [3, None, 7, 3]}, ["T", "n[1]"]),
        (SHOPS, {"Q": [2400, 3840, None, 6000]}, ["Q[2]"]),
    ],
)
def test_what_was_assumed(solve, model, current, assumed):
    assert solve(model, bare(model) | {"current": current})["current"]["assumed"] == assumed


@pytest.mark.parametrize(
    ("model", "path", "value", "remedy"),
    [
        (QUALITY, "parameters.T_w", 14, "days"),
        (QUALITY, "parameters.T_s", 1, "days"),
        (QUALITY, "parameters.alpha", 10, "meant in percent"),
        (CARBON, "parameters.theta", 10, "meant in percent"),
        (CARBON, "parameters.tx", 85, "tonne"),
        (CARBON, "parameters.E", 380, "grams"),
        (CARBON, "parameters.c_1", 26, "100 km"),
        (CARBON, "parameters.c_2", 0.5, "100 km"),
        (CARBON, "constraints.T.max", 30, "days"),
        (FUZZY, "parameters.unavailability.mean", 3, "days"),
        (BUYERS, "parameters.C_hb", 25, "meant in percent"),
        (BUYERS, "parameters.C_hv", 18, "meant in percent"),
        (BUYERS, "parameters.buyers.1.C_hb", 25, "meant in percent"),
        (SHOPS, "parameters.T", 3, "months"),
        (SHOPS, "parameters.retailers.2.mu", -15, "meant in percent"),
        (SHOPS, "parameters.retailers.0.sigma", 6, "meant in percent"),
    ],
)
def test_a_value_in_the_wrong_unit_warns_once(solve, model, path, value, remedy):
    reply = solve(model, changed(bare(model), {path: value}))
    assert codes(reply).count("suspect_unit") == 1
    message = reply["warnings"][codes(reply).index("suspect_unit")]["message"]
    assert f"{path.rpartition('.')[2]} ({value})" in message
    assert remedy in message


def test_no_example_or_published_case_is_suspect():
    bases = json.loads((DATA / "bases.json").read_text())
    requests = [(model, found["value"]) for model in PAPERS for found in examples_of(model, "solve").values()]
    for case in map(json.loads, (DATA / "published.jsonl").read_text().splitlines()):
        base = bases[case["example"]]
        requests.append((base["model"], changed(base["request"], case.get("set", {}))))
    checks = {model: Plausibility(MODELS[model].request.shape) for model in PAPERS}
    assert [found for model, request in requests for found in checks[model].warnings(request)] == []


@pytest.mark.parametrize("operation", ["batch", "sensitivity"])
@pytest.mark.parametrize("model", PAPERS)
def test_nor_is_any_item_or_point_of_an_example(client, model, operation):
    for found in examples_of(model, operation).values():
        request = {name: value for name, value in found["value"].items() if name not in ("uncertain", "include")}
        assert "suspect_unit" not in json.dumps(answered(client.post(f"/v1/{model}/{operation}", json=request)))
