"""Toolboxes' and vendors' layouts, on simulated files."""

import importlib.util

import numpy as np
import pytest
from recordings import NAMES, as_text, csv_rows, dataset, noise, write
from scipy.io import savemat
from vendor_files import cells, neuroscan_bytes, write_ant, write_curry

from mibci.data.readers.failures import reading
from mibci.data.readers.files import read_file
from mibci.data.readers.options import ReadOptions
from mibci.errors import InputError

SIGNAL = noise(1000)
TRIALS = list(SIGNAL.reshape(3, 4, 250).swapaxes(0, 1))
HEADER = {
    "SampleRate": 100,
    "Label": cells(NAMES).T,
    "PhysDim": cells(["uV", "mV", "uV"]),
    "EVENT": {"TYP": [768, 769, 768, 1023, 770], "POS": [1, 101, 501, 501, 601]},
}


@pytest.mark.parametrize("compressed", [False, True])
def test_a_biosig_header_belongs_to_its_signal(tmp_path, compressed):
    savemat(tmp_path / "s1.mat", {"s": SIGNAL.T / [1, 1000, 1]})
    savemat(tmp_path / "h1.mat", {"h": HEADER}, do_compression=compressed)
    savemat(tmp_path / "both.mat", {"HDR": HEADER, "s": SIGNAL.T / [1, 1000, 1]})
    pieces = dataset(tmp_path, rejected="drop").pieces
    assert [piece.entry.name for piece in pieces] == ["both.mat", "s1.mat"]
    for recording in (piece.recording for piece in pieces):
        np.testing.assert_allclose(recording.signal, SIGNAL)
        assert (recording.sfreq, recording.channels, recording.rejected) == (100, NAMES, ((500, 1000),))
        assert recording.markers == ((0, "768"), (100, "769"), (500, "768"), (600, "770"))
    with pytest.raises(InputError, match="BioSig header, without the signal"):
        read_file(tmp_path / "h1.mat")


def test_biosigs_list_of_classes_and_artefacts_can_replace_its_events(tmp_path):
    listed = {"TRIG": [1, 501], "Classlabel": [2, 1], "ArtifactSelection": [1, 0]}
    savemat(tmp_path / "a.mat", {"HDR": HEADER | listed, "s": SIGNAL.T})
    recording = read_file(tmp_path / "a.mat", ReadOptions(marker="Classlabel", rejected="drop"))
    assert (recording.markers, recording.rejected) == (((0, "2"), (500, "1")), ((0, 1),))


def test_a_recording_named_like_a_header_is_a_recording(tmp_path):
    for name in ("h1.mat", "s1.mat"):
        savemat(tmp_path / name, {"X": SIGNAL, "fs": 100})
    assert len(dataset(tmp_path).pieces) == 2


def fieldtrip(path, trials, starts, **fields):
    times = [start + np.arange(trial.shape[1]) / 100 for trial, start in zip(trials, starts, strict=True)]
    content = {"label": cells(NAMES).T, "trial": cells(trials), "time": cells(times), "sampleinfo": np.ones((4, 2))}
    savemat(path, {"data": content | fields})
    return path


def test_fieldtrip_trials_keep_their_names_classes_and_times(tmp_path):
    path = fieldtrip(tmp_path / "a.mat", TRIALS, [-0.5] * 4, trialinfo=[[1, 7], [2, 7], [2, 8], [1, 8]])
    for options in (ReadOptions(), ReadOptions(signal="data.trial", marker="data.trialinfo")):
        recording = read_file(path, options)
        np.testing.assert_array_equal(recording.signal, SIGNAL)
        assert (recording.sfreq, recording.channels, recording.extent) == (100, NAMES, (-0.5, 2))
        assert recording.markers == ((50, "1"), (300, "2"), (550, "2"), (800, "1"))
    assert [name for _, name in read_file(path, ReadOptions(marker="trialinfo.2")).markers] == list("7788")


def test_fieldtrip_trials_of_different_spans_are_aligned_at_time_zero(tmp_path):
    recording = read_file(fieldtrip(tmp_path / "a.mat", TRIALS[:2], [-0.5, -1], trialinfo=[[1], [2]], fsample=100))
    np.testing.assert_array_equal(recording.signal, np.hstack([TRIALS[0][:, :200], TRIALS[1][:, 50:]]))
    assert "cut to what all have, -0.5 to 1.49 s" in " ".join(recording.notes)


def test_a_continuous_fieldtrip_structure_has_its_events(tmp_path):
    events = np.array([("cue", 101, 5), ("cue", 601, 6)], [(name, object) for name in ("type", "sample", "value")])
    recording = read_file(fieldtrip(tmp_path / "a.mat", [SIGNAL], [0], cfg={"event": events}))
    assert (recording.channels, recording.extent, recording.markers) == (NAMES, None, ((100, "5"), (600, "6")))


