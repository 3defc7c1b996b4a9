"""Folds in spawned workers, as Windows and macOS have them."""

import os
import threading
from dataclasses import dataclass, field

import psutil
import pytest
from studies import TINY, InMemory, leftovers, noise_recording, predictions, stored
from troubled import MODEL

import mibci
from mibci.experiment.workers import sharing

RUN = ("run", *TINY, MODEL)


@pytest.fixture(autouse=True)
def _spawning(monkeypatch):
    monkeypatch.setenv("MIBCI_START_METHOD", "spawn")


def test_spawned_workers_serve_a_whole_sweep_and_one_that_is_killed_fails_only_its_fold(
    cli, fits, unbroken, monkeypatch
):
    monkeypatch.setenv("FIT_TROUBLE", "kill:1")
    outcome = cli(*RUN, "-m", "split_seed=1,0", "workers=2", "out=o")
    assert (outcome.status, stored("o")["status"].value_counts().to_dict()) == (1, {"ok": 19, "failed": 1})
    processes = {process for process, _ in fits()}
    assert (len(processes), os.getpid() in processes, {threads for _, threads in fits()}) == (3, False, {1})
    assert (unbroken[0] in predictions("o"), leftovers("o")) == (True, [])
    assert not any(map(psutil.pid_exists, processes))


def test_unasked_quick_fits_stay_here_until_workers_would_pay(cli, fits, unbroken, monkeypatch):
    monkeypatch.setattr(sharing, "usable_cores", lambda: 2)
    monkeypatch.setattr(sharing, "SPAWN_SECONDS", 1e-9)
    assert cli(*RUN, "out=o").status == 0
    assert [process == os.getpid() for process, _ in fits()] == [True, *[False] * 9]
    assert predictions("o") == unbroken


@dataclass(kw_only=True)
class Locked(InMemory):
    lock: object = field(default_factory=threading.Lock, init=False)


def test_data_that_cannot_be_sent_to_a_worker_is_fitted_here_with_a_warning(tmp_path, capsys):
    data = Locked(name="locked", recordings=[noise_recording(seconds=90)], events={"A": "a", "B": "b"}, tmin=0, tmax=2)
    mibci.compare(data, settings={"workers": 2, "model.n_filters": 2}, out=tmp_path)
    assert stored(tmp_path)["status"].tolist() == ["ok"] * 5
    assert "fitted one at a time, as no worker could be started" in capsys.readouterr().err
