"""The study that inspect recommends."""

import json
import shlex
from pathlib import PurePosixPath

import numpy as np
import openpyxl
import pytest
from recordings import NAMES, dataset, export, make_raw, noise, write, write_csv, xdf_bytes
from scipy.io import savemat
from vendor_files import cells

from mibci.data.datasets import Files
from mibci.data.recording import Marker
from mibci.inspection.advice import advise, as_command
from mibci.inspection.classes import find_classes, short_keys
from mibci.inspection.patterns import propose_pattern
from mibci.inspection.survey import survey

ORDER = "abbabaabbaabbbaababa"


def advice_for(root, **settings):
    return advise(survey(Files(root=root, **settings)))


def marked(path, names, every=500, signal=None):
    signal = noise(every * (len(names) + 1) + 200) if signal is None else signal
    return export(make_raw(signal, {100 + every * n: name for n, name in enumerate(names)}), path)


@pytest.mark.parametrize(
    ("trial", "expected"),
    [
        ("10 {cue} 20", "a b"),
        ("10 {cue} {answer} 20", "a b"),
        ("{cue} {answer} 20", "a b"),
        ("trial_start {cue}", "a b"),
        ("32779 {row} {oddball} 32780", "33285 33286"),
        ("{row} {cue}_{flash}", "a_nontarget b_target"),
        ("768 {code} {rejected}", "769 770"),
    ],
)
def test_framing_codes_and_responses_are_not_classes(trial, expected):
    names = ["begin"]
    for n, cue in enumerate(ORDER):
        answer, rejected = "right" if n % 4 else "wrong", "" if n % 6 else "1023"
        speller = {"row": n % 4, "oddball": 33285 + (cue == "a"), "flash": "nontarget" if cue == "a" else "target"}
        names += trial.format(cue=cue, answer=answer, code=769 + (cue == "b"), rejected=rejected, **speller).split()
    assert find_classes([[Marker(10 * n, name) for n, name in enumerate(names)]]) == expected.split()


