"""Seeded batches, as JSON and as CSV."""

import csv
import io
import json
import random
from itertools import cycle

from tests.support.instances import PARAMETERS, Dice
from tests.support.processes import ROOT


def _tidy(value):
    """Plain numbers of a few digits, as an ERP system holds them."""
    if isinstance(value, list):
        return _tidy(value[0]) if isinstance(value[0], float) else [_tidy(member) for member in value]
    if isinstance(value, dict):
        return {name: _tidy(part) for name, part in value.items() if name not in ("unavailability", "S_v", "S_b")}
    return float(f"{value:.6g}") if isinstance(value, float) else value


def items(model, count, seed=0, **options):
    dice = Dice(seed)
    return [
        {"id": f"item-{place}", "parameters": _tidy(PARAMETERS[model](dice, 0, **options))} for place in range(count)
    ]


def as_json(listed):
    return json.dumps({"items": listed}).encode()


def as_csv(listed):
    rows = []
    for item in listed:
        own = dict(item["parameters"])
        for index, buyer in enumerate(own.pop("buyers", [{}])):
            cells = {"id": item["id"]} | (own if index == 0 else dict.fromkeys(own, ""))
            rows.append(cells | {f"buyers.{name}": value for name, value in buyer.items()})
    return "\n".join(",".join(map(str, row)) for row in [rows[0], *(row.values() for row in rows)]).encode() + b"\n"


def long_item_master(count):
    """The page's sample, over and over, with other ids and demands."""
    headings, *rows = csv.reader((ROOT / "examples/catalogue.csv").read_text().splitlines())
    dice, text = random.Random(0), io.StringIO()
    writer = csv.writer(text)
    writer.writerow(headings)
    for place, (_, *row) in zip(range(count), cycle(rows)):
        row[3] = round(int(row[3]) * dice.uniform(0.5, 2))
        writer.writerow([f"P{place:06}", *row])
    return text.getvalue().encode()
