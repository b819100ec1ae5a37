"""Reads the bytes that callers send, and returns requests that have passed their schema."""
