"""One pipeline that reads every kind of table: from bytes to typed rows, with a report of what was read."""
