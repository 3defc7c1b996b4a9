import gzip

import numpy as np
import pytest
from recordings import write

from mibci.data.dataset import Dataset
from mibci.data.datasets.uci_alcoholism import UciAlcoholism, read_trial
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.errors import InputError

NAMES = ("FP1", "CZ", "nd")
SIGNAL = np.random.default_rng(0).normal(0, 10, (3, 256)).round(3)


def trial_text(condition="S1 obj ", signal=SIGNAL, names=NAMES):
    lines = ["# co2a0000001.rd", "# 120 trials, 64 chans", "# 3.906000 msecs uV", f"# {condition}, trial 0"]
    for number, (name, values) in enumerate(zip(names, signal, strict=False)):
        lines += [f"# {name} chan {number}", *(f"0 {name} {sample} {x:.3f}" for sample, x in enumerate(values))]
    return "\n".join(lines) + "\n"


TEXT = trial_text()


@pytest.fixture
def root(tmp_path):
    for subject in ("co2a0000001", "co2c0000002"):
        for number, condition in ((0, "S1 obj "), (2, "S2 match "), (10, "S2 nomatch"), (11, "S2 match err ")):
            text = trial_text(condition, SIGNAL + number)
            write(tmp_path / subject / f"{subject}.rd.{number:03}.gz", gzip.compress(text.encode()))
    return tmp_path


def dataset(root, **settings):
    return Dataset(UciAlcoholism(root=root, **settings), quiet=True, workers=1)


def test_the_group_is_the_class_and_the_stimulus_the_condition(root):
    study = dataset(root)
    trials = study.view(View(Preprocessing()))
    assert [study.classes[label] for label in study.labels] == ["alcoholic"] * 3 + ["control"] * 3
    assert study.table["condition"].tolist() == ["S1_obj", "S2_match", "S2_nomatch"] * 2
    assert (trials.layout.channels, trials.layout.sfreq, trials.layout.tmin) == (("Fp1", "Cz"), 256, 0)
    np.testing.assert_allclose(trials.values[2], SIGNAL[:2] + 10, atol=1e-5)
    assert "S2_match_err (1)" in " ".join(study.notes)


def test_subjects_of_one_group_are_not_told_to_map_markers(root):
    with pytest.raises(InputError, match=r"only one class, alcoholic.*\n.*check data.subjects.$"):
        _ = dataset(root, subjects=["co2a0000001"]).classes


@pytest.mark.parametrize(("condition", "trials"), [("S2 match", [1]), (["s1_obj", "S2_nomatch"], [0, 2])])
def test_a_condition_chooses_trials(root, condition, trials):
    study = dataset(root, condition=condition)
    assert study.table["onset"].tolist() == trials * 2
    assert study.fingerprint != dataset(root).fingerprint


def test_subjects_that_are_left_out_and_files_without_samples_are_recorded(root):
    write(root / "co2a0000001/co2a0000001.rd.020", "# co2a0000001.rd\n")
    write(root / "co2c0000003/co2c0000003.rd.000", TEXT)
    notes = " ".join(dataset(root, subjects=["co2a0000001", "co2c0000002"]).notes)
    assert "Left out by data.subjects: co2c0000003" in notes
    assert "no sample: co2a0000001.rd.020" in notes


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace(" ", "\t").replace("\n", " \n\n").rstrip(),
        TEXT.replace(".", ","),
        "\n".join(reversed(TEXT.splitlines())),
    ],
    ids=["Windows", "UTF-16", "tabs and blank lines", "decimal commas", "another order"],
)
def test_a_file_saved_another_way_gives_the_same_trial(tmp_path, content):
    trial = read_trial(write(tmp_path / "trial", content))
    assert trial.condition == "S1_obj"
    np.testing.assert_array_equal([trial.signals[name.upper()] for name in NAMES], SIGNAL)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT[: TEXT.index("0 nd 100 ")], "only 100 of the 256 samples of ND"),
        (TEXT.replace(f"0 FP1 1 {SIGNAL[0, 1]:.3f}", "0 FP1 1 nan"), "line 7 is not"),
        (TEXT + "0 CZ 3 1.5\n", "sample 3 of CZ a second value"),
        (TEXT.replace("S1 obj", ""), "no header line with its condition"),
        (trial_text(names=NAMES[:2]), "has no channel ND"),
        (gzip.compress(TEXT.encode())[:900], ""),
    ],
    ids=["cut off", "NaN", "repeat", "no condition", "missing channel", "cut-off gzip"],
)
def test_a_damaged_file_is_named(root, content, message):
    write(root / "co2a0000001/co2a0000001.rd.002.gz", content)
    with pytest.raises(InputError, match=rf"rd\.002\.gz.*{message}"):
        _ = dataset(root).table


def test_bad_settings_and_folders_are_named(root):
    with pytest.raises(InputError, match=r"needs data\.root"):
        dataset(None)
    with pytest.raises(InputError, match="Did you mean S2_match"):
        dataset(root, condition="S2_mach")
    with pytest.raises(InputError, match="has no file like"):
        dataset(write(root / "other/notes.txt", "x").parent)
    write(root / "co2a0000001/co2a0000001.rd.000", TEXT)
    with pytest.raises(InputError, match="the same subject and trial"):
        dataset(root)


def test_the_real_files(real_data):
    study = dataset(real_data / "uci_alcoholism", subjects=["co2a0000364", "co2c0000337"])
    trials = study.view(View(Preprocessing()))
    assert trials.values.shape == (60, 61, 256)
    assert set(study.table.groupby(["label", "condition"]).size()) == {10}
    assert trials.values[0, trials.layout.channels.index("Fp1"), :3] == pytest.approx([-8.921, -8.433, -2.574])
