import json
import shlex
import subprocess
import sys

import pandas as pd
import pytest
import yaml
from sklearn import metrics
from studies import TINY, run_folders, stored

RESULTS = "dataset model protocol subject fold seed status n_train n_test accuracy balanced_accuracy kappa roc_auc"


def test_the_smoke_experiment_writes_the_study_folder_of_the_contract(cli, tmp_path):
    outcome = cli("run", "experiment=smoke")
    assert (outcome.status, [path.name for path in tmp_path.iterdir()]) == (0, ["outputs"])
    folders = run_folders("outputs/smoke")
    assert [folder.name.split("-")[1] for folder in folders] == ["csp_lda", "csp_svm", "eegnet", "shallow"]
    assert [(folder / "history.csv").exists() for folder in folders] == [False, False, True, True]
    trials = []
    for folder in folders:
        results, predictions = (pd.read_csv(folder / f"{name}.csv") for name in ("results", "predictions"))
        assert list(results) == [*RESULTS.split(), "fit_seconds", "test_data_used"]
        assert " ".join(predictions) == "subject session run trial fold y_true y_pred p_left_hand p_right_hand"
        for row, (_, fold) in zip(results.itertuples(), predictions.groupby(["subject", "fold"]), strict=True):
            scorers = (metrics.accuracy_score, metrics.balanced_accuracy_score, metrics.cohen_kappa_score)
            expected = [score(fold["y_true"], fold["y_pred"]) for score in scorers]
            expected.append(metrics.roc_auc_score(fold["y_true"], fold["p_right_hand"]))
            assert [row.accuracy, row.balanced_accuracy, row.kappa, row.roc_auc] == pytest.approx(expected)
        assert f"{results['accuracy'].mean():.3f}" in outcome.out
        assert "${" not in (folder / "config.yaml").read_text()
        assert {"format_version", "versions", "hardware", "fingerprint"} <= set(
            json.loads((folder / "run.json").read_text())
        )
        trials.append(predictions.iloc[:, :6].to_numpy().tolist())
    assert trials == trials[:1] * 4


def test_the_stored_command_gives_the_same_predictions_in_another_process(cli):
    settings = (
        "model=eegnet",
        "trainer.max_epochs=2",
        "protocol=holdout",
        "data.events={left_hand:it's $x,right_hand:=1}",
    )
    assert cli("run", *TINY, *settings, "out=first").status == 0
    (folder,) = run_folders("first")
    words = shlex.split(json.loads((folder / "run.json").read_text())["command"])
    subprocess.run([sys.executable, "-m", *words, "out=second", "cache=empty"], check=True, capture_output=True)
    assert (run_folders("second")[0] / "predictions.csv").read_bytes() == (folder / "predictions.csv").read_bytes()
    assert set(stored("first", "predictions")["y_true"]) == {"it's $x", "'=1"}


def test_more_csp_filters_than_channels_is_said(cli):
    assert "only 3 channels, and so that many filters in place of 6" in cli("run", *TINY, "data.n_chans=3").err


@pytest.mark.parametrize("flag", ["--cfg", "--cfg job"])
def test_cfg_prints_the_resolved_settings_and_runs_nothing(cli, tmp_path, flag):
    config = yaml.safe_load(cli("run", *flag.split(), "model.n_filters=4").out)
    assert (config["model"]["steps"]["spatial"]["n_filters"], list(tmp_path.iterdir())) == (4, [])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("data=physionet data.root=nowhere", "data.root=nowhere does not exist"),
        ("data=physionet data.root=.", "no file like S001/S001R04.edf"),
        ("data=physionet data.root=. data.task=feet", "data.task=feet is not known"),
        ("data=bciciv1", "needs data.root"),
        ("data=moabb", "data.name must be set"),
        ("data.root=.", "data.root is not a setting of the data set simulated"),
        ("data.subjects=[1,77]", "Subject 77 is not in"),
        ("data.name=null", "data.name is empty"),
        ("data.n_classes=1", "only one class"),
        ("data.n_runs=1 data.n_trials=6", "too few trials for 5 folds"),
        ("data.tmin=soon", "data.tmin must be a number"),
        ("data.events=[a,b]", "must map markers to classes"),
        ("preprocess.band=[8,70]", "Nyquist"),
        ("preprocess=fast", "section of settings"),
        ("model=eegnett", "Did you mean eegnet"),
        ("modle=eegnet", "Did you mean model"),
        ("model.n_filter=4", "Did you mean model.n_filters"),
        ("model.n_filters.x=4", "is not a setting"),
        ("model.n_filters=0", "n_filters must be a whole number"),
        ("model=csp_svm model.kernel=round", "'kernel' parameter"),
        ("model=eegnet model.lr=-1", "model.lr must be above 0"),
        ("model=eegnet model.drop_prob=7", "dropout probability"),
        ("model=eegnet trainer.max_epochs=0", "trainer.max_epochs must be"),
        ("model=eegnet trainer.precision=7", "Precision"),
        ("model=eegnet batch_size=0", "batch_size must be"),
        ("model=eegnet early_stopping=5", "early_stopping=5 is not understood"),
        ("max_epochs=3", "Did you mean trainer.max_epochs"),
        ("protocol=cross_session", "needs two sessions"),
        ("protocol=holdout protocol.n_folds=3", "protocol.n_folds is not a setting"),
        ("seed=-1", "seed must be"),
        ("seed=${nothing}", "seed cannot be worked out"),
        ("shard=3/2", "not the i-th of n"),
        ("logger=wandb logger.mode=loud", "logger.mode=loud is not known"),
        ("hydra/launcher=jobib", "Did you mean joblib"),
        ("hydra/launcher=joblib hydra.launcher.njobs=2", "njobs"),
        ("--config-dir nowhere", "is not a folder"),
        ("out=/dev/null/study", "is a file, or lies under one"),
        ("-m model=csp_lda,shallow data.tmax=1", "No job was started"),
    ],
)
def test_bad_input_gets_status_2_and_its_cause_before_anything_is_written(cli, tmp_path, arguments, message):
    outcome = cli("run", *TINY * (not arguments.startswith("data=")), *arguments.split())
    error = outcome.err[outcome.err.index("Error: ") :]
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert message in error
    assert len(error.splitlines()) <= 6


def imported(*arguments):
    code = "import sys\nfrom mibci.cli.main import main\ntry: main(sys.argv[1:])\nfinally: print('\\n', *sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, check=True)
    assert "Error" not in done.stderr
    return set(done.stdout.splitlines()[-1].split())


def test_slow_libraries_are_imported_only_when_they_are_needed(cli):
    assert not (imported("--help") | imported("run", "--help")) & {"numpy", "hydra", "rich"}
    assert not imported("run", *TINY, "trainer.gradient_clip_val=1", "out=o") & {"torch", "braindecode", "wandb"}
    sweep = ("run", "-m", *TINY, "model=csp_lda,eegnet", "protocol=holdout", "model.fast=false", "trainer.max_epochs=1")
    assert cli(*sweep, "out=o").status == 0
    finished = imported(*sweep, "out=o")
    assert "torch" not in finished | imported("status", "o") | imported("report", "o")
    assert not finished & {"sklearn", "scipy.signal"}
