import pytest

from tests.support.browser import Planner, offline_browser


@pytest.fixture(scope="module")
def browser():
    with offline_browser() as running:
        yield running


@pytest.fixture
def visit(browser):
    """Give a function that opens the page in a new browser profile."""
    planners = []

    def opened(url, **options):
        planners.append(Planner(browser, url, **options))
        return planners[-1]

    yield opened
    for planner in planners:
        planner.page.close()
        assert planner.faults == []


@pytest.fixture
def planner(visit, server):
    return visit(server.url)


@pytest.fixture
def saved(tmp_path):
    def file(content, name="export.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return file
