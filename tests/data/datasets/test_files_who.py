"""Who is who: the table of recordings, and folders that are not subjects."""

import re

import numpy as np
import openpyxl
import pytest
from recordings import csv_rows, dataset, export, make_raw, noise, write, write_csv

from mibci.data.datasets import Files
from mibci.data.preprocessing import Preprocessing
from mibci.errors import InputError

SPAN = {"tmin": 0, "tmax": 2}


def listed(root, names, **settings):
    for name in names:
        write(root / name, "listing reads no EDF file")
    source = Files(root=root, **settings)
    return {entry.name: (entry.subject, entry.session) for entry in source.entries()}, " ".join(source.notes)


def workbook(path, rows, **other_sheets):
    book = openpyxl.Workbook()
    for sheet, own in [(book.active, rows), *((book.create_sheet(name), own) for name, own in other_sheets.items())]:
        for row in own:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("expected", "said"),
    [
        (
            {f"{task}/subject{n}/day1/a.edf": (f"subject{n}", f"{task}/day1") for task in ("nb", "go") for n in "12"},
            "'data.pattern=go/{subject}/{session}/*' chooses one",
        ),
        ({"control/S01/a.edf": ("S01", "1"), "ocd/S02/a.edf": ("S02", "1")}, "'data.pattern={label}/{subject}/*'"),
        ({f"{group}/S1/a.edf": (f"{group}/S1", "1") for group in ("controls", "patients")}, "different people"),
        ({"TrainSet/a.edf": ("1", "TrainSet"), "TestSet/a.edf": ("1", "TestSet")}, "{session:[TestSet]}"),
        ({f"day{n}/{who}/a.edf": (who, f"day{n}") for n in "12" for who in ("ann", "bo")}, "look like sessions"),
        ({"data/ann/a.edf": ("ann", "1"), "data/bo/a.edf": ("bo", "1")}, "ann, bo are taken as subjects"),
        ({f"2024-05-0{n}/a.edf": (f"2024-05-0{n}", "1") for n in "12"}, "Are they one person's sessions?"),
        ({"left/a.edf": ("left", "1"), "right/a.edf": ("right", "1")}, "'data.pattern={label}/*'"),
        *(
            ({f"{name}/a.edf": (name, "1") for name in names.split()}, f"look like {kind}")
            for names, kind in [
                ("Mar01 2April", "dates"),
                ("210301 210308", "dates"),
                ("task1 task2", "tasks"),
                ("10Hz 12Hz", "tasks"),
                ("happy sad", "tasks"),
                ("ADHD TD", "groups"),
                ("group1 group2", "groups"),
            ]
        ),
        ({"Ann/a.edf": ("Ann", "1"), "Ann2/a.edf": ("Ann2", "1")}, "Is Ann2 the same person as Ann?"),
    ],
)
def test_folders_never_pass_for_subjects_without_a_word(tmp_path, expected, said):
    places, notes = listed(tmp_path, expected)
    assert places == expected
    assert said in notes


@pytest.mark.parametrize(
    "names",
    [
        ["ann/s1/a.edf", "bo/s1/a.edf"],
        ["S01/day1/a.edf", "S02/day1/a.edf"],
        ["control_01/x/a.edf", "control_02/x/a.edf", "patient_01/x/a.edf"],
        ["test1/x/a.edf", "test2/x/a.edf"],
        ["raw/x/a.edf", "raw/x/b.edf"],
    ],
)
def test_plain_subject_folders_stay_subjects(tmp_path, names):
    assert listed(tmp_path, names) == ({name: tuple(name.split("/")[:2]) for name in names}, "")


@pytest.mark.parametrize(
    "expected",
    [
        {f"2024_05_0{n}_{who}/a.edf": (who, f"2024/05/0{n}") for n, who in enumerate(["ann", "bo", "ann"], 1)},
        {f"ann-2024050{n}/a.edf": ("ann", f"2024050{n}") for n in "12"},
        {f"p1/dry/{part}/a.edf": ("p1", part) for part in ("home/ses1", "lab/ses1", "lab/ses2")},
    ],
)
def test_the_pattern_that_a_note_proposes_finds_the_people_and_sessions(tmp_path, expected):
    pattern = re.search(r"'data\.pattern=(.*?)'", listed(tmp_path, expected)[1])[1]
    assert listed(tmp_path, expected, pattern=pattern)[0] == expected


