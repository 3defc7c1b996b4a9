import os
import sys

import numpy as np
import pytest
from studies import job, stored

from mibci.data.dataset import Dataset
from mibci.data.datasets import Moabb, PhysioNet
from mibci.data.preprocessing import Recipe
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
    np.testing.assert_allclose(theirs.view(View(Recipe())).values, ours.view(View(Recipe())).values, atol=1e-3)
    np.testing.assert_array_equal(theirs.labels, ours.labels)
    assert dict(os.environ) == environment


@pytest.mark.parametrize(("config", "seconds"), [("bnci2014_001", 4), ("bnci2014_004", 4.5)])
def test_the_ready_configs_take_their_sets_task_interval(config, seconds):
    cutting = job(f"data={config}").make_source().cutting
    assert (cutting.tmin, cutting.tmax) == (0, seconds)


def test_an_unknown_class_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean BNCI2014_001"):
        Moabb(name="BNCI2014001x").entries()


def test_without_the_extra_its_install_command_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "moabb", None)
    with pytest.raises(InputError, match=r'pip install ".\[moabb\]"'):
        Moabb(name="FakeDataset").entries()


def fake(paradigm, classes):
    options = f"paradigm:{paradigm},event_list:{classes},n_subjects:1,n_runs:1,n_events:16,duration:60"
    return "data=moabb", "data.name=FakeDataset", f"data.options={{{options}}}", "protocol=cross_session", "workers=1"


def test_an_ssvep_sets_classes_name_their_flicker(cli):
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
    assert (moabbs.cutting.tmax, ours.cutting.tmax) == (1.25, 1)
    assert "-0.25 s from the stimulus" in moabbs.notes[0]
    assert ours.notes == []
