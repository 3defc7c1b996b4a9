import argparse
import shutil
from pathlib import Path

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier

import mibci
from mibci.cli.options.studies import read_jobs
from mibci.errors import InputError
from mibci.experiment.plan import Plan
from mibci.experiment.sweep import open_dataset

SMALL = ("data.n_subjects=2", "data.n_sessions=1", "data.n_chans=8", "protocol.n_folds=2", "workers=1")


def jobs_of(*texts, config_dir=()):
    return read_jobs(argparse.Namespace(overrides=list(texts), multirun=False, config_dir=list(config_dir)))


def folders_of(jobs):
    return sorted(Plan(job, open_dataset(job, quiet=True)).path for job in jobs)


def write_recording(path, seed):
    path.parent.mkdir(parents=True, exist_ok=True)
    noise = np.random.default_rng(seed).normal(0, 10, (20, 3, 256))
    np.savez(path, X=noise, y=np.arange(20) % 2, sfreq=128, channels=["C3", "Cz", "C4"])


@pytest.fixture
def own_files(cli):
    for subject in (1, 2):
        write_recording(Path(f"eeg/{subject}/run.npz"), subject)
    outcome = cli(
        "run",
        "data=files",
        "data.root=eeg",
        "data.axes=[trials,channels,times]",
        "data.units=uV",
        "protocol.n_folds=2",
        "out=study",
    )
    assert outcome.status == 0, outcome.err
    return sorted(Path("study/runs").iterdir())


def test_a_moved_study_gives_the_jobs_of_its_runs_and_some_can_be_chosen(cli):
    assert cli("run", "-m", *SMALL, "model.n_filters=2,4", "model=csp_lda,csp_svm", "out=old").status == 0
    shutil.move("old", "a=b")
    assert folders_of(jobs_of("a=b")) == sorted(Path("a=b/runs").iterdir())
    assert [job.model for job in jobs_of("a=b", "model=csp_svm")] == ["csp_svm"] * 2
    assert [job.config["workers"] for job in jobs_of("a=b", "workers=3")] == [3] * 4
    for wrong, named in [("model=eegnet", "csp_lda, csp_svm"), ("seed=1", "seed cannot"), ("wrkers=1", "workers")]:
        with pytest.raises(InputError, match=named):
            jobs_of("a=b", wrong)


def test_a_stored_job_can_still_be_tuned(cli):
    assert cli("run", *SMALL, "tune=optuna", "tune.n_trials=2", "model.steps.spatial.shrinkage=0.1").status == 0
    (folder,) = Path("outputs").glob("*/runs/*")
    (job,) = jobs_of(str(folder))
    spatial = job.with_model_settings({"n_filters": 2}).config["model"]["steps"]["spatial"]
    assert (spatial["n_filters"], spatial["shrinkage"]) == (2, 0.1)


def test_moved_recordings_are_missed_and_found_again(own_files):
    shutil.move("eeg", "elsewhere")
    with pytest.raises(InputError, match=r"data\.root=eeg does not exist"):
        jobs_of("study")
    assert folders_of(jobs_of("study", "data.root=elsewhere")) == own_files


def test_a_changed_recording_is_named(own_files):
    shutil.copytree("eeg", "other")
    write_recording(Path("other/2/run.npz"), 9)
    with pytest.raises(InputError, match=r"With data\.root as given"):
        jobs_of("study", "data.root=other")
    write_recording(Path("eeg/2/run.npz"), 9)
    with pytest.raises(InputError, match=r"not those that it was made from, for subject 2\."):
        jobs_of("study")


def test_a_run_of_python_objects_is_left_out_with_a_warning(own_files, capsys):
    data = {"data.root": "eeg", "data.axes": ["trials", "channels", "times"], "data.units": "uV", "protocol.n_folds": 2}
    mibci.compare(data="files", models={"dummy": DummyClassifier()}, out="study", settings=data)
    capsys.readouterr()
    assert folders_of(jobs_of("study")) == own_files
    assert "Python objects" in capsys.readouterr().err
