import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from openapi_spec_validator import validate

from jointlot.cli.write_openapi import documents
from tests.support.processes import ROOT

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


def tool(name, *words, **options):
    folder = Path(sys.executable).parent
    environment = os.environ | {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}", "NO_PROXY": "127.0.0.1"}
    done = subprocess.run([folder / name, *map(str, words)], capture_output=True, text=True, env=environment, **options)
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr
    return done.stdout


_CALL = """
import json, sys
from generated import Client
from generated.api.several_buyers import solve_multi_buyer
from generated.models import MultiBuyerRequest
body = MultiBuyerRequest.from_dict(json.load(open(sys.argv[2])))
print(solve_multi_buyer.sync(client=Client(sys.argv[1]), body=body).objective)
"""


@pytest.mark.parametrize("name", NAMES[:2])
def test_a_generated_client_solves_an_example(server, tmp_path, name):
    tool(
        "openapi-python-client",
        "generate",
        "--path",
        ROOT / "openapi" / name,
        "--meta=none",
        "--output-path=generated",
        cwd=tmp_path,
    )
    file = ROOT / "examples/multi-buyer/solve-realistic.json"
    wanted = server.client.post("/v1/multi-buyer/solve", content=file.read_bytes()).json()["objective"]
    assert float(tool("python", "-c", _CALL, server.url, file, cwd=tmp_path)) == wanted


def test_the_service_keeps_its_contract(server, tmp_path):
    # Two checks cannot apply: input that fits the schema can be infeasible, and ERP-style input that does not is read.
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    checks += ",response_headers_conformance,response_schema_conformance"
    report = tool(
        "schemathesis", "run", ROOT / "openapi/openapi.json", "--url", server.url, "--checks", checks,
        "--phases=examples,fuzzing", "--max-examples=15", "--seed=1", "--generation-database=none",
        "--request-timeout=120", "--suppress-health-check=all",
        cwd=tmp_path,
    )  # fmt: skip
    assert "passed" in report
