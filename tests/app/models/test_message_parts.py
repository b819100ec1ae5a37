"""The models' warnings, errors and violations carry, as fields, all that a program needs from them."""

import pytest

from jointlot.models.unsolvable import fault_from
from jointlot.models.violations import rounded_outside
from solvers.records import Infeasible, Limit
from tests.support.requests import CLASSIC, FUZZY, bare, changed, refused
from tests.support.solving import solve


def marked_parts(message):
    return [(part["kind"], part["text"]) for part in message["parts"] if part["kind"] != "text"]


def test_a_solvers_error_keeps_its_field_names_as_parts():
    found = fault_from(Infeasible("parameters.P", "`P` is not above `D`"))
    assert (found["field"], found["message"]) == ("parameters.P", "P is not above D")
    assert marked_parts(found) == [("field", "P"), ("field", "D")]


def test_a_violation_starts_with_its_decision_and_member():
    request = bare("multi-buyer") | {"constraints": {"n": {"max": 3}}, "current": {"n": [1, 4, 1, 1]}}
    [violation] = solve("multi-buyer", request)["current"]["violations"]
    assert violation["message"] == "n[1] (4) is above the maximum of 3"
    assert violation["parts"][0] == {"kind": "field", "text": "n[1]"}


def test_a_parts_violation_quotes_its_id_even_if_that_has_backticks():
    part = {"id": "M`6`", "demand_rate": 365, "holding_cost": 1, "constraints": {"Q": {"min": 50}}}
    request = {"parameters": {"delivery_cost": 10, "parts": [part]}, "current": {"T_days": 7, "k": [1]}}
    [violation] = solve("joint-replenishment", request)["current"]["violations"]
    assert violation["message"] == "Q of 'M`6`' (7) is below the minimum of 50"
    assert marked_parts(violation) == [("field", "Q"), ("quote", "M`6`")]


@pytest.mark.parametrize(
    ("value", "limit", "shown"),
    [
        (0.912345678, Limit(min=0.98), "0.9123"),
        (1234567.891, Limit(max=10), "1234567.89"),
        (200, Limit(min=900), "200"),
        (0, Limit(min=1), "0"),
        (0.9799991234, Limit(min=0.98), "0.979999"),
        (100.0004321, Limit(multiple=10), "100.0004"),
    ],
)
def test_a_violations_figure_is_rounded_but_never_onto_its_limit(value, limit, shown):
    assert rounded_outside(value, limit) == shown


def test_a_suspect_value_is_named_by_its_path():
    reply = solve("multi-buyer", changed(bare("multi-buyer"), {"parameters.buyers.1.alpha": 12}))
    [found] = [warning for warning in reply["warnings"] if warning["code"] == "suspect_unit"]
    assert found["field"] == "parameters.buyers[1].alpha"
    assert marked_parts(found) == [("field", "buyers[1].alpha")]


def test_an_unknown_name_is_a_quote_and_its_hint_a_field(client):
    found = refused(client.post(f"/v1/{FUZZY}/solve", json={"parameters": CLASSIC | {"beta": 1}}))
    assert marked_parts(found) == [("quote", "beta"), ("field", "D")]
