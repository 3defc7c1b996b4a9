import shutil

import mne
import numpy as np
import pytest
from studies import stored

from mibci.data.dataset import Dataset
from mibci.data.datasets import PhysioNet
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.errors import InputError


def touch(root, subjects, runs=(4, 8, 12)):
    for subject in subjects:
        (root / f"S{subject:03}").mkdir(parents=True)
        for run in runs:
            (root / f"S{subject:03}/S{subject:03}R{run:02}.edf").touch()
    return root


@pytest.fixture
def one_subject(real_data, tmp_path):
    shutil.copytree(real_data / "eegmmidb/S002", tmp_path / "copy/S002", copy_function=shutil.copyfile)
    (tmp_path / "copy/S002").chmod(0o755)
    return tmp_path / "copy"


def test_trials_are_mnes_epochs_in_microvolts(real_data):
    dataset = Dataset(PhysioNet(root=real_data / "eegmmidb", subjects=[1]))
    raw = mne.io.read_raw_edf(real_data / "eegmmidb/S001/S001R04.edf", verbose="error")
    mne.datasets.eegbci.standardize(raw)
    events, _ = mne.events_from_annotations(raw, {"T1": 0, "T2": 1}, verbose="error")
    trials = dataset.view(View(Preprocessing()))
    epochs = mne.Epochs(raw, events, tmin=0.5, tmax=3.5 - 1 / 160, baseline=None, verbose="error")
    np.testing.assert_allclose(trials.values[:15], epochs.get_data(list(trials.layout.channels)) * 1e6, atol=1e-3)
    assert dataset.labels[:15].tolist() == events[:, 2].tolist()
    assert (dataset.classes, trials.values.shape) == (("left_hand", "right_hand"), (45, 64, 480))


def test_markers_are_mapped_by_run(real_data):
    dataset = Dataset(PhysioNet(root=real_data / "eegmmidb", task="four_class"))
    classes = dataset.table.groupby("run")["label"].agg(lambda codes: {dataset.classes[code] for code in codes})
    assert (classes["4"], classes["6"]) == ({"left_hand", "right_hand"}, {"hands", "feet"})
    assert set(dataset.table["subject"]) == {"1"}
    assert "left out" in dataset.notes[0]


@pytest.mark.parametrize(
    ("task", "executed", "runs"),
    [("left_right", True, [3, 7, 11]), ("hands_feet", False, [6, 10, 14]), ("four_class", True, [3, 5, 7, 9, 11, 13])],
)
def test_each_task_takes_its_runs(tmp_path, task, executed, runs):
    source = PhysioNet(root=touch(tmp_path, [1], range(1, 15)), task=task, executed=executed)
    assert [int(entry.run) for entry in source.entries()] == runs


def test_mnes_download_folder_is_a_root(tmp_path):
    touch(tmp_path / "MNE-eegbci-data/files/eegmmidb/1.0.0", [2, 10])
    for root in (tmp_path, tmp_path / "MNE-eegbci-data"):
        assert [entry.subject for entry in PhysioNet(root=root).entries()] == ["2"] * 3 + ["10"] * 3


def test_irregular_subjects_are_left_out_aloud_unless_they_are_named(tmp_path):
    source = PhysioNet(root=touch(tmp_path, [87, 88, 104]))
    assert {entry.subject for entry in source.entries()} == {"87"}
    assert "88 (128 Hz), 104" in source.notes[0]
    assert {entry.subject for entry in PhysioNet(root=tmp_path, subjects=["S088"]).entries()} == {"88"}


def test_without_a_root_mne_fetches_the_files(tmp_path, monkeypatch):
    """MNE's own loader runs, and finds the files already in its folder. The network is not tried."""
    folder = touch(tmp_path / "MNE-eegbci-data/files/eegmmidb/1.0.0", [3])
    monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", str(tmp_path))
    assert PhysioNet(subjects=[3]).entries()[1].files == (folder / "S003/S003R08.edf",)

    def offline(*_, **__):
        raise ConnectionError("no route")

    monkeypatch.setattr("pooch.Pooch.fetch", offline)
    with pytest.raises(InputError, match=r"Subject 4 could not be downloaded.*\n.*data.root"):
        PhysioNet(subjects=[4]).entries()


def test_a_file_that_was_cut_off_gives_its_whole_records_and_counts_the_loss(one_subject):
    path = one_subject / "S002/S002R08.edf"
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    dataset = Dataset(PhysioNet(root=one_subject))
    assert dataset.table["run"].value_counts().to_dict() == {"4": 15, "12": 15, "8": 7}
    assert any("S002R08.edf" in note and "Trials lost: about 7" in note for note in dataset.notes)


@pytest.mark.parametrize("content", [b"", b"<html>404</html>", bytes(range(256)) * 99], ids=["empty", "page", "noise"])
def test_a_garbled_file_is_named(cli, one_subject, content):
    (one_subject / "S002/S002R08.edf").write_bytes(content)
    outcome = cli("run", "data=physionet", f"data.root={one_subject}")
    assert outcome.status == 2
    assert "S002R08.edf" in outcome.err


def test_csp_scores_what_pyriemann_does(cli, real_data):
    """The expected accuracies and ROC-AUCs were measured with MNE and pyRiemann 0.12 on the same 16 subjects."""
    data = ["data=physionet", f"data.root={real_data}/eegmmidb"]
    assert (
        cli("run", "-m", *data, "model=csp_lda,csp_svm", "protocol=within_subject,cross_subject", "out=o").status == 0
    )
    means = stored("o").groupby(["model", "protocol"])[["accuracy", "roc_auc"]].mean().to_numpy()
    np.testing.assert_allclose(means, [[0.578, 0.657], [0.617, 0.649], [0.581, 0.656], [0.600, 0.669]], atol=0.01)
