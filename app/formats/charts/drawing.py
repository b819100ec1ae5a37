"""Draws a chart's panels as SVG, with matplotlib."""

import io
import re
import textwrap
import threading
import warnings
from itertools import cycle
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .panels import Bars, Calendar, Chart, Curves, Panel

# This is Okabe and Ito's palette, whose colours people with any common colour blindness can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_GREY = "#555555"
_MARKERS = "osD^v"
_LABEL_WIDTH = 46  # in characters
_LETTER_WIDTH = 0.62 / 72  # This is a letter's mean width, in inches for each point of font size.
_LINE_HEIGHT = 1.3 / 72  # This is a line's height, in the same unit.
# These are the characters that XML cannot hold, and the direction overrides, which would reorder the figures beside a
# name. Zero-width joiners are not among them, because some scripts need them.
_UNSAFE_CHARACTERS = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]")
_STYLE: Any = {
    "svg.fonttype": "none",  # Text stays text, and is shown in the viewer's own fonts.
    "svg.hashsalt": "jointlot",
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#E4E4E4",
    "legend.frameon": False,
}
_drawing_lock = threading.Lock()  # matplotlib's settings are global, so only one thread may draw at a time.
warnings.filterwarnings("ignore", "Glyph .* missing from")  # The viewer draws the text, with its own fonts.


def _wrapped(text: str, width: float, lines: int) -> str:
    """Wrap text to a width in characters, cut it to a number of lines, and replace unsafe characters by spaces."""
    found = textwrap.wrap(_UNSAFE_CHARACTERS.sub(" ", text), int(width), break_on_hyphens=False)
    return "\n".join(found[:lines]) + ("…" if len(found) > lines else "")


def _tick(value: float, _: object) -> str:
    return f"{value:,.10g}"


