"""Installs the package as users do, beside another project's `app`. Its dependencies are this environment's."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from solvers.cache import cache_folder
from tests.support.processes import ROOT, Server, clean_environment, copy_sources, job_result
from tests.support.requests import CLASSIC, FUZZY, answered

pytestmark = pytest.mark.skipif(not os.environ.get("CI"), reason="it builds the package: set CI=true to run it")

NOT_OURS = "raise SystemExit('Another project was imported')\n"
SOLVE = "import json, sys, jointlot; print(jointlot.__file__, jointlot.solve(sys.argv[1], json.loads(sys.argv[2]))['policy']['K'])"  # noqa: E501


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def folder(client, tmp_path_factory):
    made = tmp_path_factory.mktemp("install")
    copy_sources(made / "source")
    venv.create(made / "venv", with_pip=True)
    # `client` has filled the cache. One model is left out of the copy, so that the installed package must compile too.
    left_out = shutil.ignore_patterns("solvers.retailer_allocation.*", ".*")
    shutil.copytree(cache_folder(), made / "cache" / cache_folder().name, ignore=left_out)
    return made


def wheel(folder):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder / "dist", folder / "source")
    (built,) = (folder / "dist").iterdir()
    return built


def git_url(folder):
    copy_sources(repository := folder / "repository")
    for step in (["init"], ["add", "."], ["commit", "--message", "Sources"]):
        run("git", "-c", "user.name=Test", "-c", "user.email=test@example.com", *step, cwd=repository)
    return f"git+{repository.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_it_serves_solves_and_runs_a_job_beside_another_app(folder, tmp_path, source):
    python, (packages,) = folder / "venv/bin/python", (folder / "venv/lib").glob("*/site-packages")
    (packages / "app").mkdir(exist_ok=True)
    theirs = [tmp_path / "app.py", packages / "app/__init__.py", packages / "app/main.py"]
    for file in theirs:
        file.write_text(NOT_OURS)
    before = {path.name for path in packages.iterdir()}
    run(python, "-m", "pip", "install", "--no-deps", source(folder))
    assert {path.name.partition("-")[0] for path in packages.iterdir() if path.name not in before} == {
        "jointlot",
        "solvers",
    }

    (dependencies := packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    environment = clean_environment(cache_dir=folder / "cache", data_dir=tmp_path / "data")
    options = {"cwd": tmp_path, "env": environment | {"PYTHONPATH": str(tmp_path)}}
    with Server("--workers", "2", launcher=[folder / "venv/bin/jointlot"], options=options) as server:
        assert answered(server.client.post(f"/v1/{FUZZY}/solve", json={"parameters": CLASSIC}))["policy"]["K"] == 5
        assert "SwaggerUIBundle" in server.client.get("/docs").text
        page = [path for path in (ROOT / "app/api/page").rglob("*") if path.suffix in (".js", ".css", ".svg")]
        for name in ("", "/sample.csv", *(f"/{path.relative_to(ROOT / 'app/api/page')}" for path in page)):
            assert server.client.get(f"/plan{name}").status_code == 200, name
        template = server.client.get("/v1/reorder-point/template?format=xlsx").content
        accepted = server.client.post("/v1/reorder-point/batch?async=true", content=template)
        summary = answered(job_result(server.client, accepted))["summary"]
        assert summary["solved"] == summary["items"] > 0
    place, count = run(python, "-c", SOLVE, FUZZY, json.dumps({"parameters": CLASSIC}), **options).split()
    assert (Path(place).parent, count) == (packages / "jointlot", "5")

    dependencies.unlink()
    run(python, "-m", "pip", "uninstall", "--yes", "jointlot")
    assert [file.read_text() for file in theirs] == [NOT_OURS] * len(theirs)
