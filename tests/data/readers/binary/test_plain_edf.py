import numpy as np
import pytest
from edfio import Edf, EdfAnnotation, EdfSignal

from mibci.data.readers.binary import edf as plain_edf
from mibci.data.readers.binary.edf import read_edf


def write(path, unit="uV", second_rate=100, second_label="C4", text="αριστερά"):
    rng = np.random.default_rng(0)
    signals = [
        EdfSignal(rng.normal(300, 20, 1000), 100, label="EEG C3-REF", physical_dimension="uV"),
        EdfSignal(rng.normal(0, 20, 10 * second_rate), second_rate, label=second_label, physical_dimension=unit),
    ]
    annotations = [EdfAnnotation(1.234, None, "T1"), EdfAnnotation(1.234, 2, text), EdfAnnotation(9.5, 0.25, "7")]
    Edf(signals, annotations=annotations).write(path)
    return path


def assert_same(ours, mnes):
    assert (ours.sfreq, ours.channels, ours.markers, ours.breaks) == (
        mnes.sfreq,
        mnes.channels,
        mnes.markers,
        mnes.breaks,
    )
    np.testing.assert_allclose(ours.signal, mnes.signal, rtol=1e-12, atol=1e-9)


def test_a_plain_file_reads_as_through_mne(tmp_path):
    path = write(tmp_path / "plain.edf")
    assert_same(plain_edf._read_plain(path.read_bytes()), read_edf(path))


@pytest.mark.parametrize("name", ["S001/S001R04.edf", "S002/S002R08.edf", "S016/S016R12.edf"])
def test_physionets_files_are_plain(real_data, name):
    path = real_data / "eegmmidb" / name
    assert_same(plain_edf._read_plain(path.read_bytes()), read_edf(path))


@pytest.mark.parametrize(
    "change", [{"unit": "mV"}, {"second_rate": 50}, {"second_label": "Status"}, {"text": "BAD_blink"}]
)
def test_any_other_file_is_left_to_mne(tmp_path, change):
    path = write(tmp_path / "other.edf", **change)
    assert_same(plain_edf.read_edf_quickly(path), read_edf(path))
