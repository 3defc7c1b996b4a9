"""Marker rules: wildcards, JSON fields, a map for each run, known orders, files of classes and a delay."""

import json
import re

import numpy as np
import pytest
from recordings import dataset, export, make_raw, noise, write, write_csv
from scipy.io import savemat

from mibci.data.preprocessing import Preprocessing
from mibci.errors import InputError

SPAN = {"tmin": 0, "tmax": 1}


def marked(path, *names):
    """A marker every two seconds, from 1 s."""
    return export(make_raw(noise(2000), {100 + 200 * n: name for n, name in enumerate(names)}), path)


def classes(root, **settings):
    data = dataset(root, **SPAN | settings)
    return " ".join(data.classes[label] for label in data.labels)


def test_an_exact_key_beats_a_wildcard_and_a_longer_wildcard_a_shorter(tmp_path):
    marked(tmp_path / "a.fif", "cue_1_left", "cue_2_right", "cue_3_left", "cue_[4]", "end")
    assert classes(tmp_path, events={"cue*": "a", "cue*left": "b", "cue_3_left": "c"}) == "b a c a"
    assert classes(tmp_path, events={"*[4]": "a", "end": "b"}) == "a b"
    with pytest.raises(InputError, match=r"cue_1_left fits \*left and cue_\*"):
        classes(tmp_path, events={"cue_*": "a", "*left": "b"})


def test_a_star_that_is_a_marker_is_no_wildcard(tmp_path):
    assert classes(marked(tmp_path / "a.fif", "*", "A", "B"), events={"*": "star", "A": "a"}) == "star a"


@pytest.mark.parametrize("keys", [("go 8", "go 9"), ("cue=go 8", "cue=*9"), ("more.hz=8", "more.hz=9")])
def test_a_json_marker_answers_to_its_fields(tmp_path, keys):
    cues = [json.dumps({"n": 8 + n, "cue": f"go {hz}", "more": {"hz": hz * 1.0}}) for n, hz in enumerate([9, 8, 8])]
    marked(tmp_path / "a.fif", *cues, '{"cue": "pause"}', "{broken")
    assert classes(tmp_path, events=dict(zip(keys, "ab", strict=True))) == "b a a"


@pytest.mark.parametrize("keys", [("R04", "r06"), ("*4", "*6"), ("s1/R04.fif", "R06.fif")])
def test_each_run_can_have_its_own_map(tmp_path, keys):
    for run in ("R04", "R06", "R07"):
        marked(tmp_path / f"s1/{run}.fif", "T2", "T0", "T1")
    events = {keys[0]: {"T1": "left", "T2": "right"}, keys[1]: {"T1": "hands", "T2": "feet"}}
    assert classes(tmp_path, events=events) == "right left feet hands"
    assert "no marker map: s1/R07.fif" in dataset(tmp_path, events=events).notes[0]
    assert classes(tmp_path, events=events | {"T0": "rest"}) == "right rest left feet rest hands rest"
    with pytest.raises(InputError, match="a map for R05, which is no run"):
        classes(tmp_path, events=events | {"R05": {"T1": "left"}})


def test_a_marker_can_stand_for_classes_in_turn_but_not_if_one_is_lost(tmp_path):
    marked(tmp_path / "a.fif", *"1112111")
    assert classes(tmp_path, events={1: [15, 2, 15], 2: "rest"}) == "15 2 15 rest 15 2 15"
    assert classes(tmp_path, events={1: [15, 15, 2], 2: "rest"}) == "15 15 2 rest 15 15 2"
    with pytest.raises(InputError, match="6 markers 1, which are not whole rounds of their 4 classes"):
        classes(tmp_path, events={1: list("abcd")})


