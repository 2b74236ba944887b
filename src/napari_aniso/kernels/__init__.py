"""Compiled inner loops: float32 blocks in and out, nothing else.

Only ``blocks``, ``facts`` and ``status`` are cheap to import. The other modules load numba, so
filters import them when they first run.
"""
