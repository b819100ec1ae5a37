"""Files of the kinds that are easily misread. Each must give its `right` values, or else say what `says` matches."""

import json
import re

import pytest

from tests.support.processes import ROOT

FOLDER = ROOT / "tests/data/files"
CASES = [json.loads(line) for line in (FOLDER / "cases.jsonl").read_text().splitlines()]


def at(node, path):
    for step in path.split("."):
        node = (node[int(step)] if int(step) < len(node) else None) if isinstance(node, list) else node[step]
    return node


@pytest.mark.parametrize("case", CASES, ids=[case["why"] for case in CASES])
def test_it_is_read_rightly(client, case):
    query = [tuple(option.split("=", 1)) for option in case["query"]]
    reply = client.post(f"/v1/{case['route']}", params=query, content=(FOLDER / case["file"]).read_bytes())
    assert reply.status_code in (200, 422)
    for path, wanted in case.get("right", {}).items():
        found = at(reply.json(), path)
        if isinstance(wanted, list):
            assert wanted[0] <= found <= wanted[1]
        else:
            assert found == (pytest.approx(wanted, rel=1e-3) if isinstance(wanted, int | float) else wanted)
    if "right" not in case:
        said = re.findall(r'"(?:code|message|reason)":"((?:[^"\\]|\\.)*)"', reply.text) or [reply.text]
        assert re.search(case["says"], " ".join(said), re.IGNORECASE)
