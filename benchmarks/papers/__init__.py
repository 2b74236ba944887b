"""Reproduce the five papers' results: ``python -m benchmarks.papers``."""
