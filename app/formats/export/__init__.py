"""Writes results as tables, in a CSV file or a workbook."""
