"""Denoise many recordings with the same settings. The command line and the panel share this."""

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from napari_aniso.batch.cluster import ClusterError, connect
from napari_aniso.batch.planning import Task, plan_batch
from napari_aniso.batch.settings import Settings
from napari_aniso.batch.staging import Staging, check_output
from napari_aniso.batch.streaming import denoise_to_file, make_writer
from napari_aniso.engine import Recipe
from napari_aniso.engine.threads import relayed
from napari_aniso.io.errors import explain
from napari_aniso.io.opening import open_recording
from napari_aniso.io.recording import Recording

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


@dataclass(frozen=True)
class Outcome:
    """What became of a file. Skipped means that an earlier run did the very same work."""

    task: Task
    status: Literal["done", "skipped", "failed"]
    message: str = ""
    recipe: Recipe | None = None


def run_batch(
    tasks: Sequence[Task], settings: Settings, *, overwrite: bool = False, scheduler: Any = None
) -> Generator[Progress | Outcome, None, list[Outcome]]:
    """Yield progress and each file's outcome. A file that fails does not stop the others."""
    outcomes = []
    with connect(scheduler) as client:
        for number, task in enumerate(tasks):
            try:
                outcome = yield from _run_task(
                    task,
                    settings,
                    overwrite,
                    client,
                    start=number / len(tasks),
                    part=1 / len(tasks),
                )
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
    words = {"done": "done", "skipped": "already done", "failed": "failed"}
    parts = [f"{counts[status]} {word}" for status, word in words.items() if counts[status]]
    return ", ".join(parts) or "nothing done"


def _run_task(
    task: Task, settings: Settings, overwrite: bool, client: Any, start: float, part: float
) -> Generator[Progress, None, Outcome]:
    recording = settings.open(task.source)
    request = settings.request(task.source)
    if not overwrite and _is_done(task, request):
        return Outcome(task, "skipped")
    # Whatever is wrong with the output should show before a search, not after it.
    check_output(task.output, task.source, overwrite)
    make_writer(Staging(task.output), recording, settings.dtype, settings.ome_zarr_version)

    def reporter(stage: Any, low: float, high: float) -> Callable[[float], Progress]:
        return lambda done: Progress(
            task, stage, done, start + part * (low + (high - low) * done), recording
        )

    tuning = _TUNING_SHARE if settings.method == "auto" else 0.0
    yield reporter("tuning", 0, tuning)(0.0)
    recipe = yield from relayed(settings.recipe_for(recording), reporter("tuning", 0, tuning))
    writing = denoise_to_file(
        recording,
        recipe,
        task.output,
        dtype=settings.dtype,
        overwrite=overwrite,
        scheduler=client,
        ome_zarr_version=settings.ome_zarr_version,
        request=request,
    )
    yield from relayed(writing, reporter("denoising", tuning, 1))
    return Outcome(task, "done", recipe=recipe)


def _is_done(task: Task, request: str) -> bool:
    try:
        return open_recording(task.output).record.get("request") == request
    except (OSError, ValueError):
        return False
