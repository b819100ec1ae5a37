"""Rows of the papers' tables, and hard cases, all worked out by an independent brute-force implementation."""

import json
from functools import reduce
from pathlib import Path

import pytest

from tests.support.requests import answered, changed, refused

DATA = Path(__file__).parents[2] / "data"
BASES = json.loads((DATA / "bases.json").read_text())
FILES = ("published.jsonl", "purchasing.jsonl", "reference.jsonl", "whole-units.jsonl")
CASES = [json.loads(line) for name in FILES for line in (DATA / name).read_text().splitlines()]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(client, case):
    base = BASES[case["example"]]
    reply = client.post(f"/v1/{base['model']}/solve", json=changed(base["request"], case.get("set", {})))
    if "http" in case:
        refused(reply, case["http"])
    for path, wanted in case.get("expect", {}).items():
        found = reduce(lambda node, step: node[int(step) if step.isdigit() else step], path.split("."), answered(reply))
        assert found == (pytest.approx(wanted["near"], abs=wanted["within"]) if isinstance(wanted, dict) else wanted)
