import os
import sys
import tempfile

import pytest
from hypothesis import settings as hypothesis_settings
from starlette.testclient import TestClient

from jointlot.core.cores import with_one_matrix_thread
from jointlot.core.settings import get_settings
from tests.support.processes import Server, wait_until

os.environ.update(with_one_matrix_thread())  # as the command line does, before numpy is imported

# The tests start Python hundreds of times. Without bytecode on disk, each start would compile every module it imports.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
hypothesis_settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_settings():
    """Neither the caller's settings nor their job store may be touched."""
    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory() as folder:
        for name in [name for name in os.environ if name.startswith("JOINTLOT_") and "CACHE" not in name]:
            patch.delenv(name)
        patch.setenv("JOINTLOT_DATA_DIR", folder)
        get_settings.cache_clear()
        yield


@pytest.fixture(scope="session")
def client(_own_settings):
    from jointlot.main import create_app

    with TestClient(create_app()) as running:
        wait_until(lambda: running.get("/readyz").status_code == 200)
        yield running


@pytest.fixture(scope="session")
def server():
    with Server() as running:
        yield running


@pytest.fixture
def in_process(client, monkeypatch):
    """No chunk of `client` goes to another process, which a test's patches would not reach."""
    monkeypatch.setattr(client.app_state["service"].pool, "size", 0)


@pytest.fixture
def configure(monkeypatch):
    """Change settings of the in-process service for one test."""

    def change(**values):
        for name, value in values.items():
            monkeypatch.setattr(get_settings(), name, value)

    return change
