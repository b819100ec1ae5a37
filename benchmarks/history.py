"""Measures how a demand profile's time and memory grow with its sales lines, for the same items and weeks."""

import datetime
import random
import sys
from functools import partial

from benchmarks.measure import IdleServer, Result, peak_mib, timed

_ITEMS = 5_000


def _lines(count):
    dice = random.Random(0)
    days = [datetime.date(2024, 1, 1) + datetime.timedelta(day) for day in range(728)]
    rows = (f"P{dice.randrange(_ITEMS)},{dice.choice(days)},{dice.randint(1, 200)}\n" for _ in range(count))
    return ("Item,Date,Quantity\n" + "".join(rows)).encode()


def growth():
    if sys.platform != "linux":
        print("Skipped: peak memory is read from /proc", file=sys.stderr)
        return
    seconds, peaks = [], []
    for count in (100_000, 1_000_000):
        with IdleServer() as server:
            taken, reply = timed(partial(server.client.post, "/v1/demand/profile", content=_lines(count)))
            assert len(reply.json()["items"]) == _ITEMS
            seconds.append(taken)
            peaks.append(peak_mib(server))
    work = "of a profile of 1,000,000 sales lines ÷ of 100,000"
    yield Result(
        f"Time {work}", seconds[1] / seconds[0], most=11, detail=f"{seconds[1]:.1f} s against {seconds[0]:.1f} s"
    )
    yield Result(
        f"Peak memory {work}", peaks[1] / peaks[0], most=1.3, detail=f"{peaks[1]:.0f} MiB against {peaks[0]:.0f} MiB"
    )
