"""A user's part has every right that a shipped one has, through what it declares."""

import json
import subprocess
import sys
import textwrap
import uuid
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from studies import TINY, job, run_folders, stored

from mibci.data.dataset import Dataset
from mibci.data.fold import Fold
from mibci.experiment.config import SHIPPED
from mibci.experiment.config.catalog import Catalog
from mibci.experiment.config.objects import declaring_class
from mibci.experiment.fitting import Fitter
from mibci.models import Step
from mibci.parts import hooks
from mibci.released import stable_id
from mibci.results.run import read_info
from mibci.storage.digest import ADDED, digest

STEPS = "steps: {spatial: {_target_: mibci.models.classical.CSP}, classifier: {_target_: mibci.models.classical.LDA}}"


@pytest.fixture
def lab(tmp_path):
    """Writes a module, and a config whose _target_ is its class Mine. Returns the arguments that choose it."""

    def write(group, code, settings=""):
        module = f"lab_{uuid.uuid4().hex[:8]}"
        (tmp_path / "lab" / group).mkdir(parents=True, exist_ok=True)
        (tmp_path / f"lab/{module}.py").write_text(textwrap.dedent(code))
        (tmp_path / f"lab/{group}/mine.yaml").write_text(f"_target_: {module}.Mine\n{settings}")
        return "--config-dir", "lab", f"{group}=mine"

    return write


def info(out="o"):
    return json.loads((run_folders(out)[0] / "run.json").read_text())


def page(cli, tmp_path):
    assert cli("report", "o").status == 0
    return " ".join((tmp_path / "o/report.html").read_text().split())


def test_a_subclass_of_pooled_is_for_comparison_only(cli, lab, tmp_path):
    mine = lab("protocol", "from mibci.protocols import Pooled\nclass Mine(Pooled): pass", "n_folds: 2")
    assert "mine (comparison only)" in cli("run", *TINY, *mine, "out=o").out
    text = page(cli, tmp_path)
    assert "mine (comparison only)" in text
    assert "Pooled folds" in text
    assert "shuffled into 2 stratified folds" in text
    assert "as adapted by Mine" in text


@pytest.mark.parametrize("parent", ["ClassicalDecoder", "ClassicalEstimator"])
def test_a_subclass_of_a_classical_model_is_no_network(cli, lab, tmp_path, parent):
    mine = lab("model", f"from mibci.models import {parent}\nclass Mine({parent}): pass", STEPS)
    assert cli("run", *TINY, *mine, "out=o").status == 0
    assert "already done" in cli("run", *TINY, *mine, "trainer.max_epochs=3", "batch_size=4", "out=o").err
    assert (info()["parts"]["model"]["trains"], "trainer" in info()["settings"]) == (False, False)
    text = page(cli, tmp_path)
    assert "mine was common spatial patterns followed by linear discriminant analysis" in text
    assert "AdamW" not in text


def test_a_protocol_brings_its_sentence_and_its_curve_to_a_report_that_lacks_its_code(cli, lab, tmp_path):
    code = """
    from dataclasses import dataclass
    from mibci.protocols.base import Curve, Protocol, Split

    @dataclass(frozen=True, kw_only=True)
    class Mine(Protocol):
        methods_sentence = "the first {n_first} trials were for training"
        curve = Curve("n_first", "Early trials", "Trials so far", in_trials=True)
        n_first: int = 8

        def splits(self, keys, seed):
            for rows in keys.by("subject"):
                yield Split(keys.value("subject", rows), 0, rows[: self.n_first], rows[16:])
    """
    assert cli("run", *TINY, *lab("protocol", code, "n_first: [8, 16]"), "out=o").status == 0
    done = subprocess.run([sys.executable, "-m", "mibci", "report", "o"], capture_output=True, text=True)
    assert done.returncode == 0
    text = (tmp_path / "o/report.html").read_text()
    assert "the first 16 trials were for training" in text
    assert "Early trials" in text


def test_a_part_with_an_id_can_move_without_a_refit(cli, lab):
    code = "from mibci.protocols import Holdout\nclass Mine(Holdout):\n    part_id = 'lab.holdout'"
    assert cli("run", *TINY, *lab("protocol", code), "out=o").status == 0
    assert "already done" in cli("run", *TINY, *lab("protocol", code), "out=o").err
    assert info()["parts"]["protocol"]["id"] == "lab.holdout"


def test_a_data_set_says_how_its_own_arguments_are_read(cli, lab):
    code = """
    from dataclasses import dataclass
    from mibci.data.datasets import Simulated
    from mibci.parts import NAME_MAP, TEXT

    @dataclass(kw_only=True)
    class Mine(Simulated):
        argument_kinds = {"site": TEXT, "codes": NAME_MAP}
        site: str = ""
        codes: dict | None = None
    """
    out = cli("run", "--cfg", *lab("data", code, "name: mine"), "data.site=007,b", "data.codes.a=01").out
    assert "site: 007,b" in out
    assert "a: '01'" in out


