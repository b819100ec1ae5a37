"""Puts a reply and a model's fields into words, for the titles, labels and notes of charts."""

import re

from ..core.errors import excerpt
from ..formats.reading.shape import Path, Shape, spelled
from .base import Model
from .continuous import as_shown
from .plans import OrderPlan
from .shared_types import Priced, Reply, Request

_LONGEST_ID = 80  # A longer id would push the plan out of the title.
_LIMIT_WORDS = {"min": "minimum", "max": "maximum", "fixed": "fixed", "multiple": "step in"}
_UNIT_WORDS = {"units/sqrt(year)": "units in a year", "1/sqrt(year)": "over a year"}
_NAME_IN_WORDS = re.compile(r"[a-z]{3,}(_[a-z]{3,})+")  # This matches order_value, but not a symbol such as k_1.
_SYMBOL = re.compile(r"(?!min|max)([A-Za-z]{1,3}|alpha|beta|gamma|delta|theta|sigma)(_[A-Za-z0-9]{1,2})?(\[\d\])?")
_END_OF_CLAUSE = re.compile(r"[:.]( |$)|, for each")


def figure(value: float) -> str:
    """Format a number for a chart: as a whole number from 100 up, and otherwise with three digits."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _every(days: float) -> str:
    return "every day" if figure(days) == "1" else f"every {figure(days)} days"


def plan_in_words(plan: OrderPlan) -> str:
    """Describe a plan, as in "order 1,200 every 18 days; make 4,800 every 73 days"."""
    if plan.get("order_quantity") == 0 or plan.get("orders_per_year") == 0:
        return "order nothing"
    order = [figure(plan["order_quantity"])] if "order_quantity" in plan else []
    if "reorder_point_later" in plan:
        first, later = figure(plan["reorder_point_first"]), figure(plan["reorder_point_later"])
        order.append(f"at a reorder point of {first} for a batch's first delivery, and {later} for later ones")
    elif "reorder_point" in plan:
        order.append(f"at a reorder point of {figure(plan['reorder_point'])}")
    elif "days_between_orders" in plan:
        order.append(_every(plan["days_between_orders"]))
    steps = [" ".join(["order", *order])] if order else []
    if "batch_size" in plan:
        when = f" {_every(plan['days_between_batches'])}" if "days_between_batches" in plan else " units"
        steps.append(f"make {figure(plan['batch_size'])}{when}")
        if "production_rate" in plan:
            steps[-1] += f", at {figure(plan['production_rate'])} a year"
    elif "production_rate" in plan:
        steps.append(f"never stop producing, at {figure(plan['production_rate'])} a year")
    if plan.get("investment"):
        steps.append(f"invest {figure(plan['investment'])}")
    return "; ".join(steps)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def title(item: str, plan: OrderPlan) -> str:
    """Return a chart's title: the item's name, if it has one, and its plan."""
    said = plan_in_words(plan)
    return ": ".join(filter(None, (excerpt(item, _LONGEST_ID), said))) if item else capitalised(said)


def title_of(model: Model, item: str, reply: Reply) -> str:
    """The base reply of a job that an earlier release stored has no plan."""
    return title(item, as_shown(reply, model.members).get("plan", {}))


def _money(model: Model, amount: float) -> str:
    return f"{amount:,.2f}{' a year' if model.reply_spec.unit.endswith('/year') else ''}"


def subtitle(model: Model, reply: Reply) -> str:
    """Name the model, and give the objective."""
    # The base reply of a job that an earlier release stored has no gap.
    is_unproved = reply["status"] != "optimal" and "gap" in reply
    doubt = f", best found (gap {100 * reply['gap']:.2g}%)" if is_unproved else ""
    as_published = ", as published" if reply["formulation"] == "published" else ""
    said = f"{model.title}{as_published}: {model.sense} {_money(model, reply['objective'])}{doubt}"
    if "continuous" in reply:
        said += f", falling to {_money(model, reply['continuous']['objective'])} as the run lengthens"
    elif "followed" in reply and figure(reply["followed"]["objective"]) != figure(reply["objective"]):
        said += f", or {_money(model, reply['followed']['objective'])} when it is followed"
    if emissions := reply.get("plan", {}).get("emissions"):
        said += f"; {figure(emissions)} t of CO2 a year"
    return said


def _is_symbol(name: str) -> bool:
    return bool(_SYMBOL.fullmatch(name))


def meaning_of(name: str, shape: Shape) -> str:
    """Return the words for a decision or a metric. Those have no plain name, so a symbol's description is used."""
    text = name.replace("_", " ") if _NAME_IN_WORDS.fullmatch(name) else _END_OF_CLAUSE.split(shape.description)[0]
    return text[:1].lower() + text[1:]


