"""Finding recordings, and naming their subjects, sessions, runs and classes."""

import re
import shutil
import subprocess
import sys

import pytest
from recordings import dataset, export, make_raw, noise, write, write_csv

from mibci.data.datasets import Files
from mibci.errors import InputError

EVENTS = {"1": "left", "2": "right"}


def folder(root, *names):
    for name in names:
        write(root / name, "listing reads no EDF file")
    return root


def places(root, **settings):
    return [(e.subject, e.session, e.run, *filter(None, [e.label])) for e in Files(root=root, **settings).entries()]


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (None, {"r2.edf": ("1", "1", "r2"), "r10.EDF": ("1", "1", "r10")}),
        (None, {"ann/a.edf": ("ann", "1", "a"), "bo/d1/x/a.edf": ("bo", "d1", "x/a")}),
        (None, {"a.edf": ("(top folder)", "1", "a"), "bo/a.edf": ("bo", "1", "a")}),
        (None, {"sub-01/ses-b/eeg/sub-01_ses-b_task-mi_run-02_eeg.edf": ("01", "b", "02")}),
        (None, {f"sub-x_task-{task}_run-1_eeg.edf": ("x", "1", f"task-{task}_run-1") for task in "ab"}),
        ("{subject}_{session}_{run}.edf", {"Ω_a_2.EDF": ("Ω", "a", "2"), "Ω_a_10.edf": ("Ω", "a", "10")}),
        ("S{subject}/S{subject}R{run}", {"raw/S01/S01R04.edf": ("01", "1", "04")}),
        ("*/{subject}/**/[{run}]*.edf", {"x/ann/y/z/[3] copy.edf": ("ann", "1", "3")}),
        ("{label}/*.edf", {"rest/a.edf": ("1", "1", "rest/a", "rest"), "task/a.edf": ("1", "1", "task/a", "task")}),
        ("{label}_*", {"ann/rest_1.edf": ("ann", "1", "rest_1", "rest")}),
        ("{subject}_{label}_{run}", {f"s_{name}_1.edf": ("s", "1", f"{name}_1", name) for name in "ab"}),
    ],
)
def test_places_come_from_the_pattern_then_bids_then_folders(tmp_path, pattern, expected):
    assert places(folder(tmp_path, *expected), pattern=pattern) == list(expected.values())


def test_a_file_or_a_flat_folder_is_said_to_be_one_subject(tmp_path):
    for root in (folder(tmp_path, "a.edf", "b.edf"), tmp_path / "a.edf"):
        source = Files(root=root)
        assert {entry.subject for entry in source.entries()} == {"1"}
        assert "taken as one subject" in source.notes[0]


def test_strays_sidecars_and_results_are_not_recordings(tmp_path):
    folder(tmp_path, "a.edf", ".DS_Store", "._a.edf", "__MACOSX/a.edf", "README.txt", "a_events.csv", "notes.pdf")
    folder(tmp_path, "out/runs/x/run.json", "out/b.edf")
    write(tmp_path / "ages.csv", "subject,age,weight\n1,23,70\n2,31,65\n")
    (tmp_path / "loop").symlink_to(tmp_path)
    source = Files(root=tmp_path)
    assert [entry.name for entry in source.entries()] == ["a.edf"]
    assert "ages.csv, README.txt" in source.notes[0]


def test_files_that_are_left_out_are_named(tmp_path):
    source = Files(
        root=folder(tmp_path, "s1_1.edf", "s1_[2].edf", "test.edf"), pattern="{subject}_{run}", skip=["*[2].edf"]
    )
    assert [entry.name for entry in source.entries()] == ["s1_1.edf"]
    assert "does not match them: test.edf" in source.notes[0]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"root": None}, "needs data.root"),
        ({"pattern": "{subject}-{run}.edf"}, "matches no recording"),
        ({"pattern": "{subjet}.edf"}, "Did you mean subject"),
        ({"pattern": "{subject.edf"}, "unmatched brace"),
        ({"subjects": [7]}, "Subject 7 is not in"),
        ({"units": "furlongs"}, "data.units"),
        ({"sfreq": -1}, "data.sfreq"),
        ({"labels": "none.csv"}, "is not a file"),
        ({"max_files": 1}, "raise data.max_files"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(tmp_path, settings, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        Files(**{"root": folder(tmp_path, "a.edf", "b.edf"), **settings}).entries()


@pytest.mark.parametrize(
    "table",
    [
        "participant_id\tage\tgroup\nsub-01\t20\till\nsub-02\t30\twell\nsub-03\t40\tn/a\n",
        "My study;\r\nSubject;Status;\r\n1;ill;\r\n;;\r\n2,0;well;\r\n".encode("utf-16"),
        "File,Label\nS01\\a.EDF,ill\n./s02/a,well\n",
    ],
)
def test_a_table_gives_recordings_their_class(tmp_path, table):
    write(folder(tmp_path, "S01/a.edf", "S02/a.edf", "S03/a.edf") / "groups.csv", table)
    source = Files(root=tmp_path, labels="groups.csv")
    assert [(entry.subject, entry.label) for entry in source.entries()] == [("S01", "ill"), ("S02", "well")]
    assert "no class: S03/a.edf" in source.notes[-1]


def test_a_table_that_contradicts_itself_is_refused(tmp_path):
    write(folder(tmp_path, "1/a.edf") / "groups.csv", "subject,label\n1,ill\n01,well\n")
    with pytest.raises(InputError, match=r"ill \(line 2\), well \(line 3\)"):
        places(tmp_path, labels="groups.csv")


def test_the_fingerprint_follows_every_part_but_not_the_location(tmp_path):
    export(make_raw(noise(), {5: "a"}), tmp_path / "here/a.vhdr")
    write(tmp_path / "here/a_events.csv", "onset,marker\n1,a\n")
    seen = [dataset(tmp_path / "here").fingerprint]
    assert dataset(shutil.copytree(tmp_path / "here", tmp_path / "there")).fingerprint == seen[0]
    for name in ("a.eeg", "a.vmrk", "a_events.csv"):
        with (tmp_path / "here" / name).open("ab") as file:
            file.write(b"\n")
        seen.append(dataset(tmp_path / "here").fingerprint)
    seen.append(dataset(tmp_path / "here", units="mV").fingerprint)
    assert len(set(seen)) == 5


def test_a_split_fif_file_is_one_recording(tmp_path):
    make_raw(noise(200_000)).save(tmp_path / "a.fif", split_size="2MB", verbose="error")
    (entry,) = Files(root=tmp_path).entries()
    assert set(entry.files) == set(tmp_path.iterdir()) != {tmp_path / "a.fif"}
    assert entry.read().n_times == 200_000


def test_runs_that_are_only_named_like_parts_stay_apart(tmp_path):
    for name in ("a_raw.fif", "a_raw-1.fif"):
        export(make_raw(noise()), tmp_path / name)
    assert len(Files(root=tmp_path).entries()) == 2


def test_listing_imports_no_parser(tmp_path):
    write_csv(folder(tmp_path, "a.edf") / "b.csv")
    code = "import sys; from mibci.data.datasets import Files; assert len(Files(root=sys.argv[1]).entries()) == 2; "
    code += "assert not {'mne', 'h5py', 'pyxdf', 'torch'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True)
