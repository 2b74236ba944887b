import json
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile

from napari_aniso import Recipe, denoise, tune
from napari_aniso.batch import settings
from napari_aniso.engine.recipe import Verdict
from napari_aniso.filters import FILTERS
from napari_aniso.io import Recording, open_recording
from napari_aniso.tuning import resolve
from tests.io.files import hyperstack, movie, noisy

QUICK = "--method perona_malik --iterations 3"


def test_auto_is_the_default_and_equals_the_library(run):
    pixels = noisy(48, 56, dtype="uint8")
    imagecodecs.imwrite("in.png", pixels)
    printed = run("denoise in.png -o out.tif").stdout
    np.testing.assert_array_equal(tifffile.imread("out.tif"), denoise(pixels), strict=True)
    assert tune(pixels).method in printed
    assert "1 done" in printed


def test_the_files_axes_and_spacing_reach_the_filter(run):
    pixels = hyperstack("in.tif")
    printed = run(f"denoise in.tif -o out.tif {QUICK}").stdout
    assert "TZCYX 3x4x2x20x24 uint16, t 1.5 s, z 0.5 µm, y 0.25 µm, x 0.2 µm" in printed
    assert "assumed" not in printed
    spacing = (1.5, 0.5, 1, 0.25, 0.2)
    expected = denoise(pixels, "perona_malik", axes="TZCYX", spacing=spacing, iterations=3)
    np.testing.assert_array_equal(tifffile.imread("out.tif"), expected)


def test_every_kind_of_flag(run):
    pixels = hyperstack("in.tif")
    run(
        "denoise in.tif -o out.tif --method fourth_order --along tyx --spacing 1,1,1,0.4,0.8 "
        "--k 12,300 --rate 0.5 --iterations 2,3 --ranks 3,5 --diffusivity tukey --time-scale 2 "
        "--stabilize --dtype input"
    )
    params = {"k": (12, 300), "rate": 0.5, "iterations": (2, 3), "ranks": (3, 5)}
    params |= {"diffusivity": "tukey", "time_scale": 2, "stabilize": True}
    layout = {"axes": "TZCYX", "along": "TYX", "spacing": (1, 1, 1, 0.4, 0.8)}
    result = open_recording("out.tif")
    expected = denoise(pixels, "fourth_order", dtype="input", **layout, **params)
    np.testing.assert_array_equal(result.data, expected, strict=True)
    assert result.step("X") == (0.8, "µm")


def test_k_by_a_rule(run):
    pixels = movie("in.tif")
    run(f"denoise in.tif -o out.tif {QUICK} --k mad")
    expected = resolve(pixels, "perona_malik", axes="TYX", k="mad").params["k"]
    assert open_recording("out.tif").recipe.params["k"] == expected


@pytest.mark.parametrize("command", ["denoise", "tune"])
def test_every_declared_parameter_has_a_flag(run, command):
    printed = run(f"{command} --help").stdout
    assert "sigma=0.0," in printed  # a default of zero is a default too
    for name, kind in FILTERS.items():
        assert name in printed
        for parameter in kind.parameters():
            assert f"  --{parameter.name.replace('_', '-')} " in printed


@pytest.mark.parametrize(
    ("options", "assumed"),
    [({"metadata": None}, "TYX"), ({"imagej": True, "metadata": {"axes": "ZYX"}}, "ZYX")],
)
def test_assumed_axes_are_printed_and_can_be_overridden(run, options, assumed):
    tifffile.imwrite("in.tif", noisy(6, 20, 24), **options)
    printed = run(f"denoise in.tif -o a.tif {QUICK}").stdout
    assert f"assumed axes {assumed}; if that is wrong, give --axes" in printed
    other = "zyx" if assumed == "TYX" else "tyx"
    assert "assumed" not in run(f"denoise in.tif -o b.tif {QUICK} --axes {other}").stdout
    assert open_recording("b.tif").axes == other.upper()


