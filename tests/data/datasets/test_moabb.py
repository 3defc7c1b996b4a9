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
