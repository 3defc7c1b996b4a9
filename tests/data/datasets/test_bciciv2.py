"""On simulated files in the competition's layout. The real ones are not at hand."""

import pytest
from competition import CHANNELS_2A, CHANNELS_2B, write_gdf, write_labels

from mibci.data.cache import Cache
from mibci.data.dataset import Dataset
from mibci.data.datasets import BCICIV2
from mibci.data.preprocessing import Preprocessing
from mibci.errors import InputError


@pytest.fixture
def set_2a(tmp_path):
    write_gdf(tmp_path / "BCICIV_2a_gdf/A03T.gdf", CHANNELS_2A, [772, 771, 770, 769])
    write_gdf(tmp_path / "BCICIV_2a_gdf/A03E.gdf", CHANNELS_2A, [783] * 4, rejected=[1])
    write_labels(tmp_path / "true_labels/A03E.mat", [2, 1, 3, 4])
    return tmp_path


def trials(data):
    return [(row.subject, row.session, row.onset, data.classes[row.label]) for row in data.table.itertuples()]


def test_2a_has_every_trial_with_its_true_class_and_named_electrodes(set_2a):
    data = Dataset(BCICIV2(root=set_2a), Cache(), quiet=True)
    classes = ["tongue", "feet", "right_hand", "left_hand", "right_hand", "left_hand", "feet", "tongue"]
    assert trials(data) == [("3", "12"[n // 4], 3 + 8 * (n % 4), name) for n, name in enumerate(classes)]
    assert len(data.layout(Preprocessing()).channels) == 22
    cut = data.pieces[0].cut(Preprocessing(band=None, channels=("FC3", "C3", "CPz", "POz")))
    assert cut.shape == (4, 4, 1000)
    assert cut.mean(axis=(0, 2)) == pytest.approx([1, 7, 15, 21], abs=0.4)


def test_a_choice_of_cues_applies_to_the_evaluation_session_too(set_2a):
    data = Dataset(BCICIV2(root=set_2a, events={"769": "left", "771": "feet"}), Cache(), quiet=True)
    assert trials(data)[2:] == [("3", "2", 11, "left"), ("3", "2", 19, "feet")]


def test_2b_runs_on_its_official_split(cli, tmp_path):
    for session in "123":
        write_gdf(tmp_path / f"B010{session}T.gdf", CHANNELS_2B, [769, 770] * 2)
    for session in "45":
        write_gdf(tmp_path / f"B010{session}E.gdf", CHANNELS_2B, [783] * 3)
        write_labels(tmp_path / f"B010{session}E.mat", [2, 2, 1])
    outcome = cli("run", "data=bciciv2b", "data.root=.", "protocol=fixed", "protocol.test={session:[4,5]}", "out=o")
    assert outcome.status == 0, outcome.err
    assert len(next(tmp_path.glob("o/runs/*/predictions.csv")).read_text().splitlines()) == 1 + 6


def test_true_labels_that_are_missing_or_do_not_fit_are_refused(set_2a):
    write_labels(set_2a / "true_labels/A03E.mat", [2, 1, 3])
    with pytest.raises(InputError, match=r"lists 3 trials .* A03E.gdf has 4"):
        Dataset(BCICIV2(root=set_2a), Cache(), quiet=True).prepare()
    (set_2a / "true_labels/A03E.mat").unlink()
    with pytest.raises(InputError, match=r"has no A03E\.mat"):
        BCICIV2(root=set_2a).entries()