@pytest.mark.parametrize(
    "name", ["A.TIF", "a.tiff", "cell [1] (2).tif", "5 µm.tif", "[red]=1+1.tif"]
)
def test_awkward_names(run, name):
    Path("in [µ]").mkdir()
    movie(Path("in [µ]", name))
    assert name in run(f"denoise {QUICK} -o 'out [µ]'", Path("in [µ]", name)).stdout
    assert open_recording(Path("out [µ]", name)).data.shape == (6, 24, 32)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--method perona", "perona_malik"),
        ("--method perona_malik --k 0", "k=0 is not accepted"),
        ("--k nan", "k=nan is not accepted"),
        ("--k high", "nor one of canny"),
        ("--rate 0,5", "rate=0 is not accepted"),
        ("--window 4", "odd whole number"),
        ("--window 100001", "from 1 to 63"),
        ("--iterations 1000000000", "from 0 to 100000"),
        ("--method perona_malik --window 3", "has no parameter 'window'"),
        ("--iteration 3", "--iterations"),
        ("--axes TQX", "TZCYX"),
        ("--along CYX", "TZYX"),
        ("--spacing 1,0,1", "none zero"),
        ("--recipe absent.json", "absent.json"),
        ("--recipe in.tif", "carries no recipe"),
        ("--format png", "not named for the format"),
        ("absent.tif", "Nothing matches absent.tif"),
        ("in.tif", "2 inputs cannot go into the one file"),
        ("-o out.jpg", "must be a folder, or end in"),
    ],
)
def test_bad_arguments_end_with_status_2(run, tmp_path, arguments, message):
    movie("in.tif")
    assert message in run(f"denoise in.tif -o out.tif {arguments}", status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in.tif"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--axes YX", "names 2 axes but the image has 3"),
        ("--along ZYX", "couples Z"),
        ("--spacing 1,1", "one value for each of the axes TYX"),
        ("--k 1,2", "2 values but the image has 1 channel"),
        ("--series 3", "no series 3"),
        ("-o in.tif --overwrite", "would change the input"),
        ("-o out.png", "PNG holds one plane"),
    ],
)
def test_arguments_that_do_not_fit_the_file_end_with_status_1(run, tmp_path, arguments, message):
    pixels = movie("in.tif")
    assert message in run(f"denoise in.tif -o out.tif {QUICK} {arguments}", status=1).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in.tif"]
    np.testing.assert_array_equal(tifffile.imread("in.tif"), pixels)


def test_smoothing_along_all_four_axes(run):
    pixels = hyperstack("in.tif", noisy(5, 3, 20, 24), "TZYX")
    printed = run("denoise in.tif -o out.tif --method temporal_diffusion --along tzyx").stdout
    assert "temporal_diffusion along TZYX" in printed
    layout = {"axes": "TZYX", "along": "TZYX", "spacing": (1.5, 0.5, 0.25, 0.2)}
    expected = denoise(pixels, "temporal_diffusion", **layout)
    np.testing.assert_array_equal(tifffile.imread("out.tif"), expected)
    assert expected[..., :10].std() < pixels[..., :10].std() / 2


@pytest.mark.parametrize("line", ["denoise in.tif -o out.tif", "tune in.tif -o out.json"])
def test_the_verdict_is_printed_and_its_doubts_even_when_quiet(run, monkeypatch, line):
    found = resolve(movie("in.tif"), "gaussian", axes="TYX")
    found = replace(found, verdict=Verdict("Photon noise.", ("The noise is blotchy.",)))

    def search(*arguments, **options):
        yield 0.5
        return found

    monkeypatch.setattr(settings, "search", search)
    result = run(line)
    assert "  Photon noise.\n" in result.stdout
    assert result.stderr == "Warning: in.tif: The noise is blotchy.\n"
    assert run(f"{line} --overwrite -q").output == result.stderr
    assert "noise" not in run("denoise in.tif -o b.tif --recipe", found.to_json()).output


@pytest.mark.parametrize(
    ("dark", "image", "shape"),
    [
        ("YX", "TYX", (8, 9)),
        ("TZYX", "TYX", (15, 8, 9)),
        ("YX", "TCYX", (2, 8, 9)),
        ("CTYX", "TYXC", (3, 2, 8, 9)),
    ],
)
def test_dark_frames_take_the_images_channels(dark, image, shape):
    lengths = {"T": 3, "Z": 5, "C": 2, "Y": 8, "X": 9}
    dark, image = (Recording(noisy(*map(lengths.get, axes)), axes) for axes in (dark, image))
    frames = settings.dark_frames(dark, image)
    assert frames.shape == shape
    np.testing.assert_array_equal(frames.reshape(-1, 8, 9)[-1], dark.data.reshape(-1, 8, 9)[-1])


