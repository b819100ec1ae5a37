"""Reads and writes formats, and knows no model: JSON requests and replies, CSV, workbooks and charts."""
