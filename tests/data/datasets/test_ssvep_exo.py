import mne
import numpy as np
import pytest
from studies import stored

from mibci.data.dataset import Dataset
from mibci.data.datasets.ssvep_exo import SsvepExo
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.errors import InputError

FIRST_SAMPLE = 1000
EVENTS = np.array([[FIRST_SAMPLE + 100 + 1664 * n, 0, code] for n, code in enumerate((1, 3, 4, 2))])


def ramp():
    """Each sample holds a thousandth of its own number."""
    info = mne.create_info(["Oz", "O1"], 256, "eeg")
    return mne.io.RawArray(np.tile(np.arange(7000) / 1000, (2, 1)), info, FIRST_SAMPLE, verbose="error")


def session(root, subject, time, endings=("_raw", "-eve"), repeats=1):
    (folder := root / f"subject{subject:02}").mkdir(exist_ok=True)
    if "_raw" in endings:
        ramp().save(folder / f"record-[2014.02.26-{time}]_raw.fif", verbose="error")
    if "-eve" in endings:
        events = np.concatenate([EVENTS + np.array([800 * n, 0, 0]) for n in range(repeats)])
        mne.write_events(folder / f"record-[2014.02.26-{time}]-eve.fif", events, verbose="error")


def check_trials(dataset):
    assert [dataset.classes[label] for label in dataset.labels[:4]] == ["rest", "21Hz", "17Hz", "13Hz"]
    trials = dataset.view(View(Preprocessing())).values[:4]
    np.testing.assert_allclose(trials[:, 0], 100 + 1664 * np.arange(4)[:, None] + np.arange(512, 1280), atol=0.01)


def test_a_trial_is_2_to_5_s_after_its_code(tmp_path):
    session(tmp_path, 1, "10.00.00")
    check_trials(Dataset(SsvepExo(root=tmp_path)))
    assert Dataset(SsvepExo(root=tmp_path, rest=False)).classes == ("13Hz", "17Hz", "21Hz")


def test_moabbs_copy_gives_the_same_trials(tmp_path, monkeypatch):
    moabb = pytest.importorskip("moabb.datasets")
    stim = np.zeros((1, 7000))
    stim[0, EVENTS[:, 0] - FIRST_SAMPLE] = EVENTS[:, 2]
    extra = mne.io.RawArray(stim, mne.create_info(["STI"], 256, "stim"), FIRST_SAMPLE, verbose="error")
    ramp().add_channels([extra]).save(path := tmp_path / "run_raw.fif", verbose="error")
    monkeypatch.setattr(moabb.Kalunga2016, "data_path", lambda *_, **__: [path, path])
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    dataset = Dataset(SsvepExo(subjects=[1]))
    check_trials(dataset)
    assert dataset.table["session"].nunique() == 2


def test_excluded_sessions_and_lone_event_files_are_left_out_and_named(tmp_path):
    for subject, time in ((10, "15.10.48"), (10, "15.32.36"), (10, "15.50.09"), (9, "15.10.48"), (11, "17.56.37")):
        session(tmp_path, subject, time)
    session(tmp_path, 9, "18.00.00", ["-eve"])
    source = SsvepExo(root=tmp_path)
    assert [(entry.subject, entry.session[-8:]) for entry in source.entries()] == [
        ("9", "15.10.48"),
        ("10", "15.32.36"),
    ]
    assert [note.split()[0] for note in source.notes] == ["Skipped", "Left", "Left", "Left", "Subject"]
    with pytest.raises(InputError, match="Subject 11 has no usable session"):
        SsvepExo(root=tmp_path, subjects=[9, 11]).entries()


def test_a_wrong_folder_and_a_missing_or_damaged_event_file_are_named(tmp_path):
    with pytest.raises(InputError, match="the folder that holds subject01"):
        SsvepExo(root=tmp_path).entries()
    session(tmp_path, 1, "10.00.00", ["_raw"])
    with pytest.raises(InputError, match="has no event file"):
        SsvepExo(root=tmp_path).entries()
    (tmp_path / "subject01/record-[2014.02.26-10.00.00]-eve.fif").write_text("not FIF")
    with pytest.raises(InputError, match=r"-eve\.fif cannot be read"):
        _ = Dataset(SsvepExo(root=tmp_path)).table


def test_the_real_set_has_eight_trials_of_each_class_in_a_session(real_data):
    dataset = Dataset(SsvepExo(root=real_data / "ssvep_exo"))
    assert dataset.table.groupby(["recording", "label"]).size().tolist() == [8] * 4 * 17
    excluded, copied = dataset.notes
    assert "16.22.32" in excluded
    assert "Subjects 3 and 7" in copied


def test_a_subject_whom_the_exclusions_leave_one_session_is_left_out_of_cross_session(tmp_path, cli):
    for subject, time in ((9, "10.00.00"), (9, "11.00.00"), (11, "17.56.37"), (11, "18.15.11")):
        session(tmp_path, subject, time, repeats=2)
    command = ("run", "data=ssvep_exo", f"data.root={tmp_path}", "model=cca", "protocol=cross_session", "workers=1")
    done = cli(*command, "model.sweep=false", "audit.with_run=false", "out=o")
    assert (done.status, stored("o")["subject"].astype(str).tolist()) == (0, ["9", "9"])
    assert "Left out subject 11," in done.err
    alone = cli(*command, "data.subjects=[11]", "out=o")
    assert (alone.status, "subject 11 has only one" in " ".join(alone.err.split())) == (2, True)
