import pytest
from fastapi import APIRouter, BackgroundTasks, Depends, FastAPI, HTTPException, Response
from fastapi.routing import iter_route_contexts
from starlette.testclient import TestClient

from jointlot.api.routers.quick_route import QuickRoute
from jointlot.api.routers.routing import new_router
from jointlot.api.serving.access import caller
from tests.support.processes import job_result
from tests.support.requests import CLASSIC, FUZZY, answered, refused

SOLVE, BODY = f"/v1/{FUZZY}/solve", {"parameters": CLASSIC}


@pytest.mark.parametrize(
    "call",
    [
        {"json": BODY},
        {"json": BODY, "params": {"FORMAT": "Json", "gateway": "7"}},
        {"json": BODY, "params": {"fromat": "svg"}},
        {"json": BODY, "params": [("format", "svg"), ("format", "json")]},
        {"json": BODY, "headers": {"Origin": "https://other.example"}},
        {"json": {"parameters": CLASSIC | {"D": True}}},
        {"content": b"\xff{", "headers": {"Content-Type": "application/json"}},
        {"content": b""},
    ],
)
def test_a_quick_route_answers_as_fastapis_own_resolver_does(client, monkeypatch, call):
    call = call | {"headers": call.get("headers", {}) | {"X-Request-ID": "same"}}
    quick = client.post(SOLVE, **call)
    monkeypatch.setitem(client.app.dependency_overrides, object(), None)
    usual = client.post(SOLVE, **call)
    assert (quick.status_code, quick.headers, quick.content) == (usual.status_code, usual.headers, usual.content)


def test_a_quick_route_honours_an_override(client, configure, monkeypatch):
    configure(api_keys=["secret"])
    refused(client.post(SOLVE, json=BODY), 401)
    monkeypatch.setitem(client.app.dependency_overrides, caller, lambda: "")
    assert answered(client.post(SOLVE, json=BODY))["policy"]["K"] == 5


def test_no_quick_route_inherits_dependencies_which_would_make_it_slow(client):
    quick = [route for route in iter_route_contexts(client.app.routes) if isinstance(route.original_route, QuickRoute)]
    assert quick
    assert [route.path for route in quick if route.dependencies != route.original_route.dependencies] == []


@pytest.mark.parametrize("given_to", ["app", "include_router", "outer router"])
def test_a_quick_route_runs_the_dependencies_that_it_inherits(given_to):
    async def handler():
        return Response()

    def forbid():
        raise HTTPException(403)

    router, checks = new_router("Tag"), {given_to: [Depends(forbid)]}
    router.add_api_route("/quick", handler, route_class_override=QuickRoute)
    app = FastAPI(dependencies=checks.get("app"))
    outer = APIRouter(dependencies=checks.get("outer router"))
    outer.include_router(router, dependencies=checks.get("include_router"))
    app.include_router(outer)
    assert TestClient(app).get("/quick").status_code == 403


@pytest.mark.parametrize("path", ["/{id}", "/with-id-in-the-query"])
def test_a_quick_route_refuses_a_parameter_that_it_would_not_pass(path):
    async def handler(id: str): ...

    with pytest.raises(TypeError, match="use LazyBodyRoute"):
        new_router("Tag").add_api_route(path, handler, route_class_override=QuickRoute)


def not_async(): ...


async def with_yield():
    yield


async def with_response(response: Response): ...


async def with_background_tasks(tasks: BackgroundTasks): ...


@pytest.mark.parametrize("dependency", [not_async, with_yield, with_response, with_background_tasks])
def test_a_quick_route_refuses_a_dependency_that_it_could_not_call(dependency):
    async def handler(): ...

    with pytest.raises(TypeError, match="use LazyBodyRoute"):
        new_router("Tag").add_api_route(
            "/quick", handler, dependencies=[Depends(dependency)], route_class_override=QuickRoute
        )


@pytest.mark.parametrize("path", ["/healthz", "/v1/models", "/v1/jobs/1", "/metrics"])
def test_a_route_with_no_options_refuses_one_of_another_route(client, path):
    assert refused(client.get(f"{path}?format=csv"))["message"].endswith("remove it")


def test_a_field_of_the_body_in_the_query_is_sent_back_there(client):
    assert refused(client.post(f"{SOLVE}?formulation=published", json=BODY))["message"].endswith("in the body")


def test_a_jobs_typed_result_is_json_and_only_under_its_own_model_and_kind(client):
    accepted = client.post(f"/v1/{FUZZY}/batch?async=true&view=plan", json={"items": [BODY]})
    assert job_result(client, accepted).headers["content-type"].startswith("text/csv")
    own = f"/v1/{FUZZY}/batch/{accepted.json()['id']}"
    assert answered(client.get(own)) == answered(client.post(f"/v1/{FUZZY}/batch", json={"items": [BODY]}))
    for other in (own.replace(FUZZY, "multi-buyer"), own.replace("batch", "sensitivity")):
        assert refused(client.get(other), 404)["message"].endswith(own)
    client.delete(f"/v1/jobs/{accepted.json()['id']}")
    refused(client.get(own), 410)


def test_a_cancelled_job_asks_for_a_new_idempotency_key(client):
    accepted = client.post(f"/v1/{FUZZY}/batch?async=true&idempotency_key=cancelled", json={"items": [BODY]})
    client.delete(f"/v1/jobs/{accepted.json()['id']}")
    assert "a new idempotency key" in refused(client.get(accepted.headers["location"]), 410)["message"]
