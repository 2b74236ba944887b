"""Run the steps of a streamed job on a dask.distributed cluster. No pixels cross the scheduler.

No two processes write one file. A network drive caches whole pages, so writers on two machines can
undo each other's bytes. Where blocks share a file, a worker leaves each in a file of its own, and
this process copies it into the result.
"""

import itertools
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from napari_aniso.batch.local import POLL_SECONDS, Block, Running
from napari_aniso.batch.retrying import retried
from napari_aniso.engine import finish
from napari_aniso.io.writer import Step

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 5
_STEPS_IN_FLIGHT = 1024
_COPIES_FOR_A_THREAD = 3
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
    is_copied = any(map(_shares_its_file, steps.values()))
    most, running = in_flight, dict[Any, int]()
    idle_since, patience = time.monotonic(), NO_WORKER_SECONDS
    try:
        while True:
            if is_copied:  # blocks that wait to be copied take space on the disk
                in_flight = min(most, _COPIES_FOR_A_THREAD * max(_threads(client) or 0, 4))
            for number, step in itertools.islice(waiting, max(in_flight - len(running), 0)):
                running[client.submit(_run, step, pure=False)] = number
            if not running:
                return
            time.sleep(POLL_SECONDS)
            ended = [future for future in running if future.done()]
            if ended:
                idle_since, patience = time.monotonic(), NO_WORKER_SECONDS
            elif (idle := time.monotonic() - idle_since) > patience:
                patience *= 2
                if _threads(client) == 0:
                    warn(
                        f"No progress for {idle:.0f} s: the scheduler has no workers. Start some, "
                        "or stop this run and continue it later."
                    )
            yield [], 0.0
            for future in [future for future in ended if future.status == "finished"]:
                if isinstance(step := steps[running[future]], Block) and is_copied:
                    _copy_in(step, future.result())
                yield [running.pop(future)], 0.0
            for future in ended:
                if future.cancelled() or client.status != "running":
                    raise ClusterError(
                        "The scheduler went away. Start it and run again: finished blocks are kept."
                    )
                if future.status == "error":
                    future.result()
    except KilledWorker as error:
        raise ClusterError(
            "Workers keep dying on one block. Give each of their threads 2 GiB of memory and "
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


def _threads(client: Any) -> int | None:
    try:
        return sum(client.sync(client.scheduler.ncores, callback_timeout=CONNECT_SECONDS).values())
    except (OSError, AttributeError):  # the scheduler is gone, which the futures will tell
        return None


def _shares_its_file(step: Step) -> bool:
    return isinstance(step, Block) and not step.writer.keeps_blocks_apart


def _run(step: Step) -> str | None:
    """On a worker. Gives the name of the file in which it has left the block, if it has."""
    if not (isinstance(step, Block) and _shares_its_file(step)):
        step()
        return None
    pixels, result = finish(retried(step.compute)), step.writer.path
    name = f"{result.name}.{uuid.uuid4().hex}.block"  # the scheduler may hand a step out twice
    with result.with_name(name).open("xb") as file:
        np.save(file, pixels)
    return name


def _copy_in(step: Block, name: str) -> None:
    left = step.writer.path.with_name(name)
    step.writer.write(step.region, np.load(left))
    left.unlink()
