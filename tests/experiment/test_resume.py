import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from studies import TINY, job, leftovers, predictions, run_folders, stored
from troubled import MODEL

from mibci.experiment import provenance
from mibci.experiment.sweep import Sweep
from mibci.parallel import can_fork
from mibci.results import run as folder_module
from mibci.results.run import find_runs

RUN = ("run", *TINY, MODEL)
N_FOLDS = 10
KILLED = (-9, 15)  # The second is on Windows.


def test_repeating_a_finished_job_fits_nothing_wherever_its_folder_and_cache_are(cli, fits, unbroken, tmp_path):
    (tmp_path / "unbroken").rename("moved")
    outcome = cli(*RUN, "out=moved", "cache=elsewhere")
    assert (outcome.status, fits(), predictions("moved")) == (0, [], unbroken)


def test_after_kill_9_only_the_missing_folds_are_fitted(cli, fits, unbroken, monkeypatch):
    monkeypatch.setenv("FIT_TROUBLE", "kill:4")
    assert subprocess.run([sys.executable, "-m", "mibci", *RUN, "out=o"], capture_output=True).returncode in KILLED
    assert cli("status", "o").out.splitlines()[2].split()[-3:] == ["3", "0", "7"]
    assert cli(*RUN, "out=o").status == 0
    assert (len(fits()), predictions("o"), leftovers("o")) == (N_FOLDS + 1, unbroken, [])


@pytest.mark.skipif(not can_fork(), reason="workers are forked on Linux only")
def test_workers_share_the_folds_and_one_that_is_killed_fails_only_its_own(cli, fits, unbroken, monkeypatch):
    monkeypatch.setenv("FIT_TROUBLE", "kill:1")
    outcome = cli(*RUN, "out=o", "workers=2", "cache=empty")
    assert (outcome.status, stored("o")["status"].value_counts().to_dict()) == (1, {"ok": 9, "failed": 1})
    assert "out of memory" in outcome.err
    assert ({threads for _, threads in fits()}, len({process for process, _ in fits()})) == ({1}, 3)
    assert cli(*RUN, "out=o", "workers=2").status == 0
    assert (predictions("o"), leftovers("o")) == (unbroken, [])


def test_after_ctrl_c_the_tables_hold_every_finished_fold(cli, fits, unbroken, monkeypatch):
    monkeypatch.setenv("FIT_TROUBLE", "interrupt:4")
    assert cli(*RUN, "out=o").status == 130
    assert len(stored("o")) == 3
    assert cli(*RUN, "out=o").status == 0
    assert (len(fits()), predictions("o")) == (N_FOLDS + 1, unbroken)


def test_a_full_disk_is_said_and_loses_only_the_fold_in_hand(cli, fits, unbroken, monkeypatch):
    write_text = folder_module.write_text

    def filling(path, text):
        if len(fits()) >= 4:
            raise OSError(errno.ENOSPC, "No space left on device", str(path))
        write_text(path, text)

    with monkeypatch.context() as patch:
        patch.setattr(folder_module, "write_text", filling)
        outcome = cli(*RUN, "out=o")
    assert outcome.status == 1
    assert "No space left" in outcome.err
    assert cli(*RUN, "out=o").status == 0
    assert (len(fits()), predictions("o")) == (N_FOLDS + 1, unbroken)


@pytest.mark.parametrize(("trouble", "reason"), [("raise", "planted"), ("memory", "Out of memory"), ("nan", "NaN")])
def test_a_failed_fold_is_recorded_and_listed_and_tried_again(cli, fits, unbroken, monkeypatch, trouble, reason):
    monkeypatch.setenv("FIT_TROUBLE", f"{trouble}:2")
    outcome = cli(*RUN, "out=o")
    results = stored("o")
    assert outcome.status == 1
    assert results["status"].tolist() == ["ok", "failed", *["ok"] * 8]
    assert results["accuracy"].isna().tolist() == (results["status"] == "failed").tolist()
    assert all(reason in text for text in (outcome.err, stored("o", "failures")["reason"][0], cli("status", "o").out))
    assert cli(*RUN, "out=o").status == 0
    assert (len(fits()), predictions("o"), list(Path("o").rglob("failures.csv"))) == (N_FOLDS + 1, unbroken, [])


def test_every_failure_of_a_sweep_is_listed_at_its_end(cli):
    wrong = "model.steps.classifier.priors=[0.2,0.3,0.5]"
    outcome = cli("run", "-m", *TINY, "model=csp_lda,csp_svm", "protocol=holdout,cross_subject", wrong, "out=o")
    listed = [line.split(",")[0].strip() for line in outcome.err.split("Failed:")[1].splitlines()[1:-1]]
    assert listed == ["simulated csp_lda holdout"] * 2 + ["simulated csp_lda cross_subject"] * 2
    assert (outcome.status, set(stored("o").query("model == 'csp_svm'")["status"])) == (1, {"ok"})


