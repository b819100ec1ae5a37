"""Seeded batches, as JSON and as CSV."""

import json

from tests.support.instances import PARAMETERS, Dice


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
