import numpy as np
import pytest
from scipy.io import savemat
from studies import stored

from mibci.data.dataset import Dataset
from mibci.data.datasets import BCICIV1
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.errors import InputError

POSITIONS = 101 + 400 * np.arange(20)


def write_subject(folder, letter, classes):
    """Simulated data in the competition's layout; class +1 has a stronger first channel."""
    rng = np.random.default_rng(ord(letter))
    y, counts = rng.permutation([-1, 1] * 10), rng.normal(0, 100, (8400, 3))
    for position in POSITIONS[y == 1]:
        counts[position : position + 300, 0] *= 3
    info = {"fs": 100.0, "clab": np.array(["C3", "Cz", "C4"], object), "classes": np.array(classes, object)}
    content = {"cnt": counts.astype(np.int16), "mrk": {"pos": POSITIONS.astype(float), "y": y.astype(float)}}
    savemat(folder / f"BCICIV_calib_ds1{letter}.mat", {**content, "nfo": info})
    return content["cnt"], y


def test_a_trial_is_201_samples_from_half_a_second_after_the_one_based_cue(tmp_path):
    counts, y = write_subject(tmp_path, "a", ["left", "foot"])
    dataset = Dataset(BCICIV1(root=tmp_path))
    expected = [0.1 * counts[p + 50 : p + 251].T for p in POSITIONS - 1]
    np.testing.assert_allclose(dataset.view(View(Preprocessing())).values, expected, rtol=1e-6)
    assert [dataset.classes[label] for label in dataset.labels] == ["left" if code < 0 else "foot" for code in y]


def test_subjects_with_different_classes_are_each_scored_on_their_own(cli, tmp_path):
    write_subject(tmp_path, "a", ["left", "foot"])
    write_subject(tmp_path, "c", ["left", "right"])
    outcome = cli("run", "data=bciciv1", f"data.root={tmp_path}", "protocol=holdout", "out=o")
    assert "Subjects c are simulated" in outcome.err
    assert stored("o")[["subject", "accuracy", "roc_auc"]].to_numpy().tolist() == [["a", 1, 1], ["c", 1, 1]]
    assert not stored("o", "predictions").query("subject == 'a'")["p_right"].any()


def test_a_mat_file_of_another_kind_is_named(tmp_path):
    savemat(tmp_path / "BCICIV_calib_ds1b.mat", {"x": 1})
    with pytest.raises(InputError, match=r"ds1b.mat cannot be read.*no variable nfo"):
        BCICIV1(root=tmp_path).entries()
