"""From a folder to trials and predictions."""

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from recordings import NAMES, as_text, csv_rows, cues, dataset, export, make_raw, noise, write, write_csv

from mibci.data.preprocessing import Preprocessing
from mibci.errors import InputError

TASK = {"events": {"1": "left", "2": "right"}, "tmin": 0, "tmax": 2}


def said(data, text):
    return any(text in note for note in data.notes)


def trials(data, **recipe):
    return [piece.cut(Preprocessing(**recipe)) for piece in data.pieces]


def test_the_default_span_is_announced(tmp_path):
    data = dataset(write_csv(tmp_path / "a.csv"), events=TASK["events"])
    np.testing.assert_allclose(trials(data)[0][0], noise(2000)[:, 100:400], atol=1e-4)
    assert said(data, "from 0.5 to 3.5 s")
    assert not said(dataset(tmp_path, **TASK), "from 0.5")


def test_another_rate_is_named_and_can_be_resampled(tmp_path):
    for name, sfreq in {"a": 100, "b": 100, "c": 128}.items():
        write_csv(tmp_path / f"{name}.csv", sfreq=sfreq)
    with pytest.raises(InputError, match=r"(?s)c\.csv is sampled at 128 Hz.*preprocess\.sfreq"):
        dataset(tmp_path, **TASK).layout(Preprocessing())
    assert {part.shape[-1] for part in trials(dataset(tmp_path, **TASK), sfreq=100)} == {200}


def test_channels_are_matched_by_name(tmp_path):
    write_csv(tmp_path / "a.csv")
    write(tmp_path / "b.csv", as_text(csv_rows(noise(2000)[::-1], cues(2000), ["c4.", "EEG CZ-REF", "C3"])))
    np.testing.assert_array_equal(*trials(dataset(tmp_path, **TASK)))
    write_csv(tmp_path / "c.csv", names=NAMES[:2])
    with pytest.raises(InputError, match=r"(?s)c\.csv has no channel C4.*preprocess\.channels"):
        dataset(tmp_path, **TASK).layout(Preprocessing())


def test_an_implausible_amplitude_is_a_warning_and_no_rescale(tmp_path):
    data = dataset(export(make_raw(noise(2000) * 1e6, cues(2000)), tmp_path / "a_raw.fif"), **TASK)
    assert said(data, "implausible")
    assert trials(data)[0].std() == pytest.approx(20e6, rel=0.1)


def test_classes_are_numbered_once_for_the_study(tmp_path):
    write_csv(tmp_path / "a.csv", markers={100: "2"})
    write_csv(tmp_path / "b.csv", markers={100: "1", 500: "3", 900: "2"})
    data = dataset(tmp_path, **TASK | {"events": {"1": "left", "3": "left", "2": "right"}})
    assert (data.classes, data.labels.tolist()) == (("left", "right"), [1, 0, 0, 1])


def test_a_marker_can_mean_different_things_in_different_runs(tmp_path):
    for run, names in {"a": ("left", "right"), "b": ("hands", "feet")}.items():
        write_csv(tmp_path / f"{run}.csv")
        write(tmp_path / f"{run}_events.csv", "onset,value,trial_type\n1,1,{}\n5,2,{}\n".format(*names))
    events = {name: name for name in ("left", "right", "hands", "feet")}
    assert dataset(tmp_path, **TASK | {"events": events}).labels.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("key", ["Stimulus/S  1", "S  1", "S1", "1"])
def test_a_brainvision_marker_answers_to_its_short_names(tmp_path, key):
    path = export(make_raw(noise(2000), {50: "Stimulus/S  1", 450: "T2", 850: "Response/R  1"}), tmp_path / "a.vhdr")
    data = dataset(path, **TASK | {"events": {key: "left", "T2": "right"}})
    assert data.table["onset"].tolist() == [0.5, 4.5]
    assert not said(data, "No recording has")


def test_nan_clashes_and_the_end_cost_only_their_own_trials(tmp_path):
    signal = noise(2000)
    signal[1, 500:510] = np.nan
    write(tmp_path / "a.csv", as_text(csv_rows(signal)))
    write(tmp_path / "a_events.csv", "sample,marker\n50,1\n450,2\n850,1\n850,2\n1250,2\n1900,1\n")
    data = dataset(tmp_path, **TASK)
    assert data.table["onset"].tolist() == [0.5, 12.5]
    for text in ("1 trial for touching a gap", "2 trials for markers of different", "1 trial for running past"):
        assert said(data, text)
    assert np.isfinite(trials(data, band=(8, 30))).all()


