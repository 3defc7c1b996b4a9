from collections import Counter
from unittest.mock import Mock

import crowded_gpu
import pytest
import torch
from studies import TINY, job, leftovers, stored

from mibci.cli.options.jobs import read_request
from mibci.experiment.sweep import Sweep
from mibci.experiment.workers import sharing
from mibci.experiment.workers.gpus import Memory, Seating, gpus_for, visible_name
from mibci.parallel import Seat, can_fork, can_fork_fits, spawned_workers
from mibci.results.run import find_runs

GB = 10**9
DBN = ("model=handcrafted", "model/classifier=dbn", "protocol=holdout")
needs_cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")


@pytest.fixture
def two_gpus(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)


def counts(seating):
    return [sum(seat.gpu == gpu for seat in seating.seats()) for gpu in "ab"]


def test_each_gpu_starts_with_one_fold_and_then_takes_as_many_as_its_memory_holds():
    seating = Seating(["a", "b"], most=16, most_each=8)
    assert counts(seating) == [1, 1]
    seating.measure("a", Memory(peak=2 * GB, room=11 * GB))  # 3 GB for the first, and 3.75 GB for each further one.
    assert counts(seating) == [3, 1]
    seating.measure("a", Memory(peak=2 * GB, room=3 * GB))
    seating.measure("b", Memory(peak=GB // 10, room=80 * GB))
    assert counts(seating) == [3, 8]


def test_few_cores_are_dealt_over_the_gpus_in_turn():
    seating = Seating(["a", "b"], most=3, most_each=8)
    for gpu in "ab":
        seating.measure(gpu, Memory(peak=0, room=80 * GB))
    assert seating.seats() == [Seat(0, "a"), Seat(0, "b"), Seat(1, "a")]


def test_a_crowded_gpu_is_halved_and_then_given_up_unless_it_is_the_last():
    seating, seen = Seating(["a", "b"], most=16, most_each=4), []
    for gpu in "ab":
        seating.measure(gpu, Memory(peak=0, room=80 * GB))
    for gpu in "aaabbb":
        seating.shrink(gpu)
        seen.append(counts(seating))
    assert (seen, seating.can_shrink) == ([[2, 4], [1, 4], [0, 4], [0, 2], [0, 1], [0, 1]], False)


@pytest.mark.parametrize(
    ("settings", "gpus"),
    [
        ("model=eegnet trainer=gpu", [0, 1]),
        ("model=eegnet trainer.accelerator=auto", [0, 1]),
        ("model=eegnet trainer=gpu trainer.devices=[1]", [1]),
        ("model=eegnet trainer=gpu trainer.devices=1", [0]),
        ("model=eegnet", []),
        ("model=csp_lda trainer=gpu", []),
    ],
)
def test_a_job_uses_the_gpus_that_its_trainer_asks_for(two_gpus, settings, gpus):
    assert gpus_for(job(*settings.split())) == gpus


def test_a_worker_is_shown_one_of_the_gpus_that_the_user_has_made_visible(monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "5, GPU-2f1c")
    assert [visible_name(0), visible_name(1)] == ["5", "GPU-2f1c"]


def test_a_launcher_gives_a_gpu_one_job_at_a_time(two_gpus, capsys, tmp_path):
    words = ["experiment=gpu_sweep", "data=simulated", *TINY, "hydra.launcher.n_jobs=12", f"out={tmp_path}"]
    request = read_request(words, False, [])
    plans = Sweep(request.jobs).plans
    assert (len(plans), request.launcher._neighbours(plans)) == (12, 2)
    assert "n_jobs=12 is lowered to 2" in capsys.readouterr().err


@pytest.fixture
def on_stand_in(cli, fits, monkeypatch):
    """Runs ten folds on one GPU, whose gauge promises room for two."""
    monkeypatch.setattr(sharing, "gpus_for", lambda job: [0])
    monkeypatch.setattr(sharing, "Gauge", lambda: crowded_gpu.Gauge(Memory(peak=2 * GB, room=8 * GB)))

    def run(holds, *more):
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", str(holds))
        return cli("run", *TINY, crowded_gpu.MODEL, "workers=4", "out=o", *more)

    return run


def test_folds_share_a_gpu_and_one_that_is_crowded_out_is_fitted_again_with_fewer_beside_it(on_stand_in, fits):
    assert on_stand_in(1).status == 0
    assert (Counter(beside for _, beside in fits()), leftovers("o")) == ({0: 10, 1: 1}, [])


def test_a_fold_that_has_no_room_even_alone_fails(on_stand_in, fits):
    outcome = on_stand_in(0, "shard=1/10")
    assert (outcome.status, len(fits()), stored("o")["status"].tolist()) == (1, 2, ["failed"])
    assert "Out of memory" in outcome.err


def test_the_deep_belief_network_is_not_forked_where_there_is_a_gpu(cli, monkeypatch):
    sweep = Sweep([job(*TINY, *DBN, "workers=2", "out=o")])
    sweep.check()
    sweep.create()
    assert can_fork_fits() == can_fork()
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(sharing.SpawnedWorkers, "map", Mock(side_effect=LookupError("spawned")))
    with spawned_workers() as workers, pytest.raises(LookupError, match="spawned"):
        next(sharing.Sharing(sweep.plans[0], workers).records(iter([0])))


@pytest.mark.gpu
@needs_cuda
def test_networks_and_the_deep_belief_network_are_fitted_by_workers_beside_a_gpu(cli):
    outcome = cli("run", *TINY, "model=eegnet", "trainer=gpu", "trainer.max_epochs=3", "workers=3", "out=o")
    assert (outcome.status, "one at a time" in outcome.err) == (0, False), outcome.err
    assert [len(machine["gpus"]) for machine in find_runs(["o"])[0].hardware][:1] == [1]
    outcome = cli("run", *TINY, *DBN, "workers=2", "out=o")
    assert outcome.status == 0, outcome.err
