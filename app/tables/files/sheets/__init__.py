"""Holds a reader for each workbook format, and the code that those readers share."""