def test_a_map_of_subjects_is_refused_with_the_way_to_merge_them(tmp_path):
    with pytest.raises(InputError, match=r"data\.recordings"):
        listed(tmp_path, ["a/x.edf", "b/x.edf"], subjects={"a": "a", "b": "a"})


ROWS = [
    ["File", "Subject", "Session", "Events file", "Markers", "Exclude", "Use"],
    ["one/eeg.csv", "Ann", 1, None, "1:left; 2:right", None, None],
    ["two\\eeg.csv", "Ann", 2, "logs/second.xlsx", "go = right, stop = left", "Cz", "yes"],
    ["three/eeg", "Bo", 1, None, "1:[up,down,down], 2:left", None, None],
    ["four/eeg.csv", None, None, None, None, None, "no"],
]


@pytest.mark.parametrize("form", ["xlsx", "csv", "semicolons"])
def test_a_table_gives_each_file_its_place_events_markers_and_channels(tmp_path, form):
    for name in ("one", "two", "three", "four", "five"):
        write_csv(tmp_path / name / "eeg.csv")
    (tmp_path / "logs").mkdir()
    workbook(tmp_path / "logs/second.xlsx", [["My log"], [], ["onset", "marker"], [1.25, "go"], [7, "stop"]])
    texts = [[f'"{cell}"' if cell else "" for cell in row] for row in ROWS]
    if form == "xlsx":
        table = workbook(tmp_path / "who.xlsx", ROWS, About=[["Written", "by Ann"]])
    else:
        table = write(tmp_path / "who.csv", "\r\n".join(("," if form == "csv" else ";").join(row) for row in texts))
    data = dataset(None, recordings=table, **SPAN)
    found = [(row.subject, row.session, row.onset, data.classes[row.label]) for row in data.table.itertuples()]
    first = [("Ann", "1", 0.5 + 4 * n, name) for n, name in enumerate(["left", "right", "left", "right", "left"])]
    third = [("Bo", "1", 0.5 + 4 * n, name) for n, name in enumerate(["up", "left", "down", "left", "down"])]
    assert found == [*first, ("Ann", "2", 1.25, "right"), ("Ann", "2", 7, "left"), *third]
    assert data.layout(Preprocessing()).channels == ("C3", "C4")
    assert "does not list them for use: five/eeg.csv, four/eeg.csv" in " ".join(data.notes)


def test_a_table_gives_whole_recordings_their_class(tmp_path):
    for name in "abc":
        write_csv(tmp_path / f"{name}.csv", 400)
    write(tmp_path / "who.csv", "file,subject,label\na,007,ill\nb,8,well\nc,9,\n")
    data = dataset(tmp_path, recordings="who.csv", window=2)
    assert data.table[["subject", "label"]].to_numpy().tolist() == [["007", 0]] * 2 + [["8", 1]] * 2
    assert "gives them no class: c.csv" in " ".join(data.notes)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("subject,label\n1,a", "has no rows under a header with file"),
        ("file,subjet\nx/a.edf,1", "Did you mean subject"),
        ("file,subject,Subject\nx/a.edf,1,2", "two columns named Subject"),
        ("file,subject\nx/a.edf,1\ny/a.edf,", "line 3 has no subject"),
        ("file,subject\nx/a.edf,Ann\ny/a.edf,ann", "several ways: Ann, ann"),
        ("file,subject\nx/a.edf,1\nX/A.edf,2", "line 3 names the file of line 2"),
        ("file,subject\na.edf,1", "could mean x/a.edf, y/a.edf"),
        ("file,subject\nx/b.edf,1", "x/b.edf, which is no recording"),
        ("file,events\nx/a.edf,log.csv", "log.csv, which does not exist"),
        ("file,markers\nx/a.edf,left right", "cannot be read"),
        ("file,subject\nx/a.edf,#REF!", "spreadsheet error #REF!"),
        ("file,use\nx/a.edf,maybe", "Write yes or no"),
        ("file,subject,session,run\nx/a.edf,1,1,1\ny/a.edf,1,1,1", "are all subject 1, session 1, run 1"),
    ],
)
def test_a_mistake_in_the_table_is_refused_with_its_cause(tmp_path, table, cause):
    write(tmp_path / "who.csv", table)
    with pytest.raises(InputError, match=re.escape(cause)):
        listed(tmp_path, ["x/a.edf", "y/a.edf"], recordings="who.csv")


