"""Run the steps of a streamed job on a dask.distributed cluster. No pixels cross the scheduler."""

import itertools
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from napari_aniso.batch.local import POLL_SECONDS, Running
from napari_aniso.io.writer import Step

CONNECT_SECONDS = 10
_STEPS_IN_FLIGHT = 1024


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


def run_on_cluster(client: Any, steps: Mapping[int, Step]) -> Running:
    """Hand out the steps. The scheduler gives those of a worker that dies to another."""
    from distributed import KilledWorker

    waiting = iter(steps.items())
    running: dict[Any, int] = {}
    try:
        while True:
            for number, step in itertools.islice(waiting, _STEPS_IN_FLIGHT - len(running)):
                running[client.submit(_run, step, pure=False)] = number
            if not running:
                return
            time.sleep(POLL_SECONDS)
            ended = [future for future in running if future.done()]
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


def _run(step: Step) -> None:
    step()