def _legend(axes: Axes, entries: int) -> None:
    """Put a long legend beside the panel, and a short one under its title. A single entry needs none."""
    if entries > 4:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    elif entries > 1:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=min(entries, 2), borderaxespad=0.2)
        axes.set_title(axes.get_title("left"), pad=8 + 14 * ((entries + 1) // 2))


def _draw_curves(axes: Axes, panel: Curves) -> None:
    for line, colour, marker in zip(panel.lines, cycle(_COLOURS), cycle(_MARKERS), strict=False):
        look: Any = {
            "line": {"linewidth": 1.3},
            "marked": {"marker": marker if len(line.x) <= 60 else "", "markersize": 3.5},
            "dashed": {"linestyle": "--", "linewidth": 1.2},
            "point": {"marker": marker, "markersize": 8, "linestyle": "", "zorder": 3},
        }[line.style]
        axes.plot(line.x, line.y, label=_wrapped(line.label, _LABEL_WIDTH, 2), color=colour, **look)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=panel.whole_x))
    axes.yaxis.set_major_locator(MaxNLocator(7, integer=panel.whole_y, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(_tick))
    axes.set_ylabel(_wrapped(panel.y_label, _LABEL_WIDTH, 2))
    axes.grid()
    if panel.band:
        axes.axvspan(*panel.band, color="#EAF4EC", zorder=0)
        axes.axhline(0, color="#333333", linewidth=0.8)
    if panel.from_zero and all(min(line.y) >= 0 for line in panel.lines):
        axes.set_ylim(bottom=0)
    _legend(axes, len(panel.lines))


def _labels(panel: Bars) -> list[str]:
    return [_wrapped(label, _LABEL_WIDTH, 3) for label in panel.labels]


def _bar_colours(panel: Bars) -> tuple[str, ...]:
    if panel.marks:
        return ("#A9D3EE",)  # Pale bars let the marks stand out.
    return ("#B4B4B4", _COLOURS[2]) if panel.is_before_and_after else _COLOURS


def _draw_bars(axes: Axes, panel: Bars) -> None:
    colours = _bar_colours(panel)
    height = 0.76 / len(panel.series)
    for index, (name, spans) in enumerate(panel.series.items()):
        shown = [(row + (index + 0.5) * height - 0.38, *span) for row, span in enumerate(spans) if span]
        rows, starts, widths = [y for y, _, _ in shown], [a for _, a, _ in shown], [b - a for _, a, b in shown]
        colour = colours[index % len(colours)]
        drawn = axes.barh(rows, widths, height, starts, color=colour, label=name)
        if panel.shown_as:
            axes.bar_label(drawn, [*map(panel.shown_as, widths)], padding=3)
            axes.margins(x=0.18)
    for name, values in panel.marks.items():
        axes.plot(values, range(len(values)), "D", color=_COLOURS[1], markersize=5, label=name)
    if panel.reference is not None:
        axes.axvline(panel.reference, color="#333333", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.set_yticks(range(len(panel.labels)), _labels(panel))
    axes.set_ylim(max(len(panel.labels), 1) - 0.4, -0.6)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.grid(axis="x")
    _legend(axes, len(panel.series) + len(panel.marks))


def _draw_calendar(axes: Axes, panel: Calendar) -> None:
    days, places = panel.days, range(len(panel.rows))
    marks = [(day, at) for at, row in enumerate(panel.rows) if row.every for day in days[:: row.every]]
    axes.plot([x for x, _ in marks], [y for _, y in marks], "s", color=_COLOURS[0], markersize=5)
    axes.set_xticks(days, minor=True)
    axes.set_xticks(days[:: -(-len(days) // 6)])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda day, _: f"{day:,.0f}" if day >= 10 else f"{day:.2g}"))
    axes.set_xlim(-days[1] / 2, days[-1] + days[1] / 2)
    axes.set_ylim(len(places) - 0.4, -0.6)
    axes.set_yticks(places, [_wrapped(row.label, _LABEL_WIDTH, 1) for row in panel.rows])
    remarks = axes.secondary_yaxis("right")
    remarks.set_yticks(places, [row.remark for row in panel.rows], color=_GREY)
    remarks.spines["right"].set_visible(False)
    remarks.tick_params(length=0)
    axes.grid(which="both")


def _height(text: str, size: float) -> float:
    """Return the height of some lines of text, in inches."""
    return (text.count("\n") + 1) * size * _LINE_HEIGHT if text else 0.0


def _figure(chart: Chart, width: float, height: float) -> Figure:
    """Return a figure with the title and subtitle at the top, `height` inches for the panels, and the note below."""
    title, subtitle, note = (
        _wrapped(text, width / (size * _LETTER_WIDTH), 5)
        for text, size in ((chart.title, 13), (chart.subtitle, 9), (chart.note, 8))
    )
    top, bottom = 0.15 + _height(title, 12) + _height(subtitle, 9), (_height(note, 8) + 0.1 if note else 0.0)
    whole = top + height + bottom
    figure = Figure((width, whole), layout=ConstrainedLayoutEngine(rect=(0, bottom / whole, 1, height / whole)))
    figure.text(0.01, 1 - 0.07 / whole, title, va="top", fontsize=12, fontweight="bold")
    figure.text(0.01, 1 - (0.1 + _height(title, 12)) / whole, subtitle, va="top", color=_GREY)
    figure.text(0.01, 0.05 / whole, note, va="bottom", fontsize=8, color=_GREY)
    return figure


def _height_needed(panel: Panel) -> float:
    """Return the least height, in inches, at which a panel's rows can be read."""
    if isinstance(panel, Calendar):
        return 1.0 + 0.17 * len(panel.rows)
    if isinstance(panel, Curves):
        return 0.0
    row = max((_height(label, 9) for label in _labels(panel)), default=0)  # Every row is as tall as the tallest.
    figures = 0.17 * len(panel.series) if panel.shown_as else 0.0
    return 1.3 + len(panel.labels) * (0.05 + max(row, figures))


def svg(chart: Chart) -> bytes:
    """Return the chart as SVG, with its panels in up to two columns."""
    columns = min(len(chart.panels), 2)
    rows, width = -(-len(chart.panels) // columns), 5.5 + 2.75 * columns
    height = rows * max(3.7, *map(_height_needed, chart.panels))
    letters = (width / columns - 1) / (9 * _LETTER_WIDTH)
    with _drawing_lock, mpl.rc_context(_STYLE):
        figure = _figure(chart, width, height)
        for index, panel in enumerate(chart.panels):
            axes = figure.add_subplot(rows, columns, index + 1)
            axes.set_title(_wrapped(panel.title, letters, 3))
            axes.set_xlabel(_wrapped(panel.x_label, letters, 3))
            axes.xaxis.set_major_formatter(FuncFormatter(_tick))
            if isinstance(panel, Curves):
                _draw_curves(axes, panel)
            elif isinstance(panel, Calendar):
                _draw_calendar(axes, panel)
            else:
                _draw_bars(axes, panel)
                # Bars need no labels if the panel to their left has the same ones.
                before = chart.panels[index - 1] if index % columns else None
                axes.tick_params(labelleft=not (isinstance(before, Bars) and before.labels == panel.labels))
        drawn, title = io.BytesIO(), _wrapped(chart.title, 1000, 1)
        figure.savefig(drawn, format="svg", metadata={"Date": None, "Creator": None, "Title": title})
    return drawn.getvalue()
