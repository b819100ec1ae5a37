"""Requests to start from, and checks on replies."""

import copy

from jointlot.models.examples import examples_of

CLASSIC = {"P": 3200, "D": 1000, "A_v": 400, "A": 0, "h_v": 4, "h": 5, "C_t": 25}
FUZZY = "fuzzy-unavailability"
LOT_SIZE_MODELS = ("quality-investment", "carbon-deterioration", FUZZY, "multi-buyer")


def changed(request, changes):
    """A copy with dotted paths set. `...` removes a field."""
    request = copy.deepcopy(request)
    for path, value in changes.items():
        *parents, last = (int(step) if step.isdigit() else step for step in path.split("."))
        node = request
        for step in parents:
            node = node[step] if isinstance(step, int) else node.setdefault(step, {})
        if value is ...:
            del node[last]
        else:
            node[last] = copy.deepcopy(value)
    return request


def example(model, name="realistic", operation="solve"):
    return copy.deepcopy(examples_of(model, operation)[name]["value"])


def bare(model, name="realistic"):
    """An example without its current policy and comparisons."""
    return {key: value for key, value in example(model, name).items() if key not in ("current", "compare", "risk")}


def answered(reply):
    assert reply.status_code == 200, reply.text
    return reply.json()


def refused(reply, status=422, code=None):
    """The first fault of a well-formed problem."""
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json"), reply.text
    problem = reply.json()
    assert problem["status"] == status
    assert problem["code"] == (code or problem["code"])
    return problem["errors"][0]


def codes(reply):
    return [warning["code"] for warning in reply["warnings"]]