LISTS = {
    "mat": lambda path: savemat(path, {"classlabel": np.array([[2.0], [1], [1]])}),
    "npy": lambda path: np.save(path, [2, 1, 1]),
    "txt": lambda path: write(path, "2\r\n1\r\n\r\n1.0\r\n"),
    "tsv": lambda path: write(path, "label\n2\n1\n1\n"),
    "csv": lambda path: write(path, "trial;class\n2;1\n3;1\n1;2\n"),
}


@pytest.mark.parametrize("kind", LISTS)
def test_cues_take_their_classes_from_a_companion_file(tmp_path, kind):
    marked(tmp_path / "eeg/E.fif", "start", "783", "783", "1", "783")
    marked(tmp_path / "eeg/T.fif", "769", "770")
    (tmp_path / "true").mkdir()
    LISTS[kind](tmp_path / f"true/E.{kind}")
    settings = {"trial_labels": f"true/*.{kind}", "events": {1: "l", 2: "r", 769: "l", 770: "r"}}
    assert classes(tmp_path, cues=783, **settings) == "r l l l r"
    with pytest.raises(InputError, match="lists 3 classes, but the recording has 5 markers"):
        classes(tmp_path, **settings)


def test_the_fingerprint_follows_the_file_of_classes_and_a_missing_one_is_refused(tmp_path):
    marked(tmp_path / "a.fif", "go", "go")
    settings, seen = {"trial_labels": "*.txt", "events": {"l": "l", "r": "r"}}, set()
    for text in ("l\nr", "r\nl"):
        write(tmp_path / "a.txt", text)
        seen.add(dataset(tmp_path, **settings).fingerprint)
    assert len(seen) == 2
    marked(tmp_path / "b.fif", "go", "go")
    with pytest.raises(InputError, match=re.escape("b.fif: It has no file of classes")):
        classes(tmp_path, **settings)


def test_a_list_of_classes_is_no_recording_and_no_table_of_subjects(tmp_path):
    marked(tmp_path / "a.fif", "1", "2")
    savemat(tmp_path / "a.mat", {"classlabel": [1, 2, 2, 1]})
    assert classes(tmp_path, events={1: "l", 2: "r"}) == "l r"
    with pytest.raises(InputError, match=re.escape("'data.trial_labels=*.mat'")):
        classes(tmp_path, labels="a.mat")


def test_a_delay_moves_time_zero(tmp_path):
    write_csv(tmp_path / "a.csv", markers={100: "1", 500: "2"})
    data = dataset(tmp_path, events={1: "l", 2: "r"}, delay=0.07, **SPAN)
    assert (data.table["onset"].tolist(), data.layout(Preprocessing()).tmin) == ([1.07, 5.07], 0)
    np.testing.assert_allclose(data.pieces[0].cut(Preprocessing())[1], noise(2000)[:, 507:607], atol=1e-4)


def test_the_positive_class_comes_last_and_only_a_new_order_changes_the_fingerprint(tmp_path):
    write_csv(tmp_path / "a.csv")
    events = {1: "hit", 2: "miss"}
    usual, same, other = (dataset(tmp_path, events=events, positive=name) for name in (None, "miss", "hit"))
    assert (other.classes, other.labels.tolist()) == (("miss", "hit"), [1, 0, 1, 0, 1])
    assert usual.fingerprint == same.fingerprint != other.fingerprint
    with pytest.raises(InputError, match="Did you mean hit"):
        dataset(tmp_path, events=events, positive="Hit")


def test_a_listed_class_that_no_marker_map_names_is_said_to_be_left_out(tmp_path):
    marked(tmp_path / "a.fif", "go", "go", "go")
    write(tmp_path / "a.txt", "left\nright\nrihgt")
    data = dataset(tmp_path, trial_labels="*.txt", events={"left": "l", "right": "r"}, **SPAN)
    assert "does not name rihgt" in " ".join(data.notes)


def test_two_keys_for_one_marker_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"1 and '1\.0', which are the same marker"):
        dataset(write_csv(tmp_path / "a.csv"), events={1: "a", "1.0": "b", 2: "c"})
