"""The parts of scripts/benchmark.py.

Each side of a comparison is a function that runs in a process of its own, and the peers' sides in
another environment. So modules import only NumPy and pandas at the top, and each side the rest.
"""
