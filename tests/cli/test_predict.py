from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bundled import CODES, EVENTS, as_frame, probabilities, read_table, simulated, write_fif
from data.datasets.test_bciciv1 import write_subject
from scipy.signal import resample
from studies import job, stored

from mibci.bundle import bundle_bytes
from mibci.bundle.export import fit_bundle
from mibci.data.recording import Marker

FILES = ("data=files", EVENTS, "data.tmin=0.5", "data.tmax=3.5", "workers=1")
NEW = simulated(run=2)


@pytest.fixture
def export(cli):
    def call(*settings):
        done = cli("export", *settings, "bundle=m.mibci")
        assert done.status == 0, done.err

    return call


@pytest.fixture
def predict(cli):
    """The table, and what was said."""

    def call(path, *arguments):
        done = cli("predict", "m.mibci", path, *arguments, "--out", "p.csv")
        assert done.status == 0, done.err
        return read_table("p.csv"), done.err

    return call


@pytest.fixture
def refusal(cli):
    def call(*arguments):
        done = cli("predict", "m.mibci", *arguments)
        assert (done.status, done.out, Path("p.csv").exists()) == (2, "", False)
        return done.err

    return call


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    path = write_fif(tmp_path_factory.mktemp("fitted") / "train_raw.fif", simulated())
    return bundle_bytes(fit_bundle(job(*FILES, f"data.root={path}", "preprocess.causal=true")))


@pytest.fixture
def trained(fitted, tmp_path):
    (tmp_path / "m.mibci").write_bytes(fitted)


@pytest.fixture
def clean(trained, predict, tmp_path):
    table, _ = predict(write_fif(tmp_path / "new_raw.fif", NEW))
    Path("p.csv").unlink()
    return table


def csv(frame, name="new.csv", **options):
    frame.to_csv(name, index=False, **options)
    return name


def test_held_out_real_trials_get_their_offline_probabilities(cli, export, predict, real_data, tmp_path):
    folder = real_data / "eegmmidb/S001"
    for run in ("04", "08"):
        (tmp_path / f"S001R{run}.edf").symlink_to(folder / f"S001R{run}.edf")
    export("data=physionet", "data.root=.")
    cli("run", "data=physionet", f"data.root={folder}", "protocol=cross_run", "workers=1", "out=study")
    offline, (table, said) = stored("study", "predictions").query("run == 12"), predict(folder / "S001R12.edf")
    assert list(table) == ["onset", "y_true", "y_pred", "p_left_hand", "p_right_hand"]
    np.testing.assert_allclose(probabilities(table), probabilities(offline), atol=1e-9)
    assert table[["y_true", "y_pred"]].values.tolist() == offline[["y_true", "y_pred"]].values.tolist()
    assert said == ""
    assert "no test of it" in predict(folder / "S001R04.edf")[1]
    assert "T1 and T2 mean hands and feet" in predict(folder / "S001R06.edf")[1]


def test_four_classes_take_the_meaning_of_t1_from_the_run(export, predict, real_data):
    folder = real_data / "eegmmidb/S001"
    export("data=physionet", f"data.root={folder}", "data.task=four_class")
    assert set(predict(folder / "S001R06.edf")[0]["y_true"]) == {"hands", "feet"}
    assert set(predict(folder / "S001R12.edf")[0]["y_true"]) == {"left_hand", "right_hand"}


def test_a_subjects_folder_of_the_uci_set_gets_one_subject_level_prediction(export, predict, real_data):
    folder = real_data / "uci_alcoholism"
    subjects = [path.name for group in "ac" for path in sorted(folder.glob(f"co2{group}*"))[:2]]
    settings = ("data=uci_alcoholism", f"data.root={folder}", f"data.subjects=[{','.join(subjects)}]", "model=erp_lda")
    export(*settings, "workers=1")
    table, _ = predict(folder / subjects[0])
    assert (len(table), set(table["y_true"]), set(table["y_pred"])) == (30, {""}, {"alcoholic"})
    assert set(predict(folder / subjects[-1])[0]["y_pred"]) == {"control"}


def test_a_competition_file_is_read_as_its_data_set_is(cli, export, predict, tmp_path):
    write_subject(tmp_path, "a", ["left", "foot"]), write_subject(tmp_path, "b", ["left", "right"])
    settings = ("data=bciciv1", "data.root=.", "data.subjects=[a]", "workers=1")
    export(*settings)
    cli("run", *settings, "protocol=training_score", "out=study")
    table, _ = predict("BCICIV_calib_ds1a.mat")
    np.testing.assert_allclose(probabilities(table), probabilities(stored("study", "predictions")), atol=1e-9)
    assert "names its classes left, right" in predict("BCICIV_calib_ds1b.mat")[1]


