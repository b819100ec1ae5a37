"""The table under each worked example in the docs matches the real reply, to the digits that it shows."""

import json
import re
from pathlib import Path

import pytest

from jointlot.models.registry import MODELS
from tests.support.solving import solve

ROOT = Path(__file__).parents[2]


def reply_to_the_first_command(page):
    command = re.search(r"```sh\n(.*?)\n```", page, re.DOTALL)[1]
    model, file = command.split("jointlot solve ")[1].split()
    request = command.split("'")[1] if file == "-" else (ROOT / file).read_text()
    return solve(model, json.loads(request))


def values_at(reply, path):
    value = reply
    for key in path.split("."):
        value = value[int(key) if key.isdigit() else key]
    return value if isinstance(value, list) else [value]


@pytest.mark.parametrize("name", ["solving.md", *(f"models/{model}.md" for model in MODELS)])
def test_a_worked_example_shows_the_real_reply(name):
    page = (ROOT / "docs" / name).read_text()
    reply = reply_to_the_first_command(page)
    table = next(block for block in page.split("\n\n") if block.startswith("| In the reply |"))
    shown = dict(re.findall(r"^\| `(.+?)` \| (.+?) \|", table, re.MULTILINE))
    assert len(shown) >= 4
    real = {}
    for path, text in shown.items():
        decimals = len(text.partition(".")[2])
        real[path] = "; ".join(f"{value:,.{decimals}f}" for value in values_at(reply, path))
    assert shown == real
