"""Turns the bytes of an uploaded file into rows of cells, with a reader for each file format."""
