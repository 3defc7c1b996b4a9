import os
import socket
import sys

import numpy as np
import pytest
from scipy.io import savemat
from studies import job, stored

from mibci.data.dataset import Dataset
from mibci.data.datasets import Moabb, PhysioNet
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.errors import InputError

moabb = pytest.importorskip("moabb")


def test_the_fake_set_runs_with_its_sessions_and_is_labelled_simulated(cli):
    options = "data.options={n_subjects:2,n_runs:1,n_events:12,duration:60}"
    outcome = cli("run", "data=moabb", "data.name=FakeDataset", options, "protocol=cross_session", "out=o")
    assert "FakeDataset (simulated)" in outcome.out
    assert stored("o")["n_test"].tolist() == [12] * 4
    assert list(stored("o", "predictions").columns[-3:]) == ["p_fake1", "p_fake2", "p_fake3"]


def test_moabbs_physionet_gives_the_trials_of_our_own(real_data, tmp_path):
    folder = tmp_path / "MNE-eegbci-data/files/eegmmidb/1.0.0"
    folder.mkdir(parents=True)
    (folder / "S001").symlink_to(real_data / "eegmmidb/S001")
    environment = dict(os.environ)
    events = {"left_hand": "left_hand", "right_hand": "right_hand"}
    theirs = Dataset(Moabb(name="PhysionetMI", root=tmp_path, subjects=[1], events=events, tmin=0))
    ours = Dataset(PhysioNet(root=tmp_path, tmin=0, tmax=3))
    np.testing.assert_allclose(
        theirs.view(View(Preprocessing())).values, ours.view(View(Preprocessing())).values, atol=1e-3
    )
    np.testing.assert_array_equal(theirs.labels, ours.labels)
    assert dict(os.environ) == environment


@pytest.mark.parametrize(("config", "seconds"), [("bnci2014_001", 4), ("bnci2014_004", 4.5)])
def test_the_ready_configs_take_their_sets_task_interval(config, seconds):
    epoching = job(f"data={config}").make_source().epoching
    assert (epoching.tmin, epoching.tmax) == (0, seconds)


def test_an_unknown_class_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean BNCI2014_001"):
        Moabb(name="BNCI2014_001x").entries()


def test_without_the_extra_its_install_command_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "moabb", None)
    with pytest.raises(InputError, match=r'pip install ".\[moabb\]"'):
        Moabb(name="FakeDataset").entries()


def fake(paradigm, classes):
    options = f"paradigm:{paradigm},event_list:{classes},n_subjects:1,n_runs:1,n_events:16,duration:60"
    return "data=moabb", "data.name=FakeDataset", f"data.options={{{options}}}", "protocol=cross_session", "workers=1"


def test_an_ssvep_sets_classes_name_their_stimulus_frequency(cli):
    outcome = cli("run", *fake("ssvep", "['6.66','12.00','13',rest]"), "model=cca", "out=o")
    assert "6.66, 12, 13 Hz" in " ".join(outcome.err.split())
    assert stored("o")["n_test"].tolist() == [16, 16]
    assert list(stored("o", "predictions").columns[-4:]) == ["p_6.66", "p_12.00", "p_13", "p_rest"]


def test_a_p300_set_runs_with_xdawn(cli):
    assert cli("run", *fake("p300", "[Target,NonTarget]"), "data.tmax=0.8", "model=xdawn_ts", "out=o").status == 0
    assert stored("o", "predictions")["y_true"].value_counts().to_dict() == {"Target": 16, "NonTarget": 16}


def test_a_p300_interval_that_starts_early_can_be_counted_from_the_stimulus():
    options = {"paradigm": "p300", "event_list": ["Target", "NonTarget"], "n_subjects": 1, "n_events": 4}
    moabbs, ours = (Moabb(name="FakeDataset", options=options, from_stimulus=flag) for flag in (False, True))
    for source in (moabbs, ours):
        source._dataset.interval = [-0.25, 1]
        source._dataset._generate_events = lambda *_: np.array([[500, 0, 1], [900, 0, 2]])
    assert [marker.sample for marker in moabbs.entries()[0].read().markers] == [468, 868]
    assert [marker.sample for marker in ours.entries()[0].read().markers] == [500, 900]
    assert (moabbs.epoching.tmax, ours.epoching.tmax) == (1.25, 1)
    assert "-0.25 s from the stimulus" in moabbs.notes[0]
    assert ours.notes == []


def test_the_target_of_a_p300_set_is_its_positive_class():
    options = {"paradigm": "p300", "event_list": ["Target", "NonTarget"], "n_sessions": 1, "n_runs": 1}
    data = Dataset(Moabb(name="FakeDataset", subjects=[1], options=options))
    assert data.classes == ("NonTarget", "Target")


def test_a_launchers_jobs_do_not_load_the_set_again(cli, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    loads, get_data = [], moabb.datasets.fake.FakeDataset.get_data
    monkeypatch.setattr(moabb.datasets.fake.FakeDataset, "get_data", lambda *given: loads.append(1) or get_data(*given))
    launcher = ("hydra/launcher=joblib", "hydra.launcher.n_jobs=1")
    outcome = cli("run", "-m", *fake("imagery", "[left,right]"), "seed=0,1", *launcher, "out=o")
    assert (outcome.status, len(stored("o")), len(loads)) == (0, 4, 1)


def test_a_recording_that_differs_from_an_adopted_listing_is_refused():
    first, same, other = (
        Moabb(name="FakeDataset", options={"n_subjects": 1, "n_events": 6, "seed": seed}) for seed in (0, 0, 1)
    )
    signal = first.entries()[0].read().signal
    for source in (same, other):
        source.adopt_listing(first.listing())
    np.testing.assert_array_equal(same.entries()[0].read().signal, signal)
    with pytest.raises(InputError, match="has changed"):
        other.entries()[0].read()


def test_data_root_finds_what_moabb_has_downloaded_from_nemar(tmp_path, monkeypatch):
    download = moabb.datasets.download
    if not hasattr(download, "nemar_store"):
        pytest.skip("this MOABB does not use NEMAR")
    monkeypatch.delenv("MOABB_DOWNLOAD_PROVIDER")
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("It went to the network."))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: pytest.fail("It went to the network."))
    source = Moabb(name="BNCI2014_001", root=tmp_path, subjects=[1])
    (folder := tmp_path / "NEMAR" / source._dataset.nemar_id / "sourcedata").mkdir(parents=True)
    trials = {"trial": [[101], [1601]], "y": [[1], [2]], "fs": 250, "artifacts": [[0], [0]], "gender": "f", "age": 22}
    classes = np.array(["left hand", "right hand", "feet", "tongue"], object)
    run = {"X": np.random.default_rng(0).normal(0, 10, (4000, 25)), "classes": classes, **trials}
    for name in ("A01T.mat", "A01E.mat"):
        savemat(folder / name, {"data": run})
    assert [len(entry.read().markers) for entry in source.entries()] == [2, 2]
