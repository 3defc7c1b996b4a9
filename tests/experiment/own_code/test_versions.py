"""The user's code, the order of steps and the signals as read all belong to a run."""

import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from studies import TINY

import mibci
from mibci.data.datasets import Simulated
from mibci.storage.code import code_of_objects

MODEL = """
_target_: mibci.models.ClassicalDecoder
inputs: raw
steps:
  power: {_target_: my_steps.Power}
  classifier: {_target_: sklearn.linear_model.LogisticRegression}
"""
STEPS = """
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin


class Power(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        return self

    def transform(self, X):
        from my_helpers import GAIN

        return GAIN * np.log(X.var(axis=-1))
"""
SOURCE = """
from dataclasses import dataclass, replace

from mibci.data.datasets import Simulated


@dataclass(kw_only=True)
class Mine(Simulated):
    def entries(self):
        def scaled(read):
            return lambda: replace(recording := read(), signal=1 * recording.signal)

        return [replace(entry, read=scaled(entry.read)) for entry in super().entries()]
"""
TRANSFORM = """
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Power:
    def __call__(self, trials, sfreq, channels):
        return np.log(trials[:, :3].var(axis=-1))
"""


@pytest.fixture
def mine(lab):
    lab.write("model/mine.yaml", MODEL.replace("inputs: raw\n", ""))
    lab.write("my_steps.py", STEPS)
    lab.write("my_helpers.py", "GAIN = 1\n")
    lab.run("model=mine")
    return lab


def probabilities(run):
    return run.predictions.filter(like="p_").to_numpy()


def test_an_edit_to_an_imported_module_is_another_version_and_is_never_pooled(mine):
    mine.edit("my_helpers.py", "1", "9")
    mine.run("model=mine", "seed=0,1")
    old, new, _ = mine.study.runs
    assert not np.allclose(probabilities(old), probabilities(new))
    assert [(run.folder / "code/my_helpers.py").read_text() for run in (old, new)] == ["GAIN = 1\n", "GAIN = 9\n"]
    names = sorted(mine.study.summary["model"], key=lambda name: "older" in name)
    assert len(names) == 2
    assert f"{new.info['settings']['code']} current" in names[0]
    assert f"{old.info['settings']['code']} older" in names[1]
    assert "Several versions of your code" in mine.study.report().read_text()


def test_going_back_to_an_earlier_version_makes_it_current_without_a_fit(mine):
    mine.edit("my_helpers.py", "1", "9")
    mine.run("model=mine")
    mine.edit("my_helpers.py", "9", "1")
    assert "already done" in mine.run("model=mine").err
    first = mine.study.runs[0].info["settings"]["code"]
    assert any(f"{first} current" in name for name in mine.study.summary["model"])


def test_comments_docstrings_and_layout_refit_nothing(mine):
    mine.edit("my_steps.py", "    def fit(", '    """Band power."""\n\n\n    # Nothing to learn.\n    def  fit(')
    assert "already done" in mine.run("model=mine").err


def test_a_kept_model_runs_the_code_that_was_tested(mine):
    expected = probabilities(mine.study.runs[0])[:24]
    mine.edit("my_steps.py", "np.log(X", "np.sqrt(X")
    mine.run("model=mine")
    model = mine.study.model(subject=1, run_folder=mine.study.runs[0].folder.name)
    np.testing.assert_allclose(model.predict_proba(), expected, atol=1e-5)


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_git_commit_is_recorded(mine):
    def git(*words):
        command = ["git", "-C", mine.folder, "-c", "user.name=x", "-c", "user.email=x@example.org", *words]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()

    git("init"), git("add", "."), git("commit", "-m", "First")
    mine.edit("my_helpers.py", "1", "2")
    mine.run("model=mine")
    assert mine.study.runs[-1].info["git"] == {"commit": git("rev-parse", "HEAD"), "uncommitted_changes": True}


