import base64
import io
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from napari_aniso import Recipe, denoise, samples
from napari_aniso.compare import compare, pictures, write_report
from napari_aniso.engine import finish


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)

    def picture(self, label):
        source = next(attrs["src"] for _, attrs in self.tags if attrs.get("alt") == label)
        encoded = base64.b64decode(source.removeprefix("data:image/png;base64,"))
        return np.asarray(Image.open(io.BytesIO(encoded)).convert("RGB"))


@pytest.fixture(scope="module")
def image():
    noisy = samples.cell_phantom().noisy[None].copy()
    noisy[0, 3, 4] = np.nan
    return noisy


@pytest.fixture(scope="module")
def comparison(image):
    clean = samples.cell_phantom().clean[None]
    return finish(compare(image, ["perona_malik", "gaussian"], axes="CYX", reference=clean))


def test_the_report_holds_the_table_the_pictures_and_working_recipes(image, comparison, tmp_path):
    page = Page(write_report(comparison, tmp_path / "report.html"))
    assert {*comparison.table()[0], *comparison.table()[3]} <= set(page.texts)
    assert all(attrs.get("src", "data:").startswith("data:") for _, attrs in page.tags)
    assert not any("href" in attrs for _, attrs in page.tags)

    result, shown = comparison.rows[2].picture, page.picture("Perona-Malik")
    expected = np.interp(result, comparison.limits[0], (0, 255))
    assert np.nanmax(abs(shown[..., 1] - expected)) <= 1
    assert shown[3, 4].tolist() == [200, 0, 200]

    recipe = Recipe.from_json(next(text for text in page.texts if text.startswith("{")))
    np.testing.assert_array_equal(denoise(image, recipe)[0], result)


def test_the_profile_crosses_the_structure_and_is_drawn_upright():
    plane = np.zeros((40, 60), np.float32)
    plane[27:30, 10:50:8] = 100
    assert pictures.busiest_row(plane) == 28
    svg = pictures.profile_svg({"a": np.array([10, 30, np.nan, 25], np.float32)}, 10, 30)
    assert 'd="M0.5 100.0L1.5 0.0M3.5 25.0"' in svg  # SVG counts downwards


def test_names_stay_text(comparison, tmp_path):
    title, channel = "</title><b>µ & x</b>", "<script>=1+1</script>"
    page = Page(write_report(comparison, tmp_path / "r.html", title=title, channel_names=[channel]))
    assert not {"b", "script"} & {tag for tag, _ in page.tags}
    assert {f"Filters compared: {title}", channel} <= set(page.texts)


def test_nothing_is_overwritten_unasked_and_no_part_is_left(comparison, tmp_path):
    path = tmp_path / "report.html"
    path.write_text("mine")
    with pytest.raises(FileExistsError):
        write_report(comparison, path)
    assert path.read_text() == "mine"
    write_report(comparison, path, overwrite=True)
    assert "Gaussian" in Page(path).texts
    with pytest.raises(FileNotFoundError, match=r"new\.html'"):
        write_report(comparison, tmp_path / "absent" / "new.html")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("has_reference", [False, True])
@pytest.mark.parametrize(
    "image",
    [np.zeros((20, 20)), np.full((20, 20), np.nan), np.eye(1, 40), np.eye(9, 1, dtype=bool)],
    ids=["blank", "holes", "one row", "one column"],
)
def test_degenerate_images_still_give_a_report(image, has_reference, tmp_path):
    comparison = finish(compare(image, ["gaussian"], reference=image if has_reference else None))
    page = Page(write_report(comparison, tmp_path / "report.html"))
    assert page.picture("Gaussian").shape[:2] == image.shape
    assert "nan" not in page.texts
