"""Draws a chart, and imports matplotlib only then, since that import is slow."""

from .panels import Chart


def draw(chart: Chart) -> bytes:
    """Return the chart as SVG."""
    from .drawing import svg

    return svg(chart)
