"""The table of items that a batch starts from."""
