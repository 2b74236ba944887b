import numpy as np
import tifffile
from click.testing import CliRunner

from napari_aniso.cli.app import main


def test_audit_prints_and_writes_each_regions_share(tmp_path):
    rng, labels = np.random.default_rng(0), np.zeros((32, 32), "u2")
    labels[8:16, 8:16], labels[20:28, 20:28] = 3, 5
    movie = rng.normal(100, 2, (200, 32, 32)) + rng.normal(0, 4, (200, 1, 1)) * (labels == 3)
    tifffile.imwrite(tmp_path / "m.tif", movie.astype("f4"), metadata={"axes": "TYX"})
    tifffile.imwrite(tmp_path / "l.tif", labels)
    words = ["audit", str(tmp_path / "m.tif"), "--method", "gaussian", "--sigma", "0"]
    regions = ["--regions", str(tmp_path / "l.tif"), "-o", str(tmp_path / "k.csv")]
    done = CliRunner().invoke(main, words + regions)
    assert "Region 3 keeps about 100%" in done.output
    assert (tmp_path / "k.csv").read_text() == "label,channel,kept\n3,0,1.000\n5,0,\n"
    assert "whole numbers" in CliRunner().invoke(main, [*words, "--regions", words[1]]).output
