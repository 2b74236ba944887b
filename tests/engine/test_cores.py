"""Threads on cores of their own."""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from napari_aniso import denoise
from napari_aniso.runtime.cores import own_core

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux is told")


def test_threads_take_different_cores_until_none_is_left_and_give_them_back():
    allowed = os.sched_getaffinity(0)
    turn, all_inside = threading.Lock(), threading.Barrier(len(allowed) + 1, timeout=30)

    def work(_):
        turn.acquire()
        with own_core():
            turn.release()
            all_inside.wait()
            inside = os.sched_getaffinity(0)
        return sorted(inside), os.sched_getaffinity(0)

    with ThreadPoolExecutor(all_inside.parties) as pool:
        inside, after = zip(*pool.map(work, range(all_inside.parties)), strict=True)
    assert sorted(inside) == sorted([*([core] for core in allowed), sorted(allowed)])
    assert all(cores == allowed for cores in after)


def test_a_system_that_refuses_changes_no_result(monkeypatch):
    def refuse(*_):
        raise PermissionError

    image = np.random.default_rng(0).normal(size=(40, 50))
    expected = denoise(image, "perona_malik")
    monkeypatch.setattr(os, "sched_setaffinity", refuse)
    np.testing.assert_array_equal(denoise(image, "perona_malik"), expected)
