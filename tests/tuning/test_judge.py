import numpy as np
import pytest

from napari_aniso.tuning.judge import Lead, block_sums


def test_one_block_cannot_win_however_large_its_gain():
    gains = np.random.default_rng(0).normal(-1, 1, 400)
    gains[7] = 1e9
    assert not Lead.of(gains).wins(1.01)


def test_a_small_gain_in_every_block_wins():
    lead = Lead.of(np.random.default_rng(0).normal(0.2, 1, 400))
    assert lead.error == pytest.approx(20, rel=0.1)
    assert lead.wins(2)
    assert not lead.wins(2, margin=200)
    assert not Lead(lead.value, lead.error, flattery=100).wins(2)


def test_blocks_of_unequal_weight_add_no_error():
    weights = np.array([0.7, 0.2, 0.1])
    assert Lead.of(3 * weights, weights).error == pytest.approx(0)


def test_blocks_hold_every_pixel():
    assert block_sums(np.ones((20, 33))).tolist() == [[256, 256, 16], [64, 64, 4]]
