"""No marker is lost, doubled or merged without a note. All inputs are simulated."""

import numpy as np
import pytest
from recordings import NAMES, as_text, csv_rows, dataset, export, make_raw, noise, write, write_csv, xdf_bytes
from scipy.io import savemat
from vendor_files import cells, edf_bytes, gdf_bytes

from mibci.data.readers.files import read_file
from mibci.data.readers.options import ReadOptions
from mibci.data.readers.triggers import line_markers

SIGNAL = noise(2000)
EEG = "<name>amp</name><type>EEG</type><nominal_srate>100</nominal_srate>", np.arange(2000) / 100, SIGNAL.T


def stream(name, rate=0):
    return f"<name>{name}</name><type>Markers</type><nominal_srate>{rate}</nominal_srate>"


def said(recording):
    return " ".join(recording.notes)


def line(*runs):
    return np.concatenate([np.full(length, code) for code, length in runs])


@pytest.mark.parametrize(
    ("runs", "expected", "note"),
    [
        ([(0, 9), (1, 1), (3, 20), (2, 1), (0, 9)], [(10, "3")], "unsteady"),
        ([(0, 9), (1, 20), (3, 1), (2, 20), (0, 9)], [(9, "1"), (30, "2")], "unsteady"),
        ([(0, 9), (5, 1), (0, 1), (5, 20), (0, 9)], [(9, "5")], "unsteady"),
        ([(0, 9), (1, 5), (129, 5), (1, 5), (0, 9)], [(9, "1"), (14, "129"), (19, "1")], "data.mask=65407"),
        ([(0, 9), (1, 1), (3, 1), (0, 1), (3, 1), (0, 9)], [(9, "1"), (10, "3"), (12, "3")], ""),
        ([(0, 9), (1, 300), (0, 1), (1, 300), (0, 9)], [(9, "1"), (310, "1")], ""),
        ([(0, 9), (1.01, 9), (0, 9), (1.02, 9)], [(9, "1.01"), (27, "1.02")], ""),
        ([(768, 9), (769, 9), (768, 9), (0, 9)], [(0, "768"), (9, "769"), (18, "768")], ""),
    ],
)
def test_an_unsteady_line_is_repaired_and_a_steady_one_is_left(runs, expected, note):
    markers, notes = line_markers(line(*runs), 100, ReadOptions())
    assert (markers, bool(notes)) == (expected, bool(note))
    assert note in " ".join(notes)


def test_noise_on_an_analogue_trigger_input_gives_no_markers():
    values = line((0, 100), (5, 20), (0, 100)) + np.random.default_rng(0).normal(0, 0.05, 220)
    assert line_markers(values, 100, ReadOptions())[0] == [(100, "5")]


@pytest.mark.parametrize("name", ["a.bdf", "a.csv"])
def test_a_button_on_the_ninth_input_neither_doubles_nor_hides_a_cue(tmp_path, name):
    status = line((0, 100), (1, 30), (257, 20), (1, 30), (0, 300), (256, 20), (258, 80), (256, 20), (0, 1400))
    channels = [(label, "uV", 100, row, 200) for label, row in zip(NAMES, SIGNAL, strict=True)]
    write(tmp_path / "a.bdf", edf_bytes([*channels, ("Status", "Boolean", 100, status, None)], bdf=True))
    write(tmp_path / "a.csv", as_text(csv_rows(SIGNAL, enumerate(map(str, status)))))
    assert read_file(tmp_path / name).markers == ((100, "1"), (130, "256"), (480, "256"), (500, "2"))
    assert read_file(tmp_path / name, ReadOptions(mask=255)).markers == ((100, "1"), (500, "2"))


def test_triggers_that_annotations_of_the_same_name_displace_are_counted(tmp_path):
    codes = 1e6 * np.isin(np.arange(2000), [100, 900])
    raw = make_raw(np.vstack([SIGNAL, codes]), {100: "1"}, [*NAMES, "STI 014"], ["eeg"] * 3 + ["stim"])
    assert "1 triggers are not" in said(read_file(export(raw, tmp_path / "a_raw.fif")))


def test_a_stream_that_states_a_rate_may_send_one_sample_for_each_cue(tmp_path):
    sparse = stream("cues", 100), [1, 4, 8], [[1], [1], [2]]
    steady = stream("line", 100), EEG[1], line((0, 1200), (7, 50), (0, 750))[:, None]
    recording = read_file(write(tmp_path / "a.xdf", xdf_bytes(EEG, sparse, steady)))
    assert recording.markers == ((100, "1"), (400, "1"), (800, "2"), (1200, "7"))


