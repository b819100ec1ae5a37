"""Explains why a problem has no policy, by finding the part at fault and the two figures that clash."""

import math
from collections.abc import Callable

import numpy as np

from solvers.joint_replenishment.building import Catalogue, cycles_searched, name_of, own_minimum, problem_of
from solvers.joint_replenishment.options import LENIENT
from solvers.joint_replenishment.problem import Problem
from solvers.joint_replenishment.runs import Found, accounts, fullest_load, loads, order_value, run
from solvers.joint_replenishment.supplier_types import MAX_MULTIPLE, Limits, Parameters, Part
from solvers.records import DAYS_A_YEAR, TOLERANCE, Infeasible
from solvers.stopping import is_stopped

_PRECISION = 1e-7  # the relative precision of the nearest limit that can be met
_MAX_HALVINGS = 60


def _largest_order(part: Part) -> str:
    return f"{'fixed' if part.Q.min == part.Q.max else 'largest'} order of {part.Q.max:.10g}"


def _smallest_order(part: Part) -> str:
    if part.Q.min == part.Q.max:
        return _largest_order(part)
    return f"minimum order of {part.Q.min:.10g}" if part.Q.min >= part.Q.multiple else f"pack of {part.Q.multiple:.10g}"


def _targets(part: Part) -> str:
    level, fill_rate = f"a service level of {part.service_level:.10g}", f"a fill rate of {part.fill_rate:.10g}"
    if not part.fill_rate:
        return level
    return f"{level} and {fill_rate}" if part.service_level > 0.5 else fill_rate


def _describe_cycles(limits: Limits) -> str:
    """Describe the limits on T_days, for a message."""
    low, high, step = limits.T_days
    if low == high:
        return f"T_days is {low:.10g}"
    rules = []
    if low > 0:
        rules.append(f"at least {low:.10g}")
    if high < math.inf:
        rules.append(f"at most {high:.10g}")
    if step > 0:
        rules.append(f"a multiple of {step:.10g}")
    return f"T_days is {' and '.join(rules) or 'free'}"


