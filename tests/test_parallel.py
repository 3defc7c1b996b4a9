import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from studies import job

from mibci.data.cache import Cache
from mibci.data.dataset import Dataset
from mibci.errors import InputError
from mibci.experiment.fitting import Fitter
from mibci.parallel import Killed, can_fork, forked_map, usable_cores

pytestmark = pytest.mark.skipif(not can_fork(), reason="workers are forked on Linux only")


def test_every_task_gets_its_result_and_a_death_costs_only_its_own():
    def square(number):
        if number in (0, 1, 5):
            os.kill(os.getpid(), signal.SIGKILL)
        return number**2

    assert dict(forked_map(square, range(8), 2)) == {n: Killed(-9) if n in (0, 1, 5) else n**2 for n in range(8)}


def test_an_error_in_a_worker_is_raised_as_itself():
    def refuse(_):
        raise InputError("the cause")

    with pytest.raises(InputError, match="the cause"):
        list(forked_map(refuse, range(3), 2))


def test_workers_end_with_a_parent_that_is_killed():
    code = "import time\nfrom mibci.parallel import forked_map\n"
    code += "list(forked_map(lambda _: print(flush=True) or time.sleep(600), range(2), 2))"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        parent.kill()
        parent.communicate(timeout=60)  # The pipe closes only when the workers have gone too.
    assert parent.returncode == -9


def test_the_users_thread_limit_is_kept(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert usable_cores() == 1


def test_workers_fill_the_cache_and_train_as_one_process_does(tmp_path):
    chosen = job("model=eegnet", "trainer.max_epochs=2", "protocol=holdout", "data.n_subjects=2", "data.n_trials=6")
    fitters = [Fitter(chosen, Dataset(chosen.make_source(), Cache(tmp_path / str(n)), workers=n)) for n in (1, 2)]
    for fitter in fitters:
        fitter.load()
    fold = chosen.make_protocol().folds(fitters[0].dataset.table, fitters[0].dataset.classes)[1]
    ((_, forked),) = forked_map(lambda _: fitters[1].predict(fold), [0], 1)
    np.testing.assert_array_equal(forked, fitters[0].predict(fold))
