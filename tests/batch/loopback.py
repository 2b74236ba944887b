"""A real scheduler with two worker processes, all on the loopback interface."""

from contextlib import contextmanager

from distributed import Client, LocalCluster


@contextmanager
def loopback_cluster(folder, workers=2):
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(folder),
        ) as running,
        Client(running, set_as_default=False) as client,
    ):
        yield client
