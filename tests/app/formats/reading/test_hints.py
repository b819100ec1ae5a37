"""A name that a model does not know is matched by what it means elsewhere, and never to a look-alike symbol."""

import re

import pytest

from jointlot.inputs.items.kind import item_kind
from jointlot.models.registry import MODELS
from tests.support.requests import FUZZY, answered, bare, changed, refused

QUALITY, CARBON, REORDER = "quality-investment", "carbon-deterioration", "reorder-point"
JOINT, ALLOCATION = "joint-replenishment", "retailer-allocation"
SAME = [
    (FUZZY, "h_b", "h"),
    (FUZZY, "H_B", "h"),
    (FUZZY, "hb", "h"),
    (FUZZY, "C_sv", "A_v"),
    (FUZZY, "C_sb", "C_t"),
    (FUZZY, "s", "A_v"),
    (QUALITY, "A_v", "K"),
    (QUALITY, "h", "h_b"),
    (CARBON, "A", "o"),
    (CARBON, "C_t", "t_f"),
    ("multi-buyer", "A_v", "C_sv"),
    (REORDER, "h_b", "holding_cost"),
    (REORDER, "h_v", "vendor.holding_cost"),
    (REORDER, "vendor_holding_cost", "vendor.holding_cost"),
    (REORDER, "C_hb", "carrying_rate"),
    (ALLOCATION, "pi", "r"),
]
OTHER = [
    (FUZZY, "T_s", "no field here means transport time"),
    (FUZZY, "C_pv", "no field here means vendor unit cost"),
    (FUZZY, "vendor_holding_rate", "nearest in meaning is h_v (vendor holding cost, in money/unit/year)"),
    (QUALITY, "S_v", "no field here means vendor lost sale cost"),
    (QUALITY, "c_1", "no field here means empty fuel use"),
    (CARBON, "S_b", "no field here means buyer lost sale cost"),
    ("multi-buyer", "h_v", "nearest in meaning is C_hv (vendor holding rate, in 1/year)"),
    (REORDER, "T_w", "nearest in meaning is lead_time_days (in days)"),
    (JOINT, "vendor_holding_cots", "no field here means vendor holding cost"),
    (ALLOCATION, "h_b", "nearest in meaning is h (holding cost for the period, in money/unit)"),
]


def in_json(client, model, name, place="parameters"):
    return refused(client.post(f"/v1/{model}/solve", json=changed(bare(model), {f"{place}.{name}": 1})))["message"]


def as_target(client, model, name):
    return refused(client.post(f"/v1/{model}/sensitivity", json=bare(model) | {"vary": [{"parameter": name}]}))[
        "message"
    ]


def as_default(client, model, name):
    return refused(client.post(f"/v1/{model}/batch", params={"default": f"{name}:1"}, content="id\nA\n"))["message"]


def previewed(client, model, heading):
    return answered(client.post(f"/v1/{model}/preview", content=f"id,{heading}\nA,1\n"))


def suggested(client, model, heading):
    return [one["field"] for one in previewed(client, model, heading)["suggestions"]]


@pytest.mark.parametrize(("model", "name", "field"), SAME)
def test_the_hint_is_the_field_of_the_same_meaning(client, model, name, field):
    for way in (in_json, as_target, as_default):
        assert f"did you mean {field} (" in way(client, model, name)
    assert suggested(client, model, name) == [field]


@pytest.mark.parametrize(("model", "name", "said"), OTHER)
def test_where_no_field_has_the_meaning_it_says_so(client, model, name, said):
    for way in (in_json, as_target, as_default):
        assert said in (message := way(client, model, name))
        assert "did you mean" not in message
    assert suggested(client, model, name) == []


@pytest.mark.parametrize("name", ["h_x", "Z_v", "C_tb"])
def test_an_unknown_symbol_gets_no_look_alike(client, name):
    for way in (in_json, as_target, as_default):
        assert "did you mean" not in way(client, "multi-buyer", name) + way(client, QUALITY, name)
    assert suggested(client, QUALITY, name) == suggested(client, "multi-buyer", name) == []


@pytest.mark.parametrize(("name", "field"), [("Pmin", "P_min"), ("P_minn", "P_min"), ("rework_cots", "w")])
def test_a_slip_of_the_pen_is_still_put_right(client, name, field):
    for way in (in_json, as_target, as_default):
        assert f"did you mean {field} (" in way(client, QUALITY, name)
    assert suggested(client, QUALITY, name) == [field]


def test_a_symbols_place_tells_its_meaning(client):
    assert "did you mean n (" in in_json(client, QUALITY, "K", "current")
    assert "did you mean K (" in in_json(client, FUZZY, "n", "constraints")
    assert "did you mean holding_cost (" in in_json(client, REORDER, "h_v", "parameters.vendor")
    assert "did you mean buyers[*].beta (" in in_json(client, "multi-buyer", "D")
    assert "did you mean constraints.K.fixed (" in as_target(client, FUZZY, "constraints.n.fixed")
    assert suggested(client, FUZZY, "constraints.n.max") == ["constraints.K.max"]
    assert "did you mean current.K (" in as_target(client, FUZZY, "K")
    assert suggested(client, FUZZY, "K") == ["current.K"]
    assert suggested(client, REORDER, "s") == []  # s is a setup cost or a salvage value, and neither is needed.
    assert suggested(client, FUZZY, "h_b[2]") == ["h[2]"]


@pytest.mark.parametrize("model", MODELS)
def test_every_models_symbols_are_known_to_the_others(client, model):
    """This test fails for a new parameter until that is added to app/core/meanings.py."""
    other = JOINT if model != JOINT else FUZZY
    for column in item_kind(MODELS[model]).fields:
        name = column.name.rpartition(".")[2]
        if name != "mean" and column.plain_name not in ("", name) and not item_kind(MODELS[other]).find(name):
            assert re.search(r"no field here means|did you mean \S+ \(", in_json(client, other, name)), name
