"""Each figure is a ratio within one run: python -m benchmarks [GROUP ...]"""
