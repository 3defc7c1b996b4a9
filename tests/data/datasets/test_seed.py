"""We have no copy of SEED. These files are written in the layout that its public descriptions give."""

import numpy as np
import pytest
from data.readers.binary.test_arrays import save_v73
from scipy.io import savemat
from scipy.signal import welch
from studies import job

from mibci.data.dataset import Dataset
from mibci.data.datasets.seed import CHANNELS, Seed
from mibci.data.datasets.simulated_seed import SimulatedSeed
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.errors import InputError

LABELS = [1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1]
NAMES = {-1: "negative", 0: "neutral", 1: "positive"}


def clips(prefix="djc", offset=0):
    """A value's hundreds are its clip's number, and the rest its channel's row. Clip 5 is the shortest, at 2 s."""
    lengths = {clip: 401 if clip == 5 else 401 + 20 * clip for clip in range(1, 16)}
    return {
        f"{prefix}_eeg{clip}": np.tile(offset + 100.0 * clip + np.arange(62)[:, None], lengths[clip])
        for clip in sorted(lengths, key=str)
    }


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "SEED" / "Preprocessed_EEG"
    folder.mkdir(parents=True)
    savemat(folder / "label.mat", {"label": np.array([LABELS])})
    savemat(folder / "10_20131130.mat", clips("ww"))
    savemat(folder / "2_20140404.mat", clips(offset=10000), do_compression=True)
    save_v73(folder / "2_20131027.mat", clips(offset=20000))
    for name in ("readme.txt", "._2_20131027.mat"):
        (folder / name).write_text("not EEG")
    return folder


def opened(root, **settings):
    return Dataset(Seed(root=root, **settings), quiet=True)


def test_clips_sessions_and_channels_get_their_own_numbers_and_classes(folder):
    dataset = opened(folder)
    trials, table = dataset.view(View(Preprocessing())), dataset.table
    assert table["subject"].tolist() == ["2"] * 30 + ["10"] * 15
    assert table["session"].tolist() == ["1"] * 15 + ["2"] * 15 + ["1"] * 15
    assert [dataset.classes[label] for label in table["label"]] == [NAMES[label] for label in LABELS] * 3
    assert (trials.layout.sfreq, trials.values.shape) == (200, (45, 62, 400))
    expected = np.repeat([20000, 10000, 0], 15) + 100 * table["run"].astype(int)
    for channel, row in {"Fp1": 0, "T7": 23, "CB1": 57, "O1": 58, "CB2": 61}.items():
        np.testing.assert_array_equal(trials.values[:, trials.layout.channels.index(channel), 0], expected + row)
    assert dataset.pieces[14].facts["n_times"] == 701
    assert any("cropped at 2 s" in note for note in dataset.notes)


def test_the_release_is_found_below_the_root_and_not_its_ready_made_features(folder):
    (features := folder.parent / "ExtractedFeatures").mkdir()
    savemat(features / "2_20131027.mat", {"de_LDS1": np.zeros((62, 9, 5))})
    savemat(features / "label.mat", {"label": [LABELS]})
    assert opened(folder.parent).fingerprint == opened(folder.parents[1]).fingerprint == opened(folder).fingerprint
    with pytest.raises(InputError, match="no variable like djc_eeg1, but de_LDS1"):
        opened(features)


def test_subjects_may_have_names_and_be_chosen_with_their_sessions(folder):
    (folder / "10_20131130.mat").rename(folder / "wu_wei_20131130.mat")
    assert set(opened(folder, subjects=["wu_wei"]).table["subject"]) == {"wu_wei"}
    chosen = opened(folder, subjects=[2], sessions=2, microvolts=0.5)
    assert chosen.view(View(Preprocessing(channels=("Fp1",)))).values[:, 0, 0].tolist() == list(range(5050, 5800, 50))


def test_cropping_to_whole_seconds_is_noted_unless_it_takes_a_mere_sample(folder):
    for n_times, noted in ((380, True), (201, False)):
        savemat(folder / "10_20131130.mat", {name: clip[:, :n_times] for name, clip in clips().items()})
        assert any("cropped at 1 s" in note for note in opened(folder, subjects=10).notes) == noted


def test_every_clip_has_as_many_windows_unless_cropping_is_off(folder):
    assert set(opened(folder, subjects=10, window=1).table.groupby("run").size()) == {2}
    assert set(opened(folder, subjects=10, window=1, crop=False).table.groupby("run").size()) == {2, 3}


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"root": None}, "needs data.root"),
        ({"tmax": 185}, r"clip 5, lasts 2.005 s"),
        ({"window": 3}, "not every clip has"),
        ({"tmin": -1}, "before the start"),
        ({"crop": False}, "Set data.window"),
        ({"events": {"1": "a"}}, "has one class, and no markers"),
        ({"sessions": [2]}, "Subject 10 has no session 2"),
        ({"sessions": []}, "data.sessions must be a whole number"),
        ({"subjects": [7]}, "Subject 7 is not in"),
    ],
)
def test_a_bad_setting_is_explained(folder, settings, said):
    with pytest.raises(InputError, match=said):
        opened(**{"root": folder, **settings})


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("label.mat", None, "has no label.mat"),
        ("label.mat", {"label": [[1, 2, 3]]}, "must hold -1, 0 or 1"),
        ("label.mat", {"label": [LABELS[:14]]}, "a class for each of 1 to 14"),
        ("10_20131130.mat", dict(list(clips().items())[1:]), "has the clips 2, 3"),
        ("10_20131130.mat", clips() | {"djc_eeg3": np.zeros((401, 62))}, r"djc_eeg3 has the shape \(401, 62\)"),
        ("10_20131130.mat", b"", "is empty"),
        ("10_20131130.mat", b"<html>Sign in</html>" * 20, "10_20131130.mat cannot be read"),
        ("10_20131130.mat", slice(0, -999), "10_20131130.mat cannot be read"),
    ],
)
def test_a_damaged_file_is_named(folder, name, content, said):
    path = folder / name
    if content is None:
        path.unlink()
    elif isinstance(content, dict):
        savemat(path, content)
    else:
        path.write_bytes(path.read_bytes()[content] if isinstance(content, slice) else content)
    with pytest.raises(InputError, match=said):
        opened(folder, subjects=10).prepare()


@pytest.mark.parametrize("data", ["seed", "simulated_seed"])
def test_subjects_are_held_out_unless_the_user_says_otherwise(data):
    assert job(f"data={data}").protocol == "cross_subject"
    assert job(f"data={data}", "protocol=pooled").protocol == "pooled"


def test_the_simulation_has_the_planted_effects_and_is_labelled():
    dataset = Dataset(SimulatedSeed(n_subjects=4, seconds=3), quiet=True)
    freqs, density = welch(dataset.view(View(Preprocessing(channels=CHANNELS))).values[:], 200, nperseg=200)
    positive, negative = (dataset.labels == dataset.classes.index(name) for name in ("positive", "negative"))

    def gain(channel, other, low, high):
        power = np.log(density[..., (low <= freqs) & (freqs < high)].sum(axis=-1))
        contrast = power[:, CHANNELS.index(channel)] - power[:, CHANNELS.index(other)]
        return contrast[positive].mean() - contrast[negative].mean()

    # Two steps of 0.3 in the logarithm of the amplitude are 1.2 in that of the power.
    assert dataset.source.simulated
    assert gain("T7", "Oz", 31, 63) == pytest.approx(1.2, abs=0.3)
    assert gain("F4", "F3", 9, 11) == pytest.approx(2.4, abs=0.6)
    assert gain("P3", "P4", 9, 11) == pytest.approx(0, abs=0.6)
