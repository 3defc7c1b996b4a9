from mibci.experiment.plan import Plan
from mibci.experiment.stored_jobs import stored_jobs
from mibci.experiment.sweep import open_dataset


def test_every_run_of_a_released_study_can_be_made_again(released):
    paths = [Plan(job, open_dataset(job, quiet=True)).path for job in stored_jobs(released / "study")]
    assert sorted(paths) == sorted((released / "study/runs").iterdir())
