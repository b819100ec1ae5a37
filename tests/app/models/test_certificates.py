"""`optimal`, `bound` and `saving` keep their promises, on random instances and on hard ones."""

import copy
import json
import math
import re
from pathlib import Path

import pytest

from jointlot.core.deadline import Stopped
from jointlot.core.errors import Refusal
from jointlot.models.registry import MODELS
from solvers.records import GaveUp
from solvers.stopping import Stop
from tests.support import brute_force, wide
from tests.support.instances import Dice, multi_buyer, reorder_request
from tests.support.requests import CLASSIC, FUZZY, LOT_SIZE_MODELS, answered, bare, changed, codes, example
from tests.support.solving import seeds, solve

NAMES = (*LOT_SIZE_MODELS, "reorder-point")  # The tests of retailer-allocation are in tests/solvers.


def fault(name):
    return json.loads((Path(__file__).parents[2] / "data" / "faults" / f"{name}.json").read_text())


def instances(name, count):
    """Yield solvable requests with their replies. Half of the requests have limits."""
    for seed in seeds(count):
        dice = Dice(1000 + seed)
        request = reorder_request(dice) if name == "reorder-point" else {"parameters": wide.PARAMETERS[name](dice)}
        request["formulation"] = "published" if seed % 5 == 4 else "exact"
        try:
            reply = solve(name, request)
            if seed % 2 and name != "reorder-point":
                request["constraints"] = brute_force.random_limits(dice, request["parameters"], reply)
                reply = solve(name, request)
        except Refusal as error:
            if error.code not in ("infeasible", "no_finite_optimum", "search_gave_up"):
                raise
        else:
            yield dice, request, reply


@pytest.mark.parametrize("name", NAMES)
def test_a_reply_is_proved_or_says_how_far_it_is_from_that(name):
    replies = [reply for _, _, reply in instances(name, 150)]
    for reply in replies:
        assert reply["bound"] <= reply["objective"]
        if name != "reorder-point":
            assert reply["gap"] == pytest.approx(min(abs(1 - reply["bound"] / reply["objective"]), 1), abs=1e-15)
        if reply["status"] == "optimal":
            assert reply["gap"] <= 1e-4
        else:
            assert re.search(r"a gap of [\d.,e+-]+, or [\d.e+-]+%$", reply["warnings"][0]["message"])
    inside = [reply for reply in replies if "at_search_limit" not in codes(reply)]
    assert len(inside) > 0.6 * len(seeds(150))
    assert sum(reply["status"] == "optimal" for reply in inside) >= 0.98 * len(inside)


@pytest.mark.parametrize("name", NAMES)
def test_no_added_constraint_beats_the_bound(name):
    model, tried = MODELS[name], 0
    size = {FUZZY: "q", "multi-buyer": "T"}.get(name, "Q")
    for dice, request, reply in instances(name, 50):
        count, near = round(dice.between(1, 10_000)), reply["policy"][size] * dice.between(0.01, 100)
        added = [(size, "min", near), (size, "max", near), (model.count, "fixed", 1), (model.count, "min", count)]
        for field, kind, value in added:
            if kind not in request.get("constraints", {}).get(field, {}):
                try:
                    narrower = solve(name, changed(request, {f"constraints.{field}.{kind}": value}))
                except Refusal:
                    continue
                tried += 1
                assert narrower["objective"] >= reply["bound"] - 1e-9 * abs(reply["bound"])
    assert tried > 50


@pytest.mark.parametrize("name", NAMES)
def test_the_optimum_as_current_saves_nothing_and_no_comparison_saves_less(name):
    for _, request, reply in instances(name, 25):
        again = solve(name, request | {"current": MODELS[name].decisions_to_keep(request, reply), "compare": True})
        assert again["current"]["violations"] == []
        assert again["current"]["saving"] <= abs(reply["objective"]) * (1e-9 if reply["gap"] < 2e-6 else reply["gap"])
        others = (again["current"], *again["comparisons"].values(), *again.get("by_count", ()))
        assert min(other["saving"] for other in others) >= 0


