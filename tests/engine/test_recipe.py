import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from napari_aniso import Recipe, denoise
from napari_aniso.tuning import resolve
from tests.scenes import blobs, every_variant, noisy, photons

STACK = photons(blobs((4, 2, 32, 40)))
LAYOUT = {"axes": "ZCYX", "spacing": (3, 1, 1, 1)}


@pytest.fixture(scope="module")
def recipe():
    return resolve(STACK, "fourth_order", **LAYOUT)


@every_variant
def test_a_saved_recipe_replays_the_same_pixels(method, params, tmp_path):
    resolve(STACK, method, **LAYOUT, **params).save(tmp_path / "µ [1].json")
    replayed = denoise(STACK, Recipe.load(tmp_path / "µ [1].json"))
    assert_array_equal(replayed, denoise(STACK, method, **LAYOUT, **params))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_other_encodings_and_line_ends_load(recipe, encoding, tmp_path):
    (tmp_path / "r.json").write_bytes(recipe.to_json().replace("\n", "\r\n").encode(encoding))
    assert Recipe.load(tmp_path / "r.json") == recipe


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format": "napari-aniso recipe", "version": 99}', "newer napari-aniso.*Upgrade"),
        ('{"format": "napari-aniso recipe", "version": 1}', "'method' is missing"),
        ("[1]", "not a napari-aniso recipe"),
        ("", "not a readable recipe"),
        ("[" * 100_000, "not a readable recipe"),
        (" " * (65 << 20), "at most 64 MiB"),
    ],
    ids=range(6),
)
def test_unusable_files_are_named(text, words, tmp_path):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(ValueError, match=rf"r\.json: .*{words}"):
        Recipe.load(tmp_path / "r.json")


JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.just(10**400)
    | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=400)
@given(data=st.data())
def test_a_damaged_recipe_is_refused_or_still_whole(recipe, data):
    stored = parent = json.loads(recipe.to_json())
    while True:
        key = data.draw(
            st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent)))
        )
        if not (isinstance(parent[key], dict | list) and parent[key]) or not data.draw(
            st.integers(0, 5)
        ):
            break
        parent = parent[key]
    if data.draw(st.integers(0, 3)):
        parent[key] = data.draw(JUNK)
    else:
        del parent[key]
    assert Recipe.from_json(recipe.to_json()) == recipe
    try:
        loaded = Recipe.from_json(json.dumps(stored))
    except ValueError:
        assert json.dumps(stored) != json.dumps(recipe.to_dict())
        return
    assert Recipe.from_json(loaded.to_json()) == loaded
    for channel, entry in zip(loaded.to_dict()["channels"], stored["channels"], strict=True):
        assert entry["params"].items() <= channel["params"].items()
        assert entry["noise"].keys() <= channel["noise"].keys()


def test_settings_from_one_frame_run_on_the_movie():
    movie = noisy((5, 40, 40))
    recipe = resolve(movie[2], "tensor_diffusion")
    assert_array_equal(denoise(movie, recipe)[2], denoise(movie[2], recipe))


def test_a_recipe_that_does_not_fit_says_why(recipe):
    with pytest.raises(ValueError, match=r"2 channels but the image has 3"):
        denoise(np.ones((4, 3, 9, 9)), recipe)
    with pytest.raises(ValueError, match="couples Z"):
        denoise(np.ones((9, 9)), recipe.for_channel(0))


def test_arguments_override_a_recipe(recipe):
    assert_array_equal(
        denoise(STACK, recipe, iterations=1), denoise(STACK, recipe.with_params(iterations=1))
    )


def test_a_failed_save_names_the_file_and_leaves_nothing(recipe, tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(OSError, match="taken"):
        recipe.save(tmp_path / "taken")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]
