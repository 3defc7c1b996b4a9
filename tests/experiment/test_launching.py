import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from joblib.externals.loky import get_reusable_executor
from pandas.testing import assert_frame_equal
from studies import TINY, stored
from troubled import MODEL

from mibci.cli.options.jobs import read_request
from mibci.experiment import launching
from mibci.experiment.launching import free_slot
from mibci.parallel import usable_cores

SWEEP = ("run", "-m", *TINY, MODEL, "seed=0,1")
OUT = "μελέτη [1] {a}, b's"


@pytest.fixture(autouse=True)
def _fresh_workers():
    """Workers keep the environment and the working folder that they were started with."""
    yield
    get_reusable_executor().shutdown(kill_workers=True)


@pytest.mark.parametrize("launcher", [["joblib", "hydra.launcher.n_jobs=2"], ["submitit_local"]], ids=lambda x: x[0])
def test_a_launcher_fills_the_study_as_one_process_would(cli, fits, monkeypatch, launcher):
    if "submitit" in launcher[0]:
        pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    outcome = cli(*SWEEP, f"hydra/launcher={launcher[0]}", *launcher[1:], f"out={OUT}")
    assert outcome.status == 0, outcome.err
    assert len(fits()) == 20
    assert os.getpid() not in {process for process, _ in fits()}
    assert max(threads for _, threads in fits()) <= max(usable_cores() // 2, 1)
    assert {path.name for path in Path().iterdir()} == {OUT, "fits.log"}
    assert cli(*SWEEP, f"out={OUT}").status == 0
    assert len(fits()) == 20
    assert cli(*SWEEP, "out=serial").status == 0
    assert_frame_equal(stored(OUT, "predictions"), stored("serial", "predictions"))


def test_a_killed_worker_fails_its_fold_and_the_rest_go_on(cli, fits, monkeypatch):
    monkeypatch.setenv("FIT_TROUBLE", "kill:1")
    outcome = cli(*SWEEP, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "out=o")
    failed = stored("o")["status"] == "failed"
    assert (outcome.status, len(failed)) == (1, 20)
    assert 1 <= failed.sum() <= 2
    assert "out of memory" in outcome.err


def test_workers_on_one_machine_take_different_gpus(tmp_path):
    with free_slot(tmp_path) as first:
        with free_slot(tmp_path) as second:
            assert (first, second) == (0, 1)
        with free_slot(tmp_path) as third:
            assert third == 1


@pytest.mark.parametrize(("name", "gpus"), [("slurm_cpu", None), ("slurm_gpu", 1)])
def test_the_slurm_configs_requeue(name, gpus):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    launcher = read_request([f"hydra/launcher={name}", "hydra.launcher.partition=short"], True, []).launcher
    settings = launcher._config.hydra.launcher
    assert (launcher.is_remote, settings.partition, settings.gpus_per_node) == (True, "short", gpus)
    assert settings.max_num_timeout > 0
    assert settings.additional_parameters.requeue


def test_a_job_waits_for_a_gpu_when_all_are_taken(tmp_path, monkeypatch):
    with ExitStack() as holder, free_slot(tmp_path, [2, 5]) as first:
        second = holder.enter_context(free_slot(tmp_path, [2, 5]))
        monkeypatch.setattr("time.sleep", lambda _: holder.close())
        with free_slot(tmp_path, [2, 5]) as third:
            assert (first, second, third) == (2, 5, 5)


def test_jobs_do_not_inherit_the_submitters_wandb_service(cli, monkeypatch):
    monkeypatch.setenv("WANDB_SERVICE", "3-1-unix-socket")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    seen, run_plan = [], launching.run_plan
    monkeypatch.setattr(launching, "run_plan", lambda plan: seen.append(os.getenv("WANDB_SERVICE")) or run_plan(plan))
    assert cli("run", *TINY, "hydra/launcher=joblib", "hydra.launcher.n_jobs=1").status == 0
    assert (seen, os.environ["WANDB_SERVICE"]) == ([None], "3-1-unix-socket")
