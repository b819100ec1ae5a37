"""The library's three functions and its exception. docs/library.md is their manual."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any, cast

import orjson

from ..analyses.batch.intake import plan_batch
from ..analyses.sensitivity.analysis import plan_sensitivity
from ..analyses.solving import solve_document
from ..core.errors import Code, Fault, Refusal
from ..core.fields import Json
from ..core.interrupts import interruptibly
from ..core.settings import get_settings
from ..execution.chunked_work import Plan
from ..formats.reading.documents import parse
from ..inputs.items.kind import item_kind
from ..inputs.uploads import all_options, input_names, opened
from ..models.registry import model_named
from .inputs import Items, option_of, upload_of
from .values import json_text


class JointlotError(ValueError):
    """A request was refused. The same request over HTTP would have got an error reply.

    `code` is the error's stable name, such as `invalid_input` or `infeasible`. `errors` lists each fault as a dict
    with its `field`, a `message` that gives the cause and the remedy, and any `remedies` as data.
    """

    def __init__(self, code: str, errors: list[Fault]) -> None:
        super().__init__(code, errors)
        self.code, self.errors = code, errors

    def __str__(self) -> str:
        return str(Refusal(Code(self.code), self.errors))


@contextmanager
def _raising_jointlot_errors() -> Iterator[None]:
    try:
        get_settings()  # A bad setting is reported as a JointlotError too.
        yield
    except Refusal as error:
        raise JointlotError(error.code.value, error.faults) from None


def _run_to_json(plan: Plan) -> bytes:
    with closing(plan):
        return b"".join(plan.output("json"))


def _parsed(reply: bytes) -> dict[str, Any]:
    found: dict[str, Any] = orjson.loads(reply)
    return found


def solve(model: str, request: Json) -> dict[str, Any]:
    """Return the best policy for one item, like POST /v1/{model}/solve.

    >>> item = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 3}
    >>> round(solve("reorder-point", {"parameters": item})["plan"]["order_quantity"])
    200
    """
    with _raising_jointlot_errors():
        chosen, document = model_named(model), parse(json_text(request))
        return _parsed(interruptibly(lambda: solve_document(chosen, document)))


def sensitivity(model: str, request: Json) -> dict[str, Any]:
    """Return how the best policy changes with the inputs, like POST /v1/{model}/sensitivity.

    >>> item = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 3}
    >>> study = {"parameters": item, "vary": [{"parameter": "demand_rate", "values": [4800]}]}
    >>> round(sensitivity("reorder-point", study)["points"][0]["policy"]["Q"])
    400
    """
    with _raising_jointlot_errors():
        chosen, document = model_named(model), parse(json_text(request))
        return _parsed(interruptibly(lambda: _run_to_json(plan_sensitivity(chosen, document))))


def batch(model: str, items: Items, *, history: Items | None = None, **options: object) -> dict[str, Any]:
    """Return each item's result and a summary, like POST /v1/{model}/batch. A bad item does not raise.

    `items` is a file's path, an open binary file, a table's rows as dicts, solve requests, or a whole batch request.
    `options` are the route's options for reading a table, such as `column`, `default` and `sheet`.

    >>> rows = [{"Part": "A", "Annual Usage": 1200}, {"Part": "B", "Annual Usage": 4800}]
    >>> found = batch("reorder-point", rows, default={"ordering_cost": 50, "holding_cost": 3})
    >>> [(result["id"], round(result["plan"]["order_quantity"])) for result in found["results"]]
    [('A', 200), ('B', 400)]
    """
    with _raising_jointlot_errors(), ExitStack() as stack:
        chosen, given = model_named(model), {"history": history, **options}
        further = {name: cast(Items | None, given.pop(name, None)) for name in input_names()}
        checked = all_options().read({name: parse(json_text(option_of(own), name)) for name, own in given.items()})
        uploads = {"file": stack.enter_context(upload_of(items, "items", item_kind(chosen)))}
        uploads |= {name: stack.enter_context(upload_of(own, name)) for name, own in further.items() if own is not None}
        source, inputs = stack.enter_context(opened(uploads, checked))
        return _parsed(interruptibly(lambda: _run_to_json(plan_batch(chosen, source, inputs))))
