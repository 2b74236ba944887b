import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

from napari_aniso import NoiseModel, Recipe, audit, denoise
from napari_aniso.auditing import auditing, main_finding, pieces
from napari_aniso.engine import Channel, finish
from napari_aniso.filters import filter_named


def blur(axes="TYX", along="TYX", noise=None, **params):
    settings = filter_named("gaussian").build(None, {"sigma": 1.0, **params})
    return Recipe((Channel(settings, noise or NoiseModel(1.0, 1.0)),), axes, along)


def noise(*shape):
    return np.random.default_rng(0).normal(50, 1, shape).astype("f4")


@pytest.fixture
def cells():
    """A quick cell, a slow one and a silent one: the clean activity, and their labels."""
    rng, labels = np.random.default_rng(1), np.zeros((32, 48), int)
    clean = np.zeros((300, 32, 48), "f4")
    for label, x, width in ((9, 4, 0.1), (4, 20, 4), (30, 36, None)):
        labels[10:18, x : x + 8] = label
        if width:
            trace = ndimage.gaussian_filter(rng.normal(size=300), width)
            clean[:, labels == label] = trace[:, None] / trace.std()
    return clean, labels


def test_kept_is_the_slope_against_the_truth(cells):
    clean, labels = cells
    movie = clean + noise(*clean.shape)
    found, result = audit(movie, blur(), labels), denoise(movie, blur())
    true = [
        np.polyfit(*(m[:, labels == label].mean(1) for m in (clean, result)), 1)[0]
        for label in (4, 9)
    ]
    assert found.labels == (4, 9, 30)
    np.testing.assert_allclose(found.kept, [*true, np.nan], atol=0.03)
    assert true[1] < 0.4 < 0.7 < true[0]
    assert "In 1 of 3 regions" in str(found)


def test_axes_channels_holes_and_storage(cells):
    clean, labels = cells
    movie = clean + noise(*clean.shape)
    plain = audit(movie, blur(), labels).kept
    movie[7], movie[:, 0, 0] = np.nan, np.inf
    both = np.stack([movie, noise(*clean.shape)]).transpose(3, 0, 2, 1)
    found = audit(da.from_array(both, 40), blur(), labels.T, axes="XCYT")
    np.testing.assert_allclose(found.kept[:, 0], plain, atol=0.03)
    assert np.isnan(found.kept[:, 1]).all()


def test_the_noise_is_measured_for_a_recipe_without_it(cells):
    clean, labels = cells
    movie = clean + noise(*clean.shape)
    found = audit(movie, blur(noise=NoiseModel()), labels)
    np.testing.assert_allclose(found.kept, audit(movie, blur(), labels).kept, atol=0.02)


def test_pure_noise_gives_no_finding_and_no_reassurance():
    found = audit(noise(64, 48, 48), blur())
    assert not found.findings
    assert np.isnan([found.activity, found.motion]).all()
    assert "is not known" in found.summary
    assert "not checked" in audit(noise(64, 64), blur("YX", "YX")).summary
    assert "not checked" in str(audit(np.ones((9, 16, 16)), blur(noise=NoiseModel())))


def test_a_lost_flash_is_found_where_it_was():
    movie = noise(40, 48, 64)
    movie[17, 20:24, 40:44] += 6
    found = audit(movie, blur()).findings[0]
    assert (found.kind, found.frames, found.point) == ("place", range(17, 18), (17, 21, 41))
    assert "y 21, x 41 in frame 17" in found.text
    assert "too dark" in found.text


@pytest.mark.parametrize(
    ("kind", "words", "signal"),
    [
        ("mean", "y 10, x 30", lambda t, y, x: 1.5 * ((y // 2 == 5) & (x // 2 == 15))),
        ("stripes", "4.0 pixels", lambda t, y, x: 0.3 * np.cos(np.pi * x / 2 + t * t)),
        ("rhythm", "2.0 frames", lambda t, y, x: t % 2),
        ("excess", "frames 8 to 11", lambda t, y, x: (t // 4 == 2) * np.cos(x * y * (t + 1.0)) * 2),
    ],
)
def test_each_kind_of_removed_specimen_is_named(kind, words, signal):
    movie = noise(64, 48, 48) + signal(*np.indices((64, 48, 48)))
    assert any(f.kind == kind and words in f.text for f in audit(movie, blur()).findings)


def test_smoothed_motion_is_measured():
    rng, (y, x) = np.random.default_rng(2), np.indices((48, 48))
    shifts = rng.normal(0, 0.3, (120, 2, 1, 1))
    movie = noise(120, 48, 48) + 4 * np.cos((y + shifts[:, 0]) / 2) * np.cos((x + shifts[:, 1]) / 2)
    assert audit(movie, blur(along="YX", sigma=0.4)).motion == pytest.approx(0.95, abs=0.07)
    words = finish(main_finding(movie, blur(sigma=0.5, time_scale=0.25)))
    assert "motion is smoothed: steps between frames keep about 10%" in words


def test_a_large_recording_is_sampled():
    sizes = {"T": 20_000, "Z": 1, "Y": 2048, "X": 2048}
    assert 1 << 23 < sum(map(pieces.pixels, pieces.spread(sizes))) <= 1 << 24
    labels = np.zeros((1, 2048, 2048), np.int32)
    labels[0, :900, :900], labels[0, 2000:2010, 2040:] = 1, 2
    chosen = pieces.around(labels, sizes)
    assert [piece.labels for piece in chosen] == [(1,), (2,)]
    assert sum(map(pieces.pixels, chosen)) <= 1 << 25


def test_pieces_give_the_shares_of_the_whole(cells, monkeypatch):
    clean, labels = cells
    movie = clean + noise(*clean.shape)
    whole = audit(movie, blur(), labels)
    monkeypatch.setattr(pieces, "_SIDE", 16)
    monkeypatch.setattr(pieces, "_PIECE_PIXELS", 300 * 32 * 20)
    fractions = []
    found = finish(auditing(movie, blur(), labels), fractions.append)
    np.testing.assert_allclose(found.kept, whole.kept, atol=0.02)
    assert fractions == sorted(fractions)


def test_bad_arguments():
    movie = noise(9, 16, 16)
    with pytest.raises(TypeError, match="use a Recipe"):
        audit(movie, "gaussian")
    with pytest.raises(TypeError, match="whole numbers"):
        audit(movie, blur(), movie[0])
    with pytest.raises(ValueError, match=r"\(16, 16\)"):
        audit(movie, blur(), np.zeros((4, 4), int))
