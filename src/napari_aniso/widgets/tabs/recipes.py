"""Taking the settings elsewhere: under a name, in a recipe file, or on the clipboard."""

from collections.abc import Callable
from functools import partial

from napari.utils.notifications import show_error, show_warning
from qtpy.QtWidgets import QApplication, QComboBox, QWidget

from napari_aniso.engine import Recipe
from napari_aniso.engine import finish as drive
from napari_aniso.widgets.apply.jobs import Jobs
from napari_aniso.widgets.controls.basic import Choice, ask_path, button, column, row
from napari_aniso.widgets.layers.origin import RECIPE_KEY, file_of
from napari_aniso.widgets.session import snippets
from napari_aniso.widgets.tabs import command
from napari_aniso.widgets.work.lane import report

_RECIPES = "Recipe (*.json)"


class RecipesPage(QWidget):
    title = "Recipes"

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.jobs, self.session = jobs, jobs.session
        actions: dict[str, tuple[str, str, Callable[[Recipe], None]]] = {
            "save_recipe": ("Save recipe…", "Save these settings as JSON", self._save),
            "load_recipe": ("Load recipe…", "Take the settings from a file", self._load),
            "from_result": (
                "From result",
                "Take the settings that made the selected result layer",
                self._from_result,
            ),
            "copy_python": ("Copy as Python", "Code that gives exactly this result", self._python),
            "copy_command": (
                "Copy as command",
                "A command that gives exactly this result",
                self._command,
            ),
            "copy_methods": (
                "Copy methods text",
                "A sentence for a paper, with the citation",
                self._methods,
            ),
            "keep_recipe": ("Keep", "Keep these settings under the name typed here", self._keep),
            "forget_recipe": ("Delete", "Delete the recipe of this name", self._forget),
        }
        self.buttons = {
            name: button(name, text, tooltip, partial(self._do, action))
            for name, (text, tooltip, action) in actions.items()
        }
        save, load, from_result, python, command, methods, keep, forget = self.buttons.values()
        self.named = Choice("named", "Recipes that are kept between runs. Choose one to use it.")
        self.named.native.setEditable(True)
        self.named.native.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.named.native.setCompleter(None)
        self.named.native.lineEdit().setPlaceholderText("Type or choose a name")
        self.named.changed.connect(lambda _: self._do(self._use))
        rows = row(self.named, keep, forget), row(save, load, from_result), row(python, command)
        self.setLayout(column(*rows, methods, None))
        self.session.editor.changed.connect(self._enable)
        self.session.editor.edited.connect(self._on_edit)
        self.session.current.source_changed.connect(self._on_edit)
        self._enable()
        self._offer("")

    def _enable(self) -> None:
        self.setEnabled(self.session.recipe is not None)

    def _on_edit(self) -> None:
        """The name no longer says what the settings are."""
        if self.named.value:
            self.named.select("")

    def _offer(self, chosen: str) -> None:
        names = self.session.preferences.recipe_names()
        self.named.offer([(name, name) for name in ("", *names)], chosen)

    def _keep(self, recipe: Recipe) -> None:
        name = self.named.native.currentText().strip()
        self.session.preferences.keep_recipe(name, recipe)
        self._offer(name)
        self.jobs.task.say(f"Kept as {name}.")

    def _use(self, _recipe: Recipe) -> None:
        if name := self.named.value:
            self.session.editor.load(Recipe.load(self.session.preferences.recipe_file(name)))
            self._offer(name)
            self.jobs.task.say(f"Using {name}.")

    def _forget(self, _recipe: Recipe) -> None:
        name = self.named.native.currentText().strip()
        if name not in self.session.preferences.recipe_names():
            raise ValueError("No recipe has this name. Choose one from the list first.")
        self.session.preferences.recipe_file(name).unlink()
        self._offer("")
        self.jobs.task.say(f"Deleted {name}.")

    def _do(self, action: Callable[[Recipe], None]) -> None:
        if self.session.recipe is not None:
            try:
                action(self.session.recipe)
            except (ValueError, OSError) as error:
                report(error)

    def _save(self, recipe: Recipe) -> None:
        if path := ask_path(self, "Save the recipe", "w", "recipe.json", _RECIPES):
            recipe.save(path)
            self.jobs.task.say(f"Saved {path.name}.")

    def _load(self, _recipe: Recipe) -> None:
        if path := ask_path(self, "Load a recipe", "r", kinds=_RECIPES):
            self.session.editor.load(Recipe.load(path))
            self.jobs.task.say(f"Loaded {path.name}.")

    def _from_result(self, _recipe: Recipe) -> None:
        layer = self.session.viewer.layers.selection.active
        if layer is None or RECIPE_KEY not in layer.metadata:
            show_error("The selected layer holds no recipe. Select a layer that Apply made.")
        else:
            self.session.editor.load(Recipe.from_dict(layer.metadata[RECIPE_KEY]))

    def _python(self, recipe: Recipe) -> None:
        self._copy(snippets.as_python(recipe, self._dtype()))

    def _command(self, recipe: Recipe) -> None:
        def finish(made: command.Command | str) -> str:
            if isinstance(made, str):
                show_warning(made)
                return made
            file = None
            if made.needs_recipe_file:
                caption = "The settings do not fit in a command: save them for it to read"
                if (file := ask_path(self, caption, "w", "recipe.json", _RECIPES)) is None:
                    return "Nothing was copied."
                made.recipe.save(file)
            text, remark = made.text(file)
            self._copy(text)
            return f"Copied to the clipboard. {remark}".strip()

        if self.jobs.task.busy:
            raise ValueError("Wait until the job under way has ended, or cancel it.")
        work = command.commanding(self.session, recipe)
        if file_of(self.session.layer) is None:  # nothing to read, so it is there at once
            self.jobs.task.say(finish(drive(work)))
        else:
            self.jobs.task.start("Comparing with the file", work, finish)

    def _methods(self, recipe: Recipe) -> None:
        self._copy(snippets.as_methods_text(recipe))

    def _dtype(self) -> str | None:
        return self.session.source.result_dtype if self.session.source else None

    def _copy(self, text: str) -> None:
        QApplication.clipboard().setText(text)  # type: ignore[union-attr]
        self.jobs.task.say("Copied to the clipboard.")
