"""Ctrl-C and SIGTERM reach a search."""

import json
import signal
import subprocess

import pytest

from tests.support import endless
from tests.support.processes import PATIENCE_SECONDS, ROOT
from tests.support.requests import FUZZY


@pytest.mark.parametrize(("command", "body"), [("solve", endless.REQUEST), ("batch", [endless.REQUEST])])
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, -signal.SIGTERM)])
def test_a_signal_stops_the_search_and_leaves_no_file(tmp_path, command, body, number, status):
    given = tmp_path / "in.json"
    given.write_text(json.dumps(body))
    words = [*endless.LAUNCHER, command, FUZZY, given, "-o", tmp_path / "out.json"]
    with subprocess.Popen(words, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr.readline().strip() == endless.BEGAN
            process.send_signal(number)
            assert (process.wait(PATIENCE_SECONDS), process.stderr.read().strip()) == (status, endless.ENDED)
        finally:
            process.kill()
    assert list(tmp_path.iterdir()) == [given]
