import os
from pathlib import Path

import pytest
from joblib.externals.loky import get_reusable_executor
from studies import TINY, run_folders

from mibci.api.study import make_jobs
from mibci.cli.options.jobs import read_request
from mibci.errors import InputError

CALLBACK = """\
from hydra.experimental.callback import Callback

class Diary(Callback):
    def __init__(self, path):
        self.path = path
    def write(self, *words):
        with open(self.path, "a") as file:
            print(*words, file=file)
    def on_run_start(self, config, **kwargs): self.write("run")
    def on_run_end(self, config, **kwargs): self.write("end")
    def on_multirun_start(self, config, **kwargs): self.write("multirun")
    def on_multirun_end(self, config, **kwargs): self.write("end")
    def on_job_start(self, config, **kwargs): self.write("seed", config.seed)
    def on_job_end(self, config, job_return, **kwargs):
        self.write(job_return.status.name, (job_return.return_value / "results.csv").exists())
"""


@pytest.fixture
def jobs(lab):
    def make(*overrides, yaml="", multirun=False):
        folder = lab("experiment/pilot.yaml", yaml)
        return read_request(["experiment=pilot", *overrides], multirun, [folder]).jobs

    return make


def test_glob_sweeps_a_groups_options_with_the_users_own(lab):
    folder = lab("model/csp_mine.yaml", "defaults: [csp_lda]")
    made = read_request(["model=glob(csp_*,exclude=*svm)"], True, [folder]).jobs
    assert [job.model for job in made] == ["csp_lda", "csp_mine"]


@pytest.mark.parametrize(
    ("argument", "message"),
    [("model=glob(zz*)", "matches nothing"), ("seed=glob(*)", "for a config group"), ("model=glob(csp*)", "Add -m")],
)
def test_a_glob_that_cannot_work_is_refused(jobs, argument, message):
    with pytest.raises(InputError, match=message):
        jobs(argument)


@pytest.mark.parametrize(
    ("overrides", "yaml", "multirun", "out", "named"),
    [
        (["hydra.run.dir=a/${seed}"], "", False, "a/0", ""),
        (["hydra.sweep.dir=b"], "out: c", False, "b", ""),
        (["hydra.run.dir=a", "hydra.sweep.dir=b"], "", True, "b", "hydra.run.dir"),
        (["hydra.run.dir=a", "out=c"], "", False, "c", "hydra.run.dir"),
        ([], "hydra: {run: {dir: a}, sweep: {dir: b}}", False, "a", ""),
        ([], "hydra: {run: {dir: a}, sweep: {dir: b}, mode: MULTIRUN}", False, "b", ""),
        (["out=c"], "hydra: {run: {dir: a}}", False, "c", ""),
        ([], "out: c\nhydra: {run: {dir: a}}", False, "c", "hydra.run.dir"),
    ],
)
def test_hydras_dir_is_the_study_folder_unless_out_is_set(jobs, capsys, overrides, yaml, multirun, out, named):
    assert jobs(*overrides, yaml=yaml, multirun=multirun)[0].config["out"] == out
    assert capsys.readouterr().err.removeprefix("Warning: ").partition(" ")[0] == named


@pytest.mark.parametrize(
    ("overrides", "yaml"),
    [
        (["hydra.mode=MULTIRUN", "seed=1,2"], ""),
        (["seed=1,2"], "hydra: {mode: MULTIRUN}"),
        (["+hydra.sweeper.params.seed=1,2"], "hydra: {sweeper: {params: {seed: '5,6'}}}"),
        (["hydra.sweeper.params={seed:'range(1,3)'}"], ""),
    ],
)
def test_hydras_mode_and_params_make_a_sweep(jobs, capsys, overrides, yaml):
    assert [job.overrides[-1 if "seed=1,2" in overrides else 0] for job in jobs(*overrides, yaml=yaml)] == [
        "seed=1",
        "seed=2",
    ]
    assert capsys.readouterr().err == ""


def test_env_set_reaches_the_jobs(jobs, monkeypatch):
    monkeypatch.setenv("LAB_A", "before")
    monkeypatch.setenv("LAB_B", "before")
    jobs("+hydra.job.env_set.LAB_A=0,1", yaml="hydra: {job: {env_set: {LAB_A: 5, LAB_B: 010}}}")
    assert (os.environ["LAB_A"], os.environ["LAB_B"]) == ("0,1", "010")


