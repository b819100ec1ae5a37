"""Runs long work in chunks, on every core."""