def _in_other_money(shape, value, factor):
    if isinstance(value, dict):
        return {name: _in_other_money(shape.fields[name], part, factor) for name, part in value.items()}
    if isinstance(value, list):
        return [_in_other_money(shape.item if shape.item.kind == "object" else shape, one, factor) for one in value]
    return value * factor if shape.unit.startswith("money") else value / factor if "/money" in shape.unit else value


@pytest.mark.parametrize("name", NAMES)
def test_scaling_money_changes_nothing_else(name):
    shape = MODELS[name].request.shape.fields["parameters"]
    for dice, request, reply in instances(name, 40):
        factor = dice.between(1e-3, 1e3)
        scaled = solve(name, request | {"parameters": _in_other_money(shape, request["parameters"], factor)})
        _assert_alike(reply, scaled["policy"], scaled["objective"] / factor, scaled["status"])


def _assert_alike(reply, policy, objective, status):
    assert status == reply["status"]
    if reply["gap"] > 2e-6:  # Counts of nearly equal cost are left open, and rounding may tip the choice.
        assert objective == pytest.approx(reply["objective"], rel=min(reply["gap"], 1e-4))
        return
    assert objective == pytest.approx(reply["objective"], rel=1e-8)
    for field in policy.keys() & {"n", "K", "Q", "q", "T"}:
        assert policy[field] == pytest.approx(reply["policy"][field], rel=1e-3)


def test_reordering_buyers_changes_nothing_else():
    for dice, request, reply in instances("multi-buyer", 60):
        buyers = request["parameters"]["buyers"]
        order = dice.sample(range(len(buyers)), len(buyers))
        other = solve("multi-buyer", changed(request, {"parameters.buyers": [buyers[at] for at in order]}))
        lists = {field: [other["policy"][field][order.index(at)] for at in range(len(order))] for field in "nQ"}
        _assert_alike(reply, other["policy"] | lists, other["objective"], other["status"])


@pytest.mark.parametrize(
    ("name", "file", "objective"),
    [
        ("quality-investment", "quality-false-optimal", 20_053.9447),
        ("quality-investment", "quality-false-optimal-large-q", 13_586_766.41),
        ("multi-buyer", "multi-buyer-poor-best-found", 279.191386),
    ],
)
def test_a_second_basin_is_found_without_a_hint(name, file, objective):
    request = {"parameters": fault(file)["parameters"]}
    reply = solve(name, request)
    assert (reply["status"], reply["objective"]) == ("optimal", pytest.approx(objective, rel=1e-8))
    if name == "multi-buyer":  # The fixed Q allows only multiples of this interval.
        assert brute_force.multi_buyer(request["parameters"], {"T": {"multiple": 0.1116}}, False) == pytest.approx(
            objective, rel=1e-8
        )


def test_the_safety_factor_can_be_large_where_later_shipments_take_far_longer():
    changes = {"parameters.T_w": 0, "parameters.T_s": 0.5, "constraints": {"n": {"min": 5}, "Q": {"max": 2}}}
    reply = solve("quality-investment", changed(bare("quality-investment"), changes))
    assert reply["policy"]["k_1"] > 37
    assert 1 < reply["metrics"]["k_2"] < 6


def test_buyers_near_capacity_get_a_close_bound():
    reply = solve("multi-buyer", fault("slow-multi-buyer"))
    assert reply["metrics"]["gap"] < 1e-4
    assert reply["gap"] < 3e-4


def test_a_long_cycle_near_capacity_gets_a_close_bound():
    assert solve("multi-buyer", fault("multi-buyer-long-cycle"))["metrics"]["gap"] < 3e-4


@pytest.mark.parametrize("count", [3, 30])
def test_a_settled_count_is_proved_where_only_the_vendor_pays_for_stock(count):
    given = {"theta": 0.3, "C_pv": 30, "C_hv": 0.25, "C_sv": 400, "C_pb": 0, "C_hb": 0.1, "C_sb": 70}
    given["buyers"], limits = [{"alpha": 1, "beta": 60}], {"n": {"fixed": count}}
    reply = solve("multi-buyer", {"parameters": given, "constraints": limits})
    least = brute_force.multi_buyer(given, limits, False)
    assert (reply["status"], reply["objective"]) == ("optimal", pytest.approx(least, rel=1e-8))