@pytest.mark.parametrize("name", ["results.csv", "predictions.csv", "run.json", "config.yaml", "folds/0003.json"])
def test_a_damaged_file_is_made_again(cli, fits, unbroken, name):
    path = run_folders("unbroken")[0] / name
    whole = path.read_bytes()
    path.write_bytes(whole[:90])
    assert cli(*RUN, "out=unbroken").status == 0
    assert (len(fits()), predictions("unbroken")) == (int(name.startswith("folds")), unbroken)
    assert (len(path.read_bytes()) > len(whole) / 2, len(stored("unbroken"))) == (True, N_FOLDS)


@pytest.mark.parametrize(
    ("damage", "older"),
    [(None, False), (b"", True), (b"\0\xff", True), (b"seed: 0\n", True), (slice(-9), False)],
    ids=["missing", "empty", "binary", "few keys", "cut short"],
)
def test_a_damaged_config_is_written_again_and_nothing_is_fitted(cli, fits, unbroken, damage, older):
    path, info = (run_folders("unbroken")[0] / name for name in ("config.yaml", "run.json"))
    whole = path.read_bytes()
    if older:
        info.write_text(info.read_text().replace("config_digest", "other"))
    path.unlink() if damage is None else path.write_bytes(whole[damage] if isinstance(damage, slice) else damage)
    assert (cli(*RUN, "out=unbroken").status, fits(), path.read_bytes()) == (0, [], whole)


def test_a_run_json_that_lacks_an_entry_is_called_damaged_and_written_again(cli, fits, unbroken):
    path = run_folders("unbroken")[0] / "run.json"
    whole = json.loads(path.read_text())
    lacking = [{key: whole[key] for key in whole if key != lost} for lost in ("folds", "classes", "command")]
    for damaged in (*lacking, whole | {"folds": None}, whole | {"folds": [{"name": "subject 1"}]}):
        path.write_text(json.dumps(damaged))
        for outcome in (cli("status", "unbroken"), cli("report", "unbroken")):
            assert (outcome.status, "run.json is missing or damaged" in outcome.err) == (2, True)
        assert (cli(*RUN, "out=unbroken").status, fits()) == (0, [])
        assert json.loads(path.read_text())["folds"] == whole["folds"]


def test_a_finished_study_on_a_read_only_disk_prints_its_scores(cli, unbroken, monkeypatch):
    scores = cli(*RUN, "out=unbroken").out

    def refusing(function):
        def call(path, *more, **named):
            if "unbroken" in str(path):
                raise OSError(errno.EROFS, "Read-only file system", str(path))
            return function(path, *more, **named)

        return call

    with monkeypatch.context() as patch:
        for name in ("unlink", "replace"):
            patch.setattr(os, name, refusing(getattr(os, name)))
        outcome = cli(*RUN, "out=unbroken", "tags=[late]")
        assert (outcome.status, outcome.out) == (0, scores)
        assert "read-only, so these were not written: new tags and notes" in outcome.err
        assert cli(*RUN, "out=unbroken", "seed=1").status == 1


@pytest.mark.parametrize("shards", [["1/3", "2/3", "3/3"], ["0/2", "1/2"], ["4"]])
def test_shards_fill_one_run(cli, fits, unbroken, shards):
    assert cli(*RUN, "out=o", f"shard={shards[0]}").status == 0
    assert len(fits()) == len(stored("o")) == {3: 4, 2: 5, 1: 10}[len(shards)]
    for shard in shards[1:]:
        assert cli(*RUN, "out=o", f"shard={shard}").status == 0
    assert (len(fits()), predictions("o")) == (N_FOLDS, unbroken)


def test_two_processes_share_a_study_and_a_cache_and_fit_each_fold_once(fits, unbroken):
    command = [sys.executable, "-m", "mibci", *RUN, "out=o", "cache=shared"]
    processes = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert (len(fits()), predictions("o"), leftovers("o")) == (N_FOLDS, unbroken, [])


def test_a_run_from_a_newer_mibci_is_refused_and_left_alone(cli, unbroken):
    path = run_folders("unbroken")[0] / "run.json"
    path.write_text(path.read_text().replace('"format_version": 1', '"format_version": 99'))
    for outcome in (cli(*RUN, "out=unbroken"), cli("status", "unbroken")):
        assert outcome.status == 2
        assert "Upgrade mibci" in outcome.err


def test_a_run_names_the_machines_that_fitted_it_and_not_the_one_that_planned_it(cli, monkeypatch):
    def on(processor):
        monkeypatch.setattr(provenance, "hardware", lambda accelerator: {"processor": processor})

    on("login node")
    Sweep([job(*TINY, "out=o")]).create()
    assert find_runs(["o"])[0].hardware == [{"processor": "login node"}]
    for shard, node in enumerate(["old node", "new node", "old node"]):
        on(node)
        assert cli("run", *TINY, "out=o", f"shard={shard + 1}/3").status == 0
    assert find_runs(["o"])[0].hardware == [{"processor": "old node"}, {"processor": "new node"}]
