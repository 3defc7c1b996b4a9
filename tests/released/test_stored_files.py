"""What users stored with release a556159 opens whole."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from studies import run_folders


@pytest.fixture
def study(released, tmp_path):
    return Path(shutil.copytree(released / "study", tmp_path / "study", copy_function=shutil.copyfile))


def fold_files(study):
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in study.glob("runs/*/folds/*")}


def run_commands(released):
    lines = (released / "commands.txt").read_text().splitlines()
    return [
        [*line.split(), *(["training=short"] if "eegnet" in line else [])] for line in lines if line.startswith("run")
    ]


def test_status_tells_how_to_finish_a_network_of_that_release(cli, study):
    folder = next(study.glob("runs/*eegnet*"))
    (folder / "folds/0000.json").unlink()
    command = cli("status", study).out.split("to finish it: mibci ")[1].splitlines()[0]
    assert command.endswith(" training=short")
    before = run_folders(study)
    assert cli(*command.split()).status == 0
    assert (run_folders(study), (folder / "folds/0000.json").exists()) == (before, True)


def test_the_study_gives_the_same_summary(cli, released, study):
    assert cli("report", study).status == 0
    expected = pd.read_csv(released / "summary.csv")
    pd.testing.assert_frame_equal(pd.read_csv(study / "summary.csv")[expected.columns], expected, atol=1e-12)


def test_the_study_resumes_with_no_refit(cli, released, study):
    before, tables = fold_files(study), {path: path.read_bytes() for path in study.glob("runs/*/*.csv")}
    for command in run_commands(released):
        outcome = cli(*command)
        assert (outcome.status, "already done" in outcome.err) == (0, True)
    assert fold_files(study) == before
    assert {path: path.read_bytes() for path in study.glob("runs/*/*.csv")} == tables


def test_a_lost_fold_of_each_run_is_fitted_again_with_the_same_predictions(cli, released, study):
    for folder in run_folders(study):
        (folder / "folds/0000.json").unlink()
    for command in run_commands(released):
        assert cli(*command).status == 0
    assert [folder.name for folder in run_folders(study)] == [f.name for f in run_folders(released / "study")]
    for now, then in zip(run_folders(study), run_folders(released / "study"), strict=True):
        # Another processor rounds otherwise, which training amplifies.
        tolerance = 1e-2 if (then / "history.csv").exists() else 1e-6
        found, expected = (pd.read_csv(folder / "predictions.csv").drop(columns="y_pred") for folder in (now, then))
        pd.testing.assert_frame_equal(found, expected, atol=tolerance)


@pytest.mark.parametrize("model", ["csp_lda", "csp_svm", "ts_lr", "eegnet", "shallow"])
def test_a_bundle_gives_the_same_probabilities(cli, released, real_data, tmp_path, model):
    recording = real_data / "eegmmidb/S002/S002R04.edf"
    assert cli("predict", released / f"bundles/{model}.mibci", recording, "--out", "now.csv").status == 0
    found, expected = pd.read_csv(tmp_path / "now.csv"), pd.read_csv(released / f"bundles/{model}.csv")
    pd.testing.assert_frame_equal(found.iloc[:, :3], expected.iloc[:, :3])
    np.testing.assert_allclose(found.iloc[:, 3:], expected.iloc[:, 3:], atol=1e-5)
