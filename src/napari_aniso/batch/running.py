"""Denoise many recordings with the same settings. The command line and the panel share this."""

from collections import Counter
from collections.abc import Callable, Generator, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from napari_aniso.batch import first_release
from napari_aniso.batch.cluster import ClusterError, connect
from napari_aniso.batch.guarding import Inputs, check_output, paths_of
from napari_aniso.batch.planning import Task, plan_batch
from napari_aniso.batch.retrying import retried
from napari_aniso.batch.settings import Settings
from napari_aniso.batch.staging import folder_for
from napari_aniso.batch.stamps import stamp
from napari_aniso.batch.streaming import denoise_to_file, make_writer
from napari_aniso.engine import Recipe
from napari_aniso.io.errors import explain
from napari_aniso.io.opening import open_recording
from napari_aniso.io.paths import identity
from napari_aniso.io.recording import Recording
from napari_aniso.runtime.threads import relayed

__all__ = ["Outcome", "Progress", "Settings", "Task", "plan_batch", "run_batch", "summarize"]

_TUNING_SHARE = 0.3  # of a file's part of the progress bar, under Auto


@dataclass(frozen=True)
class Progress:
    """How far a file's stage has come, and the whole batch, each from 0 to 1."""

    task: Task
    stage: Literal["tuning", "denoising"]
    fraction: float
    overall: float
    recording: Recording
    warning: str = ""


@dataclass(frozen=True)
class Outcome:
    """What became of a file. Skipped means that an earlier run did the very same work.

    Included means that the file belongs to a set which another task of the batch has read whole.
    """

    task: Task
    status: Literal["done", "skipped", "included", "failed"]
    message: str = ""
    recipe: Recipe | None = None
    notes: tuple[str, ...] = ()  # on how the result is stored


def run_batch(
    tasks: Sequence[Task], settings: Settings, *, overwrite: bool = False, scheduler: Any = None
) -> Generator[Progress | Outcome, None, list[Outcome]]:
    """Yield progress and each file's outcome. A file that fails does not stop the others."""
    outcomes = []
    with connect(scheduler) as client:
        batch = _Batch(settings, overwrite, client, _all_inputs(tasks, settings, overwrite))
        for number, task in enumerate(tasks):
            try:
                outcome = yield from batch.run(task, number / len(tasks), 1 / len(tasks))
            except ClusterError:
                raise
            except (OSError, ValueError, TypeError, MemoryError) as error:
                outcome = Outcome(task, "failed", explain(error))
            outcomes.append(outcome)
            yield outcome
    return outcomes


def summarize(outcomes: Sequence[Outcome]) -> str:
    """Count the outcomes, such as '3 done, 1 failed'."""
    counts = Counter[str](outcome.status for outcome in outcomes)
    words = {
        "done": "done",
        "skipped": "already done",
        "included": "part of a set",
        "failed": "failed",
    }
    parts = [f"{counts[status]} {word}" for status, word in words.items() if counts[status]]
    return ", ".join(parts) or "nothing done"


def _all_inputs(tasks: Sequence[Task], settings: Settings, overwrite: bool) -> Inputs:
    """One task's output may be another's input, or one of the files that it leads to."""
    sources = list(dict.fromkeys(task.source for task in tasks))
    paths = [*sources, *settings.other_inputs()]
    if overwrite and len(sources) > 1 and any(task.output.exists() for task in tasks):
        for source in sources:
            with suppress(OSError, ValueError):
                paths += open_recording(source).files
    return Inputs(paths)


@dataclass
class _Batch:
    settings: Settings
    overwrite: bool
    client: Any
    inputs: Inputs
    sets_done: dict[Hashable, Task] = field(default_factory=dict)

    def run(self, task: Task, start: float, part: float) -> Generator[Progress, None, Outcome]:
        """Denoise one recording, as the share ``part`` of the progress from ``start`` on."""
        settings = self.settings
        if task.series is not None:
            settings = replace(settings, series=task.series)
        recording = settings.open(task.source)
        files = frozenset(map(identity, recording.files)), recording.series
        if len(recording.files) > 1 and (first := self.sets_done.setdefault(files, task)) != task:
            return Outcome(task, "included", f"part of the same recording as {first.source}")
        input_stamp = stamp(recording.files)
        request = settings.request(recording, input_stamp)
        if not self.overwrite and _is_done(task.output, recording, request, settings):
            return Outcome(task, "skipped")
        # Whatever is wrong with the output should show before a search, not after it.
        for inputs in (Inputs(paths_of(recording)), self.inputs):
            check_output(task.output, inputs, self.overwrite)
        notes = make_writer(task.output, recording, settings.dtype, settings.ome_zarr_version).notes
        warnings: list[str] = []

        def reporter(stage: Any, low: float, high: float) -> Callable[[float], Progress]:
            def report(done: float) -> Progress:
                overall = start + part * (low + (high - low) * done)
                return Progress(
                    task, stage, done, overall, recording, warnings.pop() if warnings else ""
                )

            return report

        tuning = _TUNING_SHARE if settings.method == "auto" else 0.0
        yield reporter("tuning", 0, tuning)(0.0)
        first_request = recipe = None
        if (folder_for(task.output) / "result").exists() and settings.dark is None:
            first_request = first_release.request(task.source, vars(settings))
            if settings.method != "auto":  # whose choices of that time are not to be trusted
                recipe = first_release.begun_recipe(task.output, first_request)
        if recipe is None:
            searching = retried(lambda: settings.recipe_for(recording))
            recipe = yield from relayed(searching, reporter("tuning", 0, tuning))
        writing = denoise_to_file(
            recording,
            recipe,
            task.output,
            dtype=settings.dtype,
            overwrite=self.overwrite,
            scheduler=self.client,
            ome_zarr_version=settings.ome_zarr_version,
            request=request,
            first_request=first_request,
            input_stamp=input_stamp,
            warn=warnings.append,
        )
        yield from relayed(writing, reporter("denoising", tuning, 1))
        return Outcome(task, "done", recipe=recipe, notes=tuple(notes))


def _is_done(output: Path, source: Recording, request: str, settings: Settings) -> bool:
    try:
        result = open_recording(output)
        stored = result.record.get("request")
        if stored is None or stored == request:
            return stored == request
        return (
            source.path is not None
            and settings.dark is None
            and stored == first_release.request(source.path, vars(settings))
            and first_release.was_made_from(result, source)
        )
    except (OSError, ValueError):
        return False
