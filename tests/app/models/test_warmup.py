"""The solvers load even if the cache is damaged or unreachable, and an empty cache is filled in the right order."""

import shutil
import subprocess
import sys
from contextlib import closing, suppress

import httpx2
import pytest

from solvers.cache import cache_folder
from tests.support.processes import Server, clean_environment, job_result, wait_until
from tests.support.requests import answered, example

QUICKEST = "retailer-allocation"  # This model compiles fastest.
SOLVE, REQUEST = f"/v1/{QUICKEST}/solve", example(QUICKEST)
DRAFTS = shutil.ignore_patterns(".*")  # Another test process may rename such a file while the cache is copied.
LOADS = "import jointlot.models.warmup as w; assert all(map(w.loads_from_cache, w.MODELS))"
# Permissions do not bind root, so every attempt to write is refused.
READ_ONLY = """
import os, sys
def refuse(event, details):
    writes = event in ("os.mkdir", "os.rename") or (event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR))
    if writes and str(details[0]).startswith(os.environ["JOINTLOT_CACHE_DIR"]):
        raise PermissionError(details[0])
sys.addaudithook(refuse)
"""


@pytest.fixture
def copied(client, tmp_path):
    return shutil.copytree(cache_folder(), tmp_path / cache_folder().name, ignore=DRAFTS)


def run(code, cache):
    subprocess.run([sys.executable, "-c", code], env=clean_environment(cache_dir=cache), check=True)


@pytest.mark.parametrize("damage", [lambda _: b"", lambda code: code[:-999] + bytes(999)], ids=["emptied", "garbled"])
def test_damaged_files_are_compiled_again(client, copied, damage):
    files = list(copied.glob("solvers.retailer_allocation.*"))
    for file in files:
        file.write_bytes(damage(file.read_bytes()))
    with Server(cache_dir=copied.parent, processes=0) as server:
        assert answered(server.client.post(SOLVE, json=REQUEST)) == answered(client.post(SOLVE, json=REQUEST))
        assert "Compiling" in server.log
    run(LOADS, copied.parent)


def test_a_cache_that_cannot_be_written_is_still_read(copied):
    run(READ_ONLY + LOADS + "; assert not w.is_writable()", copied.parent)


@pytest.mark.parametrize("as_job", [False, True])
def test_the_model_that_is_asked_for_is_compiled_first(client, tmp_path, as_job):
    def is_listening():
        with suppress(httpx2.TransportError):
            return server.client.get("/healthz").status_code == 200

    with closing(Server(cache_dir=tmp_path, deadline_seconds=300)) as server:
        server.launch()
        wait_until(is_listening)
        if as_job:
            accepted = server.client.post(f"/v1/{QUICKEST}/batch?async=true", json=[REQUEST])
            reply = answered(job_result(server.client, accepted))["results"][0]
        else:
            reply = answered(server.client.post(SOLVE, json=REQUEST))
        assert server.client.get("/readyz").status_code == 503
    assert reply["policy"] == answered(client.post(SOLVE, json=REQUEST))["policy"]