def test_the_bound_covers_counts_beyond_those_searched():
    request = {"parameters": CLASSIC | {"C_t": 1e-5}}
    reply, far = solve(FUZZY, request), solve(FUZZY, request | {"current": {"K": 4000}})
    assert (reply["policy"]["K"], codes(reply)) == (1000, ["at_search_limit"])
    assert reply["bound"] <= far["objective"] < reply["objective"]
    assert (far["policy"]["K"], far["current"]["saving"]) == (4000, 0)


def test_comparing_does_not_move_a_policy_past_the_counts_searched():
    reply = solve(FUZZY, {"parameters": CLASSIC | {"C_t": 1e-5}, "compare": True})
    assert reply["policy"]["K"] == 1000
    assert [other["policy"]["K"] for other in reply["by_count"]] == [997, 998, 999, 1000]


def test_a_policy_that_needs_more_deliveries_than_are_searched_is_not_called_infeasible():
    request = changed(bare("carbon-deterioration"), {"constraints": {"T": {"min": 1}, "Q": {"max": 1}}})
    request["parameters"]["D"] = 1500
    with pytest.raises(Refusal, match="one with more may") as refused:
        solve("carbon-deterioration", request)
    assert refused.value.code == "search_gave_up"
    assert solve("carbon-deterioration", changed(request, {"constraints.n.max": 5000}))["status"] == "optimal"


def test_regret_is_never_negative(client):
    reply = answered(client.post("/v1/multi-buyer/sensitivity", json=fault("negative-regret")))
    assert min(reply["uncertainty"]["regret"].values()) >= 0


def test_carbon_keeps_its_pack_when_regret_is_priced(client):
    request = example("carbon-deterioration", operation="sensitivity")
    points = answered(client.post("/v1/carbon-deterioration/sensitivity", json=request))["points"]
    regrets = {
        (varied["parameter"], varied["change"]): point.get("regret") for point in points for varied in point["varied"]
    }
    assert min(regrets["D", 0.2], regrets["theta", -0.2], regrets["theta", 0.2]) > 0
    assert regrets["D", -0.2] is None  # The same shipments would then last beyond T's maximum.
    assert all(point["bound"] <= point["objective"] for point in points)


@pytest.fixture
def poor_search(monkeypatch):
    """Makes the fuzzy model's free search end at 30 deliveries, or give up. Its bound stays true."""
    model, optimise = MODELS[FUZZY], type(MODELS[FUZZY]).optimise

    def install(gives_up=False):
        def poorly(_, request, held):
            found = optimise(model, request, held)
            if held:
                return found
            if gives_up:
                raise GaveUp("constraints", "It gave up: try again", found["bound"])
            return optimise(model, request, {"K": 30}) | {"bound": found["bound"]}

        monkeypatch.setattr(type(model), "optimise", poorly)

    return install


def test_a_poor_search_is_not_called_optimal(poor_search):
    poor_search()
    reply = solve(FUZZY, {"parameters": CLASSIC})
    assert (reply["status"], codes(reply)) == ("best_found", ["not_proved"])
    assert f"{100 * reply['gap']:.3g}%" in reply["warnings"][0]["message"]


@pytest.mark.parametrize("gives_up", [False, True])
def test_a_feasible_current_takes_over_and_is_polished(poor_search, gives_up):
    best = solve(FUZZY, {"parameters": CLASSIC})
    poor_search(gives_up)
    reply = solve(FUZZY, {"parameters": CLASSIC, "current": {"K": best["policy"]["K"], "q": 100}})
    assert (reply["status"], reply["policy"]) == ("optimal", pytest.approx(best["policy"]))
    assert reply["current"]["saving"] > 0


