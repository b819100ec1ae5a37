"""Converts a caller's parameters and limits into the problem that the compiled code takes."""

import math
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, Rows
from solvers.joint_replenishment.problem import PART, Problem, Terms
from solvers.joint_replenishment.shelf_life import apply_shelf_lives
from solvers.joint_replenishment.supplier_types import MAX_MULTIPLE, Limits, Parameters, Part
from solvers.lead_time import lead_time_in_years, quadrature_rules, require_valid_lead_time
from solvers.normal import isf
from solvers.prices import price_tiers, require_first_price
from solvers.records import DAYS_A_YEAR, TOLERANCE, Limit, Unsolvable, size_range
from solvers.scalar import inner_multiples

_LEAST_DEMAND = 1e-15  # with less, the square of a cycle's demand could underflow
_ANY_RULE = quadrature_rules(1.0, 1.0)  # a fixed lead time points to this, and never uses it
_isf = lru_cache(maxsize=256)(isf)


class Catalogue(NamedTuple):
    """The parts that have demand, before the shared limits and the shelf life are applied to their cycles."""

    places: list[int]  # the index of each in the caller's list of parts
    parts: Rows
    tiers: Array
    rules: Array
    delivery_cost: float
    is_normal: bool


def name_of(part: Part, place: int) -> str:
    """Return a part's name for a message. Backticks mark field names there, so those in an id become apostrophes."""
    return "'" + part.id[:80].replace("`", "'") + "'" if part.id else f"parts[{place}]"


def _tiers_of(part: Part, place: int) -> list[list[float]]:
    """Check a part's figures, and return its price tiers."""
    owner = f"parameters.parts[{place}]"
    try:
        require_valid_lead_time(part.lead_time_days, part.lead_time_deviation_days, owner)
        if part.demand_rate < _LEAST_DEMAND:
            raise Unsolvable(
                f"{owner}.demand_rate",
                f"`demand_rate` ({part.demand_rate:.3g}) is too small to plan: check its unit, or give 0",
            )
        if not 0 < part.service_level < 1:
            raise Unsolvable(
                f"{owner}.service_level", "The service level must lie between 0 and 1: give one such as 0.95"
            )
        if not part.price_breaks:
            return [[0.0, math.inf, part.unit_price, 0.0]]
        require_first_price(part.unit_price, part.price_breaks, owner)
        return price_tiers(part.unit_price, part.price_breaks, f"{owner}.price_breaks").tolist()  # type: ignore[no-any-return]
    except Unsolvable as error:
        raise Unsolvable(error.field, f"Part {name_of(part, place)}. {error.marked_message}") from None


def own_minimum(part: Part) -> float:
    """Return the least mean order allowed. Every order is a pack or more, which meets a minimum of up to a pack."""
    return float(part.Q.min if part.Q.min > part.Q.multiple or part.Q.min == part.Q.max else 0.0)


def catalogue_of(p: Parameters, published: bool) -> Catalogue:
    """Check the parameters, and return the parts that have demand as rows of `PART`."""
    places = [place for place, part in enumerate(p.parts) if part.demand_rate > 0]
    rows, tiers, kinds = [], list[list[float]](), dict[tuple[float, ...], int]()
    lead_times = dict[tuple[float, float], int]()  # the index of the rules of each one that varies
    for place in places:
        part, own_tiers = p.parts[place], _tiers_of(p.parts[place], place)
        D, tail = part.demand_rate, 1 - part.service_level
        L, sigma_L = lead_time_in_years(part.lead_time_days, part.lead_time_deviation_days)
        rule, minimum = lead_times.setdefault((L, sigma_L), len(lead_times) + 1) if sigma_L else 0, own_minimum(part)
        longest = part.Q.max / D if part.Q.multiple <= part.Q.max * (1 + TOLERANCE) else 0.0
        figures = (
            D, part.demand_deviation, L, sigma_L,
            part.ordering_cost, part.carrying_rate, part.holding_cost, part.Q.multiple,
            part.Q.multiple * part.is_pack_counted, minimum, part.load * D,
            part.shelf_life_days / DAYS_A_YEAR, tail, _isf(tail) if tail < 0.5 else 0.0, 1 - part.fill_rate,
            minimum / D, longest, max(part.k.min, 1), min(part.k.max, MAX_MULTIPLE),
        )  # fmt: skip
        kind = kinds.setdefault((*figures, *chain(*own_tiers)), len(kinds))
        rows.append((*figures, math.inf, math.inf, 0.0, kind, rule, len(tiers), len(tiers) + len(own_tiers)))
        tiers += own_tiers
    rules = np.array([_ANY_RULE, *(quadrature_rules(*lead_time) for lead_time in lead_times)])
    return Catalogue(places, np.array(rows, PART), np.array(tiers, float), rules, float(p.delivery_cost), published)