@pytest.mark.parametrize("compressed", [False, True])
def test_each_cell_of_a_bnci_file_is_a_run(tmp_path, compressed):
    run = {"X": SIGNAL.T, "trial": [[101], [601]], "y": [[2], [1]], "fs": 100, "artifacts": [[0], [0]]}
    runs = [run | {"trial": [], "y": [], "artifacts": []}, run, run | {"X": -SIGNAL.T, "artifacts": [[1], [0]]}]
    savemat(tmp_path / "a.mat", {"data": cells(runs)}, do_compression=compressed)
    data = dataset(tmp_path, events={"1": "l", "2": "r"}, tmin=0, tmax=2, rejected="drop")
    trials = [(row.run[-1], row.onset, row.label) for row in data.table.itertuples()]
    assert trials == [("2", 1, 1), ("2", 6, 0), ("3", 6, 0)]
    np.testing.assert_array_equal(data.pieces[2].recording.signal, -SIGNAL)
    whole = read_file(tmp_path / "a.mat")
    assert (whole.breaks, [sample for sample, _ in whole.markers]) == ((1000, 2000), [1100, 1600, 2100, 2600])


def test_a_cell_array_of_trials_is_one_array(tmp_path):
    savemat(tmp_path / "a.mat", {"trials": cells(TRIALS), "y": [1, 2, 1, 2], "fs": 100})
    recording = read_file(tmp_path / "a.mat", ReadOptions(axes="trials,channels,times"))
    np.testing.assert_array_equal(recording.signal, SIGNAL)


def test_a_short_file_with_one_class_is_one_trial(tmp_path):
    for number, trial in enumerate(TRIALS):
        write(tmp_path / f"text/{'lr'[number % 2]}/{number}.csv", as_text(csv_rows(trial)))
        savemat(write(tmp_path / f"mat/{number}.mat", b""), {"X": trial, "label": "lr"[number % 2], "fs": 100})
    for data in (dataset(tmp_path / "text", pattern="{label}/{run}.csv"), dataset(tmp_path / "mat", axes="ch,times")):
        assert (data.classes, data.labels.tolist(), set(data.table["stop"])) == (("l", "r"), [0, 1, 0, 1], {2.5})


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize("n_stated", [0, 1000, 12345])
def test_neuroscan_is_read_whatever_its_header_says_of_its_length(tmp_path, bits, n_stated):
    recording = read_file(write(tmp_path / "a.cnt", neuroscan_bytes(SIGNAL, NAMES, bits, n_stated, [(300, 7)])))
    np.testing.assert_allclose(recording.signal, SIGNAL.round(), atol=1e-3)
    assert (recording.channels, recording.markers) == (NAMES, ((300, "7"),))


def test_a_sample_width_that_nothing_shows_is_asked_for(tmp_path):
    path = write(tmp_path / "a.cnt", neuroscan_bytes(0 * SIGNAL, NAMES, 16))
    with pytest.raises(InputError, match=r"Set data\.sample_bits"):
        read_file(path)
    assert read_file(path, ReadOptions(sample_bits=16)).n_times == 1000


@pytest.mark.parametrize(("unit", "size"), [("uV", 1), ("mV", 1000)])
def test_ant_and_curry_are_read_in_microvolts(tmp_path, unit, size):
    ant = read_file(write_ant(tmp_path / "a.cnt", SIGNAL, NAMES, unit))
    curry = read_file(write_curry(tmp_path / "b.cdt", SIGNAL, NAMES, unit, [(300, 7)]))
    for recording in (ant, curry):
        np.testing.assert_allclose(recording.signal / size, SIGNAL, atol=0.01)
        assert (recording.sfreq, recording.channels) == (100, NAMES)
    assert curry.markers == ((300, "7"),)


def test_a_missing_package_is_named_with_its_command(tmp_path, monkeypatch):
    files = {
        "antio": write(tmp_path / "a.cnt", b"RIFF...."),
        "curryreader": write_curry(tmp_path / "b.cdt", SIGNAL, NAMES),
    }
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name, *rest: None if name in files else find(name, *rest))
    for package, path in files.items():
        with pytest.raises(InputError, match=f"pip install {package}"):
            read_file(path)


def test_a_librarys_reason_is_given_whole(tmp_path):
    with pytest.raises(InputError, match=r"(why ){100}Try this\.\n"), reading(tmp_path, "EDF"):
        raise RuntimeError("why " * 100 + "\nTry this.")
