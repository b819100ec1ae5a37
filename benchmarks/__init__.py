"""The benchmarks. Run them with: python -m benchmarks [GROUP ...]

Most figures are ratios of two measurements from the same run, so they depend little on the machine.
"""