def test_a_press_that_follows_some_cues_is_no_class_but_the_last_class_before_a_pause_is():
    cues = [Marker(500 * n, cue) for n, cue in enumerate(ORDER)]
    assert find_classes([sorted([*cues, *(Marker(at + 80, "256") for at, _ in cues[::2])])]) == ["a", "b"]
    assert find_classes([[Marker(500 * n + 2000 * (n // 3), "abc"[n % 3]) for n in range(18)]]) == list("abc")


def test_a_rare_spelling_joins_its_class_and_an_artefact_is_none(tmp_path):
    names = [{"a": "left", "b": "right"}[cue] for cue in ORDER] + ["Left", "Left", "artifact", "artifact"]
    assert advice_for(marked(tmp_path / "a.fif", names)).data["events"] == {
        "left": "left",
        "right": "right",
        "Left": "left",
    }


def test_the_command_has_the_rate_and_the_stream_that_the_notes_propose(tmp_path):
    def header(name, kind, rate):
        return f"<name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"

    onsets, rows = 1 + 5 * np.arange(8), [[cue] for cue in ORDER[:8]]
    streams = [(header(name, "Markers", 0), onsets + lag, rows) for name, lag in [("keys", 1), ("paradigm", 0)]]
    write(tmp_path / "a.xdf", xdf_bytes((header("amp", "EEG", 200), np.arange(4200) / 100, noise(4200).T), *streams))
    data = advice_for(tmp_path).data
    assert [data[key] for key in ("sfreq", "marker", "tmin", "tmax")] == [100, "paradigm", 0.5, 3.5]


def test_a_switch_is_taken_for_the_markers_that_a_file_lacks(tmp_path):
    np.savez(tmp_path / "a.npz", X=np.vstack([noise(6000), np.arange(6000) // 300 % 2]), fs=100, axes="channels,times")
    advice = advice_for(tmp_path)
    assert (advice.data["marker"], advice.data["events"]) == ("ch4", "???")
    assert "What is the class of each of the 10 markers 1?" in " ".join(advice.remarks)


def test_events_in_another_folder_are_found_and_folders_of_unknown_kind_get_a_question(tmp_path):
    for name in ("quiz", "maze"):
        write_csv(tmp_path / f"{name}/{name}_eeg.csv", markers={})
        write(tmp_path / f"logs/{name}.csv", "onset,marker\n1,l\n5,r\n9,r\n13,l")
    advice = advice_for(tmp_path)
    assert (advice.data["events_file"], advice.data["events"]) == ("logs/*.csv", {"l": "l", "r": "r"})
    assert "Are the folders maze, quiz people?" in " ".join(advice.remarks)


def test_classes_have_the_names_that_their_file_gives_them(tmp_path):
    run = {"X": noise(3000).T, "trial": [101, 601, 1101, 1601], "y": [2, 1, 1, 2], "fs": 100}
    savemat(tmp_path / "a.mat", {"data": cells([run | {"classes": cells(["feet", "tongue"])}] * 2)})
    assert advice_for(tmp_path).data["events"] == {"1": "feet", "2": "tongue"}


def test_a_class_as_large_as_the_others_together_is_a_class():
    assert find_classes([list(map(Marker, range(16), "aabcaabacbaacbac"))]) == list("abc")


@pytest.mark.parametrize(
    ("form", "expected"),
    [('{{"n": {n}, "id": 4, "cue": "{cue}"}}', {"cue=a", "cue=b"}), ("trial{n}_{cue}2", {"trial*_a2", "trial*_b2"})],
)
def test_markers_that_hold_a_count_get_short_keys(form, expected):
    assert set(short_keys({form.format(n=n, cue=cue): 1 for n, cue in enumerate(ORDER * 2)}).values()) == expected


@pytest.mark.parametrize(
    ("names", "marks", "expected"),
    [
        ("S01R1 S01R2 S02R1 S02R2", True, "S{subject}R*"),
        ("p1_day1 p1_day2 p2_day1 p2_day2_again", True, "p{subject}_day{session}*"),
        ("ann_1 ann_2 bo_1 bo_2", True, "{subject}_*"),
        ("ann_left ann_right bo_left bo_right", False, "{subject}_{label}"),
        ("ann/left/1 ann/right/1 bo/left/1 bo/right/1", False, "{subject}/{label}/*"),
        ("healthy/ann healthy/bo patients/cy patients/di", False, "{label}/{subject}"),
        ("train/t_0_1 train/t_1_2 test/t_1_3 test/t_0_4", False, "{session}/t_{label}_*"),
        ("go/subject1/a nb/subject1/a nb/subject2/a", True, "nb/{subject}/*"),
        ("sub-1_task-a_eeg sub-1_task-b_eeg sub-2_task-b_eeg", True, "*_task-b_*"),
        ("adhd/v1 adhd/v2 control/c3 control/c4", False, "{label}/{subject}"),
        ("adhd/v1_a adhd/v1_b adhd/v2_a control/c3_a control/c3_b control/c4_a", False, "{label}/{subject}_*"),
        ("control/S1/a control/S2/a patient/S1/a patient/S2/a", False, "{group}/{subject}/*"),
        ("control_01 control_02 patient_01 patient_02", False, "{group}_{subject}"),
        ("control_01 control_02 patient_01 patient_02", True, "{subject}_{subject}"),
        ("happy/ann_1 happy/bo_1 sad/ann_1 sad/bo_1", False, "{label}/{subject}_*"),
        ("x/subject1 x/subject2 y/subject1 y/subject2", True, "{session}/subject{subject}"),
        ("A01T A01E A02T A02E", True, "A{subject}{session}"),
        ("ann/run1 ann/run2 bo/run1 bo/run2", True, None),
        ("first second", True, None),
    ],
)
def test_a_pattern_is_proposed_where_names_say_more_than_folders(names, marks, expected):
    paths = [PurePosixPath(f"{name}.edf") for name in names.split()]
    proposal = propose_pattern(paths, [1] * len(paths), marks)
    assert (proposal and proposal.pattern) == expected


def test_one_stray_file_misleads_neither_classes_nor_span(tmp_path):
    marked(tmp_path / "a_other.fif", ["on", "off"] * 40, every=100)
    marked(tmp_path / "b.fif", ORDER)
    advice = advice_for(tmp_path)
    expected = {"skip": ["a_other.fif"], "events": {"a": "a", "b": "b"}, "tmin": 0.5, "tmax": 3.5}
    assert (advice.data, advice.other) == ({"root": str(tmp_path), **expected}, {"model": "csp_lda"})


def test_an_odd_montage_is_skipped_or_its_cost_is_said(tmp_path):
    wide = [*NAMES, "Pz", "Oz", "Fz"]
    for name, channels in {"a": wide, "b": ["C3", "C4", "T7"], "c": wide}.items():
        write_csv(tmp_path / f"{name}.csv", names=channels)
    assert advice_for(tmp_path).data["skip"] == ["b.csv"]
    assert "only the 2 of 7 channels" in " ".join(advice_for(tmp_path, skip=["c.csv"]).remarks)


def test_p300_data_in_a_variable_gets_an_erp_model_and_its_target(tmp_path):
    trig = np.zeros((3000, 1))
    trig[100:2500:20, 0] = np.where(np.arange(120) % 6, -1, 1)
    savemat(tmp_path / "a.mat", {"y": noise(3000).T, "trig": trig, "fs": 100.0, "gaze": np.arange(3000.0)})
    found = survey(Files(root=tmp_path))
    advice = advise(found)
    assert [advice.data[key] for key in ("tmin", "tmax", "positive")] == [0, 0.8, "1"]
    assert advice.other == {"model": "xdawn_ts"}
    assert found.recordings[0].left_out == ("gaze (a variable)",)


@pytest.mark.parametrize(("hertz", "expected"), [((8.6, 12), {"a": 8.6, "b": 12}), ((11, 11), None)])
def test_flicker_is_found_in_the_spectra_and_a_rhythm_is_not_taken_for_it(tmp_path, hertz, expected):
    signal, time = noise(500 * 41 + 200), np.arange(400) / 100
    for n, cue in enumerate(ORDER * 2):
        wave = sum(np.sin(2 * np.pi * harmonic * hertz[cue == "b"] * time) for harmonic in (1, 2))
        signal[2 * (cue == "b"), 100 + 500 * n : 500 + 500 * n] += 20 * wave
    advice = advice_for(marked(tmp_path / "a.fif", ORDER * 2, signal=signal))
    assert advice.data.get("frequencies") == expected
    assert advice.other["model"] == ("ssvep_ts" if expected else "csp_lda")


def test_markers_of_one_kind_get_a_question_or_their_list_of_classes(tmp_path):
    marked(tmp_path / "a.fif", ["go"] * 20)
    assert "What is the class of each of the 20 markers go?" in " ".join(advice_for(tmp_path).remarks)
    write(tmp_path / "true/a_y.txt", "\n".join(ORDER))
    assert "'data.trial_labels=true/*_y.txt' 'data.cues=[go]' 'data.events={a:a,b:b}'" in as_command(
        advice_for(tmp_path)
    )


def test_the_command_for_a_split_tests_on_the_test_folder(cli, tmp_path):
    for part, n_files in {"train": 8, "test": 4}.items():
        for n in range(n_files):
            write_csv(tmp_path / f"in/{part}/trial{n}_{'ab'[n % 2]}.csv", 200, seed=n + n_files**2, markers={})
    outcome = cli(*shlex.split(json.loads(cli("inspect", "in", "--json").out)["command"])[1:], "out=o")
    assert outcome.status == 0, outcome.err
    rows = next(tmp_path.glob("o/runs/*/predictions.csv")).read_text().splitlines()[1:]
    assert [",test," in row for row in rows] == [True] * 4


@pytest.mark.parametrize("name", ["who.csv", "who.xlsx"])
def test_the_written_table_holds_the_guesses_runs_and_is_never_overwritten(cli, tmp_path, name):
    for day, who in enumerate(["Åsa", "Åsa2", "Bo"], 1):
        write_csv(tmp_path / f"in/2024-01-0{day}_{who}/=eeg.csv", seed=day)
    write(tmp_path / "in/2024-01-04_Bo/=eeg.edf", "not EEG")
    command = shlex.split(cli("inspect", "in", "--recordings", name).out.splitlines()[-1])
    assert f"data.recordings={tmp_path / name}" in command
    places = [(p.entry.subject, p.entry.session) for p in dataset(tmp_path / "in", recordings=tmp_path / name).pieces]
    assert places == [("Bo", "2024-01-03"), ("Åsa", "2024-01-01"), ("Åsa", "2024-01-02")]
    assert cli(*command[1:], "protocol=cross_subject").status == 0
    assert "may hold your corrections" in cli("inspect", "in", "--recordings", name).err
    if name.endswith("xlsx"):
        assert all(cell.data_type != "f" for row in openpyxl.load_workbook(name).active for cell in row)


def test_real_folders_get_their_published_classes_and_frequencies(real_data):
    assert advice_for(real_data / "muse_ssvep").data["frequencies"] == {"1": 30, "2": 20}
    assert advice_for(real_data / "ssvep_exo/subject03").data["frequencies"] == {"1": None, "2": 13, "3": 21, "4": 17}
    assert advice_for(real_data / "ssvep_exo/subject07").data["frequencies"] == {"1": None, "2": 13, "3": 21, "4": 17}
    weak = advice_for(real_data / "formats/openvibe")
    assert (weak.data["frequencies"], weak.other["model"]) == ("???", "ssvep_ts")
    assert "33026:21,33027:17}" in " ".join(weak.remarks)
    assert advice_for(real_data / "eegmmidb/S001").data["skip"] == [f"S001R{run:02}.edf" for run in (6, 10, 14)]


def test_a_public_set_in_its_own_format_is_named(cli, tmp_path):
    write(tmp_path / "co2a0000364/co2a0000364.rd.000.gz", "x")
    assert "mibci run data=uci_alcoholism" in cli("inspect", ".").err
