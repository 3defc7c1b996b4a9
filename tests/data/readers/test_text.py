import csv
import io
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recordings import NAMES, as_text, csv_rows, noise, write

from mibci.data.readers.files import read_file
from mibci.data.readers.options import Limits, ReadOptions
from mibci.data.readers.text import cells
from mibci.data.readers.text import rows as text_rows
from mibci.errors import InputError

SIGNAL, MARKERS = noise(), {0: "1", 120: "2", 250: "1"}
ROWS = csv_rows(SIGNAL, MARKERS)
CLEAN = as_text(ROWS)
GERMAN = as_text(ROWS, ";").replace(".", ",")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


@pytest.fixture
def read(tmp_path):
    return lambda content, name="a.csv", **options: read_file(write(tmp_path / name, content), ReadOptions(**options))


def with_line(text, number, line):
    lines = text.splitlines()
    return "\n".join([*lines[:number], line, *lines[number:]]) + "\n"


def with_cell(row, column, value):
    rows = [list(cells) for cells in ROWS]
    rows[row][column] = value
    return as_text(rows)


SAVED = {
    "clean": CLEAN,
    "semicolons and decimal commas": GERMAN,
    "sep line": "sep=;\n" + GERMAN,
    "tabs": as_text(ROWS, "\t"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "aligned with spaces": as_text([[cell.rjust(9) for cell in row] for row in ROWS], " "),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without BOM": CLEAN.encode("utf-16-be"),
    "Windows-1252 units": CLEAN.replace("C3,Cz,C4", "C3 (µV),Cz [µV],C4_µV").encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "titles": "Study 12, left and right hand\nExported,2024\n\n" + CLEAN,
    "padded titles": "Session 3;;;;\n2024;;;;\n;;;;\n" + GERMAN,
    "comments": "# device: x, y, z\n% 3 channels\n" + with_line(CLEAN, 30, "# paused"),
    "commented header": "# " + CLEAN,
    "units row": with_line(CLEAN, 1, "s,uV,uV,uV,"),
    "rule under the header": with_line(CLEAN, 1, "-,-,-,-,-"),
    "blank rows": with_line(with_line(CLEAN, 9, ""), 50, ",,,,") + ",,,,\n" * 5,
    "header again": with_line(CLEAN, 200, ",".join(ROWS[0])),
    "footer": CLEAN + "End of recording,,,,\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator on samples": CLEAN.replace("\n", ",\n").replace("marker,", "marker"),
    "quoted": as_text([[f'"{cell}"' for cell in row] for row in ROWS]),
    "quoted decimal commas": as_text([[f'"{cell.replace(".", ",")}"' for cell in row] for row in ROWS]),
    "1.0 for 1": re.sub(r"(?m),(\d)$", r",\1.0", CLEAN),
    "1,0 for 1": re.sub(r"(?m);(\d)$", r";\1,0", GERMAN),
    "empty for 0": CLEAN.replace(",0\n", ",\n"),
    "letter case": CLEAN.replace("time,C3,Cz,C4,marker", "TIME,c3,CZ,c4,MARKER"),
    "minus signs": CLEAN.replace("-", "\u2212"),
    "index column": as_text([[str(number - 1) if number else "", *row] for number, row in enumerate(ROWS)]),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, form):
    recording = read(SAVED[form], "Aufnahme α [1].CSV")
    assert (recording.sfreq, recording.channels, recording.breaks) == (100, NAMES, ())
    assert dict(recording.markers) == MARKERS
    np.testing.assert_allclose(recording.signal, SIGNAL, atol=1e-9)


@pytest.mark.parametrize("form", ["clean", "blank rows", "comments", "UTF-16"])
def test_a_file_of_many_blocks_reads_like_one(read, monkeypatch, form):
    monkeypatch.setattr(text_rows, "BLOCK_CHARACTERS", 700)
    np.testing.assert_allclose(read(SAVED[form]).signal, SIGNAL, atol=1e-9)
    with pytest.raises(InputError, match="Line 301, column Cz"):
        read(with_cell(300, 2, "oops"))


def test_more_rows_than_the_first_lines_suggest_are_all_read(read):
    recording = read("C3,C4\n" + "1.000000000,2.000000000\n" * 1000 + "3,4\n" * 5000, sfreq=100)
    assert recording.signal.sum(axis=1).tolist() == [16000, 22000]


@seeded
@given(
    seed=st.integers(0, 99),
    n_chans=st.integers(1, 6),
    delimiter=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    form=st.sampled_from([".2f", ".3f", ".6e"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    titles=st.lists(st.sampled_from(["", "# note", "Recorded on 2024-05-01", "Subject: 7"]), max_size=3),
    marker=st.sampled_from(["7", "left hand", "a,b;c", 'say "go"', "Ä"]),
)
def test_any_mix_of_dialects_gives_back_what_was_written(
    tmp_path_factory, seed, n_chans, delimiter, decimal, form, quoting, encoding, newline, titles, marker
):
    signal = noise(40, n_chans, seed)
    text = io.StringIO(newline="")
    text.writelines(title + newline for title in titles)
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=newline)
    writer.writerow(["Marker", *(f"ch{number}" for number in range(n_chans))])
    for sample, values in enumerate(signal.T):
        writer.writerow([marker * (sample == 5), *(format(x, form).replace(".", decimal) for x in values)])
    path = write(tmp_path_factory.mktemp("dialect") / "a.csv", text.getvalue().encode(encoding))
    recording = read_file(path, ReadOptions(sfreq=100))
    np.testing.assert_allclose(recording.signal, signal, atol=1e-9)
    assert recording.markers == ((5, marker),)


@seeded
@given(value=st.integers(-(10**11), 10**11), marks=st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_numbers_keep_their_value(value, marks):
    text = f"{value / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert cells.to_number(text, marks[1]) == pytest.approx(value / 100)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (with_cell(7, 2, "oops"), "Line 8, column Cz: 'oops' is not a number"),
        (re.sub(r"-([\d.]+)", r"(\1)", CLEAN), "is not a number"),
        (with_cell(1, 2, "oops"), "Line 2, column Cz"),
        (with_cell(7, 2, '"1,234"'), "Line 8, column Cz: '1,234' is ambiguous"),
        (with_cell(7, 4, "0,5"), "Line 8 has 6 values"),
        (CLEAN.replace(".", ","), "Decimal commas"),
        (as_text([row[1:] for row in ROWS]), "data.sfreq"),
        (as_text([[str(n) if n else "time", *row[1:]] for n, row in enumerate(ROWS)]), "data.sfreq"),
        (CLEAN.replace("C3,Cz,C4", "AccX,AccY,AccZ"), "None of its columns looks like EEG"),
        (CLEAN.replace("C4", "c3"), "same channel"),
        (as_text([[f"{x:.2f}" for x in row] for row in SIGNAL]), "run along the rows"),
        ("", "empty"),
        ("time,C3\n", "no table of numbers"),
        (b"PK\x03\x04" + bytes(50), "Save it as CSV"),
        (bytes(range(256)), "binary"),
    ],
    ids=lambda value: value if len(value) < 45 and isinstance(value, str) else "",
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(InputError, match=rf"(?s)a\.csv.*{re.escape(cause)}"):
        read(content)


@pytest.mark.parametrize("hole", ["", "NaN", "#N/A", "inf"])
def test_a_missing_value_keeps_its_place(read, hole):
    assert read(with_cell(11, 1, hole)).stretches.tolist() == [[0, 10], [11, 400]]


def test_without_timestamps_a_run_of_empty_rows_is_missing_samples(read):
    rows = [row[1:4] for row in ROWS]
    rows[101:111] = [["", "", ""]] * 10
    assert read(as_text(rows), sfreq=100).stretches.tolist() == [[0, 100], [110, 400]]


def test_a_last_line_that_was_cut_off_is_a_missing_sample(read):
    assert read(CLEAN + "4.0000,1.2").stretches.tolist() == [[0, 400]]


def test_only_electrodes_are_decoded(read):
    others = ["Counter", "Accel X", "GYROY", "HEOG", "Battery", "CQ.C3", "Alpha_C3", "wheel", "ramp", "Trigger"]
    values = noise(400, 13)
    values[11], values[12] = np.arange(400), 0
    recording = read(as_text(csv_rows(values, MARKERS, [*NAMES, *others])))
    assert (recording.eeg, recording.eog, dict(recording.markers)) == (NAMES, ("HEOG", "wheel"), MARKERS)


def test_declared_columns_replace_the_guess(read):
    recording = read(CLEAN.replace("C3,Cz,C4,marker", "left,C1,pulse,what"), channels=["left", "PULSE"], marker="What")
    assert (recording.channels, dict(recording.markers)) == (("left", "pulse"), MARKERS)
    assert read(as_text(ROWS[1:]), columns=ROWS[0]).channels == NAMES
    with pytest.raises(InputError, match="Did you mean marker"):
        read(CLEAN, marker="makrer")


def test_without_a_header_a_counter_and_a_marker_are_not_decoded(read):
    np.testing.assert_allclose(read(as_text(ROWS[1:]), sfreq=100).signal, SIGNAL)


def test_a_held_marker_counts_once_and_zero_only_when_asked(read):
    text = as_text(csv_rows(SIGNAL, dict.fromkeys(range(100, 200), "1") | dict.fromkeys(range(200, 300), "2")))
    assert read(text).markers == ((100, "1"), (200, "2"))
    assert read(text, zero_is_marker=True).markers == ((0, "0"), (100, "1"), (200, "2"), (300, "0"))


def test_stacked_trials_of_one_class_stay_apart(read):
    recording = read(as_text(csv_rows(SIGNAL, dict.fromkeys(range(400), "a"), times=np.arange(400) % 100 / 100)))
    assert (recording.sfreq, recording.breaks) == (100, (100, 200, 300))
    assert [sample for sample, _ in recording.markers] == [0, 100, 200, 300]


@pytest.mark.parametrize(
    ("name", "stamp"),
    [
        ("Time (ms)", lambda i: str(10 * i)),
        ("time", lambda i: str(10 * i)),
        ("Timestamp", lambda i: str(1_700_000_000_000_000 + 10_000 * i)),
        ("TimeStamp", lambda i: f"2024-03-01 10:00:{i / 100:06.3f}"),
        ("Zeit", lambda i: f"01.03.2024 {'23:59' if i < 200 else '00:00'}:{(58 + i / 100) % 60:06.3f}"),
    ],
)
def test_timestamps_in_any_form_give_the_rate(read, name, stamp):
    recording = read(as_text([[stamp(i - 1) if i else name, *row[1:]] for i, row in enumerate(ROWS)]))
    assert (recording.sfreq, recording.breaks) == (100, ())
    assert any("worked out from the timestamps" in note for note in recording.notes)


@pytest.mark.parametrize(
    ("title", "sfreq"),
    [
        ("Sampling rate: 1,024 Hz", 1024),
        ("Sample Rate (Hz),250,,", 250),
        ("# fs = 0.5 kHz", 500),
        ("Heart rate: 72", 9),
    ],
)
def test_a_rate_in_the_title_wins_over_the_declared_one(read, title, sfreq):
    assert read(f"{title}\n" + as_text([row[1:] for row in ROWS]), sfreq=9).sfreq == sfreq


def test_units_come_from_the_header_or_the_user(read):
    np.testing.assert_allclose(read(CLEAN.replace("Cz", "Cz (mV)")).signal, SIGNAL * [[1], [1000], [1]])
    np.testing.assert_allclose(read(CLEAN, units="mV").signal, SIGNAL * 1000)
    np.testing.assert_allclose(read(CLEAN, units=0.5).signal, SIGNAL / 2)
    np.testing.assert_allclose(read("Units: uV\n" + CLEAN, units="V").signal, SIGNAL)


def test_emotivpro_export(read):
    head = (
        "title:a, start timestamp:1700000000.1, headset type:EPOCX, sampling rate:eeg_128;mot_64;pow_8, samples:400\n"
    )
    head += "Timestamp,OriginalTimestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.T7,EEG.Pz,EEG.RawCq,EEG.Battery,"
    head += "MarkerIndex,MarkerType,MarkerValueInt,EEG.MarkerHardware,CQ.AF3,EQ.OVERALL,MOT.Q0,POW.AF3.Theta\n"
    rows = [
        [*[f"{1.7e9 + i / 128:.6f}"] * 2, str(i % 128), "0", *row[1:4], "500", "4",
         *(["1", "1", "22"] if i == 9 else [""] * 3), "0", "4", "", "", ""]
        for i, row in enumerate(ROWS[1:])
    ]  # fmt: skip
    recording = read(head + as_text(rows))
    assert (recording.sfreq, recording.channels, recording.markers) == (128, ("AF3", "T7", "Pz"), ((9, "22"),))


def test_mind_monitor_events_are_not_samples(read):
    rows = [
        [f"2024-03-01 10:00:{i // 12 * 12 / 256:06.3f}", "0.5", *row[1:4], "1"] for i, row in enumerate(ROWS[1:] * 8)
    ]
    rows.insert(30, [rows[30][0], "", "", "", "", "", "/Marker/1"])
    recording = read("TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,HeadBandOn,Elements\n" + as_text(rows))
    assert (recording.sfreq, recording.channels, recording.markers) == (
        256,
        ("TP9", "AF7", "AF8"),
        ((30, "/Marker/1"),),
    )
    assert recording.stretches.tolist() == [[0, 3200]]


def test_brainflow_file_with_lost_samples(read):
    table = noise(400, 24).T
    table[:, 0], table[:, 22], table[:, 23] = np.arange(400) % 256, 1.7e9 + np.arange(400) / 250, np.arange(400) == 7
    recording = read(as_text([[f"{x:.6f}" for x in row] for row in np.delete(table, [100, 101], 0)], "\t"))
    assert (recording.sfreq, recording.markers, recording.breaks) == (250, ((7, "1"),), (100,))
    np.testing.assert_allclose(recording.signal[:, :100], table[:100, 1:9].T)


def test_a_counter_that_skips_is_a_gap(read):
    rows = [[str((i - 1) % 128) if i else "COUNTER", *row[1:]] for i, row in enumerate(ROWS) if i != 61]
    assert read(as_text(rows), sfreq=128).breaks == (60,)


@pytest.mark.parametrize("limit", [{"max_channels": 2}, {"max_gigabytes": 1e-6}])
def test_a_limit_is_refused_by_the_name_that_raises_it(tmp_path, limit):
    with pytest.raises(InputError, match=f"raise data.{next(iter(limit))}"):
        read_file(write(tmp_path / "a.csv", CLEAN), limits=Limits(**limit))
