"""Measures joint replenishment against Silver's heuristic, with many parts, and under limits that parts share."""

from functools import partial
from statistics import mean, median

import orjson

from benchmarks.measure import Result, quickest, timed
from jointlot.analyses.solving import solve_document
from jointlot.core.errors import Refusal
from jointlot.models.registry import MODELS
from tests.support import suppliers
from tests.support.instances import Dice

_KINDS = {
    "uncertain demand": suppliers.typical,
    "steady demand": partial(suppliers.typical, uncertain=False),
    "no breaks or limits": suppliers.classic,
}


def _solve(request):
    """Solve a parsed request, and return the bytes of its reply."""
    return solve_document(MODELS["joint-replenishment"], request)


def against_silver():
    """Compare costs with Silver's heuristic, which handles only steady demand without price breaks or limits."""
    from stockpyl.eoq import joint_replenishment_problem_silver_heuristic as silver

    savings = []
    for seed in range(2000):
        dice = Dice(seed)
        request = suppliers.classic(dice, dice.choice([2, 3, 5, 10, 20, 50]))
        given = request["parameters"]
        lists = ([part[name] for part in given["parts"]] for name in ("ordering_cost", "holding_cost", "demand_rate"))
        savings.append(1 - orjson.loads(_solve(request))["objective"] / silver(given["delivery_cost"], *lists)[3])
    dearer, cheaper = sum(saving < -1e-12 for saving in savings), sum(saving > 1e-9 for saving in savings)
    detail = f"dearer on {dearer} of {len(savings):,}, cheaper on {cheaper:,}; at most {100 * max(savings):.1f}%"
    yield Result(
        "Mean percent saved over Silver's heuristic", 100 * mean(savings), detail=detail, is_correct=not dearer
    )


def with_many_parts():
    for kind, draw in _KINDS.items():
        seconds, replies = {200: [], 2000: []}, {200: [], 2000: []}
        for seed in range(15):
            for count in seconds:  # The sizes alternate, since the machine's speed drifts.
                time, reply = quickest(partial(_solve, draw(Dice(seed), count)), 2)
                seconds[count].append(time)
                replies[count].append(orjson.loads(reply))
        detail = "; ".join(
            f"{count:,}: {median(times) * 1e3:,.0f} ms, worst gap {max(one['gap'] for one in replies[count]):.0e}"
            for count, times in seconds.items()
        )
        ratio, is_proved = (
            median(seconds[2000]) / median(seconds[200]),
            {one["status"] for one in replies[200]} == {"optimal"},
        )
        yield Result(f"Time for 2,000 parts ÷ for 200, {kind}", ratio, most=15, detail=detail, is_correct=is_proved)


def under_shared_limits():
    """Measure the gap to the proved bound when the unconstrained optimum breaks a limit that the parts share."""
    for count, draws, most in ((10, 600, 0.01), (200, 90, 0.5)):
        runs = []
        for seed in range(draws):
            dice = Dice(seed)
            request = suppliers.typical(dice, count)
            try:
                runs.append(
                    timed(partial(_solve, suppliers.under_shared_limits(dice, request, orjson.loads(_solve(request)))))
                )
            except Refusal as error:
                if error.code != "infeasible":
                    raise
        replies, times = [orjson.loads(reply) for _, reply in runs], [1e3 * time for time, _ in runs]
        proved = sum(reply["status"] == "optimal" for reply in replies)
        detail = f"{proved} of {len(runs)} proved; {median(times):,.0f} ms, at worst {max(times):,.0f}"
        gap = 100 * max(reply["gap"] for reply in replies)
        yield Result(f"Worst gap in percent, {count} parts under shared limits", gap, most=most, detail=detail)
