"""Sales histories: sales lines, a row for each period, or a row for each item."""