def test_an_events_workbook_is_read_and_one_that_is_not_is_named(tmp_path):
    write_csv(tmp_path / "a.csv")
    workbook(tmp_path / "a_events.xlsx", [["sample", "marker"], [300, 1], [1300, 2.0]])
    workbook(tmp_path / "a.xlsx", [["anything"]])
    write(tmp_path / "b_events.csv", "onset,marker\n1,1")
    data = dataset(tmp_path, events={"1": "l", "2": "r"}, **SPAN)
    assert data.table["onset"].tolist() == [3, 13]
    assert "workbooks that are not used: a.xlsx, b_events.csv." in " ".join(data.notes)


@pytest.mark.parametrize(
    ("rows", "others", "cause"),
    [
        ([["onset", "marker"], ["=1+1", 1]], {}, "cell A2 has a formula without a saved value"),
        ([["onset", "marker"], [1, 1]], {"Again": [["onset", "marker"], [2, 1]]}, "several sheets: Sheet, Again"),
    ],
)
def test_a_workbook_that_is_unclear_is_refused(tmp_path, rows, others, cause):
    write_csv(tmp_path / "a.csv")
    workbook(tmp_path / "a_events.xlsx", rows, **others)
    with pytest.raises(InputError, match=cause):
        dataset(tmp_path, events={"1": "l", "2": "r"}, **SPAN).prepare()


def test_saved_forms_of_a_name_or_number_are_one(tmp_path):
    write(tmp_path / "who.csv", "file,subject,session\na,A\u030asa,1E+00\nb,Åsa,\uff11\nc,Åsa,1.0")
    assert set(listed(tmp_path, ["a.edf", "b.edf", "c.edf"], recordings="who.csv")[0].values()) == {("Åsa", "1")}


def test_names_that_look_like_numbers_or_empty_cells_stay_names(tmp_path):
    write(tmp_path / "who.csv", "file,subject\na,010\nb,8\nNA_1,NA")
    places = listed(tmp_path, ["a.edf", "b.edf", "NA_1.edf"], recordings="who.csv")[0]
    assert {name: subject for name, (subject, _) in places.items()} == {"a.edf": "010", "b.edf": "8", "NA_1.edf": "NA"}


@pytest.mark.parametrize(
    ("pattern", "name", "expected"),
    [
        ("A{subject}{session}.edf", "A01T.edf", ("01", "T", None)),
        ("S{subject}{session}", "S12.edf", ("1", "2", None)),
        ("{group}{subject}", "control01.edf", ("control/01", "1", "control")),
        ("{group}/{subject}/*", "ill/S1/a.edf", ("ill/S1", "1", "ill")),
    ],
)
def test_fields_that_touch_or_name_a_group_give_the_right_people(tmp_path, pattern, name, expected):
    write(tmp_path / name, "listing reads no EDF file")
    (entry,) = Files(root=tmp_path, pattern=pattern).entries()
    assert (entry.subject, entry.session, entry.label) == expected


