"""The kinds of input file, each declared once, and the join that brings them together."""
