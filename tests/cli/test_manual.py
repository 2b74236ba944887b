"""The examples in docs/command-line.md run as they are written."""

import re
import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import tifffile

from napari_aniso.io import open_recording
from tests.batch.loopback import loopback_cluster
from tests.io.files import hyperstack, movie, noisy

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "command-line.md").read_text("utf-8")


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_examples(run, tmp_path, monkeypatch):
    for name in ("movie", "clean", "raw/a", "experiment/day1/a", "experiment/day2/a"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        movie(f"{name}.tif")
    hyperstack("channels.tif", noisy(2, 24, 32), "CYX")
    Path("frames").mkdir()
    for number, frame in enumerate(noisy(5, 24, 32)):
        tifffile.imwrite(f"frames/{number}.tif", frame)

    lines = "".join(examples("sh")).splitlines()
    assert len(lines) >= 8
    for line in lines:
        run(line.removeprefix("napari-aniso "))
        assert " info " in line or Path(re.search(r"-o (\S+)", line)[1]).exists()

    (script,) = examples("python")
    with loopback_cluster(tmp_path / "workers") as client:
        # Only the queueing system is stood in for.
        queue = SimpleNamespace(scale=lambda jobs: None, scheduler_address=client.scheduler.address)
        jobqueue = SimpleNamespace(SLURMCluster=lambda **options: nullcontext(queue))
        monkeypatch.setitem(sys.modules, "dask_jobqueue", jobqueue)
        exec(script, {})
    on_cluster, here = map(open_recording, ("from_cluster/a.ome.zarr", "denoised/a.tif"))
    assert (on_cluster.data[:] == here.data[:]).all()