def test_a_cut_off_edf_file_gives_its_whole_records(tmp_path):
    path = export(make_raw(noise(2000), cues(2000)), tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 55 // 100])
    data = dataset(path, **TASK)
    assert data.table["onset"].tolist() == [0.5, 4.5]
    assert said(data, "truncated: its last 10 s are missing")
    assert said(data, "Trials lost: about 4")


def test_windows_of_a_labelled_recording_stay_together_and_avoid_gaps(tmp_path):
    write_csv(tmp_path / "rest_1.csv", 500)
    write_csv(tmp_path / "rest_2.csv", 150)
    write(tmp_path / "task_1.csv", as_text(csv_rows(noise(600), times=np.r_[0:300, 800:1100] / 100)))
    data = dataset(tmp_path, pattern="{label}_*", window=2, step=1)
    found = data.table[["label", "group", "onset"]].to_numpy().tolist()
    assert found == [[0, 0, second] for second in (0, 1, 2, 3)] + [[1, 1, second] for second in (0, 1, 3, 4)]
    assert said(data, "rest_2.csv: It gives no trial")
    renamed = dataset(tmp_path, pattern="{label}_*", window=2, step=1, events={"rest": "off", "task": "on"})
    assert (renamed.classes, len(renamed.table)) == (("off", "on"), 8)


def test_trials_at_markers_can_take_their_subjects_class(tmp_path):
    for subject in ("01", "02"):
        write_csv(tmp_path / f"sub-{subject}/eeg/sub-{subject}_task-a_eeg.csv")
    write(tmp_path / "participants.tsv", "participant_id\tgroup\nsub-01\till\nsub-02\twell\n")
    data = dataset(tmp_path, labels="participants.tsv", events={"2": "target"}, tmin=0, tmax=1)
    assert data.classes == ("ill", "well")
    assert data.table[["label", "onset"]].to_numpy().tolist() == [[0, 4.5], [0, 12.5], [1, 4.5], [1, 12.5]]


def test_ready_cut_trials_need_neither_events_nor_a_span(tmp_path):
    cut = noise(50, 12).reshape(4, 3, 50)
    for name in ("a", "b"):
        np.savez(tmp_path / f"{name}.npz", X=cut, y=["up", "down", "up", "up"], sfreq=100)
    data = dataset(tmp_path / "a.npz", axes=["trials", "channels", "times"])
    assert (data.classes, data.labels.tolist()) == (("down", "up"), [1, 0, 1, 1])
    np.testing.assert_allclose(trials(data)[0], cut, atol=1e-4)
    assert dataset(tmp_path, axes="trials,channels,times", pattern="{label}").labels.tolist() == [0] * 4 + [1] * 4


def write_bids(raw, root, run=1):
    path = mne_bids.BIDSPath(subject="01", task="mi", run=run, root=root, datatype="eeg")
    codes = {name: code for code, name in enumerate(sorted(set(raw.annotations.description)), 1)}
    mne_bids.write_raw_bids(raw, path, event_id=codes, format="BrainVision", allow_preload=True, verbose="error")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_bids_sidecars_give_channel_types_and_markers(tmp_path, encoding):
    write_bids(make_raw(noise(2000), cues(2000), types=["eeg", "eog", "eeg"]), tmp_path)
    for path in tmp_path.glob("sub-01/eeg/*.tsv"):
        path.write_text(path.read_text("utf-8-sig"), encoding)
    data = dataset(tmp_path, **TASK)
    assert (data.layout(Preprocessing()).channels, data.labels.tolist()) == (("C3", "C4"), [0, 1, 0, 1, 0])
    assert {path.name.split("_")[-1] for path in data.pieces[0].entry.files} >= {"events.tsv", "channels.tsv"}


def test_a_join_that_only_the_recording_marks_is_kept_in_bids(tmp_path):
    write_bids(make_raw(noise(2000), cues(2000)), tmp_path)
    with next(tmp_path.glob("sub-01/eeg/*.vmrk")).open("a") as file:
        file.write("Mk9=New Segment,,501,1,0\n")
    assert dataset(tmp_path, **TASK).table["onset"].tolist() == [0.5, 8.5, 12.5, 16.5]


def write_table(raw, path):
    frame = pd.DataFrame(raw.get_data().T * 1e6, columns=raw.ch_names).assign(time=raw.times, marker="")
    frame.loc[raw.time_as_index(raw.annotations.onset, use_rounding=True), "marker"] = list(raw.annotations.description)
    write(path, frame.to_csv(index=False, float_format="%.8g"))


def test_one_subject_gives_the_same_predictions_in_every_format(real_data, tmp_path, cli):
    for run in (4, 8, 12):
        raw = mne.io.read_raw_edf(real_data / f"eegmmidb/S002/S002R{run:02}.edf", preload=True, verbose="error")
        for name in (f"vhdr/{run}.vhdr", f"set/{run}.set", f"fif/{run}_raw.fif"):
            export(raw, tmp_path / name)
        write_bids(raw, tmp_path / "bids", run)
        write_table(raw, tmp_path / f"csv/{run}.csv")

    def predictions(name, *settings):
        assert cli("run", *settings, f"out=out/{name}").status == 0
        return pd.read_csv(next(tmp_path.glob(f"out/{name}/runs/*/predictions.csv")))

    expected = predictions("edf", "data=physionet", f"data.root={real_data}/eegmmidb", "data.subjects=[2]")
    for name in ("vhdr", "set", "fif", "bids", "csv"):
        found = predictions(name, "data=files", f"data.root={name}", "data.events={T1:left_hand,T2:right_hand}")
        assert len(found) == 45
        assert found["y_pred"].tolist() == expected["y_pred"].tolist()
        np.testing.assert_allclose(found["p_left_hand"], expected["p_left_hand"], atol=1e-4)
