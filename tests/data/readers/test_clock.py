"""Markers, events files, bad spans and missing samples are placed alike after a gap. All inputs are simulated."""

import numpy as np
import pytest
from recordings import NAMES, as_text, csv_rows, dataset, noise, write, xdf_bytes
from scipy.io import savemat
from vendor_files import edf_bytes, gdf_bytes

from mibci.data.readers.files import read_file
from mibci.data.readers.options import ReadOptions
from mibci.errors import InputError

SIGNAL = noise(2000)
TIMES = np.r_[0:1000, 1700:2700] / 100  # Seven seconds are lost after the first ten.
EEG = "<name>amp</name><type>EEG</type><nominal_srate>100</nominal_srate>"
CUES = "<name>cues</name><type>Markers</type><nominal_srate>0</nominal_srate>"


def paused_edf(path, annotations=()):
    channels = [(name, "uV", 100, row, 200) for name, row in zip(NAMES, SIGNAL, strict=True)]
    return write(path, edf_bytes(channels, annotations, [*range(10), *range(17, 27)]))


def counted_csv(path):
    rows = [[str(round(time * 100)), *row[1:]] for time, row in zip(TIMES, csv_rows(SIGNAL)[1:], strict=True)]
    return write(path, "# sampling rate: 100\n" + as_text([["counter", *NAMES, "marker"], *rows]))


def timed_mat(path):
    savemat(path, {"X": SIGNAL, "fs": 100, "timestamps": 50_000 + 1000 * TIMES, "axes": "channels,times"})
    return path


def counted_npz(path):
    rows = np.vstack([np.round(TIMES * 100), SIGNAL])
    np.savez(path, X=rows, fs=100, ch_names=["counter", *NAMES], axes="channels,times")
    return path


PAUSED = {
    "a.mat": timed_mat,
    "a.npz": counted_npz,
    "a.edf": paused_edf,
    "a.csv": lambda path: write(path, as_text(csv_rows(SIGNAL, times=50 + TIMES))),
    "a.txt": counted_csv,
    "a.xdf": lambda path: write(path, xdf_bytes((EEG, 50 + TIMES, SIGNAL.T))),
}


@pytest.mark.parametrize("name", PAUSED)
def test_an_events_file_and_its_bad_spans_follow_the_clock(tmp_path, name):
    write(tmp_path / "a_events.csv", "onset,duration,marker\n2,0,l\n15,3,BAD_lead\n20,0,r\n22,1.5,BAD\n")
    recording = read_file(PAUSED[name](tmp_path / name))
    assert recording.markers == ((200, "l"), (1300, "r"))
    assert recording.stretches.tolist() == [[0, 1000], [1100, 1500], [1650, 2000]]


def test_a_bad_annotation_after_a_pause_covers_its_own_samples(tmp_path):
    recording = read_file(paused_edf(tmp_path / "a.edf", [(18, 1, "BAD_blink"), (26, 0, "r")]))
    assert (recording.markers, recording.stretches.tolist()) == (
        ((1900, "r"),),
        [[0, 1000], [1000, 1100], [1200, 2000]],
    )


def test_samples_at_the_lowest_value_of_every_channel_are_missing_but_clipping_is_not(tmp_path):
    signal = SIGNAL.copy()
    signal[:, 700:800], signal[0, 1500:1600] = np.nan, -200
    recording = read_file(write(tmp_path / "a.gdf", gdf_bytes(signal, NAMES, [(800, 32766, 0), (900, 769, 0)])))
    assert (recording.stretches.tolist(), recording.markers) == ([[0, 700], [800, 2000]], ((900, "769"),))


def test_markers_on_another_clock_are_refused_as_such(tmp_path):
    write(tmp_path / "a.xdf", xdf_bytes((EEG, 1e9 + TIMES, SIGNAL.T), (CUES, [1, 5], [["l"], ["r"]])))
    with pytest.raises(InputError, match="outside the signal, so they were stamped by another clock"):
        _ = dataset(tmp_path, events={"l": "left", "r": "right"}).table


@pytest.mark.parametrize(("stated", "declared", "rate"), [(200, 100, 100), (100, 200, 100), (200, None, 200)])
def test_a_declared_rate_replaces_only_one_that_the_timestamps_contradict(tmp_path, stated, declared, rate):
    write(tmp_path / "a.xdf", xdf_bytes((EEG.replace("100", str(stated)), TIMES, SIGNAL.T)))
    write(tmp_path / "a.csv", f"# sampling rate: {stated}\n" + as_text(csv_rows(SIGNAL)))
    for name in ("a.xdf", "a.csv"):
        recording = read_file(tmp_path / name, ReadOptions(sfreq=declared))
        assert recording.sfreq == rate
        assert ("set data.sfreq=100." in " ".join(recording.notes)) == (declared is None)


@pytest.mark.parametrize("packet", [1, 10, 250])
def test_repeated_packets_are_removed_and_counted(tmp_path, packet):
    order = np.r_[0:1000, np.repeat(np.arange(1000, 2000).reshape(-1, packet), 2, axis=0).ravel()]
    header, *rows = csv_rows(SIGNAL, {500: "1", 1500: "2"})
    write(tmp_path / "a.csv", as_text([header, *(rows[index] for index in order)]))
    cues = CUES, [5, 15], [["1"], ["2"]]
    write(tmp_path / "a.xdf", xdf_bytes((EEG, order / 100, SIGNAL.T[order]), cues))
    arrays = {"X": SIGNAL[:, order], "times": order / 100, "axes": "channels,times"}
    np.savez(tmp_path / "a.npz", y=(order == 500) + 2 * (order == 1500), **arrays)
    savemat(tmp_path / "a.mat", {"y": [1, 2], "pos": [501, np.argmax(order == 1500) + 1], **arrays})
    for name in ("a.csv", "a.xdf", "a.npz", "a.mat"):
        recording = read_file(tmp_path / name)
        np.testing.assert_array_equal(recording.signal, SIGNAL)
        assert (recording.sfreq, recording.markers, recording.breaks) == (100, ((500, "1"), (1500, "2")), ())
        assert "removed: 1000." in " ".join(recording.notes)


def test_a_flat_stretch_with_bunched_timestamps_is_no_repeat(tmp_path):
    signal = noise(2000, 4)
    signal[:, 500:700] = 0
    rows = csv_rows(signal, names=[*NAMES, "Pz"], times=np.arange(2000) // 10 / 10)
    assert read_file(write(tmp_path / "a.csv", as_text(rows))).n_times == 2000


def test_a_faster_or_slower_channel_changes_neither_the_eeg_nor_its_markers(tmp_path):
    channels = [(name, "uV", 100, row, 200) for name, row in zip(NAMES, SIGNAL, strict=True)]
    others = [("ECG", "uV", 350, noise(7000)[0], 200), ("Marker", "", 50, 4 * (np.arange(1000) == 300), None)]
    recording = read_file(write(tmp_path / "a.edf", edf_bytes(channels + others, [(3, 0, "l")])))
    assert (recording.sfreq, recording.markers) == (100, ((300, "l"), (600, "4")))
    np.testing.assert_allclose(recording.signal[:3], SIGNAL, atol=0.01)
