"""The papers' experiments, behind `hybridtorch reproduce`. Not part of the public interface.

Each paper's module has `tables(series, seed, **options)`, which yields its tables one by one.
"""
