"""A seeded storm of actions on the real panel.

NAPARI_ANISO_ACTIONS sets how many, and NAPARI_ANISO_SEED which.
"""

import contextlib
import os
import random
import threading

import dask.array as da
import numpy as np
import tifffile

from napari_aniso import denoise
from napari_aniso.filters import FILTERS
from napari_aniso.widgets import menu
from napari_aniso.widgets.controls.number import Number
from napari_aniso.widgets.export.exporting import export
from napari_aniso.widgets.export.figure import SIDE_BY_SIDE, SPLIT, Style
from napari_aniso.widgets.layers.geometry import camera
from napari_aniso.widgets.layers.roles import is_helper, results_of, user_images
from napari_aniso.widgets.opening import open_calibrated
from napari_aniso.widgets.work.lane import THREAD_NAME
from tests.widgets.driving import click, dock, docks, noisy, set_painting, spin, undock, wait_until

PAGES = (
    "Profile",
    "Gradients",
    "Contact sheet",
    "Quality",
    "This plane",
    "Traces",
    "Kymograph",
    "Speeds",
    "Whole recording",
    "Figure or movie",
    "Recipes",
    "Folder",
)
REFUSALS = (
    "Inconsistent units",
    "One axis must be",
    "The recipe has settings for",
    "couples",
    "does not fit window",
)
IMAGES = (
    lambda: (noisy(40, 48), {}),
    lambda: (noisy(6, 40, 48).astype(np.uint16), {}),
    lambda: (noisy(5, 32, 40), {"scale": (3, 0.5, 0.5), "axis_labels": ("z", "y", "x")}),
    lambda: (noisy(4, 2, 24, 32), {"translate": (0, 0, 5, 5)}),
    lambda: (np.stack([noisy(32, 40) / 2] * 3, -1).astype(np.uint8), {"rgb": True}),
    lambda: (da.from_array(noisy(6, 40, 48), (1, 20, 24)), {}),
    lambda: ([noisy(64, 64), noisy(32, 32)], {"multiscale": True}),
)


