"""Work that is kept between runs on one image, within a budget."""

from __future__ import annotations

import collections
import threading
from collections.abc import Hashable
from typing import Any


class Cache:
    """What was used longest ago goes first, and what is precious goes after everything else."""

    def __init__(self, budget: int = 512 << 20) -> None:
        self._kept: list[collections.OrderedDict[Hashable, tuple[Any, int]]] = [
            collections.OrderedDict() for _ in range(2)
        ]
        self._budget, self._bytes = budget, [0, 0]
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Cache, (self._budget,)  # another process starts with none of it

    def get(self, key: Hashable) -> Any:
        with self._lock:
            for kept in self._kept:
                if key in kept:
                    kept.move_to_end(key)
                    return kept[key][0]
        return None

    def put(self, key: Hashable, value: Any, size: int, is_precious: bool = False) -> None:
        with self._lock:
            self._bytes[is_precious] += size - self._kept[is_precious].pop(key, (None, 0))[1]
            self._kept[is_precious][key] = value, size
            while sum(self._bytes) > self._budget:
                # Precious things may fill only a part, or in time nothing else would be kept.
                kind = self._bytes[True] > self._budget // 4 or not self._kept[False]
                self._bytes[kind] -= self._kept[kind].popitem(last=False)[1][1]
