"""Best-first branch and bound over spans of T. Under a limit on the load or the order value, it also branches on k."""

import heapq
import math
from typing import Any

from solvers.compiled import Array, Rows, compiled, entry
from solvers.joint_replenishment.boxes import Box, explore, limit_multiples
from solvers.joint_replenishment.options import Span, all_options, narrow, refitted
from solvers.joint_replenishment.policies import empty_best, polish
from solvers.joint_replenishment.problem import Problem, Terms, are_independent
from solvers.joint_replenishment.relaxation import Prices, empty_choices
from solvers.joint_replenishment.safety import has_fill_target
from solvers.joint_replenishment.survey import DETAILS, survey
from solvers.records import PROVED_GAP
from solvers.scalar import inner_multiples
from solvers.stopping import Flag, should_stop

# Work is counted in options priced. One core prices some tens of millions a second.
_FINEST_GAP = 1e-9
_EASY_WORK = 3e4  # beyond this, the target gap grows with the square of the work, up to half of `PROVED_GAP`
_MOST_WORK = 2e8
_WORK_PER_BOX = 100  # the work of a box, apart from its options
_WORK_PER_SURVEY = 400  # the work of a survey, for each part
_FILL_WORK, _VARYING_FILL_WORK = 20, 400  # the work of an option with a fill rate, by whether its lead time varies
_MIN_WORK = 2e5  # done even when told to stop. It takes milliseconds, and nearly always gives a policy
_MOST_OPTIONS_KEPT = 2_000_000  # in all open boxes, at about 100 bytes each

_MANY_PARTS = 50  # from this many parts on, a survey is quicker than boxes alone
_MANY_STEPS = 16  # a span needs this many steps of T to be worth a survey
_WIDEST_SURVEY = 100.0  # a span whose ends have a larger ratio is only halved


@compiled
def _effort(parts: Rows) -> float:
    """Return the mean work of keeping an option's line fitted. A fill rate needs a search for each of its points."""
    total = 0.0
    for part in parts:
        total += (_VARYING_FILL_WORK if part.sigma_L > 0 else _FILL_WORK) if has_fill_target(part) else 1.0
    return total / len(parts)


@compiled
def _is_for_survey(problem: Problem, box: Box) -> bool:
    """Return whether to survey a box. A negative depth marks a box that has a survey still to come."""
    (low, high), step = box.span, problem.terms.step
    return box.depth < 0 and high > low * 1.001 + _MANY_STEPS * step


@entry
def search(
    parts: Rows, tiers: Array, rules: Array, terms: Any, first_feasible: bool, stop: Flag
) -> tuple[float, float, Array, float]:
    """Return the avoidable cost, T and k of the best policy found, and a lower bound on that cost.

    The cost is infinite if no policy was found. The bound is infinite if it is proved that there is none.
    """
    problem = Problem(parts, tiers, rules, Terms(*terms))
    best, choices, spare = empty_best(problem), empty_choices(problem), empty_choices(problem)
    has_many = len(problem.parts) >= _MANY_PARTS and are_independent(problem) and not first_feasible
    whole, everything = Span(problem.terms.shortest, problem.terms.longest), all_options(problem)
    boxes, frontier = [(Box(whole, Prices(0.0, 0.0), -1, 0.0, 0.0, -2 * has_many), everything)], [(0.0, 0)]
    effort = _effort(parts)
    closed, work, kept = math.inf, 0.0, 0  # `closed` is the least bound of the boxes that were ruled out
    while frontier:
        enough = min(_FINEST_GAP * (1 + work / _EASY_WORK) ** 2, PROVED_GAP / 2)
        is_over = work > _MOST_WORK or kept > _MOST_OPTIONS_KEPT or (work > _MIN_WORK and should_stop(stop))
        if (
            is_over
            or frontier[0][0] >= best.figures[0] * (1 - enough)
            or (first_feasible and best.figures[0] < math.inf)
        ):
            closed = min(closed, frontier[0][0])
            break
        bound, place = heapq.heappop(frontier)
        box, options = boxes[place][0], boxes[place][1].copy()
        boxes[place], kept = (box, everything), kept - len(options) * (box.depth > 0)
        limit_multiples(problem, options, box)
        count, span = narrow(problem, options, box.span)
        work += effort * len(options) + _WORK_PER_BOX
        if count == 0:
            continue
        options, box = options[:count], Box(span, box.prices, -1, 0.0, 0.0, box.depth)

        if _is_for_survey(problem, box):
            detail = DETAILS[box.depth if span.high < _WIDEST_SURVEY * span.low else 0]
            (slots, group), (T, bounds) = detail[:2], survey(problem, options, span, detail)
            work += effort * _WORK_PER_SURVEY * len(parts) * (slots > 2)
            for first in range(0, slots, group):
                least = math.inf
                for own in bounds[first : first + group]:
                    least = min(least, own)
                part = Span(*inner_multiples(T[first], T[first + group], problem.terms.step))
                if least < best.figures[0] and part.low <= part.high:
                    heapq.heappush(frontier, (max(bound, least), len(boxes)))
                    boxes.append((Box(part, box.prices, -1, 0.0, 0.0, box.depth + (slots > 2)), everything))
            continue

        outcome = explore(
            problem, options, Box(span, box.prices, -1, 0.0, 0.0, max(box.depth, 0)), choices, spare, best, enough
        )
        bound, work = max(bound, outcome.bound), work + outcome.work
        if outcome.open == 0:
            closed = min(closed, bound)
            continue
        options = refitted(problem, options, span)
        for child in range(outcome.open):
            heapq.heappush(frontier, (bound, len(boxes)))
            boxes.append((outcome.boxes[child], options))
            kept += len(options)
    closed = min(closed, best.figures[0])  # the multiples that were pruned cost more than the best policy
    if best.figures[0] < math.inf and not first_feasible:
        polish(problem, best)
    return best.figures[0], best.figures[1], best.k, closed
