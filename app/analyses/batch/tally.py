"""Adds up a batch's counts and totals, a chunk at a time."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Final, NotRequired, cast

from typing_extensions import TypedDict

from ...models.shared_types import Reply
from ...tables.report import ReadingReport
from .results import Result
from .schemas import Joined, SavingByParty, Summary

COUNTS: Final = ("items", "solved", "failed", "best_found", "with_current")
TOTALS: Final = ("objective", "saving")
_FIRST_FAILURES = 5

BriefFailure = tuple[int | None, str, str]
"""A failed item's row, id and message."""


class InputSummary(ReadingReport):
    """The part of the summary that is known before any item is solved. Each further input adds a section."""

    ignored_columns: list[str]
    history: NotRequired[Joined]


class Tally(TypedDict):
    items: int
    solved: int
    failed: int
    best_found: int
    with_current: int
    objective: float
    saving: float
    parties: dict[str, float]
    warned: dict[str, int]
    failures: list[BriefFailure]  # Only the first few are kept.


def saving_by_party(reply: Reply) -> dict[str, float]:
    sign, today = 1 if reply["sense"] == "cost" else -1, reply["current"]["breakdown"]
    return {party: sign * (today[party]["total"] - own["total"]) + 0.0 for party, own in reply["breakdown"].items()}


def tally_of(results: Sequence[Result]) -> Tally:
    solved = [result for result in results if result["status"] != "error"]
    failed = [result for result in results if result["status"] == "error"] if len(solved) < len(results) else []
    priced = [reply for reply in solved if "current" in reply]
    parties = dict[str, float]()
    for reply in priced:
        _add_to(parties, saving_by_party(reply))
    warned = (reply["warnings"] for reply in solved if reply["warnings"])
    return {
        "items": len(results),
        "solved": len(solved),
        "failed": len(failed),
        "best_found": sum(reply["status"] == "best_found" for reply in solved),
        "with_current": len(priced),
        "objective": math.fsum(reply["objective"] for reply in solved),
        "saving": math.fsum(reply["current"]["saving"] for reply in priced),
        "parties": parties,
        "warned": Counter(code for warnings in warned for code in dict.fromkeys(one["code"] for one in warnings)),
        "failures": [
            (one["error"].get("row"), one.get("id", ""), one["error"]["message"]) for one in failed[:_FIRST_FAILURES]
        ],
    }


def _add_to(sums: dict[str, float], terms: dict[str, float]) -> None:
    for name, term in terms.items():
        sums[name] = sums.get(name, 0.0) + term


class Total:
    """The sum of the chunks' tallies."""

    def __init__(self) -> None:
        self._sums, self._warned = tally_of([]), Counter[str]()
        self.failures: list[BriefFailure] = []

    def add(self, tally: Tally) -> None:
        for count in COUNTS:
            self._sums[count] += tally[count]
        for total in TOTALS:
            self._sums[total] += tally[total]
        _add_to(self._sums["parties"], tally["parties"])
        self._warned.update(tally["warned"])
        self.failures = [*self.failures, *tally["failures"]][:_FIRST_FAILURES]

    def summary(self, of_input: InputSummary) -> Summary:
        sums = self._sums
        return {
            "items": sums["items"],
            "solved": sums["solved"],
            "failed": sums["failed"],
            "best_found": sums["best_found"],
            "with_current": sums["with_current"],
            "objective": sums["objective"],
            "saving": sums["saving"],
            "saving_by_party": cast(SavingByParty, sums["parties"]),
            "item_warnings": [{"code": code, "items": count} for code, count in self._warned.most_common()],
            "columns": [],  # A job from release 1.0 has none.
            **of_input,
        }