def test_the_exported_network_is_that_of_training_score(cli, export, predict, tmp_path):
    path = write_fif(tmp_path / "train_raw.fif", simulated())
    settings = (*FILES, f"data.root={path}", "model=shallow", "trainer.max_epochs=2")
    export(*settings)
    cli("run", *settings, "protocol=training_score", "out=study")
    np.testing.assert_allclose(
        probabilities(predict(path)[0]), probabilities(stored("study", "predictions")), atol=1e-5
    )


def test_a_row_has_its_markers_time_and_class(clean):
    assert clean["onset"].tolist() == [sample / 128 for sample, _ in NEW.markers]
    assert clean["y_true"].tolist() == [name for _, name in NEW.markers]
    assert (clean["y_pred"] == clean["y_true"]).mean() > 0.7


def test_order_spelling_units_and_spare_channels_change_nothing(clean, predict):
    frame = as_frame(NEW)[["Pz", "marker", "C4", "C3", "Cz"]].assign(O1=np.nan, O2=1.0)
    frame[list(NEW.channels)] *= 1e-3
    frame = frame.rename(columns={"C3": "c3.", "C4": "EEG C4-REF", "Cz": "CZ"})
    table, _ = predict(csv(frame, sep=";", decimal=","), "data.sfreq=128", "data.units=mV")
    pd.testing.assert_frame_equal(table, clean, atol=1e-5)
    assert "set data.units" in predict("new.csv", "data.sfreq=128")[1]


@pytest.mark.parametrize(("own", "given"), [(("T7", "P8"), ("t3", "EEG T6-REF")), (("T3", "T6"), ("T7", "P8"))])
def test_the_old_and_new_names_of_a_temporal_electrode_match(own, given, export, predict, tmp_path):
    def named(recording, names, stem):
        return write_fif(tmp_path / f"{stem}_raw.fif", replace(recording, channels=("C3", names[0], "C4", names[1])))

    export(*FILES, f"data.root={named(simulated(), own, 'train')}")
    same, other = named(NEW, own, "same"), named(NEW, given, "other")
    for options in ((), ("--step", "5")):
        pd.testing.assert_frame_equal(predict(other, *options)[0], predict(same, *options)[0])


def test_another_rate_is_resampled(clean, predict, tmp_path):
    markers = tuple(Marker(2 * sample, name) for sample, name in NEW.markers)
    fast = replace(NEW, signal=resample(NEW.signal, 2 * NEW.n_times, axis=1), sfreq=256, markers=markers)
    table, said = predict(write_fif(tmp_path / "fast_raw.fif", fast))
    pd.testing.assert_frame_equal(table, clean, atol=0.06)
    assert "256 Hz" in said


@pytest.mark.parametrize(
    "given",
    [
        ("--events", "L:left_hand,R:right_hand"),
        ("--events", "L=left_hand,R=right_hand"),
        ("--events", '{"L": "left_hand", "R": "right_hand"}'),
        ("data.events={L:left_hand,R:right_hand}",),
    ],
)
def test_other_markers_can_be_mapped(given, clean, predict, refusal, tmp_path):
    path = write_fif(tmp_path / "other_raw.fif", NEW, {"left_hand": "L", "right_hand": "R"})
    assert "none of the markers 1, 2. The recording has" in refusal(path)
    pd.testing.assert_frame_equal(predict(path, *given)[0], clean)


def test_markers_that_are_named_like_the_classes_need_no_map(clean, predict, tmp_path):
    path = write_fif(tmp_path / "named_raw.fif", NEW, {name: name for name in CODES})
    pd.testing.assert_frame_equal(predict(path)[0], clean)


def test_a_sliding_window_at_a_trial_is_that_trial(clean, predict):
    table, said = predict("new_raw.fif", "--step", "0.5")
    assert table["onset"].tolist() == np.arange(0, NEW.n_times / 128 - 2.9, 0.5).tolist()
    at_trials = table.set_index("onset").loc[clean["onset"] + 0.5]
    np.testing.assert_allclose(probabilities(at_trials), probabilities(clean), atol=1e-9)
    # The first trial runs from 4 to 7 s, and holds the middle of the windows that start from 2.5 to 5.5 s.
    assert table["y_true"][:14].tolist() == [""] * 5 + [NEW.markers[0].name] * 7 + [""] * 2
    assert said == ""


def test_a_gap_is_crossed_by_no_trial_or_window(trained, predict):
    frame = as_frame(NEW)
    frame.loc[5 * 128 : 5 * 128 + 63, "C3"] = np.nan
    table, said = predict(csv(frame), "data.sfreq=128")
    assert (len(table), "Dropped 1 trial for touching a gap" in said) == (15, True)
    assert predict("new.csv", "data.sfreq=128", "--step", "1")[0]["onset"][:4].tolist() == [0, 1, 2, 5.5]


