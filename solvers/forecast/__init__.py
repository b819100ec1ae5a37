"""Forecasts a catalogue's demand. docs/forecast.md explains the method. Start at `model.py`.

An *exposure* is how much of a period counts as a chance to sell. A *phase* is a part of a cycle, such as a Monday or a
week of the year. This package is internal.
"""
