import json

import pytest
from openapi_spec_validator import validate

from jointlot.cli.write_openapi import documents
from tests.support.processes import ROOT
from tests.support.requests import FUZZY, answered
from tests.support.tools import tool

NAMES = ("openapi.json", "openapi-3.0.json", "openapi-2.0.json")


def committed(name="openapi.json"):
    return json.loads((ROOT / "openapi" / name).read_text())


@pytest.mark.parametrize("name", NAMES)
def test_it_is_valid_and_has_not_drifted(client, name):
    assert committed(name) == json.loads(documents()[name]), "run make openapi"
    assert client.get(f"http://127.0.0.1:8000/{name}").json() == committed(name)
    validate(committed(name))


@pytest.mark.parametrize("name", NAMES)
def test_importers_can_take_it(name):
    text = (ROOT / "openapi" / name).read_text()
    assert len(text) < 1_000_000
    assert not [word for word in ('"anyOf"', '"oneOf"', '"allOf"', '"null"', '"const"') if word in text]


def test_every_field_is_described_and_every_object_closed():
    for name, schema in committed()["components"]["schemas"].items():
        fields = schema["properties"]
        assert schema["additionalProperties"] is False, name
        assert len({key.lower() for key in fields}) == len(fields), name
        for key, field in fields.items():
            assert field["description"], (name, key)
            numeric = {field.get("type"), field.get("items", {}).get("type")} & {"number", "integer"}
            assert not numeric or f"Unit: {field['x-unit']}" in field["description"], (name, key)


def test_every_body_has_named_examples_that_run(client):
    for path, item in committed()["paths"].items():
        if "post" in item and path != "/v1/models/match":  # which takes only a file
            examples = item["post"]["requestBody"]["content"]["application/json"]["examples"].values()
            replies = [client.post(path, json=example["value"]) for example in examples]
            assert {(reply.status_code, '"error"' in reply.text) for reply in replies} == {(200, False)}


def expanded(schema, definitions):
    """How many schemas Power Automate counts in it."""
    if "$ref" in schema:
        return expanded(definitions[schema["$ref"].removeprefix("#/definitions/")], definitions)
    inner = [*schema.get("properties", {}).values(), *filter(None, [schema.get("items")])]
    return 1 + sum(expanded(child, definitions) for child in inner)


def test_2_0_is_within_power_automates_limits():
    document = committed(NAMES[2])
    operations = [operation for item in document["paths"].values() for operation in item.values()]
    parts = [part for one in operations for part in (*one["parameters"], *one["responses"].values())]
    schemas = [*document["definitions"].values(), *(part["schema"] for part in parts if "schema" in part)]
    assert max(expanded(schema, document["definitions"]) for schema in schemas) <= 512
    assert len(operations) <= 256
    assert [part["name"] for part in parts if part.get("type") == "array"] == []
    assert document["definitions"].keys() == committed()["components"]["schemas"].keys()


def test_2_0_leaves_out_only_what_the_manual_says(client):
    """Releases have described everything else, and flows may rely on it."""
    older = client.get("/openapi-2.0.json").json()["definitions"]
    left_out = {
        f"{name}.{key}"
        for name, schema in client.get("/openapi.json").json()["components"]["schemas"].items()
        for key, field in schema["properties"].items()
        if "x-since" not in field
        and (key not in older[name]["properties"] or older[name]["properties"][key].get("type") != field.get("type"))
    }
    details = {f"{name}.{key}" for name in ("Caution", "Fault") for key in ("rows", "remedies", "parts")}
    assert left_out == {"CarbonPoint.comparisons", "QualityPoint.comparisons", *details}
    assert older["Caution"]["additionalProperties"] is older["Fault"]["additionalProperties"] is True


def test_an_option_that_repeats_may_be_one_json_list(client):
    table = "id,Usage,[Rate],Plant,Bin\nA,1000,3200,1,2\n"
    several = {
        "column": ["Usage:D", "[Rate]:P"],
        "default": ["A_v:400", "A:0", "h_v:4", "h:5", "C_t:25"],
        "keep": ["Plant", "Bin"],
    }
    as_lists = {name: json.dumps(values) for name, values in several.items()}
    listed, repeated = (client.post(f"/v1/{FUZZY}/batch", content=table, params=one) for one in (as_lists, several))
    assert answered(listed) == answered(repeated)
    assert listed.json()["summary"]["solved"] == 1


def test_every_reply_of_3_1_has_one_type():
    for path, item in committed()["paths"].items():
        for reply in (reply for operation in item.values() for reply in operation["responses"].values()):
            kinds = {own["schema"].get("$ref") or own["schema"].get("type") for own in reply["content"].values()}
            assert len(kinds) == 1, path
            assert None not in kinds, path


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("post", f"/v1/{FUZZY}/solve", "403"),
        ("delete", "/v1/jobs/{id}", "403"),
        ("post", f"/v1/{FUZZY}/batch", "409"),
        ("get", "/v1/jobs/{id}/result", "410"),
        ("get", "/v1/jobs/{id}/items", "410"),
        ("get", "/v1/jobs/{id}/items/{number}/request", "410"),
    ],
)
def test_refusals_are_listed_where_they_occur(method, path, status):
    assert status in committed()["paths"][path][method]["responses"]


def test_the_service_keeps_its_contract(server, tmp_path):
    # It is given 3.0, which lists every type that a reply may have.
    # Two checks cannot apply: input that fits the schema can be infeasible, and ERP-style input that does not is read.
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    checks += ",response_headers_conformance,response_schema_conformance"
    report = tool(
        "schemathesis", "run", ROOT / "openapi/openapi-3.0.json", "--url", server.url, "--checks", checks,
        "--phases=examples,fuzzing", "--max-examples=15", "--seed=1", "--generation-database=none",
        "--request-timeout=120", "--suppress-health-check=all",
        cwd=tmp_path,
    )  # fmt: skip
    assert "passed" in report
