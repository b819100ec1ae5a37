"""Runs the Dockerfile's own install, start and health commands in a clean environment, with no container engine."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.processes import ROOT, Server, copy_sources, job_result

DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")


@pytest.mark.skipif(not os.environ.get("CI"), reason="it installs every dependency afresh: set CI=true to run it")
def test_the_images_commands_give_a_working_service(tmp_path):
    def moved(text):
        return re.sub(r"(/opt|/var/\w+)/jointlot", lambda path: f"{tmp_path}{path[0]}", text)

    source, elsewhere = tmp_path / "source", tmp_path / "elsewhere"
    copy_sources(source)
    elsewhere.mkdir()
    stated = dict(pair.split("=") for pair in moved(re.search(r"^ENV (.+)", DOCKERFILE, re.MULTILINE)[1]).split())
    path = stated["PATH"].replace("$PATH", os.pathsep.join([str(Path(sys.executable).parent), os.defpath]))
    # pip would compile every module of every dependency, and the service imports only a few of them.
    environment = os.environ | stated | {"PATH": path, "PIP_COMPILE": "false"}
    build = moved(re.search(r"^RUN (python -m venv.+)", DOCKERFILE, re.MULTILINE)[1])
    subprocess.run(["sh", "-c", build.replace("&& pip", "&& hash -r && pip")], cwd=source, env=environment, check=True)
    shutil.rmtree(source)

    probe, start = map(json.loads, re.findall(r"CMD (\[.+\])", DOCKERFILE))
    server = Server(options={"cwd": elsewhere, "env": environment})
    server.command = [word.replace("0.0.0.0", "127.0.0.1").replace("8000", str(server.port)) for word in start]
    with server:
        subprocess.run([word.replace("8000", str(server.port)) for word in probe], env=environment, check=True)
        assert "Compiling" not in server.log
        assert "SwaggerUIBundle" in server.client.get("/docs").text
        template = server.client.get("/v1/multi-buyer/template?format=xlsx").content
        accepted = server.client.post("/v1/multi-buyer/batch?async=true", content=template)
        assert job_result(server.client, accepted).json()["summary"]["solved"] == 2
