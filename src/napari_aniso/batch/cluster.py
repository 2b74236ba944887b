"""Run the steps of a streamed job on a dask.distributed cluster. No pixels cross the scheduler."""

import itertools
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from napari_aniso.batch.local import POLL_SECONDS, Running
from napari_aniso.io.writer import Step

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 5
_STEPS_IN_FLIGHT = 1024
_BYTES_IN_FLIGHT = 2**28


class ClusterError(ConnectionError):
    """The cluster cannot be reached, or cannot run the job."""


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """Give a client for a scheduler's address. A client, or None, passes through."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError("--scheduler needs dask.distributed: pip install distributed") from None
    try:
        # As the default client it would also take over every other use of dask here.
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(
            f"No scheduler answers at {scheduler} ({error}). Give the address that it printed "
            "when it started, such as tcp://HOST:8786."
        ) from error
    with client:
        yield client


def run_on_cluster(
    client: Any, steps: Mapping[int, Step], warn: Callable[[str], object]
) -> Running:
    """Hand out the steps. The scheduler gives those of a worker that dies to another."""
    import cloudpickle
    from distributed import KilledWorker

    waiting = iter(steps.items())
    # Each step carries the recipe, which with a camera's fixed pattern is megabytes.
    step_bytes = len(cloudpickle.dumps(next(iter(steps.values()), None)))
    in_flight = min(_STEPS_IN_FLIGHT, max(_BYTES_IN_FLIGHT // step_bytes, 16))
    running: dict[Any, int] = {}
    idle_since, patience = time.monotonic(), NO_WORKER_SECONDS
    try:
        while True:
            for number, step in itertools.islice(waiting, in_flight - len(running)):
                running[client.submit(_run, step, pure=False)] = number
            if not running:
                return
            time.sleep(POLL_SECONDS)
            ended = [future for future in running if future.done()]
            if ended:
                idle_since, patience = time.monotonic(), NO_WORKER_SECONDS
            elif (idle := time.monotonic() - idle_since) > patience:
                patience *= 2
                if not _has_workers(client):
                    warn(
                        f"No progress for {idle:.0f} s: the scheduler has no workers. Start some, "
                        "or stop this run and continue it later."
                    )
            yield [running.pop(future) for future in ended if future.status == "finished"], 0.0
            for future in ended:
                if future.cancelled() or client.status != "running":
                    raise ClusterError(
                        "The scheduler went away. Start it and run again: finished blocks are kept."
                    )
                if future.status == "error":
                    future.result()
    except KilledWorker as error:
        raise ClusterError(
            "Workers keep dying on one block. Give each of their threads 1.5 GiB of memory and "
            "run again: finished blocks are kept."
        ) from error
    except (FileNotFoundError, ImportError) as error:
        raise ClusterError(
            f"A worker failed: {error}. Workers need this version of napari-aniso, and must see "
            "the input and the output under the same paths as this machine."
        ) from error
    finally:
        if running and client.status == "running":
            client.cancel(list(running))


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.sync(client.scheduler.ncores, callback_timeout=CONNECT_SECONDS))
    except (OSError, AttributeError):  # the scheduler is gone, which the futures will tell
        return True


def _run(step: Step) -> None:
    step()
