from functools import partial

import numpy as np
import pytest
from scipy import ndimage

from napari_aniso import measure, samples

small_movie = partial(samples.filament_movie, shape=(6, 96, 112))
SCENES = [samples.cell_phantom, samples.moving_rods, samples.ramp_and_sine, small_movie]
SCENES += [partial(s, shape=(30, 48, 64)) for s in (samples.calcium_movie, samples.spot_movie)]


@pytest.mark.parametrize("scene", SCENES)
def test_a_scene_is_seeded_and_its_noise_has_zero_mean(scene):
    noisy, clean, axes = scene()
    assert noisy.shape == clean.shape
    assert len(axes) == noisy.ndim
    assert clean.dtype == np.float32
    np.testing.assert_array_equal(scene().noisy, noisy)
    assert not np.array_equal(scene(seed=1).noisy, noisy)
    noise = noisy - clean
    assert abs(noise.mean()) < 4 * noise.std() / np.sqrt(noise.size)


@pytest.mark.parametrize(("snr", "gradient_sd", "q"), [(5, 0.19, 0.18), (0, 0.34, 0.11)])
def test_the_phantom_is_as_noisy_as_the_papers(snr, gradient_sd, q):
    noisy, clean, _ = samples.cell_phantom(snr)
    assert (clean.shape, clean.min(), clean.max()) == ((128, 128), 0, 1)
    assert measure.snr_db(noisy, clean) == pytest.approx(snr, abs=0.1)
    assert np.diff(noisy).std() == pytest.approx(gradient_sd, rel=0.03)
    assert measure.quality_index(noisy, clean).q == pytest.approx(q, abs=0.035)


def test_a_median_hardly_changes_the_clean_phantom():
    clean = samples.cell_phantom().clean
    assert measure.quality_index(ndimage.median_filter(clean, 3), clean).q > 0.99


def test_six_rods_stay_apart_and_inside_the_frame():
    noisy, clean, _ = samples.moving_rods()
    assert set(np.unique(clean)) == {0, 200}
    assert (noisy - clean).std() == pytest.approx(70, rel=0.01)
    assert {ndimage.label(frame, np.ones((3, 3)))[1] for frame in clean} == {6}
    assert clean[:, 1:-1, 1:-1].sum() == clean.sum()


def test_the_straight_rods_move_at_one_and_root_two():
    centres = []
    for frame in samples.moving_rods().clean[:2]:
        centres.append(ndimage.center_of_mass(frame, ndimage.label(frame)[0], range(1, 7)))
    steps = np.linalg.norm(np.array(centres[0])[:, None] - centres[1], axis=-1).min(axis=1)
    np.testing.assert_allclose(np.sort(steps)[2:], [1, 1, 2**0.5, 2**0.5])


def test_the_filament_movie_has_a_cameras_noise():
    noisy, clean, _ = small_movie()
    assert noisy.dtype == np.uint16
    gain, read_variance = np.polyfit(clean.ravel() - 100, (noisy - clean).ravel() ** 2, 1)
    assert gain == pytest.approx(2, rel=0.1)
    assert read_variance == pytest.approx(2.5**2, rel=0.2)
    assert measure.psnr(clean[0], clean[1]) > measure.psnr(clean[0], clean[-1]) + 3


def test_each_calcium_region_has_its_own_activity():
    shape = (400, 64, 64)
    clean, labels = samples.calcium_movie(shape=shape).clean, samples.calcium_labels(shape=shape)
    traces = np.array([clean[:, labels == label].mean(1) for label in np.unique(labels)])
    assert np.median(traces[1:].std(1)) > 3 * traces[0].std()
    assert abs(np.median(np.corrcoef(traces[1:]))) < 0.1


def test_the_spots_are_on_their_tracks():
    clean, tracks = samples.spot_movie(step=0.3).clean, samples.spot_tracks(step=0.3)
    light = clean[:, :32, :32] - 115
    centres = np.einsum("tyx,ayx->ta", light, np.indices((32, 32))) / light.sum((1, 2))[:, None]
    np.testing.assert_allclose(centres, tracks[:, 0], atol=0.01)
    assert np.diff(tracks, axis=0).std() == pytest.approx(0.3, rel=0.03)


def test_a_one_pixel_filament_movie():
    assert samples.filament_movie(shape=(1, 1, 1)).clean.item() > 100


@pytest.mark.parametrize(
    ("scene", "arguments"),
    [
        (samples.cell_phantom, {"snr_db": np.nan}),
        (samples.moving_rods, {"noise_sd": -1}),
        (samples.ramp_and_sine, {"noise_sd": np.inf}),
        (samples.filament_movie, {"photons": 0}),
        (samples.filament_movie, {"shape": (64, 64)}),
    ],
)
def test_a_bad_argument_is_named(scene, arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        scene(**arguments)