def test_streams_that_share_a_code_are_named_and_can_be_told_apart(tmp_path):
    streams = (stream("cues"), [1, 4], [["1"], ["2"]]), (stream("keys"), [2, 9], [["1"], ["BAD_cough"]])
    path = write(tmp_path / "a.xdf", xdf_bytes(EEG, *streams))
    assert "The markers 1 come from more than one source, cues and keys" in said(read_file(path))
    chosen = read_file(path, ReadOptions(marker="cues"))
    assert (chosen.markers, chosen.breaks) == (((100, "1"), (400, "2")), (900,))


def test_every_channel_of_a_marker_stream_can_be_reached(tmp_path):
    path = write(tmp_path / "a.xdf", xdf_bytes(EEG, (stream("cues"), [1, 4], [["cue", "L", "7"], ["cue", "R", "8"]])))
    assert [name for sample, name in read_file(path).markers if sample == 100] == ["L", "ch3/7", "cue"]
    assert read_file(path, ReadOptions(marker="cues/ch3")).markers == ((100, "7"), (400, "8"))


def test_an_eeglab_epoch_has_the_class_of_its_event_at_time_zero(tmp_path):
    inside = [[("fix", -200.0), ("left", 0.0)], [("right", 0.0)], [("right", 0.0), ("press", 300.0)]]
    events = [(name, 100 * n + 51 + ms / 10, n + 1) for n, epoch in enumerate(inside) for name, ms in epoch]
    epochs = [tuple(cells(field) for field in zip(*epoch, strict=True)) for epoch in inside]
    content = {"nbchan": 3, "srate": 100.0, "trials": 3, "pnts": 100, "xmin": -0.5, "xmax": 0.49}
    content |= {"data": SIGNAL[:, :300].reshape(3, 3, 100).swapaxes(1, 2), "reject": {"rejmanual": [0, 1, 0]}}
    content["chanlocs"] = np.array([(name,) for name in NAMES], [("labels", object)])
    content["event"] = np.array(events, [(name, object) for name in ("type", "latency", "epoch")])
    content["epoch"] = np.array(epochs, [("eventtype", object), ("eventlatency", object)])
    savemat(tmp_path / "a.set", content, appendmat=False)
    recording = read_file(tmp_path / "a.set", ReadOptions(rejected="drop"))
    assert (recording.markers, recording.rejected) == (((50, "left"), (150, "right"), (250, "right")), ((150, 151),))
    assert "Not used: fix (1), press (1)." in said(recording)


@pytest.mark.parametrize("duration", [0, 400])
def test_rejected_trials_are_counted_and_can_be_dropped(tmp_path, duration):
    events = [(400 * n + lag, code, 0) for n in range(5) for lag, code in ((0, 768), (100, 769 + n % 2))]
    write(tmp_path / "a.gdf", gdf_bytes(SIGNAL, NAMES, [*events, (800, 1023, duration)]))
    settings = {"events": {"769": "left", "770": "right"}, "tmin": 0, "tmax": 2}
    kept, dropped = dataset(tmp_path, **settings), dataset(tmp_path, rejected="drop", delay=0.1, **settings)
    assert (len(kept.table), dropped.table["trial"].tolist()) == (5, [0, 1, 3, 4])
    assert "marks as rejected: 1." in " ".join(kept.notes)
    assert "Dropped 1 trial for being marked as rejected" in " ".join(dropped.notes)


@pytest.mark.parametrize(
    "content",
    [
        "onset,duration,trial_type,value\n1,0,l,1\n5,2,n/a,BAD_move\n9,0,r,2\n",
        "sample,duration,marker\n100,0,l\n500,200,bad\n900,0,r\n",
        "onset_ms,duration_ms,marker\n1000,0,l\n5000,2000,BAD\n9000,0,r\n",
        "start,end,label\n1,2,l\n5,7,Bad segment\n9,10,r\n",
    ],
)
def test_a_bad_span_counts_in_any_column_and_unit_and_whichever_markers_are_chosen(tmp_path, content):
    write(tmp_path / "a_events.csv", content)
    rows = csv_rows(SIGNAL, {7: "3"})
    rows[0][-1] = "trigger"
    path = write(tmp_path / "a.csv", as_text(rows))
    listed, own = read_file(path), read_file(path, ReadOptions(marker="trigger"))
    assert (listed.markers, own.markers) == (((100, "l"), (900, "r")), ((7, "3"),))
    assert listed.stretches.tolist() == own.stretches.tolist() == [[0, 500], [700, 2000]]


