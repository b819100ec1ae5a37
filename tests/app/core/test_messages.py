"""The registry of warnings and errors, and the calls that use it."""

import ast
import re

import pytest

from jointlot.core.errors import Code
from jointlot.core.messages import for_upload, joined, on_command_line, quoted_list, with_marked_fields
from jointlot.core.messages.registry import registry
from jointlot.core.messages.templates import fill
from tests.support.processes import ROOT

NODES = [(path, node) for path in (ROOT / "app").rglob("*.py") for node in ast.walk(ast.parse(path.read_text("utf-8")))]
# Each function that takes an entry's name, with the key that such an entry must have.
NEEDED_KEYS = {"warning": "warning", "warn": "warning", "warn_of_unit": "warning", "refusal": "error", "fault": "error"}
NEEDED_KEYS |= dict.fromkeys(("phrase", "reworded", "CellError", "UnitError"), "cause")
# The values that a function adds by itself.
IMPLIED = {"fault": {"field"}, "refusal": {"field"}, "reworded": {"original"}}
IMPLIED["warn_of_unit"] = {"source", "field", "wanted"}


def names_in(node):
    if isinstance(node, ast.IfExp):
        return names_in(node.body) + names_in(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) else []


def calls():
    for path, node in NODES:
        if isinstance(node, ast.Call) and node.args:
            function = ast.unparse(node.func)
            if not function.startswith("log") and (function := function.rpartition(".")[2]) in NEEDED_KEYS:
                for name in names_in(node.args[0]):
                    yield f"{path.relative_to(ROOT)}:{node.lineno}", function, name, node


def test_every_call_names_an_entry_of_its_kind_and_gives_all_its_values():
    wrong = []
    for where, function, name, call in calls():
        entry, given = registry().get(name), {keyword.arg for keyword in call.keywords}
        if not (entry and getattr(entry, NEEDED_KEYS[function])):
            wrong.append(f"{where}: {name} is no {NEEDED_KEYS[function]}")
            continue
        given |= IMPLIED.get(function, set())
        lacking = set(re.findall(r"\{(\w+)", entry.template + entry.warning)) - given
        if lacking and None not in given:  # None stands for **values.
            wrong.append(f"{where}: {name} needs {lacking}")
    assert wrong == []


def test_every_entry_is_used():
    texts = {node.value for _, node in NODES if isinstance(node, ast.Constant)}
    assert [name for name in registry() if name not in texts] == []


def test_every_error_has_a_known_code():
    assert {entry.error for entry in registry().values()} - {"", *Code} == set()


def test_a_message_gives_its_remedies_as_fields():
    template = "'{heading}' is no `{name}`: add <column={heading}:{name} [{unit}]> or <~default={name}:VALUE>"
    with for_upload("history"):
        found = fill(template, {"heading": "a:b [c] {d}", "name": "D", "unit": "per month"})
    mapping = "a:b [c] {d}:D [per month]"
    assert found["message"] == f"'a:b [c] {{d}}' is no D: add ?history_column={mapping} or ?history_default=D:VALUE"
    assert found["remedies"] == [
        {"option": "history_column", "value": mapping, "heading": "a:b [c] {d}", "field": "D", "unit": "per month"},
        {"option": "history_default", "value": "D:VALUE", "is_example": True, "field": "D"},
    ]
    assert [part["kind"] for part in found["parts"]] == ["quote", "text", "field", "text", "option", "text", "option"]


def test_a_callers_text_is_never_taken_for_a_mark():
    text = "<decimal=point> `D` {count}"
    assert fill("{text}.", {"text": text}) == {"message": f"{text}."}


def test_the_command_line_gets_flags_in_words_and_the_same_fields():
    with on_command_line():
        found = fill("add <history_column={heading}:id>", {"heading": "Item no"})
    assert found["message"] == "add --history-column 'Item no:id'"
    assert found["remedies"][0]["option"] == "history_column"


@pytest.mark.parametrize(("count", "words"), [(1, "1 row was"), (1200, "1,200 rows were")])
def test_a_count_chooses_singular_or_plural(count, words):
    assert fill("{count:# row was|# rows were}", {"count": count})["message"] == words


def test_a_message_inside_another_keeps_its_parts_and_remedies():
    inner = joined([quoted_list("abc", 2), with_marked_fields("`Q` is low"), fill("<sheet=2>", {})], "; ")
    found = fill("See {inner}", {"inner": inner})
    assert found["message"] == "See 'a', 'b' and 1 more; Q is low; ?sheet=2"
    assert found["remedies"] == [{"option": "sheet", "value": "2"}]
    assert [part["text"] for part in found["parts"] if part["kind"] != "text"] == ["a", "b", "Q", "?sheet=2"]
