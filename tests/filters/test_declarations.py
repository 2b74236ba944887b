import numpy as np
import pytest

from napari_aniso import denoise
from napari_aniso.engine import edge_strength
from napari_aniso.filters import FILTERS, Levels
from tests.scenes import every_filter


@every_filter
def test_every_parameter_explains_itself_and_accepts_its_slider(method):
    for parameter in FILTERS[method].parameters():
        assert parameter.label
        assert parameter.help.endswith(".")
        for end in parameter.slider or ():
            assert parameter.checked(end) == end


@pytest.mark.parametrize(
    ("params", "error", "words"),
    [
        ({"k": 0}, ValueError, "k=0 .* positive"),
        ({"k": float("nan")}, ValueError, "k=nan"),
        ({"k": float("inf")}, ValueError, "k=inf"),
        ({"k": "big"}, ValueError, "canny"),
        ({"k": True}, TypeError, "k=True"),
        ({"k": [1, 2]}, ValueError, "2 values .* 1 channel"),
        ({"rate": 1.5}, ValueError, "rate=1.5 .* to 1"),
        ({"iterations": 2.5}, ValueError, "whole number"),
        ({"iterations": 10**400}, ValueError, "100000"),
        ({"window": 4}, ValueError, "window=4 .* odd"),
        ({"window": 1001}, ValueError, "to 63"),
        ({"ranks": (6, 4)}, ValueError, "low <= high"),
        ({"ranks": (4, 10)}, ValueError, "window=3"),
        ({"ranks": 4}, TypeError, "pair"),
        ({"diffusivity": "uttenweiler"}, ValueError, "lorentzian"),
        ({"stabilize": "yes"}, TypeError, "True or False"),
        ({"iteratons": 3}, TypeError, "Did you mean 'iterations'"),
    ],
)
def test_bad_parameters_are_named(params, error, words):
    with pytest.raises(error, match=words):
        denoise(np.ones((9, 9)), "fourth_order", **params)


def test_default_ranks_follow_the_window_and_chosen_ones_stay():
    usual = FILTERS["fourth_order"].build(Levels(1, 1), {})
    assert usual.ranks == (4, 6)
    assert usual.changed(window=5).ranks == (9, 17)
    assert usual.changed(ranks=(3, 5)).changed(k=2).ranks == (3, 5)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("perona_malik", 3),
        ("edge_enhancing", 3),
        ("tensor_diffusion", 3),
        ("adaptive_gradient", 3 * 6 / 8),
        ("fourth_order", 0),
    ],
)
def test_edge_strength_of_a_ramp(method, expected):
    ramp = 3 * np.indices((41, 41))[1]
    strength = edge_strength(ramp, FILTERS[method].build(Levels(1, 1), {}))
    assert strength[20, 20] == pytest.approx(expected, abs=1e-6)
