"""Ctrl-C reaches a search."""

import json
import signal
import subprocess

import pytest

from tests.support import endless
from tests.support.processes import ROOT
from tests.support.requests import FUZZY


@pytest.mark.parametrize(("command", "body"), [("solve", endless.REQUEST), ("batch", [endless.REQUEST])])
def test_ctrl_c_stops_the_search_and_leaves_no_file(tmp_path, command, body):
    given = tmp_path / "in.json"
    given.write_text(json.dumps(body))
    words = [*endless.LAUNCHER, command, FUZZY, given, "-o", tmp_path / "out.json"]
    with subprocess.Popen(words, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr.readline().strip() == endless.BEGAN
            process.send_signal(signal.SIGINT)
            assert (process.wait(60), process.stderr.read().strip()) == (130, endless.ENDED)
        finally:
            process.kill()
    assert list(tmp_path.iterdir()) == [given]