def test_the_searchpath_adds_folders_and_packages(lab, monkeypatch):
    folder = lab("model/mine.yaml", "defaults: [csp_lda]")
    monkeypatch.syspath_prepend(folder.parent)
    for entry in (f"file://{folder}", "pkg://lab"):
        (job,) = read_request([f"hydra.searchpath=[{entry}]", "model=mine"], False, []).jobs
        assert (job.model, job.config_folders) == ("mine", (folder,))


@pytest.mark.parametrize(
    ("overrides", "yaml", "named"),
    [
        (["hydra.job.chdir=true", "hydra/job_logging=disabled"], "", ["hydra.job.chdir", "hydra/job_logging"]),
        (["hydra.launcher.n_jobs=2"], "", ["hydra.launcher.n_jobs"]),
        ([], "hydra: {verbose: true, sweep: {subdir: x}}", ["hydra.verbose", "hydra.sweep.subdir"]),
        ([], "defaults: [{override /hydra/job_logging: stdout}]", ["hydra/job_logging"]),
        ([], "hydra: {callbacks: {mine: {_target_: a.B}}}", ["hydra.callbacks.mine._target_"]),
        (["hydra.job.chdir=false", "hydra/launcher=basic", "hydra/sweeper=basic"], "", []),
        (["hydra.launcher.n_jobs=1"], "defaults: [{override /hydra/launcher: joblib}]", []),
        (["hydra/launcher=basic"], "defaults: [{override /hydra/launcher: joblib}]", []),
    ],
)
def test_every_other_setting_is_named_once(jobs, capsys, overrides, yaml, named):
    jobs("seed=0,1", *overrides, yaml=yaml, multirun=True)
    assert [line.split()[1] for line in capsys.readouterr().err.splitlines()] == named


def test_python_names_the_sweep_of_an_experiment_that_it_does_not_run(capsys):
    make_jobs("simulated", "csp_lda", None, {"experiment": "smoke"})
    assert "hydra.sweeper.params.model has no effect" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("overrides", "yaml", "message"),
    [
        (["hydra/sweeper=optuna"], "", "tune=optuna"),
        ([], "defaults: [{override /hydra/sweeper: optuna}, {override /hydra/sweeper/sampler: tpe}]", "tune=optuna"),
        ([], "hydra: {sweeper: {_target_: my.Sweeper}}", "tune=optuna"),
        (["hydra.mode=MANY"], "", "hydra.mode=MANY is not known"),
        (["hydra.searchpath=[pkg://no_such_package]"], "", "is not there"),
        (["hydra.job.env_set.A=${seed}"], "", "cannot refer to a setting"),
    ],
)
def test_what_cannot_be_honoured_is_refused(jobs, overrides, yaml, message):
    with pytest.raises(InputError, match=message):
        jobs(*overrides, yaml=yaml)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["+hydra/callbacks=diary", "seed=3"], "run|seed 3|COMPLETED True|end"),
        (["experiment=pilot", "-m", "seed=3,4"], "multirun|seed 3|COMPLETED True|seed 4|COMPLETED True|end"),
        (["experiment=pilot", "seed=3", "hydra/launcher=joblib"], "run|seed 3|COMPLETED True|end"),
    ],
)
def test_callbacks_see_each_jobs_own_config(cli, lab, arguments, expected):
    lab("lab_callbacks.py", CALLBACK)
    lab("hydra/callbacks/diary.yaml", "diary: {_target_: lab_callbacks.Diary, path: '${out}.txt'}")
    folder = lab("experiment/pilot.yaml", "hydra: {callbacks: {diary: {_target_: lab_callbacks.Diary, path: o.txt}}}")
    outcome = cli("run", "-cd", folder, *TINY, "protocol=holdout", "out=o", *arguments)
    get_reusable_executor().shutdown(kill_workers=True)
    assert (outcome.status, "hydra" in outcome.err, bool(run_folders("o"))) == (0, False, True)
    assert Path("o.txt").read_text().splitlines() == expected.split("|")