@pytest.mark.parametrize("group", ["model", "protocol", "data"])
def test_every_shipped_part_states_the_id_that_its_hash_has(group):
    for path in SHIPPED.glob(f"{group}/*.yaml"):
        section = Catalog().compose({group: path.stem}).config[group]
        assert vars(declaring_class(section))["part_id"] == stable_id(section["_target_"]), path.stem


@pytest.mark.parametrize(
    "overrides",
    [
        "model=csp_svm protocol=pooled",
        "model=ensemble model.members=[csp_lda,ts_lr] protocol=transfer",
        "data=simulated_erp data.n_controls=3 data.n_patients=3 model=erp_voter protocol=leave_pair_out",
        "data=simulated_ssvep data.n_blocks=5 model=fbcca protocol=cross_subject",
    ],
)
def test_a_run_without_facts_gains_those_that_its_parts_declare(cli, overrides):
    assert cli("run", *overrides.split(), "out=o").status == 0
    declared, (folder,) = info(), run_folders("o")
    (folder / "run.json").write_text(json.dumps({key: value for key, value in declared.items() if key != "parts"}))
    migrated = read_info(folder)["parts"]
    assert [migrated[part] for part in ("data", "model", "protocol")] == [
        declared["parts"][part] for part in ("data", "model", "protocol")
    ]


@pytest.mark.parametrize(
    "overrides",
    [
        "model=csp_svm protocol=pseudo_online data.n_subjects=1",
        "model=ensemble model.members=[csp_lda,fbcsp] tune=none data.n_subjects=1",
        "model=mine --config-dir lab data.n_subjects=1",
        "data=simulated_ssvep data.n_blocks=5 model=cca_knn protocol=cross_subject",
        "data=simulated_erp data.n_controls=3 data.n_patients=3 model=erp_lda protocol=cross_subject",
        "data=simulated_seed data.n_subjects=2 data.seconds=2 model=feature_bank model.families=[hjorth]",
    ],
)
def test_a_classical_run_needs_no_torch(tmp_path, overrides):
    (tmp_path / "lab/model").mkdir(parents=True)
    (tmp_path / "lab/model/mine.yaml").write_text(f"_target_: mibci.models.ClassicalDecoder\n{STEPS}")
    code = "import sys; from mibci.cli.main import main; sys.exit(main(sys.argv[1:]) or 'torch' in sys.modules)"
    command = [sys.executable, "-c", code, "run", *overrides.split(), "workers=1"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_a_run_is_finished_without_its_spectra_and_gets_them_back(cli):
    assert cli("run", *TINY, "out=o").status == 0
    spectra = run_folders("o")[0] / "spectra.json"
    before = spectra.read_text()
    spectra.unlink()
    assert "already done" in cli("run", *TINY, "out=o").err
    assert spectra.read_text() == before


def test_the_terminal_and_the_report_give_the_same_scores(cli, tmp_path):
    printed = cli("run", *TINY, "data.effect=0.2", "out=o").out
    assert cli("report", "o").status == 0
    row = pd.read_csv(tmp_path / "o/summary.csv").iloc[0]
    assert " ".join(f"{row[name]:.3f}" for name in ("accuracy", "balanced_accuracy")) in " ".join(printed.split())
    assert row["accuracy"] == pytest.approx((stored("o", "predictions").eval("y_true == y_pred")).mean())


def test_a_folds_seed_follows_its_id_and_not_its_name():
    tiny = job(*TINY, "model=handcrafted", "model/classifier=random_forest")
    fitter, rows = Fitter(tiny, Dataset(tiny.make_source(), quiet=True)), np.split(np.arange(48), [30, 30])
    old, reworded, other = (fitter.predict(Fold(n, 0, *rows, id=i)) for n, i in (("a", ""), ("b", "a"), ("b", "")))
    np.testing.assert_array_equal(old, reworded)
    assert not np.array_equal(old, other)


def test_a_class_can_be_renamed_and_gain_a_field_without_changing_a_hash():
    @dataclass
    class Renamed:
        __module__ = "mibci.example"  # The hash of a user's class holds its code too.
        stored_as = "Rule"
        tmin: float = 0
        later: bool = field(default=False, metadata=ADDED)

    assert digest(Renamed(1)) == digest({"type": "Rule", "tmin": 1}) != digest(Renamed(1, later=True))


def test_hooks_are_a_things_own_or_else_the_interfaces():
    class Mine:
        consumes = "covariance"
        secret = 1

    step = hooks(Mine(), Step)
    assert (step.consumes, step.reads_blocks, step.check_layout(None)) == ("covariance", False, [])
    assert not hasattr(step, "secret")