class Storm:
    """Each public method is one action."""

    def __init__(self, viewer, seed, folder):
        self.folder, self.saved = folder, []
        self.viewer, self.random = viewer, random.Random(seed)
        self.panel = dock(viewer)

    def _pick(self, choice):
        if choice.native.isVisible() and choice.enabled:
            choice.value = self.random.choice(choice.choices)

    def _some_layer(self):
        return self.random.choice(list(self.viewer.layers) or [None])

    def slide(self):
        controls = self.panel.form.controls.values()
        if numbers := [
            c for c in controls if isinstance(c, Number) and c.native.isVisible() and c.enabled
        ]:
            slider = self.random.choice(numbers).slider
            slider.value = self.random.randint(0, slider.max // 2)

    def scroll(self):
        dims = self.viewer.dims
        axis = self.random.randrange(dims.ndim)
        dims.set_current_step(axis, self.random.randrange(dims.nsteps[axis]))

    def choose_filter(self):
        self.panel.top.method.value = self.random.choice(list(FILTERS))

    def choose_option(self):
        top, form = self.panel.top, self.panel.form
        self._pick(
            self.random.choice([top.along, top.channel, top.layer, form.k_rule, *top.axes[:1]])
        )

    def add(self):
        if len(self.viewer.layers) > 7:
            self.viewer.layers.clear()
        data, keywords = self.random.choice(IMAGES)()
        self.viewer.add_image(data, **keywords)

    def add_channels(self):
        if len(self.viewer.layers) > 6:
            self.viewer.layers.clear()
        self.viewer.add_image(noisy(4, 2, 24, 32), channel_axis=1)
        self.panel.top.together.value = self.random.random() < 0.7

    def open_file(self):
        path = self.random.choice([self.folder / "stack.tif", *self.saved[-1:]])
        if path.exists() and len(self.viewer.layers) < 7:
            self.random.choice([type(self.viewer).open, open_calibrated])(self.viewer, path)

    def edit_pixels(self):
        layer = self.panel.session.layer
        if layer is not None and isinstance(layer.data, np.ndarray):
            layer.data[..., :4, :] //= 2
            layer.refresh()

    def move(self):
        if layers := self.viewer.layers:
            layers.move(*(self.random.randrange(len(layers)) for _ in range(2)))

    def blink(self):
        if layer := self._some_layer():
            layer.visible = not layer.visible

    def script(self):
        self.panel.update(method="perona_malik", iterations=self.random.randint(1, 9))

    def save(self):
        if self.panel.jobs.to_save and not self.panel.jobs.busy:
            self.saved.append(self.folder / f"{len(self.saved)}.ome.tif")
            with contextlib.suppress(ValueError):  # they may not be channels of one image
                self.panel.jobs.save(self.saved[-1], as_input=self.random.random() < 0.5)

    def add_points(self):
        self.viewer.add_points([(3, 4)])

    def add_regions(self):
        if self.random.random() < 0.5:
            self.viewer.add_labels(np.kron(np.arange(4).reshape(2, 2), np.ones((9, 9), int)))
        else:
            self.viewer.add_shapes([[(2, 2), (12, 20)]], shape_type="rectangle")
        self._pick(self.panel.tabs.turn_to("Traces").measure)

    def go_to_finding(self):
        places = self.panel.tabs.turn_to("Whole recording").places
        if places.count():
            places.itemClicked.emit(places.item(places.count() - 1))

    def stop_analysis(self):
        if (page := self.panel.analyst.page) is not None:
            click(self.random.choice([page.stop, page.resume]))

    def export(self):
        path = self.folder / f"export.{self.random.choice(['png', 'gif', 'mp4'])}"
        style = Style(self.random.choice([SIDE_BY_SIDE, SPLIT]))
        with contextlib.suppress(ValueError):  # it says why not
            export(self.panel.jobs, path, style, fps=10, frames=None, overwrite=True)

    def use_menu(self):
        method = self.random.choice(list(FILTERS))
        if self.random.random() < 0.5:
            getattr(menu, f"use_{method}")(self.viewer)
        else:
            assert dock(self.viewer, FILTERS[method].label) is self.panel

    def reopen_file(self):
        if self.panel.top.reopen.native.isVisible():
            click(self.panel.top.reopen)

    def keep_recipe(self):
        page = self.panel.tabs.turn_to("Recipes")
        if self.random.random() < 0.5:
            self._pick(page.named)
        else:
            page.named.native.setEditText(self.random.choice("ab"))
            click(page.buttons["keep_recipe"])

    def turn_3d(self):
        self.viewer.dims.ndisplay = self.random.choice([2, 2, 3])

    def tick_faithful(self):
        click(self.panel.faithful)

    def remove(self):
        if layer := self._some_layer():
            self.viewer.layers.remove(layer)

    def rename(self):
        if layer := self._some_layer():
            layer.name = self.random.choice(["=1+1", "<b>x</b>", "µ", "Denoise preview"])

    def select(self):
        if layer := self._some_layer():
            if self.random.random() < 0.2:
                self.viewer.layers.selection.add(layer)
            else:
                self.viewer.layers.selection.active = layer

    def apply(self):
        if self.panel.footer.output.value != "disk":
            click(self.panel.footer.apply)

    def auto(self):
        click(self.panel.top.auto)

    def cancel(self):
        click(self.panel.footer.progress.cancel)

    def turn_page(self):
        page = self.panel.tabs.turn_to(self.random.choice(PAGES))
        if page.title == "This plane":
            self._pick(page.mode)

    def toggle(self):
        click(
            self.random.choice(
                [self.panel.footer.preview, self.panel.form.more, self.panel.form.reset]
            )
        )
        self.panel.footer.preview.value = self.random.random() < 0.8

    def look_around(self):
        dims, roll = self.viewer.dims, self.random.random()
        if roll < 0.2:
            dims.roll()
        elif roll < 0.3:
            dims.transpose()
        elif roll < 0.6:
            camera(self.viewer).zoom *= self.random.choice([0.5, 2])
        else:
            dims.order = tuple(range(dims.ndim))
            self.viewer.reset_view()

    def reopen(self):
        undock(self.viewer, self.panel)
        assert not any(map(is_helper, self.viewer.layers))
        self.panel = dock(self.viewer)

    def check(self):
        """At rest, the helper layers are the panel's own and the preview is of the settings."""
        panel, display = self.panel, self.panel.display
        panel.jobs.cancel()
        panel.wait(120)
        assert len(docks(self.viewer)) == 1
        owned = {helper.layer for helper in display.helpers} - {None}
        assert set(filter(is_helper, self.viewer.layers)) == owned
        assert panel.session.layer in [None, *user_images(self.viewer)]
        assert panel.session.layer is not None or not owned
        for layer, picture in zip(dict(panel.live.pictured), display.pictures, strict=False):
            if picture.visible and layer.blending == "additive":
                assert not any(one.visible for one in (layer, *results_of(self.viewer, layer)))
        if (view := panel.live.view) is not None:
            source, frame = panel.session.source, panel.live.frame
            whole = denoise(
                np.asarray(source.data), panel.session.recipe, dtype=source.result_dtype
            )
            assert frame.view == view
            np.testing.assert_allclose(
                frame.after, whole[view.region], atol=1.0 if source.rgb else 0.1
            )


WEIGHTS = {
    Storm.slide: 25, Storm.scroll: 12, Storm.choose_filter: 6, Storm.choose_option: 6, Storm.add: 6,
    Storm.add_points: 0.5, Storm.remove: 4, Storm.rename: 3, Storm.select: 7, Storm.apply: 5,
    Storm.auto: 1, Storm.cancel: 4, Storm.turn_page: 6, Storm.toggle: 2, Storm.look_around: 5,
    Storm.reopen: 1.5, Storm.check: 4, Storm.add_channels: 3, Storm.open_file: 3,
    Storm.edit_pixels: 3, Storm.move: 2, Storm.blink: 2, Storm.script: 2, Storm.save: 4,
    Storm.add_regions: 2, Storm.go_to_finding: 2, Storm.stop_analysis: 1, Storm.export: 2,
    Storm.use_menu: 2, Storm.reopen_file: 3, Storm.keep_recipe: 2, Storm.turn_3d: 3,
    Storm.tick_faithful: 1,
}  # fmt: skip


def test_random_actions_leave_no_fault_thread_or_orphan(viewer, notes, tmp_path):
    tifffile.imwrite(
        tmp_path / "stack.tif", noisy(4, 2, 24, 32), imagej=True, metadata={"axes": "ZCYX"}
    )
    storm = Storm(viewer, int(os.environ.get("NAPARI_ANISO_SEED", "0")), tmp_path)
    storm.add()
    for number in range(int(os.environ.get("NAPARI_ANISO_ACTIONS", "120"))):
        (action,) = storm.random.choices(list(WEIGHTS), list(WEIGHTS.values()))
        print(number, action.__name__)
        set_painting(viewer, number % 50 < 4)
        action(storm)
        spin(storm.random.choice([0, 0, 2, 15]))
        notes[:] = [note for note in notes if not any(words in note.message for words in REFUSALS)]
        assert not notes, getattr(notes[0], "as_text", lambda: notes[0].message)()
    storm.check()
    undock(viewer, storm.panel)
    wait_until(lambda: not any(thread.name == THREAD_NAME for thread in threading.enumerate()))
    assert not any(map(is_helper, viewer.layers))
