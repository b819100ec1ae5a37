"""Dated series of demand, with their statistics and diagnostics."""
