"""A reader for each kind of workbook, and what they share."""
