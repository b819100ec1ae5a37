"""JSON as ERP systems send it reads like the clean request."""

import json

import pytest

from jointlot.models.registry import MODELS
from tests.support.requests import CLASSIC, FUZZY, answered, bare, changed, example, refused


def as_sap_would(value):
    if isinstance(value, dict):
        return {key.upper(): as_sap_would(child) for key, child in value.items()}
    if isinstance(value, list):
        return as_sap_would(value[0]) if len(value) == 1 else [as_sap_would(child) for child in value]
    if isinstance(value, bool):
        return "X" * value
    return value if isinstance(value, str) else f"{abs(value)!r}{'-' * (value < 0)}"


@pytest.mark.parametrize("operation", ["solve", "sensitivity", "batch"])
@pytest.mark.parametrize("model", MODELS)
def test_capitals_strings_and_single_items(client, model, operation):
    request, path = example(model, "realistic", operation), f"/v1/{model}/{operation}"
    assert answered(client.post(path, json=as_sap_would(request))) == answered(client.post(path, json=request))


@pytest.mark.parametrize("model", [name for name, model in MODELS.items() if model.paper])
def test_plain_names_from_the_catalogue(client, model):
    entry = next(entry for entry in answered(client.get("/v1/models"))["models"] if entry["name"] == model)
    plain = {parameter["name"]: parameter.get("plain_name") for parameter in entry["parameters"]}
    request, path = bare(model), f"/v1/{model}/solve"
    renamed = request | {"parameters": {plain.get(key) or key: value for key, value in request["parameters"].items()}}
    assert renamed != request
    assert answered(client.post(path, json=renamed)) == answered(client.post(path, json=request))


def test_unset_fields(client):
    unset = {"formulation": "", "current": {"K": "", "q": None}, "constraints": {"q": {"min": " "}}, "compare": None}
    padded = {"parameters": CLASSIC | {"S_v": [], "unavailability": {"distribution": "", "b": None}}} | unset
    path = f"/v1/{FUZZY}/solve"
    assert answered(client.post(path, json=padded)) == answered(client.post(path, json={"parameters": CLASSIC}))


@pytest.mark.parametrize(
    ("encoding", "content_type"),
    [
        ("utf-8-sig", "text/plain"),
        ("utf-8", None),
        ("utf-16", "application/json"),
        ("utf-16-le", None),
        ("utf-16-be", None),
        ("latin-1", "application/json; charset=ISO-8859-1"),
        ("cp850", "text/plain; charset=cp850"),
        ("utf-8", "application/x-www-form-urlencoded"),
    ],
)
def test_encodings_and_content_types(client, encoding, content_type):
    body = json.dumps(changed(bare("multi-buyer"), {"parameters.buyers.0.id": "Köln"}), ensure_ascii=False)
    headers = {"content-type": content_type} if content_type else {}
    reply = answered(client.post("/v1/multi-buyer/solve", content=body.encode(encoding), headers=headers))
    assert reply["buyers"][0]["id"] == "Köln"


def test_a_numeric_id_is_text(client):
    request = changed(bare("multi-buyer"), {"parameters.buyers.0.id": 4711, "parameters.buyers.1.id": 12.0})
    assert [buyer["id"] for buyer in answered(client.post("/v1/multi-buyer/solve", json=request))["buyers"]][:2] == [
        "4711",
        "12",
    ]


def test_d_is_the_distance_only_beside_D(client):
    request, path = bare("carbon-deterioration"), "/v1/carbon-deterioration"
    wanted = answered(client.post(f"{path}/solve", json=request))["objective"]
    beside = changed(request, {"parameters.d_km": ..., "parameters.d": 240})
    lower = request | {"parameters": {key.lower(): value for key, value in request["parameters"].items()}}
    for body in (beside, lower):
        assert answered(client.post(f"{path}/solve", json=body))["objective"] == wanted
    for apart in ("d", "D"):
        item = {"parameters": {apart: beside["parameters"][apart]}}
        batch = {"defaults": changed(beside, {f"parameters.{apart}": ...}), "items": [item]}
        assert answered(client.post(f"{path}/batch", json=batch))["results"][0]["objective"] == wanted


@pytest.mark.parametrize("again", ['"D": 5', '"demand_rate": 5'])
def test_a_key_given_twice_is_refused(client, again):
    body = json.dumps({"parameters": CLASSIC}).replace('"A":', f'{again}, "A":')
    fault = refused(client.post(f"/v1/{FUZZY}/solve", content=body))
    assert (fault["field"], "more than once" in fault["message"]) == ("parameters.D", True)


@pytest.mark.parametrize("operation", ["solve", "sensitivity", "batch"])
@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{",
        b"null",
        b"[1]",
        b'"x"',
        b"\xff\xfe{",
        b"\x00\x81\xff" * 9,
        b'{"items": 1' + b"0" * 5000 + b"}",
        b"[" * 99_999,
    ],
    ids=lambda body: repr(body[:12]),
)
def test_unreadable_bodies(client, operation, body):
    assert refused(client.post(f"/v1/{FUZZY}/{operation}", content=body))["message"]


def test_a_misspelt_option_is_refused_but_a_gateways_is_not(client):
    path = f"/v1/{FUZZY}/solve"
    assert "format" in refused(client.post(f"{path}?fromat=svg", json={"parameters": CLASSIC}))["message"]
    assert refused(client.post(f"{path}?async=true", json={"parameters": CLASSIC}))["field"] == "async"
    assert answered(client.post(f"{path}?sap-client=100", json={"parameters": CLASSIC}))["policy"]["K"] == 5
