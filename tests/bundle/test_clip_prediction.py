import numpy as np
import pytest
from bundled import probabilities, read_table
from scipy.io import savemat
from studies import stored

from mibci.data.datasets.seed import VALENCES

MODEL = ("model=feature_bank", "model.families=statistics", "model/selector=cohen_f2", "model/classifier=svm")


@pytest.fixture
def session(tmp_path):
    """Clips of 1.5, 2, 2.5 ... s, in hundredths of a microvolt."""
    rng = np.random.default_rng(0)
    savemat(tmp_path / "label.mat", {"label": [VALENCES]})
    savemat(tmp_path / "1_20131027.mat", {f"a_eeg{n}": rng.normal(0, 1e3, (62, 200 + 100 * n)) for n in range(1, 16)})
    return ("data=seed", f"data.root={tmp_path}", "data.microvolts=0.01", *MODEL, "workers=1")


@pytest.mark.parametrize("epoching", [(), ("data.window=1", "data.crop=false")])
def test_a_session_of_seed_gets_the_answers_of_a_run(cli, session, epoching):
    assert cli("export", *session, *epoching, "bundle=m.mibci").status == 0
    assert cli("run", *session, *epoching, "protocol=training_score", "out=study").status == 0
    done = cli("predict", "m.mibci", "1_20131027.mat", "--out", "p.csv")
    assert done.status == 0, done.err
    table, expected = read_table("p.csv"), stored("study", "predictions")
    np.testing.assert_allclose(probabilities(table), probabilities(expected), atol=1e-6)
    assert table["y_true"].tolist() == expected["y_true"].tolist()
    assert table["onset"].astype(float).tolist()[:3] == [0, 1.5, 2.5 if epoching else 3.5]


def test_a_session_needs_no_labels_and_takes_no_rate(cli, session, tmp_path):
    cli("export", *session, "bundle=m.mibci")
    (tmp_path / "label.mat").unlink()
    (tmp_path / "1_20131027.mat").rename(tmp_path / "new.mat")
    assert cli("predict", "m.mibci", "new.mat", "--out", "p.csv").status == 0
    assert read_table("p.csv")["y_true"].tolist() == [""] * 15
    refused = cli("predict", "m.mibci", "new.mat", "data.sfreq=250")
    assert (refused.status, "takes no data.sfreq" in refused.err) == (2, True)
