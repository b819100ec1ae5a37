"""Draws charts as SVG. `panels` describes what to draw, and only `drawing` uses matplotlib."""
