import re

import mne
import numpy as np
import pytest
from recordings import as_text, csv_rows, export, make_raw, noise, write, write_csv

from mibci.data.readers.files import read_file
from mibci.data.readers.options import ReadOptions
from mibci.errors import InputError

EXPECTED = ((50, "left"), (225, "1"))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a_events.tsv", "onset\tduration\ttrial_type\tvalue\n0.5\tn/a\tleft\t7\n1\t0\tn/a\t8\n2.25\t0\t1\t9\n"),
        ("A-Events.CSV", "sep=;\r\nMy events;\r\n\r\nOnset (s);Label;\r\n0,5;left;\r\n;;\r\n2,25;1,0;\r\n"),
        ("a.events.csv", 'marker,sample\n"left","50"\n1.0,225\n'.encode("utf-16")),
        ("events.csv", "time_ms,what\n500,left\n2250,1\n"),
        ("a_markers.txt", "# onsets\nonset   event\n0.5     left\n2.25    1\n"),
        ("a_events.csv", "onset,trial_type,value\n0.5,stimulus,left\n2.25,stimulus,1\n"),
    ],
)
def test_an_events_file_replaces_the_recordings_markers(tmp_path, name, content):
    write(tmp_path / name, content)
    assert read_file(write_csv(tmp_path / "a.csv")).markers == EXPECTED


def test_data_marker_chooses_between_the_events_file_and_the_recording(tmp_path):
    write(tmp_path / "a_events.csv", "onset,trial_type,hand\n1,x,left\n2,y,right\n")
    path = write_csv(tmp_path / "a.csv", markers={7: "3"})
    assert read_file(path, ReadOptions(marker="hand")).markers == ((100, "left"), (200, "right"))
    assert read_file(path, ReadOptions(marker="marker")).markers == ((7, "3"),)


@pytest.mark.parametrize(("column", "zero"), [("onset", 0), ("timestamp", 1.7e9)])
def test_onsets_follow_the_timestamps_across_a_gap(tmp_path, column, zero):
    write(tmp_path / "a_events.csv", f"{column},marker\n{zero + 1},a\n{zero + 12},lost\n{zero + 16},b\n")
    rows = csv_rows(noise(2000), times=1.7e9 + np.r_[0:1000, 1500:2500] / 100)
    recording = read_file(write(tmp_path / "a.csv", as_text(rows)))
    assert recording.markers == ((100, "a"), (1100, "b"))
    assert any("1 of its markers fall into a gap" in note for note in recording.notes)


def test_mnes_event_list_counts_from_the_first_sample(tmp_path):
    mne.write_events(tmp_path / "a-eve.fif", np.array([[1050, 0, 3]]))
    assert read_file(export(make_raw(noise(), first_samp=1000), tmp_path / "a_raw.fif")).markers == ((50, "3"),)


def test_a_bad_span_is_missing_signal(tmp_path):
    write(tmp_path / "a_events.csv", "onset,duration,marker\n1,2,BAD_blink\n5,1,badger\n")
    recording = read_file(write_csv(tmp_path / "a.csv"))
    assert (recording.stretches.tolist(), recording.markers) == ([[0, 100], [300, 2000]], ((500, "badger"),))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("onset,marker\n1,a\nsoon,b\n", "line 3, column onset"),
        ("onset,marker\n1,5,a\n", "line 2 has 3 values"),
        ("onset,marker\n500,a\n900,b\n", "No event"),
        ("onset,a,b\n1,2,3\n", "Set data.marker"),
        ("1,a\n2,b\n", "no header"),
    ],
)
def test_an_unclear_events_file_is_refused_with_its_cause(tmp_path, content, cause):
    write(tmp_path / "a_events.csv", content)
    with pytest.raises(InputError, match=re.escape(cause)) as caught:
        read_file(write_csv(tmp_path / "a.csv"))
    assert "a_events.csv" in str(caught.value)
