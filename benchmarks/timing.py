"""What the benchmarks share: timing, and tables in Markdown."""

from __future__ import annotations

import importlib.util
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path


def need_peers(*modules: str) -> None:
    if not all(map(importlib.util.find_spec, modules)):
        print("Installing the peers (the extra 'benchmarks') into this environment.", flush=True)
        project = f"{Path(__file__).parents[1]}[benchmarks]"
        subprocess.run([sys.executable, "-m", "pip", "install", "-e", project], check=True)
        importlib.invalidate_caches()


def best_times(*calls: Callable[[], object], seconds: float = 1.5) -> list[float]:
    """Each call's shortest warm time. The calls take turns, so that they meet the same machine."""
    best = [float("inf")] * len(calls)
    start, rounds = time.perf_counter(), 0
    while rounds < 3 or time.perf_counter() - start < seconds:
        for i, call in enumerate(calls):
            before = time.perf_counter()
            call()
            best[i] = min(best[i], time.perf_counter() - before)
        rounds += 1
    return best


def head(*columns: str) -> None:
    print()
    line(*columns)
    print("|---" * len(columns) + "|", flush=True)


def line(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def verdict(target: str, holds: bool) -> str:
    return f"{target}: {'met' if holds else 'MISSED'}"


def chosen(names: Sequence[str], parts: dict[str, Callable[[], None]]) -> None:
    """Run the named parts, or all."""
    if unknown := set(names) - parts.keys():
        raise SystemExit(f"No part called {', '.join(unknown)}: choose from {', '.join(parts)}")
    for name in names or parts:
        parts[name]()
