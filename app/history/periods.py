"""Puts periods in order where their names allow it, since a history read backwards turns growth into decline."""

import datetime
import re
from collections.abc import Sequence
from itertools import pairwise

from app.errors import excerpt, refusal
from app.fields import Caution, caution

_MONTHS = (r"(?P<y>\d{4})[-/.]?(?P<m>0[1-9]|1[0-2])", r"(?P<y>\d{4})[-/.](?P<m>\d)", r"(?P<m>\d\d?)[-/.](?P<y>\d{4})")
_QUARTERS = (r"(?P<y>\d{4})[- /]?Q(?P<m>[1-4])", r"Q(?P<m>[1-4])[- /]?(?P<y>\d{4})")
_DATES = ("%Y-%m-%d", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S", "%Y%m%d", "%d.%m.%Y", "%b %Y", "%B %Y", "%b-%y")
_UNEVEN = 1.5  # months differ by a tenth, and a missing period doubles a step


def _positions(labels: Sequence[str]) -> list[float] | None:
    for patterns, a_year in ((_MONTHS, 12), (_QUARTERS, 4)):
        for pattern in patterns:
            found = [re.fullmatch(pattern, label, re.IGNORECASE | re.ASCII) for label in labels]
            if all(found):
                return [int(match["y"]) * a_year + int(match["m"]) for match in found if match]
    weeks = [re.fullmatch(r"(\d{4})[- ]?W?(\d\d)", label, re.IGNORECASE | re.ASCII) for label in labels]
    attempts = [(labels, form) for form in _DATES if form != "%Y%m%d" or all(len(label) == 8 for label in labels)]
    for texts, form in [([f"{week[1]} {week[2]} 1" if week else "" for week in weeks], "%G %V %u"), *attempts]:
        try:
            return [datetime.datetime.strptime(text, form).toordinal() for text in texts]
        except ValueError:
            continue
    return [int(label) for label in labels] if all(re.fullmatch(r"-?[0-9]{1,9}", label) for label in labels) else None


def in_order(labels: Sequence[str]) -> tuple[list[str], list[Caution]]:
    positions = _positions(labels)
    if positions is None:
        message = "The periods' names do not show their order, so the first was taken as the oldest"
        return list(labels), [caution("period_order_assumed", message)]
    ordered = sorted(zip(positions, labels, strict=True))
    steps = [(later - earlier, first, second) for (earlier, first), (later, second) in pairwise(ordered)]
    for step, first, second in steps:
        if step > _UNEVEN * min(steps)[0]:
            message = f"Every retailer lacks a period between '{excerpt(first)}' and '{excerpt(second)}': fill the gap"
            raise refusal("periods", message)
    return [label for _, label in ordered], []
