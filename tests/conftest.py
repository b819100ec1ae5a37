import os
import subprocess
import sys
import tempfile

import pytest
from hypothesis import settings as hypothesis_settings
from starlette.testclient import TestClient

from jointlot.core.cores import usable_cores, with_one_matrix_thread
from jointlot.core.settings import get_settings
from tests.support.processes import PATIENCE_SECONDS, Server, wait_until

os.environ.update(with_one_matrix_thread())  # as the command line does, before numpy is imported

# The tests start Python hundreds of times. Without bytecode on disk, each start would compile every module it imports.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
hypothesis_settings.load_profile("seeded")

_MOST_WORKERS = 8  # Beyond this, the longest file sets the time, and more workers only take memory.
# These files take longest, or spend their time waiting. They start first, so that none runs alone at the end.
_LONG_FILES = (
    "tests/test_container.py",
    "tests/app/jobs/",
    "tests/app/api/openapi/",
    "tests/app/api/page/",
    "tests/app/api/serving/",
    "tests/app/analyses/batch/test_processes.py",
    "tests/app/models/test_warmup.py",
    "tests/test_install.py",
    "tests/solvers/",
)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Use one worker more than there are cores, because many tests wait for a lease or a timeout."""
    return min(usable_cores() + 1, _MOST_WORKERS)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Compile the solvers before the workers start, so that each worker only loads them."""
    subprocess.run([sys.executable, "-m", "jointlot.models.warmup"], check=True)


def pytest_collection_modifyitems(config, items):
    def rank(item):
        return next((at for at, start in enumerate(_LONG_FILES) if item.nodeid.startswith(start)), len(_LONG_FILES))

    if hasattr(config, "workerinput"):
        items.sort(key=rank)


@pytest.fixture(scope="session", autouse=True)
def _own_settings():
    """Keep the tests away from the developer's own settings and job store."""
    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory() as folder:
        for name in [name for name in os.environ if name.startswith("JOINTLOT_") and "CACHE" not in name]:
            patch.delenv(name)
        patch.setenv("JOINTLOT_DATA_DIR", folder)
        # On a busy machine, a correct call can outlast the default deadline. A test of the deadline sets its own.
        patch.setenv("JOINTLOT_DEADLINE_SECONDS", str(PATIENCE_SECONDS))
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
    with Server(deadline_seconds=PATIENCE_SECONDS) as running:
        yield running


@pytest.fixture
def in_process(client, monkeypatch):
    """Make `client` solve every chunk in this process, where a test's patches apply."""
    monkeypatch.setattr(client.app_state["service"].pool, "size", 0)


@pytest.fixture
def configure(monkeypatch):
    """Change settings of the in-process service for one test."""

    def change(**values):
        for name, value in values.items():
            monkeypatch.setattr(get_settings(), name, value)

    return change