def test_the_training_files_read_settings_carry_over(export, predict, refusal):
    def volts(recording):
        frame = as_frame(recording).rename(columns={"marker": "cue"})
        return frame.assign(**{name: frame[name] * 1e-6 for name in recording.channels})

    export(*FILES, f"data.root={csv(volts(simulated()), 'a.csv')}", "data.sfreq=128", "data.units=V", "data.marker=cue")
    table, said = predict(csv(volts(NEW)))
    assert (table["y_pred"] == table["y_true"]).mean() > 0.7
    assert "data.sfreq=128, data.units=1e+06, data.marker=cue" in said
    pd.testing.assert_frame_equal(predict(csv(as_frame(NEW)), "data.units=uV")[0], table, atol=1e-5)
    timed = volts(NEW).assign(time=np.arange(NEW.n_times) / 256)
    assert predict(csv(timed))[0]["onset"][0] == table["onset"][0] / 2
    windows, said = predict(csv(volts(NEW).drop(columns="cue")), "--step", "1")
    assert (set(windows["y_true"]), "preprocess.causal=true" in said) == ({""}, True)
    Path("p.csv").unlink()
    assert "has no markers" in refusal("new.csv")


def test_ready_cut_trials_and_continuous_recordings_go_together(export, predict, tmp_path):
    def cut(recording):
        x = np.array([recording.signal[:, sample + 64 : sample + 448] for sample, _ in recording.markers])
        return {"X": x, "sfreq": 128, "ch_names": recording.channels}

    np.savez("train.npz", **cut(simulated()), y=[name for _, name in simulated().markers])
    export(
        "data=files",
        "data.root=train.npz",
        "data.axes=[trials,channels,times]",
        "data.start=0.5",
        "preprocess.per_trial=true",
    )
    continuous, _ = predict(write_fif(tmp_path / "new_raw.fif", NEW), "--events", "1:left_hand,2:right_hand")
    np.savez("new.npz", **cut(NEW))
    unlabelled, _ = predict("new.npz")
    np.testing.assert_allclose(probabilities(unlabelled), probabilities(continuous), atol=1e-5)
    assert set(unlabelled["y_true"]) == {""}


def test_recordings_with_one_class_each_are_cut_into_windows(export, predict, tmp_path):
    for run, label in enumerate(("calm", "alert"), 1):
        write_fif(tmp_path / f"data/{label}_raw.fif", simulated(run))
    export("data=files", "data.root=data", "data.pattern={label}_raw.fif", "data.window=10", "model=bandpower")
    table, _ = predict("data/calm_raw.fif")
    assert (table["onset"].tolist(), set(table["y_true"])) == (list(range(0, 100, 10)), {""})


def test_class_names_stay_text(export, predict, tmp_path):
    path = write_fif(tmp_path / "train_raw.fif", simulated())
    export(*FILES, f"data.root={path}", """data.events={1:'=SUM(A1,"x")',2:δεξιά}""")
    table, _ = predict(path)
    assert set(table["y_true"]) == set(table["y_pred"]) == {"""'=SUM(A1,"x")""", "δεξιά"}
    assert list(table)[3:] == ['p_=SUM(A1,"x")', "p_δεξιά"]


def test_without_out_the_table_is_printed(clean, cli):
    Path("printed.csv").write_text(cli("predict", "m.mibci", "new_raw.fif").out)
    pd.testing.assert_frame_equal(read_table("printed.csv"), clean)


def test_mistakes_are_named(trained, refusal):
    csv(as_frame(NEW))
    before = Path("new.csv").read_bytes()
    csv(as_frame(NEW).drop(columns=["C4", "Pz"]), "few.csv")
    csv(as_frame(NEW)[:200], "short.csv")
    csv(as_frame(NEW).assign(Cz=np.nan), "nan.csv")
    for arguments, message in {
        "absent.edf": "absent.edf does not exist",
        "new.csv": "Set data.sfreq",
        "new.csv data.sfreq=50": "too slowly",
        "new.csv data.sfrq=128": "Did you mean data.sfreq?",
        "new.csv few.csv": "one argument too many",
        "few.csv data.sfreq=128": "no channel C4, Pz",
        "few.csv data.sfreq=256": "with data.columns",
        "nan.csv data.sfreq=128": "NaN in Cz",
        "short.csv data.sfreq=128 --step 1": "no unbroken 3 s",
        "new.csv data.sfreq=128 --step 0": "--step must be above 0",
        "new.csv data.sfreq=128 --step 0.001": "shorter than one sample",
        "new.csv data.sfreq=128 --events 1:left": "Map markers to: left_hand, right_hand",
        "new.csv data.sfreq=128 --events left": "not a key:value pair",
        "new.csv data.sfreq=128 --out new.csv": "is not a table of predictions",
        "new.csv data.sfreq=128 --out m.mibci": "is not a table of predictions",
        "new.csv data.sfreq=128 --out .": "is a folder",
    }.items():
        assert message in refusal(*arguments.split()), arguments
    assert Path("new.csv").read_bytes() == before