def test_a_current_that_breaks_a_limit_does_not_take_over(poor_search):
    poor_search(gives_up=True)
    with pytest.raises(Refusal) as refused:
        solve(FUZZY, {"parameters": CLASSIC, "constraints": {"K": {"max": 2}}, "current": {"K": 5}})
    assert refused.value.code == "search_gave_up"


def test_a_comparison_and_the_base_policy_take_over(poor_search, client):
    poor_search()
    reply = solve(FUZZY, {"parameters": CLASSIC, "compare": True})
    assert reply["policy"]["K"] < 30
    assert min(other["saving"] for other in (*reply["comparisons"].values(), *reply["by_count"])) == 0
    uncertain = [{"parameter": "h", "min": 4, "max": 6}]
    study = {"vary": [{"parameter": "h", "changes": [0.1]}], "uncertain": uncertain, "samples": 16}
    request = {"parameters": CLASSIC, "current": {"K": 5}, **study}
    found = answered(client.post(f"/v1/{FUZZY}/sensitivity", json=request))
    assert found["points"][0]["regret"] >= 0
    assert min(found["uncertainty"]["regret"].values()) >= 0


def _one_buyer(**changes):
    given = {"theta": 0, "C_pv": 4, "C_hv": 1, "C_sv": 400, "C_pb": 5, "C_hb": 1, "C_sb": 25, "P": 3200}
    return {"parameters": given | {"buyers": [{"alpha": 0, "beta": 1000}]} | changes}


def _zeroed(name, *fields):
    return changed(bare(name), {"constraints": {}} | {f"parameters.{field}": 0 for field in fields})


_CARBON_VENDOR = ("o", "s", "h_v", "d_cv", "tx")
_QUALITY_VENDOR = ("A", "K", "h_v", "w", "sigma")


@pytest.mark.parametrize(
    ("name", "request_"),
    [
        (FUZZY, {"parameters": CLASSIC | {"A_v": 0, "h_v": 0}}),
        (FUZZY, {"parameters": CLASSIC | {"A_v": 0, "h_v": 0}, "constraints": {"q": {"multiple": 7}}}),
        ("carbon-deterioration", _zeroed("carbon-deterioration", *_CARBON_VENDOR)),
        ("quality-investment", _zeroed("quality-investment", *_QUALITY_VENDOR)),
        ("multi-buyer", _one_buyer(C_sv=0, C_pv=0)),
        ("multi-buyer", _one_buyer(C_sb=0, C_pb=0, C_pv=0) | {"constraints": {"T": {"max": 2}}}),
    ],
)
def test_a_count_that_costs_nothing_is_the_fewest_allowed(name, request_):
    count = MODELS[name].count
    for fewest in (1, 3):
        reply = solve(name, changed(request_, {f"constraints.{count}.min": fewest}))
        assert (reply["status"], MODELS[name].typical_count(reply)) == ("optimal", fewest)


@pytest.mark.parametrize("formulation", ["exact", "published"])
def test_reorder_point_takes_the_fewest_of_many_counts_that_tie(formulation):
    """With no ordering cost, and the buyer's holding at (1 - 2 D/P) of the vendor's, only the batch nQ matters."""
    for seed in seeds(40):
        dice = Dice(seed)
        D, holding = dice.between(100, 1e6), dice.between(0.05, 50)
        batch = D * dice.between(0.05, 20)
        vendor = {"production_rate": 4 * D, "holding_cost": 2 * holding, "setup_cost": 0.75 * holding * batch**2 / D}
        item = {"demand_rate": D, "lead_time_days": 5, "holding_cost": holding, "vendor": vendor}
        for limit, fewest in (({}, 1), ({"multiple": batch / 12}, 1), ({"max": batch / 6.5}, 7)):
            request = {"parameters": item, "formulation": formulation, "constraints": {"Q": limit} if limit else {}}
            reply = solve("reorder-point", request)
            assert (reply["status"], reply["policy"]["n"]) == ("optimal", fewest), (seed, limit)
            assert reply["policy"]["Q"] == pytest.approx(batch / fewest, rel=1e-5)