def cycles_searched(limit: Limit) -> Limit:
    """Return the range of T to search, in days."""
    return size_range(limit, DAYS_A_YEAR, "constraints.T_days")


def terms_of(catalogue: Catalogue, limits: Limits = Limits(), slack: float = 1.0) -> Terms:
    """Return the costs and limits that the parts share.

    The load and the order value are eased by the factor `slack`.
    """
    shortest, longest, step = (days / DAYS_A_YEAR for days in cycles_searched(limits.T_days))
    return Terms(
        catalogue.delivery_cost, shortest, longest, step, float(limits.load * slack), limits.order_value / slack,
        limits.no_empty_delivery, catalogue.is_normal,
    )  # fmt: skip


def problem_at(catalogue: Catalogue) -> Problem:
    """Return the problem in which to price a given policy, which needs no limits."""
    return Problem(catalogue.parts, catalogue.tiers, catalogue.rules, terms_of(catalogue))


def problem_of(catalogue: Catalogue, limits: Limits) -> Problem:
    """Return the problem to search. A part that no cycle suits is left with `longest` below `shortest`."""
    # A T that is fixed or in steps cannot move exactly onto a limit, so it may meet the limit within the tolerance. A
    # free T gets no tolerance, because the search would only exploit it.
    is_free = not (limits.T_days.multiple or limits.T_days.min == limits.T_days.max)
    slack = 1.0 if is_free else 1 + TOLERANCE / 2
    parts, terms = catalogue.parts.copy(), terms_of(catalogue, limits, slack)
    parts["shortest"] = np.maximum(parts["shortest"] / slack, parts["fewest"] * terms.shortest)
    parts["longest"] = np.minimum(parts["longest"] * slack, parts["most"] * terms.longest)
    parts["shelf_life"] *= slack
    problem = Problem(parts, catalogue.tiers, catalogue.rules, terms)
    if parts["shelf_life"].min() < math.inf:
        apply_shelf_lives(*problem)
    return problem


def with_tight_packs_excused(p: Parameters, cycles: Limit, published: bool) -> Parameters:
    """Turn off `is_pack_counted` for each part that would otherwise have no cycle within its shelf life.

    A little of such a part may then expire, which is better than having no plan for its whole supplier.
    """
    parts = list(p.parts)
    places = [
        at for at, one in enumerate(parts) if one.demand_rate and one.Q.multiple and one.shelf_life_days < math.inf
    ]
    if not places:
        return p
    with suppress(Unsolvable):  # the search reports it, with the part's place among all the parts
        problem = problem_of(catalogue_of(p._replace(parts=[parts[at] for at in places]), published), Limits(cycles))
        terms = problem.terms
        step = terms.shortest if terms.shortest == terms.longest else terms.step
        for at, row in zip(places, problem.parts, strict=True):
            shortest, longest = inner_multiples(row["shortest"], row["longest"], step)
            parts[at] = parts[at]._replace(is_pack_counted=bool(shortest <= longest))
    return p._replace(parts=parts)
