import numpy as np
import pytest
from studies import dataset_of, noise_recording

from mibci.data.preprocessing import Preprocessing
from mibci.data.recording import Marker
from mibci.data.views import Covariance, View
from mibci.errors import InputError

PLAIN = View(Preprocessing())
FILTERED = View(Preprocessing(band=(8, 30)))


def notes(dataset):
    return "\n".join(dataset.notes)


def test_a_trial_is_the_samples_from_tmin_up_to_tmax():
    recording = noise_recording()
    dataset = dataset_of(recording, tmin=-0.5, tmax=1)
    np.testing.assert_array_equal(dataset.view(PLAIN).values[1], recording.signal[:, 550:700].astype(np.float32))
    assert dataset.table.loc[1, ["trial", "onset", "label", "start", "stop"]].tolist() == [1, 6.0, 1, 5.5, 7.0]


def test_a_recording_at_another_rate_is_named_and_can_be_resampled():
    dataset = dataset_of(noise_recording(sfreq=160), noise_recording(sfreq=128), noise_recording(sfreq=160, seed=1))
    with pytest.raises(InputError, match=r"file2 is sampled at 128 Hz.*\n.*preprocess.sfreq=128"):
        dataset.view(PLAIN)
    assert dataset.view(View(Preprocessing(sfreq=128))).values.shape == (27, 3, 256)


def test_channels_are_matched_by_name_whatever_their_order_and_spelling():
    first = noise_recording()
    second = noise_recording(channels=("EEG C4-REF", "c3..", "CZ"), signal=first.signal[[2, 0, 1]])
    trials = dataset_of(second, first).view(FILTERED)
    assert trials.layout.channels == ("C3", "Cz", "C4")
    np.testing.assert_array_equal(trials.values[:9], trials.values[9:])


def test_a_missing_channel_is_named_with_its_file_and_can_be_left_out():
    recordings = noise_recording(), noise_recording(channels=("C3", "C4"))
    with pytest.raises(InputError, match=r"file2 has no channel Cz.*\n.*preprocess.channels"):
        dataset_of(*recordings).view(PLAIN)
    assert dataset_of(*recordings).view(View(Preprocessing(channels=("C3", "C4")))).values.shape[1] == 2
    assert dataset_of(*recordings, exclude=["cz"]).view(PLAIN).layout.channels == ("C3", "C4")


def test_eog_is_decoded_only_when_it_is_named():
    dataset = dataset_of(noise_recording(channels=("C3", "HEOG", "C4"), eog=("HEOG",)))
    assert dataset.view(PLAIN).layout.channels == ("C3", "C4")
    assert dataset.view(View(Preprocessing(channels=("heog",)))).layout.channels == ("HEOG",)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_implausible_units_are_a_warning_and_are_not_rescaled(scale):
    dataset = dataset_of(noise_recording(signal=noise_recording().signal * scale), noise_recording())
    assert "implausible" in notes(dataset)
    assert "file2" not in notes(dataset)
    assert dataset.view(PLAIN).values[:9].std() == pytest.approx(10 * scale, rel=0.05)


def test_a_recording_that_lacks_a_class_keeps_the_studys_numbering():
    dataset = dataset_of(noise_recording(markers=(Marker(200, "B"), Marker(600, "B"))), noise_recording())
    assert dataset.classes == ("a", "b")
    assert dataset.labels[:4].tolist() == [1, 1, 0, 1]


def test_markers_on_one_sample_give_one_trial_or_none_and_are_reported():
    markers = [(200, "A"), (200, "B"), (600, "A"), (600, "A"), (1000, "B"), (1000, "unmapped")]
    dataset = dataset_of(noise_recording(markers=tuple(Marker(*marker) for marker in markers)))
    assert dataset.table["onset"].tolist() == [6, 10]
    assert "2 trials for markers of different classes on one sample" in notes(dataset)


def test_trials_past_either_end_are_dropped_from_every_view_and_counted():
    dataset = dataset_of(noise_recording(), tmin=-2.01, tmax=6.01)
    assert dataset.table["trial"].tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert {
        len(dataset.view(view).values) for view in (PLAIN, View(Preprocessing(sfreq=64)), PLAIN.then(Covariance()))
    } == {7}
    assert "Dropped 2 trials for running past an end" in notes(dataset)


def test_rejection_follows_artefacts_and_not_drift_or_the_models_band():
    signal = noise_recording().signal + np.linspace(0, 8000, 4000)
    signal[1, 1050:1150] += 300 * np.hanning(100) * np.sin(2 * np.pi * 3 * np.arange(100) / 100)
    dataset = dataset_of(noise_recording(signal=signal), reject=150)
    assert dataset.table["trial"].tolist() == [0, 1, 3, 4, 5, 6, 7, 8]
    assert len(dataset.view(FILTERED).values) == 8
    assert "Dropped 1 trial for an amplitude above data.reject" in notes(dataset)


def test_nan_costs_only_the_trials_that_it_touches():
    signal = noise_recording().signal
    signal[0, 700:710] = signal[2, 900:950] = np.nan
    dataset = dataset_of(noise_recording(signal=signal))
    assert dataset.table["trial"].tolist() == [0, 2, 3, 4, 5, 6, 7, 8]
    assert np.isfinite(dataset.view(FILTERED).values).all()


def test_the_windows_of_a_trial_share_its_group():
    table = dataset_of(noise_recording(), tmax=3, window=1, step=0.5).table
    assert table["onset"][:6].tolist() == [2, 2.5, 3, 3.5, 4, 6]
    assert table["group"][:6].tolist() == [0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"events": {"A": "a"}}, "only one class"),
        ({"events": {"A": "a", "C": "c"}}, r"no trial of class c.\nMarkers in the data: A \(5\), B \(4\)"),
        ({"reject": 1}, "above data.reject"),
        ({"tmin": 2, "tmax": 1}, "not after"),
        ({"exclude": ["Oz"]}, "no channel Oz"),
    ],
)
def test_data_that_gives_nothing_to_decode_is_refused_with_its_cause(settings, message):
    with pytest.raises(InputError, match=message):
        _ = dataset_of(noise_recording(), **settings).table


def test_rows_of_many_recordings_index_like_one_array():
    values = dataset_of(*(noise_recording(seed=seed) for seed in range(3))).view(PLAIN).values
    whole = np.concatenate([dataset_of(noise_recording(seed=seed)).view(PLAIN).values[:] for seed in range(3)])
    rows = np.random.default_rng(0).integers(0, 27, 40)
    for index in (5, -1, slice(7, 20, 2), rows, np.sort(rows), np.arange(27) % 3 == 0, (rows, 1), (2, 1), rows[:0]):
        np.testing.assert_array_equal(values[index], whole[index])
    np.testing.assert_array_equal(values.subset(rows)[3:9], whole[rows][3:9])


def test_kept_sums_never_answer_for_other_rows_or_labels():
    values = dataset_of(*(noise_recording(seed=seed) for seed in range(3))).view(PLAIN).values
    rng = np.random.default_rng(0)
    first, second = (rng.integers(0, 2, 18) == np.arange(2)[:, None] for _ in range(2))
    for rows, membership in [(np.arange(18), first)] * 2 + [(np.arange(18), second), (np.arange(1, 19), second)]:
        expected = membership @ values[rows].reshape(18, -1).astype(float)
        np.testing.assert_allclose(values.subset(rows).sums(membership), expected, atol=1e-9)
