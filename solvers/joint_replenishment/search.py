"""Best-first branch and bound: over spans of T and, where the load or the order value ties the parts, over their k."""

import heapq
import math
from typing import Any

from solvers.compiled import Array, Rows, compiled, entry
from solvers.joint_replenishment.boxes import Box, explore, limit_multiples
from solvers.joint_replenishment.options import Span, all_options, narrow, sharpened
from solvers.joint_replenishment.policies import none_yet, polish
from solvers.joint_replenishment.problem import Problem, Terms, are_independent
from solvers.joint_replenishment.relaxation import Prices, room_for_choices
from solvers.joint_replenishment.survey import DETAILS, survey
from solvers.records import PROVED_GAP
from solvers.scalar import on_steps
from solvers.stopping import Flag, is_raised

# Work is counted in options priced, of which a core does some tens of millions a second.
_FINEST_GAP = 1e-9
_EASY_WORK = 3e4  # the gap that will do grows with the square of the work beyond this, up to half the proved gap
_MOST_WORK = 2e8
_WORK_A_BOX = 100  # what a box takes beside its options
_WORK_A_SURVEY = 400  # for each part
_UNSTOPPABLE_WORK = 2e5  # milliseconds, which nearly always give a policy
_MOST_OPTIONS_KEPT = 2_000_000  # in all open boxes, at 80 bytes each

_MANY_PARTS = 50  # from here a survey is quicker than boxes alone
_MANY_STEPS = 16  # likewise, of T in a span
_WIDEST_SURVEY = 100.0  # as the ratio of a span


@compiled
def _is_for_survey(problem: Problem, box: Box) -> bool:
    """A box that is yet to be surveyed has a negative depth."""
    (low, high), step = box.span, problem.terms.step
    return box.depth < 0 and high > low * 1.001 + _MANY_STEPS * step


@entry
def search(parts: Rows, tiers: Array, terms: Any, any_will_do: bool, stop: Flag) -> tuple[float, float, Array, float]:
    """The best policy found, as its avoidable cost, T and k; and a bound on that cost. Either can be infinite."""
    problem = Problem(parts, tiers, Terms(*terms))
    best, choices, spare = none_yet(problem), room_for_choices(problem), room_for_choices(problem)
    has_many = len(problem.parts) >= _MANY_PARTS and are_independent(problem) and not any_will_do
    whole, everything = Span(problem.terms.shortest, problem.terms.longest), all_options(problem)
    boxes, frontier = [(Box(whole, Prices(0.0, 0.0), -1, 0.0, 0.0, -2 * has_many), everything)], [(0.0, 0)]
    closed, work, kept = math.inf, 0.0, 0  # `closed` is the least bound of the boxes that are done with
    while frontier:
        enough = min(_FINEST_GAP * (1 + work / _EASY_WORK) ** 2, PROVED_GAP / 2)
        is_over = work > _MOST_WORK or kept > _MOST_OPTIONS_KEPT or (work > _UNSTOPPABLE_WORK and is_raised(stop))
        if is_over or frontier[0][0] >= best.figures[0] * (1 - enough) or (any_will_do and best.figures[0] < math.inf):
            closed = min(closed, frontier[0][0])
            break
        bound, place = heapq.heappop(frontier)
        box, options = boxes[place][0], boxes[place][1].copy()
        boxes[place], kept = (box, everything), kept - len(options) * (box.depth > 0)
        limit_multiples(problem, options, box)
        count, span = narrow(problem, options, box.span)
        work += len(options) + _WORK_A_BOX
        if count == 0:
            continue
        options, box = options[:count], Box(span, box.prices, -1, 0.0, 0.0, box.depth)

        if _is_for_survey(problem, box):
            detail = DETAILS[box.depth if span.high < _WIDEST_SURVEY * span.low else 0]
            (slots, group), (T, bounds) = detail[:2], survey(problem, options, span, detail)
            work += _WORK_A_SURVEY * len(parts) * (slots > 2)
            for first in range(0, slots, group):
                least = math.inf
                for own in bounds[first : first + group]:
                    least = min(least, own)
                part = Span(*on_steps(T[first], T[first + group], problem.terms.step))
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
        options = sharpened(problem, options, span)
        for child in range(outcome.open):
            heapq.heappush(frontier, (bound, len(boxes)))
            boxes.append((outcome.boxes[child], options))
            kept += len(options)
    closed = min(closed, best.figures[0])  # what was struck out costs more than this
    if best.figures[0] < math.inf and not any_will_do:
        polish(problem, best)
    return best.figures[0], best.figures[1], best.k, closed
