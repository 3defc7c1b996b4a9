"""On simulated files in the layouts of BCI Competition IV 2a and 2b. The real ones are not at hand."""

import re

import numpy as np
import pytest
from competition import CHANNELS_2A, CHANNELS_2B, write_gdf, write_labels
from scipy.io import savemat
from studies import stored

QUICK = ("data.root=.", "data.subjects=[1]", "trainer.max_epochs=1", "workers=1", "out=o")


def write_moabbs(path, n_chans, classes, n_runs):
    """As BNCI Horizon publishes them: a struct for each run, with a trial every 8 s."""
    labels = np.tile(np.arange(len(classes)) + 1, 2)
    signal = 10 * np.random.default_rng(0).standard_normal((n_runs, 2000 * len(labels) + 500, n_chans))
    run = {"trial": 251 + 2000 * np.arange(len(labels)), "y": labels, "fs": 250, "classes": np.array(classes, object)}
    run |= {"artifacts": 0 * labels, "age": 25, "gender": "female"}
    savemat(path, {"data": np.array([run | {"X": x} for x in signal], object)})


@pytest.fixture
def files(tmp_path):
    write_gdf(tmp_path / "A01T.gdf", CHANNELS_2A, [769, 770, 771, 772] * 2)
    write_gdf(tmp_path / "A01E.gdf", CHANNELS_2A, [783] * 4)
    write_labels(tmp_path / "A01E.mat", [2, 1, 3, 4])
    for session in ("1T", "2T", "3T", "4E", "5E"):
        write_gdf(tmp_path / f"B010{session}.gdf", CHANNELS_2B, [769, 770] if "T" in session else [783] * 2)
        if "E" in session:
            write_labels(tmp_path / f"B010{session}.mat", [2, 1])


@pytest.fixture
def moabbs_files(tmp_path, monkeypatch):
    pytest.importorskip("moabb")
    monkeypatch.setattr("moabb.datasets.download.data_dl", lambda url, *_, **__: str(tmp_path / url.split("/")[-1]))
    for part, n_sessions in (("T", 3), ("E", 2)):
        write_moabbs(tmp_path / f"A01{part}.mat", 25, ["left hand", "right hand", "feet", "tongue"], 2)
        write_moabbs(tmp_path / f"B01{part}.mat", 6, ["left hand", "right hand"], n_sessions)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("experiment", "layout", "network", "sessions", "n_train", "published"),
    [
        ("bciciv2a", "files", "EEGNet", {"2"}, 8, "72.62"),
        ("bciciv2b", "files", "TCFormer", {"4", "5"}, 6, "87.71"),
        ("bnci2014_001", "moabbs_files", "ShallowFBCSPNet", {"1test"}, 16, "65.72"),
        ("bnci2014_004", "moabbs_files", "ATCNet", {"3test", "4test"}, 12, "86.26"),
    ],
)
def test_the_evaluation_sessions_are_scored_beside_the_published_figure(
    cli, request, experiment, layout, network, sessions, n_train, published
):
    request.getfixturevalue(layout)
    outcome = cli("run", f"experiment={experiment}_official", f"model.name={network}", *QUICK)
    assert outcome.status == 0, outcome.err
    predictions = stored("o", "predictions")
    assert set(predictions["session"].astype(str)) == sessions
    assert stored("o")["n_train"].tolist() == [n_train]
    ours = 100 * (predictions["y_true"] == predictions["y_pred"]).mean()
    assert re.search(rf"{network} +1 \(9\) +{ours:.2f} \({published}\)", outcome.out)
