"""Describes what a chart shows, as plain data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Line:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    style: Literal["line", "marked", "dashed", "point"] = "line"


@dataclass(frozen=True)
class Curves:
    """A panel of lines. `whole_x` and `whole_y` put ticks only at whole numbers, and `from_zero` starts y at 0."""

    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    whole_x: bool = False
    whole_y: bool = False
    from_zero: bool = False
    band: tuple[float, float] | None = None  # This range of x is shaded.


@dataclass(frozen=True)
class Bars:
    """A panel of horizontal bars, with a row for each label. Each series gives a (start, end) for each row, or None."""

    title: str
    x_label: str
    labels: Sequence[str]
    series: dict[str, Sequence[tuple[float, float] | None]]
    marks: dict[str, Sequence[float]] = field(default_factory=dict)  # Each of these series is drawn as points.
    reference: float | None = None  # A vertical line is drawn at this value.
    shown_as: Callable[[float], str] | None = None  # If this is set, it formats a figure beside each bar.
    is_before_and_after: bool = False  # If this is true, the first of two series is grey and the second is green.


@dataclass(frozen=True)
class Recurring:
    """A row of a calendar."""

    label: str
    every: int  # The row has a mark on every so many days of the calendar, or on none if this is 0.
    remark: str


@dataclass(frozen=True)
class Calendar:
    """A panel that marks the days on which each row recurs, starting with the first day."""

    title: str
    x_label: str
    days: Sequence[float]
    rows: Sequence[Recurring]


Panel = Curves | Bars | Calendar


@dataclass(frozen=True)
class Chart:
    title: str
    panels: Sequence[Panel]
    note: str = ""
    subtitle: str = ""