class Clashes:
    """Builds the error for a problem that is proved to have no policy. Call `explained`."""

    def __init__(self, p: Parameters, limits: Limits, catalogue: Catalogue) -> None:
        self._p, self._limits, self._catalogue = p, limits, catalogue
        self._problem = problem_of(catalogue, limits)

    def _named(self, index: int) -> tuple[Part, str, str]:
        """Return the caller's part for a row of the problem, with its name and its path."""
        place = self._catalogue.places[index]
        return self._p.parts[place], name_of(self._p.parts[place], place), f"parameters.parts[{place}]"

    def _within_one_part(self, index: int) -> Infeasible:
        """Return the error for a part whose own limits leave it no cycle."""
        (part, name, path), searched = self._named(index), cycles_searched(self._limits.T_days)
        daily, fewest, most = part.demand_rate / DAYS_A_YEAR, max(part.k.min, 1), min(part.k.max, MAX_MULTIPLE)
        by_order, by_cycle = own_minimum(part) / daily, fewest * searched.min
        if by_order > by_cycle:
            days, cause, remedy = (
                by_order,
                f"its {_smallest_order(part)} lasts {by_order:.6g} days",
                "allow a smaller order",
            )
        else:
            days, remedy = by_cycle, "allow a shorter cycle"
            cause = f"its shortest cycle is {by_cycle:.6g} days"
            if fewest > 1:
                cause += f" (k is at least {fewest:.0f})"
        if days > most * searched.max * (1 + TOLERANCE / 2):
            return Infeasible(
                f"{path}.constraints.Q",
                f"Part {name}: {cause}, but with k at most {most:,.0f} and T_days at most {searched.max:.10g} its "
                f"longest cycle is {most * searched.max:.10g} days: {remedy}, or a longer cycle",
            )
        if part.Q.multiple > part.Q.max:
            return Infeasible(
                f"{path}.constraints.Q",
                f"Part {name}: its pack of {part.Q.multiple:.10g} is more than its {_largest_order(part)}: correct one",
            )
        if days * daily > part.Q.max:
            return Infeasible(
                f"{path}.constraints.Q",
                f"Part {name}: {cause}, which takes {days * daily:.6g} units, more than its "
                f"{_largest_order(part)}: {remedy}, or a larger maximum",
            )
        cycle = days / DAYS_A_YEAR
        if part.Q.multiple > days * daily:
            days, remedy = part.Q.multiple / daily, "allow a smaller order"
            cause = f"its pack of {part.Q.multiple:.10g} lasts {days:.6g} days"
        if days <= part.shelf_life_days:
            own = self._problem._replace(parts=self._problem.parts[index : index + 1])
            safety = accounts(own, np.array([cycle]))[0, 2] / daily
            cause = f"{cause}, and its" if days > 1e-3 else "even with the shortest cycle, its"
            cause += f" safety stock for {_targets(part)} lasts {safety:.6g} days"
            remedy = f"{remedy} or a lower service level" if days > 1e-3 else "allow a lower service level"
        return Infeasible(
            f"{path}.shelf_life_days",
            f"Part {name}: {cause}, but `shelf_life_days` is {part.shelf_life_days:.10g}: {remedy}, or correct the "
            "shelf life",
        )

    def _any_policy(self, problem: Problem | None = None, **terms: float) -> Found | None:
        """Return any feasible policy, or None. The keywords replace fields of the problem's `Terms`."""
        problem = problem or self._problem
        found = run(problem._replace(terms=problem.terms._replace(**terms)), first_feasible=True)  # type: ignore[arg-type]
        return found if found.cost < math.inf else None

    def _nearest(self, meets: Callable[[float], Found | None], met: float, missed: float, found: Found) -> Found:
        """Bisect between a value of a limit that can be `met` and one that is `missed`. Return the nearest policy."""
        for _ in range(_MAX_HALVINGS):
            if abs(met - missed) <= _PRECISION * max(met, missed) or is_stopped():
                break
            middle = math.sqrt(met * missed) if met * missed > 0 else (met + missed) / 2
            if (nearer := meets(middle)) is None:
                missed = middle
            else:
                met, found = middle, nearer
        return found

    def _truck_too_small(self, found: Found, least_value: float) -> Infeasible:
        """Return the error for a load limit that no policy meets."""
        capacity = self._limits.load
        meets = lambda load: self._any_policy(capacity=load, least_value=least_value)  # noqa: E731
        found = self._nearest(meets, fullest_load(self._problem, found), capacity, found)
        each = loads(self._problem, found)
        index = int(each.argmax())
        (part, name, _), Q = self._named(index), self._problem.parts["D"][index] * found.k[index] * found.T
        is_minimum = Q <= max(part.Q.min, part.Q.multiple) * (1 + 10 * _PRECISION)
        order = f"its {_smallest_order(part)}" if is_minimum else f"an order of {Q:.6g}"
        cause = (
            f"the order value of {self._limits.order_value:.10g}" if least_value else "the limits on orders and cycle"
        )
        return Infeasible(
            "constraints.load",
            f"To meet {cause}, the fullest delivery needs a load of at least {each.sum():.6g}, but "
            f"`constraints.load.max` is {capacity:.10g}. Part {name} takes the most room, {each[index]:.6g} for "
            f"{order}: allow a larger load, or {'a lower order value' if least_value else 'smaller orders'}",
        )

    def _order_too_small(self, found: Found) -> Infeasible:
        """Return the error for a minimum order value that no policy meets."""
        wanted, parts = self._limits.order_value, self._problem.parts
        meets = lambda value: self._any_policy(capacity=math.inf, least_value=value)  # noqa: E731
        if not self._problem.tiers[:, 2].any():
            return Infeasible(
                "constraints.order_value",
                f"`constraints.order_value.min` is {wanted:.10g}, but no part has a price, so every order is worth 0: "
                "give `unit_price`",
            )
        found = self._nearest(meets, order_value(self._problem, found), wanted, found)
        index = int((parts["longest"] / parts["fewest"]).argmin())
        if parts["longest"][index] / parts["fewest"][index] < self._problem.terms.longest / LENIENT:
            cause = f"part {self._named(index)[1]} {self._describe_window(index)}"
        else:
            cause = _describe_cycles(self._limits)
        return Infeasible(
            "constraints.order_value",
            f"`constraints.order_value.min` is {wanted:.10g}, but the smallest delivery can be worth at most "
            f"{order_value(self._problem, found):.6g}, because {cause}: allow a lower order value, or a longer cycle",
        )

    def _describe_window(self, index: int) -> str:
        """Describe how often a part must be ordered, and why, for a message."""
        part, row, ends = self._named(index)[0], self._problem.parts[index], []
        shortest, longest = row["shortest"] * DAYS_A_YEAR, row["longest"] * DAYS_A_YEAR
        if own_minimum(part):
            days = own_minimum(part) / part.demand_rate * DAYS_A_YEAR
            ends.append(f"at least {min(days, shortest):.6g} days apart (its {_smallest_order(part)})")
        if row["longest"] < row["most"] * self._problem.terms.longest:
            is_by_order = longest * part.demand_rate >= part.Q.max * DAYS_A_YEAR * (1 - TOLERANCE)
            why = _largest_order(part) if is_by_order else f"shelf life of {part.shelf_life_days:.10g} days"
            ends.append(f"at most {longest:.6g} days apart (its {why})")
        if (row["fewest"], row["most"]) != (1, MAX_MULTIPLE):
            ends.append(f"with k from {row['fewest']:.0f} to {row['most']:,.0f}")
        return f"needs its orders {', and '.join(ends or ['on some delivery'])}"

    def _no_common_cycle(self) -> Infeasible:
        """Return the error for parts that no one T suits.

        It names the first part that does not fit with those before it, and the first of those that it clashes with.
        """
        loose = self._problem.terms._replace(capacity=math.inf, least_value=0.0, no_empty_delivery=False)

        def fit(indices: list[int]) -> bool:
            return bool(self._any_policy(self._problem._replace(parts=self._problem.parts[indices], terms=loose)))

        def first_misfit(beside: list[int], end: int) -> int:
            low, high = 0, end - 1
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if fit([*range(middle + 1), *beside]) else (low, middle)
            return low

        count = len(self._problem.parts)
        if fit([*range(count)]):
            return self._no_leader()
        last = first_misfit([], count)
        text = f"Part {self._named(last)[1]} {self._describe_window(last)}"
        if last and fit([last]):
            other = first_misfit([last], last)
            text += f". Part {self._named(other)[1]} {self._describe_window(other)}"
            text += ". With the other parts' limits, no" if fit([other, last]) else ". No"
        else:
            text += ". No"
        return Infeasible(
            self._named(last)[2],
            f"{text} cycle fits, given that {_describe_cycles(self._limits)} and k is at most {MAX_MULTIPLE:,}: widen "
            "one of these limits",
        )

    def _no_leader(self) -> Infeasible:
        """Return the error for a problem in which no part can have k = 1."""
        parts = self._problem.parts
        if (parts["fewest"] > 1).all():
            return Infeasible(
                "constraints.k",
                "Some part must be on every delivery, but every k is at least 2: allow a k of 1, or fix `T_days`",
            )
        leader = int(np.where(parts["fewest"] > 1, math.inf, parts["shortest"]).argmin())
        index = int((parts["longest"] / parts["fewest"]).argmin())
        is_by_part = parts["longest"][index] / parts["fewest"][index] < self._problem.terms.longest / LENIENT
        cause = (
            f"part {self._named(index)[1]} {self._describe_window(index)}"
            if is_by_part
            else _describe_cycles(self._limits)
        )
        return Infeasible(
            "constraints.T_days",
            f"Some part must be on every delivery, and none can be. Part {self._named(leader)[1]} comes closest. It "
            f"{self._describe_window(leader)}, but {cause}: allow a longer cycle or smaller orders, or fix `T_days`",
        )

    def explained(self) -> Infeasible:
        """Return the error that names the cause. The limits are tested one kind at a time."""
        parts = self._problem.parts
        if (clashing := np.flatnonzero(parts["shortest"] > parts["longest"] * LENIENT)).size:
            return self._within_one_part(int(clashing[0]))
        if (found := self._any_policy(capacity=math.inf, least_value=0.0)) is None:
            return self._no_common_cycle()
        if not self._any_policy(least_value=0.0):
            return self._truck_too_small(found, 0.0)
        valuable = self._any_policy(capacity=math.inf)
        return (
            self._truck_too_small(valuable, self._problem.terms.least_value)
            if valuable
            else self._order_too_small(found)
        )