def test_events_files_may_have_any_name_and_one_that_is_lacking_or_idle_is_named(tmp_path):
    for name in ("a_eeg", "b"):
        write_csv(tmp_path / f"eeg/{name}.csv")
    write(tmp_path / "logs/a.txt", "onset\tmarker\n3\t2\n13\t1")
    data = dataset(tmp_path, events_file="logs/*.txt", events={"1": "l", "2": "r"}, **SPAN)
    assert data.table.query("recording == 0")[["onset", "label"]].to_numpy().tolist() == [[3, 1], [13, 0]]
    assert "names no file for eeg/b.csv" in " ".join(data.notes)
    np.savez(tmp_path / "c.npz", X=noise().reshape(2, 3, 200), y=[1, 2], fs=100, axes="trials,channels,times")
    write(tmp_path / "c_events.csv", "onset,marker\n1,1")
    assert "its events file is not used" in " ".join(dataset(tmp_path / "c.npz").notes)


def test_a_workbook_of_samples_is_a_recording_where_there_is_no_other(tmp_path):
    header, *rows = csv_rows(noise(), {50: "1", 250: "2"})
    workbook(tmp_path / "a.xlsx", [["About"], ["Ann"]], EEG=[header, *(list(map(float, row)) for row in rows)])
    workbook(tmp_path / "ages.xlsx", [["name", "age"], ["Ann", 30]])
    (entry,) = Files(root=tmp_path).entries()
    recording = entry.read()
    np.testing.assert_array_equal(recording.signal, noise())
    assert (recording.sfreq, recording.markers) == (100, ((50, "1"), (250, "2")))
    export(make_raw(noise()), tmp_path / "b_raw.fif")
    assert [entry.name for entry in Files(root=tmp_path).entries()] == ["b_raw.fif"]
    assert [entry.name for entry in Files(root=tmp_path, pattern="*.xlsx").entries()] == ["a.xlsx"]


TABLES = {
    "log": [["onset", "duration", "marker"], [1.25, 0, "go"], [5, 0, "zurück"], [9, 1.5, "BAD"], [9.5, 0, "go"]],
    "who": [["file", "subject", "session", "run"], ["a.csv", "José", 2, 1], ["b.csv", "010", 1, 3]],
    "groups": [["subject", "age", "group"], ["José", 21.5, "ill"], ["010", 30, "gesünder"]],
    "classes": [["trial", "label"], [1, "go"], [2, "zurück"]],
}


def saved(path, rows, delimiter=",", decimal=".", encoding="utf-8", end="\n", above="", cell="{}"):
    lines = (
        delimiter.join(cell.format(str(x).replace(".", decimal) if type(x) is float else x) for x in row)
        for row in rows
    )
    write(path, (above + end.join(lines)).encode(encoding))


@pytest.mark.parametrize(
    "form",
    [
        None,
        {},
        {"delimiter": ";", "decimal": ",", "encoding": "cp1252", "end": "\r\n"},
        {"delimiter": "\t", "encoding": "utf-16", "end": "\t\r"},
        {"encoding": "utf-8-sig", "above": "Our study\n\n", "end": "\n\n", "cell": ' "{}"'},
    ],
)
def test_every_table_gives_the_same_trials_however_it_was_saved(tmp_path, form):
    paths = {name: tmp_path / f"{name}.{'xlsx' if form is None else 'csv'}" for name in TABLES}
    for name, rows in TABLES.items():
        workbook(paths[name], rows) if form is None else saved(paths[name], rows, **form)
    for name in "ab":
        write_csv(tmp_path / f"in/{name}.csv", 1200, markers={300: "7", 700: "7"})

    def trials(**tables):
        settings = {key: str(paths[name]) for key, name in tables.items()}
        data = dataset(tmp_path / "in", recordings=paths["who"], events={"go": "g", "zurück": "z"}, **settings, **SPAN)
        return [(row.subject, row.session, row.onset, data.classes[row.label]) for row in data.table.itertuples()]

    people = [("010", "1", "gesünder"), ("José", "2", "ill")]
    assert trials(events_file="log", labels="groups") == [(s, n, at, c) for s, n, c in people for at in (1.25, 5)]
    assert trials(trial_labels="classes") == [(s, n, *trial) for s, n, _ in people for trial in [(3, "g"), (7, "z")]]
