"""Denoising every recording in a folder, with the outcome of each."""

from collections import deque
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from magicgui.widgets import CheckBox
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QListWidget, QListWidgetItem, QSizePolicy, QWidget

from napari_aniso.engine import Recipe
from napari_aniso.widgets.apply.jobs import Jobs
from napari_aniso.widgets.controls.basic import (
    WARNING,
    Choice,
    Note,
    ask_path,
    button,
    column,
    row,
    set_quietly,
)
from napari_aniso.widgets.session.snippets import steps, summary

if TYPE_CHECKING:
    from napari_aniso.batch.running import Outcome

_SAME, _AUTO = "same", "auto"
_TITLE = "Denoising the folder"


class _Line(NamedTuple):
    text: str
    needs_a_look: bool


class FolderPage(QWidget):
    title = "Folder"

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.jobs, self.session = jobs, jobs.session
        self._lines: deque[_Line] = deque()  # which the worker adds
        self._subject: object = None
        self.settings = Choice(
            "folder_settings",
            "The same settings keep files comparable. Auto suits each file's own noise.",
            [("The same settings", _SAME), ("Auto for each file", _AUTO)],
        )
        self.run = button(
            "run_on_folder", "Run on a folder…", "Denoise every recording in a folder", self._run
        )
        self.plan = Note("plan")
        self.pattern = CheckBox(
            name="folder_pattern",
            text="Subtract this recording's fixed pattern too",
            tooltip="It fits only files from the same camera, with the same region and binning",
        )
        self.outcomes = QListWidget()
        self.outcomes.setWordWrap(True)
        self.outcomes.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.outcomes.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.outcomes.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        layout = column(row(self.settings, self.run), self.plan, self.pattern, self.outcomes)
        layout.setStretch(3, 1)
        self.setLayout(layout)
        self.session.preferences.bind("folder_settings", self.settings)
        self.settings.changed.connect(self._show)
        self.pattern.changed.connect(self._show)
        self.session.editor.changed.connect(self._show)
        jobs.task.changed.connect(self._show)
        self._show()

    def _recipe(self) -> Recipe | None:
        """None for Auto. A recording's fixed pattern goes to other files only on request."""
        recipe = self.session.recipe
        if self.settings.value == _AUTO or recipe is None:
            return None
        return recipe if self.pattern.value else self.session.editor.without_pattern()

    def _show(self) -> None:
        session, is_auto = self.session, self.settings.value == _AUTO
        while self._lines:
            line = self._lines.popleft()
            item = QListWidgetItem(line.text, self.outcomes)
            if line.needs_a_look:
                item.setForeground(QColor(WARNING))
            self.outcomes.scrollToBottom()
        self.run.enabled = not self.jobs.task.busy and (is_auto or session.recipe is not None)
        has_pattern = session.recipe is not None and _has_pattern(session.recipe)
        is_chosen = has_pattern and (session.settings.chose_pattern or session.settings.dark_key)
        if (subject := (id(session.layer), bool(is_chosen))) != self._subject:
            self._subject = subject
            set_quietly(self.pattern, bool(is_chosen))
        self.pattern.native.setVisible(has_pattern and not is_auto)
        if is_auto:
            faithful = ", and keeps it faithful" * session.editor.faithful
            self.plan.value = f"Auto chooses the filter and the steps for each file{faithful}."
        elif (recipe := self._recipe()) is not None:
            self.plan.value = f"{summary(recipe)}. Steps before it: {steps(recipe) or 'none'}."
        else:
            self.plan.value = "Select an image and tune it first, or choose Auto for each file."

    def _run(self) -> None:
        folder = ask_path(self, "Choose the folder of recordings", "d")
        target = folder and ask_path(self, "Choose a folder for the results", "d", str(folder))
        if folder and target and not self.jobs.task.busy:
            recipe, self._lines = self._recipe(), deque()
            wishes = {"faithful": True} if self.session.editor.faithful else {}
            self.outcomes.clear()
            work = _running(recipe, {} if recipe else wishes, folder, target, self._lines)
            self.jobs.task.start(_TITLE, work, lambda counts: f"Folder: {counts}.")


def _has_pattern(recipe: Recipe) -> bool:
    return any(channel.filter.params["fixed_pattern"] for channel in recipe.channels)


def _running(
    recipe: Recipe | None, wishes: dict[str, Any], folder: Path, target: Path, lines: deque[_Line]
) -> Generator[float, None, str]:
    from napari_aniso.batch.running import Outcome, Settings, plan_batch, run_batch, summarize

    outcomes, channels, axes = [], 1, ""
    tasks = plan_batch([folder], target)
    with closing(run_batch(tasks, Settings(method=recipe or "auto", params=wishes))) as events:
        for event in events:
            if isinstance(event, Outcome):
                outcomes.append(event)
                is_stretched = recipe is not None and len(recipe.channels) == 1 < channels
                if recipe and axes and event.status == "failed" and set(recipe.along) - set(axes):
                    reason = f"Its axes are {axes}, and these settings smooth along {recipe.along}."
                    event = replace(event, message=f"{reason} Try Auto for each file.")
                lines.append(_line(event, recipe is None, is_stretched))
                channels, axes = 1, ""
                yield len(outcomes) / len(tasks)
            else:
                channels, axes = event.recording.length("C"), event.recording.axes
                yield event.overall
    return summarize(outcomes)


def _line(outcome: "Outcome", by_auto: bool, is_stretched: bool) -> _Line:
    name, recipe = outcome.task.source.name, outcome.recipe
    if outcome.status == "failed":
        return _Line(f"{name}: failed. {outcome.message}", True)
    if outcome.status != "done" or recipe is None:
        return _Line(f"{name}: {outcome.message or 'already done'}.", False)
    words = [f"{name}: done."]
    doubts: list[str] = []
    if by_auto:
        words.append(f"{summary(recipe)}{', after ' * bool(steps(recipe))}{steps(recipe)}.")
        doubts += recipe.verdict.doubts if recipe.verdict else ()
    if is_stretched:
        doubts.append("All of its channels got the settings of one.")
    return _Line(" ".join([*words, *doubts, *outcome.notes]), bool(doubts))
