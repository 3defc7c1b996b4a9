"""Real exports. The expected values are those in the samples' own descriptions."""

from collections import Counter

import numpy as np
import pytest

from mibci.data.readers.files import read_file
from mibci.data.readers.options import ReadOptions
from mibci.errors import InputError

# The rate, the numbers of EEG and of optional channels, and some marker counts.
SAMPLES = {
    "brainvision/test.vhdr": (1000, 26, 0, {"Stimulus/S255": 5}),
    "brainvision/test_old*.vhdr": (250, 25, 4, {}),
    "bdf/test.bdf": (2048, 66, 6, {"128": 1}),
    "bdf/test_bdf_stim_channel.bdf": (500, 3, 0, {"1": 7, "2": 1, "4": 1}),
    "edf/test.edf": (512, 136, 0, {"type A": 3, "4096": 7}),
    "fif/*.fif": (1000, 32, 0, {"253": 2, "254": 3, "255": 5}),
    "egi/*.raw": (250, 256, 0, {"TRSP": 1, "XXX1": 1}),
    "eeglab/*.set": (512, 32, 2, {"s10": 4, "s11": 4, "s12": 4}),
    "openvibe/*.gdf": (256, 8, 0, {str(code): 8 for code in range(33024, 33028)}),
    "xdf/minimal.xdf": (10, 3, 0, {"Hello": 2}),
    "xdf/clock_resets.xdf": (100, 8, 0, {"XXX": 33}),
    "openbci/*old*.txt": (250, 8, 0, {}),
    "openbci/*v6*.txt": (250, 8, 0, {}),
}


@pytest.fixture
def sample(real_data):
    return lambda pattern, **options: read_file(next((real_data / "formats").glob(pattern)), ReadOptions(**options))


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample_has_its_rate_channels_and_markers(sample, name):
    recording, (*shape, markers) = sample(name), SAMPLES[name]
    assert [recording.sfreq, len(recording.eeg), len(recording.eog)] == shape
    counts = Counter(name for _, name in recording.markers)
    assert {name: counts[name] for name in markers or counts} == markers
    assert (np.diff(recording.stretches) > 1).sum() == 1 + ("clock_resets" in name)


def test_both_openbci_layouts_give_the_same_signal(sample):
    old, new = sample("openbci/*old*"), sample("openbci/*v6*")
    assert (old.channels, old.signal[0, 0]) == (new.channels, 61379.36)
    np.testing.assert_array_equal(old.signal, new.signal)


def test_emotiv_needs_only_its_rate(sample):
    with pytest.raises(InputError, match=r"Set data\.sfreq"):
        sample("emotiv/*")
    recording = sample("emotiv/*", sfreq=128)
    assert (recording.channels, recording.breaks) == (("AF3", "T7", "Pz", "T8", "AF4"), ())
    assert Counter(name for _, name in recording.markers) == {"1": 3, "2": 6}


def test_a_row_per_second_is_refused_even_with_a_declared_rate(sample):
    with pytest.raises(InputError, match="not raw EEG"):
        sample("muse/*", sfreq=256)


def test_every_muse_run_is_at_256_hz_without_a_gap(real_data):
    recordings = [read_file(path) for path in real_data.glob("muse_*/*/*/*.csv")]
    found = {(item.sfreq, item.breaks, item.channels, item.eog) for item in recordings}
    assert found == {(256, (), ("TP9", "AF7", "AF8", "TP10", "Right AUX"), ("Right AUX",))}
