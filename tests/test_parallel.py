import os
import pickle
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from studies import job

from mibci.data.cache import Cache
from mibci.data.dataset import Dataset
from mibci.errors import InputError
from mibci.experiment.fitting import Fitter
from mibci.parallel import (
    Killed,
    Seat,
    SpawnError,
    affordable_workers,
    can_fork,
    forked_map,
    spawned_workers,
    usable_cores,
)

forking = pytest.mark.skipif(not can_fork(), reason="workers are forked on Linux only")


@forking
def test_every_task_gets_its_result_and_a_death_costs_only_its_own():
    def square(number):
        if number in (0, 1, 5):
            os.kill(os.getpid(), signal.SIGKILL)
        return number**2

    assert dict(forked_map(square, range(8), 2)) == {n: Killed(-9) if n in (0, 1, 5) else n**2 for n in range(8)}


@forking
def test_an_error_in_a_worker_is_raised_as_itself():
    def refuse(_):
        raise InputError("the cause")

    with pytest.raises(InputError, match="the cause"):
        list(forked_map(refuse, range(3), 2))


@pytest.mark.parametrize(
    "mapping",
    [
        pytest.param("forked_map(wait, range(2), 2)", marks=forking),
        "SpawnedWorkers().map(cloudpickle.dumps(lambda: wait), range(2), lambda: [Seat(0), Seat(1)])",
    ],
    ids=["forked", "spawned"],
)
def test_workers_end_with_a_parent_that_is_killed(mapping):
    code = "import cloudpickle, time\nfrom mibci.parallel import Seat, SpawnedWorkers, forked_map\n"
    code += f"wait = lambda _: print(flush=True) or time.sleep(600)\nlist({mapping})"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline()
        parent.kill()
        parent.communicate(timeout=60)  # The pipe closes only when the workers have gone too.
    assert parent.returncode


@pytest.mark.parametrize(("setup", "cause"), [(partial(int, "x"), "ValueError"), (partial(os._exit, 3), "status 3")])
def test_a_spawned_worker_that_cannot_get_ready_says_why(setup, cause):
    with spawned_workers() as workers, pytest.raises(SpawnError, match=cause):
        list(workers.map(pickle.dumps(setup), [0], lambda: [Seat(0)]))


def test_a_script_without_a_main_guard_is_not_run_again_by_its_workers(tmp_path):
    code = "import cloudpickle\nfrom mibci.parallel import Seat, spawned_workers\nprint('began', flush=True)\n"
    code += "with spawned_workers() as workers:\n"
    code += "    print(*workers.map(cloudpickle.dumps(lambda: abs), [-1], lambda: [Seat(0)]))"
    (script := tmp_path / "script.py").write_text(code)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (done.stdout.splitlines(), done.stderr) == (["began", "(-1, 1)"], "")


def test_workers_stay_within_the_memory_that_slurm_allots(monkeypatch):
    monkeypatch.setattr("mibci.parallel.usable_cores", lambda: 16)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "4")
    assert affordable_workers(2**20) == 3


def test_the_users_thread_limit_is_kept(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert usable_cores() == 1


@forking
def test_workers_fill_the_cache_and_train_as_one_process_does(tmp_path):
    chosen = job("model=eegnet", "trainer.max_epochs=2", "protocol=holdout", "data.n_subjects=2", "data.n_trials=6")
    fitters = [Fitter(chosen, Dataset(chosen.make_source(), Cache(tmp_path / str(n)), workers=n)) for n in (1, 2)]
    for fitter in fitters:
        fitter.load()
    fold = chosen.make_protocol().folds(fitters[0].dataset.table, fitters[0].dataset.classes)[1]
    ((_, forked),) = forked_map(lambda _: fitters[1].predict(fold), [0], 1)
    np.testing.assert_array_equal(forked, fitters[0].predict(fold))
