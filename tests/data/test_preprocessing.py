import mne
import numpy as np
import pytest
from studies import CHANNELS, dataset_of, noise_recording

from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.errors import InputError


def trials(recording, **recipe):
    return np.asarray(dataset_of(recording).view(View(Preprocessing(**recipe))).values)


def tones(sfreq, *freqs):
    times = np.arange(round(40 * sfreq)) / sfreq
    return np.tile(sum(10 * np.sin(2 * np.pi * freq * times) for freq in freqs), (3, 1))


def test_trials_are_mnes_after_its_reference_and_butterworth_filter():
    recording = noise_recording()
    raw = mne.io.RawArray(recording.signal.copy(), mne.create_info(list(CHANNELS), 100, "eeg"), verbose="error")
    raw.set_eeg_reference("average", verbose="error").filter(8, 30, method="iir", verbose="error")
    events = np.array([[sample, 0, 1] for sample, _ in recording.markers])
    epochs = mne.Epochs(raw, events, tmin=0, tmax=1.99, baseline=None, picks=["C4", "C3"], verbose="error")
    ours = trials(recording, reference="average", band=(8, 30), channels=("c4", "C3"))
    np.testing.assert_allclose(ours, epochs.get_data(verbose="error"), atol=1e-4)


def test_many_channels_are_filtered_as_each_would_be_alone():
    recording = noise_recording(channels=tuple(f"E{number}" for number in range(20, 0, -1)), breaks=(1500,))
    few = trials(recording, band=(1, 30), channels=("E1", "E2"))
    np.testing.assert_allclose(trials(recording, band=(1, 30))[:, :2], few, atol=1e-5)


def test_a_span_is_a_part_of_the_same_filtered_trials():
    part = dataset_of(noise_recording(), tmin=-1).view(View(Preprocessing(band=(8, 30), span=(0.2, 0.7))))
    np.testing.assert_allclose(part.values, trials(noise_recording(), band=(8, 30))[..., 20:70])
    assert (part.layout.n_times, part.layout.tmin) == (50, pytest.approx(0.2))


def test_named_reference_channels_are_subtracted():
    recording = noise_recording()
    expected = recording.signal[:, 200:400] - recording.signal[1, 200:400]
    np.testing.assert_allclose(trials(recording, reference="Cz")[0], expected, atol=1e-5)


def test_a_notch_removes_its_frequency_and_keeps_the_others():
    noisy, clean = (noise_recording(sfreq=250, signal=tones(250, *freqs)) for freqs in ((10, 50), (10,)))
    np.testing.assert_allclose(trials(noisy, notch=50), trials(clean), atol=0.02)


@pytest.mark.parametrize("sfreq", [160, 250, 512])
def test_resampled_trials_are_the_same_wave_at_the_new_rate(sfreq):
    # 100 Hz would alias to 28 Hz, and the offset is an electrode's.
    recorded = noise_recording(sfreq=sfreq, signal=tones(sfreq, 7.3, *[100] * (sfreq > 200)) + 4200)
    np.testing.assert_allclose(
        trials(recorded, sfreq=128) - 4200, trials(noise_recording(sfreq=128, signal=tones(128, 7.3))), atol=0.05
    )


def test_no_filter_reaches_across_a_gap():
    recording = noise_recording(breaks=(500,))
    changed = noise_recording(breaks=(500,), signal=recording.signal + 1e4 * (np.arange(4000) >= 500))
    np.testing.assert_array_equal(trials(changed, band=(1, 30))[0], trials(recording, band=(1, 30))[0])


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        ({"band": (8, 50)}, "Nyquist frequency is 50 Hz"),
        ({"band": (8, 30), "sfreq": 50}, "preprocess.sfreq is 50 Hz"),
        ({"band": (30, 8)}, "lower edge first"),
        ({"band": 8}, "two frequencies"),
        ({"notch": 60}, "Nyquist frequency of file1"),
        ({"channels": ["C5"]}, "file1 has no channel C5"),
        ({"channels": ["C3", "c3"]}, "twice"),
        ({"reference": "avrage"}, "no channel avrage"),
        ({"span": (1, 2.5)}, "run from 0 to 2 s"),
        ({"sfreq": 0}, "above 0"),
    ],
)
def test_a_recipe_that_cannot_work_is_refused_with_its_cause(recipe, message):
    with pytest.raises(InputError, match=message):
        trials(noise_recording(), **recipe)