@pytest.mark.parametrize("fewer", [1, 2, 3, 7])
def test_two_counts_that_tie_go_to_the_fewer(fewer):
    """At D/P = 1/2, the classic lot size costs the same at K and K + 1 where K (K + 1) = 2 A_v h/(C_t h_v)."""
    setup = fewer * (fewer + 1) * 10.0
    given = {"P": 2000, "D": 1000, "A_v": setup, "A": 0, "h_v": 4, "h": 5, "C_t": 25}
    assert solve(FUZZY, {"parameters": given})["policy"]["K"] == fewer
    assert solve("multi-buyer", _one_buyer(P=2000, C_sv=setup))["policy"]["n"] == [fewer]
    item = {"demand_rate": 1000, "lead_time_days": 0, "holding_cost": 5, "ordering_cost": 25}
    item["vendor"] = {"production_rate": 2000, "setup_cost": setup, "holding_cost": 4}
    textbook = {"parameters": item, "formulation": "published"}
    assert solve("reorder-point", textbook)["policy"]["n"] == fewer


@pytest.mark.parametrize(
    ("name", "request_"),
    [
        (FUZZY, {"parameters": dict.fromkeys(CLASSIC, 0) | {"P": 3200, "D": 1000}}),
        ("multi-buyer", _one_buyer(C_sv=0, C_pv=0, C_sb=0, C_pb=0)),
        ("quality-investment", _zeroed("quality-investment", *_QUALITY_VENDOR, "F", "h_b")),
        ("carbon-deterioration", _zeroed("carbon-deterioration", *_CARBON_VENDOR, "r_c", "t_f", "t_v", "h_b", "theta")),
    ],
)
def test_a_level_cost_is_not_said_to_keep_falling(name, request_):
    reply = solve(name, request_)
    assert (reply["status"], MODELS[name].typical_count(reply)) == ("optimal", 1)
    assert "level_cost" in codes(reply)
    assert reply["plan"]["days_between_batches"] == pytest.approx(365)


def test_a_level_cost_keeps_to_the_fewest_deliveries_that_capacity_allows():
    reply = solve("multi-buyer", _one_buyer(C_sv=0, C_pv=0, C_sb=0, C_pb=0, theta=20))
    assert (reply["objective"], reply["policy"]["n"], codes(reply)[0]) == (0, [1], "level_cost")


def _stopped():
    stop = Stop()
    stop.set()
    return stop.governing()


def _heavy():
    given = multi_buyer(Dice(1), zeros=0, members=300) | {"theta": 5}
    given["P"] = 1.02 * sum(buyer["beta"] for buyer in given["buyers"])
    return MODELS["multi-buyer"].request.read({"parameters": given, "compare": True})


def test_a_stopped_search_settles_for_its_best_policy_and_gap():
    with _stopped():
        reply = MODELS["multi-buyer"].solve(_heavy(), accept_best_so_far=True)
    MODELS["multi-buyer"].reply.check(reply)
    assert (reply["status"], codes(reply)[0]) == ("best_found", "out_of_time")
    assert 0 <= reply["bound"] < reply["objective"] < math.inf
    assert "comparisons" not in reply


def test_a_stopped_search_gives_nothing_to_work_that_would_store_it(monkeypatch):
    stop, model = Stop(), MODELS[FUZZY]
    optimise = type(model).optimise
    monkeypatch.setattr(type(model), "optimise", lambda *parts: stop.set() or optimise(*parts))
    with stop.governing(), pytest.raises(Stopped):
        solve(FUZZY, {"parameters": CLASSIC})


@pytest.mark.parametrize("name", NAMES)
def test_a_stopped_search_still_has_a_true_bound(name):
    model = MODELS[name]
    for _, request, reply in instances(name, 30):
        try:
            with _stopped():
                hurried = model.solve(model.request.read(copy.deepcopy(request)), accept_best_so_far=True)
        except Stopped:  # The search had no policy yet.
            continue
        assert hurried["bound"] <= reply["objective"] + 1e-9 * abs(reply["objective"])
        assert hurried["objective"] >= reply["bound"] - 1e-9 * abs(reply["bound"])
