"""A reply and a model's fields in words, for charts."""

import re

from ..core.errors import excerpt
from ..formats.reading.shape import Path, Shape, spelled
from .base import Model
from .plans import OrderPlan
from .shared_types import Priced, Reply, Request

_LONGEST_ID = 80  # so that the decision stays in view
_LIMITS = {"min": "minimum", "max": "maximum", "fixed": "fixed", "multiple": "step in"}
_WORDS = re.compile(r"[a-z]{3,}(_[a-z]{3,})+")  # as against a symbol
_CLAUSE = re.compile(r"[:.]( |$)|, for each")


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _every(days: float) -> str:
    return "every day" if figure(days) == "1" else f"every {figure(days)} days"


def decision(plan: OrderPlan) -> str:
    """Such as: order 1,200 every 18 days; make 4,800 every 73 days."""
    if plan.get("order_quantity") == 0 or plan.get("orders_per_year") == 0:
        return "order nothing"
    order = [figure(plan["order_quantity"])] if "order_quantity" in plan else []
    if "reorder_point" in plan:
        order.append(f"at a reorder point of {figure(plan['reorder_point'])}")
    elif "days_between_orders" in plan:
        order.append(_every(plan["days_between_orders"]))
    steps = [" ".join(["order", *order])] if order else []
    if "batch_size" in plan:
        when = f" {_every(plan['days_between_batches'])}" if "days_between_batches" in plan else " units"
        steps.append(f"make {figure(plan['batch_size'])}{when}")
    return "; ".join(steps)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def title(item: str, plan: OrderPlan) -> str:
    said = decision(plan)
    return ": ".join(filter(None, (excerpt(item, _LONGEST_ID), said))) if item else capitalised(said)


def _money(model: Model, amount: float) -> str:
    return f"{amount:,.2f}{' a year' if model.reply_spec.unit.endswith('/year') else ''}"


def subtitle(model: Model, reply: Reply) -> str:
    is_open = reply["status"] != "optimal" and "gap" in reply  # the base of a job stored by an earlier release has none
    doubt = f", best found (gap {100 * reply['gap']:.2g}%)" if is_open else ""
    return f"{model.title} ({reply['formulation']}): {model.sense} {_money(model, reply['objective'])}{doubt}"


def _meaning(name: str, shape: Shape) -> str:
    """Of a decision or a measure, which has no plain name."""
    text = name.replace("_", " ") if _WORDS.fullmatch(name) else _CLAUSE.split(shape.description)[0]
    return text[:1].lower() + text[1:]


def assumptions(model: Model, assumed: list[str]) -> str:
    """What must be said wherever today's policy is shown."""
    fields, listed = model.reply.shape.fields["policy"].fields, []
    for name in dict.fromkeys(entry.partition("[")[0] for entry in assumed):
        gaps = 0 if name in assumed else sum(entry.startswith(f"{name}[") for entry in assumed)
        some = f" for {gaps:,} of the {model.members}" if gaps else ""
        listed.append(f"{_meaning(name, fields[name])} ({name}){some}")
    return f"Not given for today's policy, and so assumed at their best: {'; '.join(listed)}." if listed else ""


def changes(model: Model, baseline: Priced, best: Priced) -> str:
    """Each decision that is one number, and differs."""
    before, after = baseline["policy"], best["policy"]
    fields = model.reply.shape.fields["policy"].fields
    found = [
        f"{_meaning(name, fields[name])} from {figure(before[name])} to {figure(after[name])}"
        + " years" * (fields[name].unit == "years")
        for name in model.decisions
        if name in before and not isinstance(before[name], list) and figure(before[name]) != figure(after[name])
    ]
    return f"What changes: {'; '.join(found)}." if found else ""


def today(model: Model, reply: Reply) -> str:
    if "current" not in reply:
        return ""
    current = reply["current"]
    gain = f"The optimum {'gains' if current['saving'] >= 0 else 'loses'} {_money(model, abs(current['saving']))}"
    broken = " Today's policy breaks a constraint." if current["violations"] else ""
    said = f"Today: {decision(current['plan'])}. {gain} against it.{broken}"
    return f"{said} {assumptions(model, current['assumed'])}".strip()


def in_words(model: Model, path: Path) -> tuple[str, str]:
    """The input at `path`, and its unit."""
    named = [
        (step, shape)
        for end, step in enumerate(path, 1)
        if isinstance(step, str) and (shape := model.request.shape.at(path[:end]))
    ]
    name, shape = named[-1]
    if path[0] == "current":
        words = f"today's {_meaning(name, shape)}"
    elif "constraints" in path:
        words = f"{_LIMITS.get(name, name)} {_meaning(*named[-2])}"
        shape = named[-2][1]
    else:
        words = (shape.plain_name or name).replace("_", " ")
        if len(named) > 2 and isinstance(path[-2], int) and named[-2][0] != model.members:
            words += f" in {named[-2][0].replace('_', ' ')}"  # a break's price is not the list price
    return words.removesuffix(f" {shape.unit}"), shape.unit  # lead_time_days


def input_name(model: Model, request: Request, path: Path, symbol: str) -> tuple[str, str]:
    """The input at `path` in words, followed by the `symbol` by which it was asked for; and its unit."""
    words, unit = in_words(model, path)
    if path[:2] == ("parameters", model.members) and len(path) > 3 and spelled(path[1:3]) in symbol:
        member = request["parameters"][model.members][path[2]]
        words += f" of {member['id']}" if "id" in member else ""
    is_said = symbol.replace("_", " ") in (words, f"{words} {unit}")
    return capitalised(words if is_said else f"{words}, {symbol}"), unit