@pytest.mark.parametrize("axes", ["TYX", "TCYX"])
def test_a_dark_frame_removes_the_cameras_pattern(run, axes):
    random, shape = np.random.default_rng(0), (6, 2, 40, 48) if "C" in axes else (6, 40, 48)
    pattern = random.normal(100, 12, (40, 48))
    hyperstack("in.tif", random.normal(pattern + 200, 3, shape).astype("uint16"), axes)
    tifffile.imwrite("dark.tif", random.normal(pattern, 3, (30, 40, 48)).astype("uint16"))
    line = "denoise in.tif -o out.tif --method perona_malik --k 1 --iterations 0 --dark dark.tif"
    run(line)
    result = tifffile.imread("out.tif")
    assert result.std() < 3.5
    assert result.mean() == pytest.approx(tifffile.imread("in.tif").mean(), rel=1e-4)
    assert "already done" in run(line).stdout
    tifffile.imwrite("dark.tif", random.normal(pattern, 3, (30, 40, 48)).astype("uint16"))
    assert "add --overwrite" in run(line, status=1).stderr


def test_a_dark_frame_must_fit_and_is_never_replaced(run):
    movie("in.tif")
    movie("dark.tif", 2, 8, 9)
    assert "same region" in run("denoise in.tif -o a.tif --dark dark.tif", status=1).stderr
    line = "denoise in.tif -o dark.tif --dark dark.tif --overwrite"
    assert "would change the input" in run(line, status=1).stderr


class TestRecipes:
    @pytest.fixture
    def recipe(self, run):
        """Tuned where the axes and spacing were known, for a file that does not give them."""
        self.pixels = noisy(6, 20, 24)
        tifffile.imwrite("in.tif", self.pixels)
        return resolve(self.pixels, "perona_malik", axes="ZYX", spacing=(3, 1, 1), iterations=3)

    @pytest.mark.parametrize("newline", ["\n", "\r\n"])
    @pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
    def test_a_file_replays_exactly_however_it_was_saved(self, run, recipe, encoding, newline):
        Path("r.json").write_text(recipe.to_json(), encoding=encoding, newline=newline)
        run("denoise in.tif -o out.tif --recipe r.json")
        np.testing.assert_array_equal(tifffile.imread("out.tif"), denoise(self.pixels, recipe))

    def test_json_text_and_an_earlier_result_serve_too(self, run, recipe):
        run("denoise in.tif -o a.ome.zarr --recipe", recipe.to_json())
        run("denoise in.tif -o b.tif --recipe a.ome.zarr")
        np.testing.assert_array_equal(tifffile.imread("b.tif"), denoise(self.pixels, recipe))

    def test_flags_and_a_files_own_calibration_win(self, run, recipe):
        hyperstack("other.tif", noisy(2, 5, 20, 24), "TZYX")
        run("denoise other.tif -o out.tif --k 7 --recipe", recipe.to_json())
        used = open_recording("out.tif").recipe
        assert (used.axes, used.spacing, used.along) == ("TZYX", (1.5, 0.5, 0.25, 0.2), "ZYX")
        assert used.params == recipe.params | {"k": 7}

    def test_one_from_a_newer_version(self, run, recipe):
        Path("r.json").write_text(json.dumps(recipe.to_dict() | {"version": 99}))
        assert (
            "newer napari-aniso" in run("denoise in.tif -o a.tif --recipe r.json", status=2).stderr
        )

    def test_a_huge_one(self, run, recipe):
        Path("r.json").write_text(recipe.to_json() + " " * 2**26)
        assert "at most 64 MiB" in run("denoise in.tif -o a.tif --recipe r.json", status=2).stderr

    def test_it_excludes_a_method(self, run, recipe):
        line = "denoise in.tif -o a.tif --method gaussian --recipe"
        assert "not both" in run(line, recipe.to_json(), status=2).stderr

    def test_tune_writes_what_the_library_finds(self, run, recipe):
        run("tune in.tif -o new/r.json --method perona_malik --rate 0.5")
        assert Recipe.load("new/r.json") == tune(self.pixels, "perona_malik", axes="TYX", rate=0.5)
        assert "--overwrite" in run("tune in.tif -o new/r.json", status=1).stderr
        assert "must end in .json" in run("tune in.tif -o in.tif --overwrite", status=2).stderr