def test_a_column_of_an_events_file_can_reject_trials(tmp_path):
    write(tmp_path / "a_events.csv", "onset,marker,rejected\n1,l,no\n5,r,TRUE\n9,r,0\n")
    assert read_file(write_csv(tmp_path / "a.csv"), ReadOptions(rejected="drop")).rejected == ((500, 501),)


def test_bad_in_a_marker_column_covers_its_rows_unless_it_is_a_class(tmp_path):
    held = read_file(write_csv(tmp_path / "a.csv", markers={9: "l"} | dict.fromkeys(range(500, 700), "BAD_blink")))
    assert (held.markers, held.stretches.tolist()) == (((9, "l"),), [[0, 500], [700, 2000]])
    words = {9: "good", 500: "bad", 900: "edge"}
    assert dict(read_file(write_csv(tmp_path / "a.csv", markers=words)).markers) == words


@pytest.mark.parametrize(
    ("column", "first", "second", "samples"),
    [
        ("sample", "500", '"1,300"', [500, 1300]),
        ("sample", "500", "1.300", [500, 1300]),
        ("sample", '"1,000"', "1 300", [1000, 1300]),
        ("sample", "500.000", "900.000", [500, 900]),
        ("sample", "500.25", "1300.0", [500, 1300]),
        ("onset_ms", "500", '"1,300"', [50, 130]),
    ],
)
def test_grouped_thousands_in_a_column_of_counts_are_no_fraction(tmp_path, column, first, second, samples):
    write(tmp_path / "a_events.csv", f"{column},marker\n{first},l\n{second},r\n")
    assert [marker.sample for marker in read_file(write_csv(tmp_path / "a.csv")).markers] == samples


def test_a_marker_that_differs_only_in_spelling_is_pointed_out(tmp_path):
    write_csv(tmp_path / "a.csv", markers={100: "left", 500: "Left", 900: "right", 1300: "rest"})
    notes = [note for note in dataset(tmp_path, events={"left": "l", "right": "r"}).notes if "gives no trial" in note]
    assert len(notes) == 1
    assert "The marker Left (1)" in notes[0]


def trial_onsets(root, rejected):
    data = dataset(root, events={"769": "l", "770": "r"}, tmin=0.5, tmax=2, rejected=rejected)
    return data.table["onset"].tolist(), " ".join(data.notes)


def in_annotations(root, marks):
    export(make_raw(SIGNAL, marks), root / "a_raw.fif")


def in_a_column(root, marks):
    write_csv(root / "a.csv", markers=marks)


def in_a_stream(root, marks):
    write(root / "a.xdf", xdf_bytes(EEG, (stream("m"), np.array(list(marks)) / 100, [[n] for n in marks.values()])))


def in_an_events_file(root, marks):
    write_csv(root / "a.csv", markers={})
    write(root / "a_events.csv", as_text([["sample", "marker"], *([str(at), name] for at, name in marks.items())]))


@pytest.mark.parametrize("store", [in_annotations, in_a_column, in_a_stream, in_an_events_file])
@pytest.mark.parametrize(("mark", "sample"), [("1023", 410), ("artifact", 600), ("Rejected_trial", 600)])
def test_a_mark_for_rejection_counts_in_every_format(tmp_path, store, mark, sample):
    marks = {400 * n + lag: code for n in range(4) for lag, code in [(10, "768"), (100, str(769 + n % 2))]}
    store(tmp_path, dict(sorted((marks | {sample + 5: mark}).items())))
    onsets, notes = trial_onsets(tmp_path, None)
    assert (onsets, "data.rejected=drop leaves them out" in notes) == ([1, 5, 9, 13], True)
    assert trial_onsets(tmp_path, "drop")[0] == [1, 9, 13]


def test_an_artefacts_length_counts_and_so_does_bad_on_the_cue_itself(tmp_path):
    write_csv(tmp_path / "a.csv", markers={})
    rows = "1,0,769 5,0,770 9,0,769 13,0,770 17,0,769 4,2,artefact 9,0,BAD 13,0,no_artifact"
    write(tmp_path / "a_events.csv", "\n".join(["onset,duration,marker", *rows.split()]))
    assert "Marks for artefacts or rejection: 2." in trial_onsets(tmp_path, None)[1]
    assert trial_onsets(tmp_path, "drop")[0] == [1, 13, 17]