def assumptions(model: Model, assumed: list[str]) -> str:
    """Return the note that goes wherever today's policy is shown: which decisions were not given."""
    fields, listed = model.reply.shape.fields["policy"].fields, []
    for name in dict.fromkeys(entry.partition("[")[0] for entry in assumed):
        gaps = 0 if name in assumed else sum(entry.startswith(f"{name}[") for entry in assumed)
        some = f" for {gaps:,} of the {model.members}" if gaps else ""
        listed.append(f"{meaning_of(name, fields[name])}{f' ({name})' if _is_symbol(name) else ''}{some}")
    return f"Not given for today's policy, and so assumed at their best: {'; '.join(listed)}." if listed else ""


def changes(model: Model, baseline: Priced, best: Priced) -> str:
    """List the decisions that differ between two policies, apart from those that have a value for each member."""
    before, after = baseline["policy"], best["policy"]
    fields = model.reply.shape.fields["policy"].fields
    found = []
    for name in model.decisions:
        if name in before and not isinstance(before[name], list) and figure(before[name]) != figure(after[name]):
            unit = " years" if fields[name].unit == "years" else ""
            found.append(f"{meaning_of(name, fields[name])} from {figure(before[name])} to {figure(after[name])}{unit}")
    return f"What changes: {'; '.join(found)}." if found else ""


def today(model: Model, reply: Reply) -> str:
    """Describe today's policy and what the optimum gains against it. Return "" if the request gave none."""
    if "current" not in reply:
        return ""
    current = reply["current"]
    gain = f"The optimum {'gains' if current['saving'] >= 0 else 'loses'} {_money(model, abs(current['saving']))}"
    broken = " Today's policy breaks a constraint." if current["violations"] else ""
    said = f"Today: {plan_in_words(current['plan'])}. {gain} against it.{broken}"
    return f"{said} {assumptions(model, current['assumed'])}".strip()


def in_words(model: Model, path: Path) -> tuple[str, str]:
    """Return the words for the input at `path`, and its unit."""
    named = [
        (step, shape)
        for end, step in enumerate(path, 1)
        if isinstance(step, str) and (shape := model.request.shape.at(path[:end]))
    ]
    name, shape = named[-1]
    if path[0] == "current":
        words = f"today's {meaning_of(name, shape)}"
    elif "constraints" in path:
        words = f"{_LIMIT_WORDS.get(name, name)} {meaning_of(*named[-2])}"
        shape = named[-2][1]
    else:
        words = (shape.plain_name or name).replace("_", " ")
        if len(named) > 2 and isinstance(path[-2], int) and named[-2][0] != model.members:
            words += f" in {named[-2][0].replace('_', ' ')}"  # This tells a break's price from the list price.
    # A name such as lead_time_days ends in its unit, which need not be said twice.
    return words.removesuffix(f" {shape.unit}"), shape.unit


def input_name(model: Model, request: Request, path: Path, symbol: str) -> tuple[str, str]:
    """Return a chart's label for the input at `path`, and its unit.

    The label gives the input in words. If the caller asked for it by a paper's symbol, that follows.
    """
    words, unit = in_words(model, path)
    if path[:2] == ("parameters", model.members) and len(path) > 3 and spelled(path[1:3]) in symbol:
        member = request["parameters"][model.members][path[2]]
        words += f" of {member['id']}" if "id" in member else ""
    if model.members and path[:-1] == ("parameters",) and model.request.shape.at((path[0], model.members, 0, path[1])):
        words += f" for all {model.members}"
    last_step = symbol.rpartition(".")[2]
    return capitalised(f"{words}, {last_step}" if _is_symbol(last_step) else words), _UNIT_WORDS.get(unit, unit)
