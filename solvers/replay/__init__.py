"""Plans from a forecast, and tries those plans on the past. docs/planning.md explains the method.

An *origin* is a period at whose start a plan is made, from the periods before it. This package is internal.
"""
