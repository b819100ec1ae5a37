"""The application works when it is mounted in another."""

from contextlib import asynccontextmanager

import pytest
from fastapi import FastAPI
from starlette.testclient import TestClient

from jointlot.main import create_app
from tests.support import catalogues
from tests.support.processes import wait_until
from tests.support.requests import CLASSIC, FUZZY, answered, refused


@asynccontextmanager
async def own_lifespan(_):
    yield {"service": "the outer application's own"}


@pytest.fixture(scope="module")
def outer():
    app = FastAPI(lifespan=own_lifespan)
    app.mount("/lots", create_app())
    with TestClient(app) as running:
        yield running


def test_a_solve(outer):
    assert answered(outer.post(f"/lots/v1/{FUZZY}/solve", json={"parameters": CLASSIC}))["policy"]["K"] == 5
    assert wait_until(lambda: outer.get("/lots/readyz").status_code == 200)


def test_a_job_is_found_where_its_reply_says(outer):
    accepted = outer.post(f"/lots/v1/{FUZZY}/batch?async=true", content=catalogues.as_csv(catalogues.items(FUZZY, 3)))
    assert accepted.status_code == 202
    wait_until(lambda: outer.get(accepted.headers["location"]).status_code != 202)
    assert len(answered(outer.get(accepted.headers["location"]))["results"]) == 3


def test_the_docs_lead_to_the_mounted_routes(outer):
    assert answered(outer.get("/lots/openapi.json"))["servers"][0]["url"].endswith("/lots")
    assert answered(outer.get("/lots/openapi-2.0.json"))["basePath"] == "/lots"
    assert outer.get("/lots/docs").status_code == outer.get("/lots/plan").status_code == 200


def test_a_wrong_route_is_explained(outer):
    assert f"/lots/v1/{FUZZY}/solve" in refused(outer.post(f"/lots/v1/{FUZZY}/solv"), 404)["message"]
    assert outer.get(f"/lots/v1/{FUZZY}/solve").headers["allow"] == "POST"