def test_an_edited_source_is_read_again(lab):
    lab.write("my_data.py", SOURCE)
    lab.write("data/mine.yaml", "_target_: my_data.Mine\nname: mine\n")
    lab.run("data=mine")
    before = lab.study.model(subject=1).test_trials()
    shutil.rmtree(lab.out)
    lab.edit("my_data.py", "1 *", "3 *")
    lab.run("data=mine")
    np.testing.assert_allclose(lab.study.model(subject=1).test_trials(), 3 * before, atol=1e-3)


def test_an_edited_transform_is_computed_again(lab):
    lab.write("my_features.py", TRANSFORM)
    steps = "steps: {classifier: {_target_: sklearn.linear_model.LogisticRegression}}"
    lab.write(
        "model/mine.yaml",
        f"_target_: mibci.models.ClassicalDecoder\ntransform: {{_target_: my_features.Power}}\n{steps}",
    )
    lab.run("model=mine")
    shutil.rmtree(lab.out)
    lab.edit("my_features.py", ":3", ":5")
    lab.run("model=mine")
    assert lab.study.model(subject=1).steps["classifier"].n_features_in_ == 5


@pytest.mark.parametrize("names", [("scaler", "selector"), ("selector", "scaler"), ("b", "a")])
def test_swapping_two_steps_makes_another_run(lab, names):
    first = f"  {names[0]}: {{_target_: sklearn.preprocessing.StandardScaler}}\n"
    second = f"  {names[1]}: {{_target_: sklearn.decomposition.PCA, n_components: 2, svd_solver: full}}\n"
    last = "  classifier: {_target_: sklearn.linear_model.LogisticRegression}\n"
    lab.write(
        "model/mine.yaml", f"_target_: mibci.models.ClassicalDecoder\ninputs: flat\nsteps:\n{first}{second}{last}"
    )
    lab.run("model=mine")
    lab.edit("model/mine.yaml", first + second, second + first)
    lab.run("model=mine")
    before, after = lab.study.runs
    assert not np.allclose(probabilities(before), probabilities(after))
    assert len(lab.study.summary) == 2
    assert "already done" in lab.run("model=mine").err


@pytest.mark.parametrize("stored_by_release", [False, True])
def test_a_corrected_reader_never_finishes_a_run_of_the_old_signals(lab, monkeypatch, tmp_path, stored_by_release):
    lab.run("shard=1/2")
    if stored_by_release:
        info = json.loads((lab.run_folder / "run.json").read_text())
        (lab.run_folder / "run.json").write_text(json.dumps({key: info[key] for key in info if key != "readings"}))
    entries = Simulated.entries

    def corrected(entry):
        return replace(entry, read=lambda: replace(recording := entry.read(), signal=2 * recording.signal))

    monkeypatch.setattr(Simulated, "entries", lambda self: [corrected(entry) for entry in entries(self)])
    assert "now read differently" in lab.run(f"cache={tmp_path / 'next release'}").err
    assert [len(run.records()) for run in lab.study.runs] == [1, 2]
    assert lab.study.summary["dataset"].nunique() == 2


def cell(text):
    """Definitions as a notebook makes them: in a module without a file."""
    names = {"__name__": "__main__"}
    exec(STEPS.replace("        from my_helpers import GAIN\n", "") + text, names)
    return names["Power"]


def test_a_notebooks_class_is_hashed_by_what_it_does():
    digests = [code_of_objects(cell(text)).digest for text in ("GAIN = 1", "# A comment.\n\nGAIN = 1", "GAIN = 2")]
    assert digests[0] == digests[1] != digests[2]


def test_two_versions_from_a_notebook_are_not_two_seeds(tmp_path):
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    settings = {key: int(value) for key, value in (text.split("=") for text in TINY)} | {"save_models": False}
    for seed, text in enumerate(("GAIN = 1", "GAIN = 2")):
        model = make_pipeline(cell(text)(), LogisticRegression())
        study = mibci.compare(models={"mine": model}, seeds=[seed], settings=settings, out=tmp_path, quiet=True)
    assert set(study.results["seed"]) == {1}
    assert sorted(name.split()[-1] for name in mibci.Study(tmp_path).summary["model"]) == ["current)", "older)"]
