import os
import secrets

import pytest

from tests.support.processes import Postgres, has_cluster_tools


@pytest.fixture(scope="session")
def cluster_tools():
    if not has_cluster_tools() and not os.environ.get("CI"):
        pytest.skip("redis-server and PostgreSQL are not installed")


@pytest.fixture(scope="module")
def postgres(cluster_tools):
    with Postgres() as running:
        yield running


@pytest.fixture
def database(postgres):
    """Create an empty database, and return its name."""
    name = f"test_{secrets.token_hex(4)}"
    postgres.run(f"CREATE DATABASE {name}")
    return name
