import itertools
import json
import shlex
from datetime import datetime

import pytest
from studies import TINY, job, run_folders

from mibci.cli.options.jobs import read_request
from mibci.errors import InputError


def outs(*overrides, folders=()):
    return [job.config["out"] for job in read_request(overrides, True, folders).jobs]


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("o/${seed}", "o/7"),
        ("${data}/${model}_${protocol}", "simulated/csp_lda_within_subject"),
        ("${model}", "csp_lda"),
        ("${hydra:runtime.choices.model}/${hydra:job.num}", "csp_lda/0"),
        ("o/${hydra.job.override_dirname}", "o/seed=7"),
        ("${oc.env:LAB_ROOT}/${oc.env:LAB_NONE,else}/${model.n_filters}", "/data/a b/else/6"),
        (r"C:\studies\${seed} [1]", r"C:\studies\7 [1]"),
    ],
)
def test_a_path_is_filled_in(monkeypatch, capsys, path, expected):
    monkeypatch.setenv("LAB_ROOT", "/data/a b")
    assert (outs("seed=7", f"out={path}"), capsys.readouterr().err) == ([expected], "")


@pytest.mark.parametrize("reference", ["${sed}", "${oc.env:LAB_NONE}", "${preprocess.band}", "${hydra:help}", "${a b}"])
def test_what_names_no_value_stays_as_typed_with_one_warning(capsys, reference):
    assert outs("seed=0,1", f"out={reference}/${{seed}}") == [f"{reference}/0", f"{reference}/1"]
    assert capsys.readouterr().err.count(f"{reference} names no value") == 1


def test_one_path_may_refer_to_another_and_notes_are_as_typed():
    config = job("cache=${out}/cache", "out=o/${seed}", "notes=a, ${seed} [b").config
    assert (config["cache"], config["notes"]) == ("o/0/cache", "a, ${seed} [b")


def test_files_can_name_the_choices_too(lab):
    folder = lab("experiment/pilot.yaml", "out: ${experiment}/${model}/${hydra:runtime.choices.protocol}")
    expected = ["pilot/csp_lda/within_subject", "pilot/csp_svm/within_subject"]
    assert outs("experiment=pilot", "model=csp_lda,csp_svm", folders=[folder]) == expected
    with pytest.raises(InputError, match="has no value in mibci"):
        outs("experiment=odd", folders=[lab("experiment/odd.yaml", "out: ${hydra:help.header}")])


@pytest.mark.parametrize("argument", ["out=o/${now:%Y}", "experiment=dated"])
def test_a_sweep_has_one_time_and_its_stored_commands_keep_it(cli, lab, monkeypatch, argument):
    years = itertools.count(2001)

    class Clock:
        now = staticmethod(lambda: datetime(next(years), 1, 1))

    monkeypatch.setattr("mibci.experiment.expansion.datetime", Clock)
    folder = lab("experiment/dated.yaml", "out: o/${now:%Y}")
    assert cli("run", "-m", "-cd", folder, *TINY, "protocol=holdout", "seed=0,1", argument).status == 0
    _, second = run_folders("o/2001")
    command = shlex.split(json.loads((second / "run.json").read_text())["command"])
    assert "1 of 1 jobs were already done" in cli(*command[1:]).err


def test_each_job_of_a_sweep_can_have_its_own_study(cli):
    assert cli("run", "-m", *TINY, "protocol=holdout", "seed=0,1", "out=o/${seed}").status == 0
    assert [json.loads((run_folders(f"o/{n}")[0] / "run.json").read_text())["seed"] for n in (0, 1)] == [0, 1]
