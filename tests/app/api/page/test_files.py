import re

import pytest

from jointlot.models.registry import MODELS
from tests.support.processes import ROOT
from tests.support.requests import refused

FOLDER = ROOT / "app/api/page"


def test_the_page_is_open_and_under_a_strict_policy(client, configure):
    configure(api_keys=["secret"])
    for path in ("/plan", "/plan/main.js", "/plan/icon.svg", "/plan/sample.csv", "/plan/sample/sales.csv"):
        reply = client.get(path)
        policy = dict(rule.split(maxsplit=1) for rule in reply.headers["content-security-policy"].split("; "))
        assert (reply.status_code, policy["default-src"], policy["script-src"]) == (200, "'none'", "'self'")
        assert "unsafe" not in str(policy)


@pytest.mark.parametrize("name", ["routes.py", "types.d.ts", "%2e%2e/openapi/swagger.html", "common"])
def test_nothing_else_in_its_folder_is_served(client, name):
    refused(client.get(f"/plan/{name}"), 404)


def test_it_names_no_model():
    source = "".join(path.read_text() for path in FOLDER.rglob("*.js"))
    assert re.findall("|".join([*MODELS, r"\bcarrying_rate", r"\bordering_cost"]), source) == []


def test_only_a_page_is_spared_the_browsers_login_box(client, configure):
    configure(api_keys=["secret"])
    assert "Basic" in client.get("/v1/models").headers["www-authenticate"]
    assert "Basic" not in client.get("/v1/models", headers={"X-Requested-With": "fetch"}).headers["www-authenticate"]
