"""Whatever is done to a table, the answer is a result or a refusal."""

import os
import random

import pytest

from tests.support.processes import ROOT

ITEMS = "\n".join((ROOT / "examples/items.csv").read_text().splitlines()[:4])
BUYERS = (
    "id,theta,C_pv,C_hv,C_sv,C_pb,C_hb,C_sb,buyers.id,buyers.alpha,buyers.beta,Town\n"
    "x,0.1,10,15%,5000,12,0.17,200,N,0,4000,a\n,,,,,,,,S,0,8000,b\ny,0,10,0.2,50,12,0.2,20,W,0,900,c"
)
HISTORIES = [
    "Item,Date,Qty\n004711,2026-01-05,4\nN,2026-01-13,6\n004711,2026-01-21,3\nS,2026-01-30,9",
    "Year,Month,004711,N,Total\n2025,11,4,5,9\n2025,12,6,1,7\n2026,1,3,3,6\n2026,2,8,1,9",
    "Item,Store,Jan-26,Feb-26,Mar-26,Apr-26,b\n004711,N,4,5,9,2,1\nx,S,6,1,7,3,1",
]
CELLS = [
    "", "0", "-1", "1e308", "1e-320", "9" * 400, "1,5", "1.500", "25%", "2W", "14 days", "$5", "Total", "*", "FALSE",
    "id", "period", "year", "day", "demand", "b", "Price unit", "Usage (0 months)", "2026", "26W53", "Q5", "0001-01-01",
    "2199-12-31", "1901-01-01", "31/12/99", "46000.5", "Jan", "13", "(", '"', "²", "٣", "x (2)", "Qty (000)", "per 0",
]  # fmt: skip
OPTIONS = ["", "", "period=day", "period=month", "period=year", "dt=0.25", "dt=1e-15", "dates=ymd", "decimal=comma"]


def damaged(table, dice):
    rows = [line.split(",") for line in table.splitlines()]
    for _ in range(dice.randint(1, 4)):
        row, place, cell = dice.choice(rows), dice.randrange(len(rows[0]) or 1), dice.choice(CELLS)
        change = dice.randrange(7)
        if change == 0:
            rows.insert(dice.randrange(len(rows) + 1), list(row))
        elif change == 1 and len(rows) > 1:
            rows.remove(row)
        elif change == 2:
            rows = [[*own[:place], *own[place + 1 :]] for own in rows]
        elif change == 3:
            rows[1:] = [[*own[:place], cell, *own[place + 1 :]] for own in rows[1:]]
        else:
            row[place : place + 1] = [cell]
    return "\n".join(map(dice.choice(",;").join, rows))


@pytest.mark.parametrize("seed", range(3 * int(os.environ.get("SEED_FACTOR", "1"))))
def test_no_table_is_a_crash(client, seed):
    dice = random.Random(seed)
    for _ in range(25):
        model, table = dice.choice([("reorder-point", ITEMS), ("multi-buyer", BUYERS)])
        table, history = damaged(table, dice), damaged(dice.choice(HISTORIES), dice)
        view = dice.choice(["", "format=csv&keep=id", "view=plan", "view=sap&format=xlsx"])
        for path, files in (
            (f"demand/profile?{dice.choice(OPTIONS)}", {"file": history}),
            (
                f"retailer-allocation/estimate?{dice.choice(OPTIONS)}&{dice.choice(['', 'method=level'])}",
                {"file": history},
            ),
            (f"{model}/preview", {"file": table}),
            (f"{model}/batch?{view}", {"file": table}),
            (f"{model}/{dice.choice(['batch', 'preview'])}?{view}", {"file": table, "history": history}),
        ):
            reply = client.post(f"/v1/{path}", files=files)
            assert reply.status_code in (200, 422), (path, files)
            assert ":null" not in reply.text, (path, files)
