"""The histories that `plan` and the forecast read: sales, and whether each item was in stock."""
