from dataclasses import replace

import numpy as np
import pytest
from studies import TINY, InMemory, job, noise_recording

from mibci.bundle import load_bundle, save_bundle
from mibci.bundle.export import fit_bundle
from mibci.bundle.prediction import predict
from mibci.cli.main import main
from mibci.data.cleaning.settings import Cleaning
from mibci.data.dataset import Dataset
from mibci.errors import InputError
from mibci.experiment.plan import Plan
from mibci.experiment.sweep import open_dataset
from mibci.parts import parameters_of
from mibci.realtime.sliding import SlidingDecoder

NAMES = ("F3", "F4", "C3", "Cz", "C4", "Pz", "EOG")


def recording(seed=0):
    """30 trials of 2 s, 4 s apart. Class A strengthens C3, and B C4."""
    made = noise_recording(seconds=124, channels=NAMES, seed=seed, eog=("EOG",))
    for sample, name in made.markers:
        made.signal[2 if name == "A" else 4, sample : sample + 200] *= 1.5
    return made


def plan_of(made, *overrides):
    source = InMemory(recordings=[made], events={"A": "a", "B": "b"}, tmin=0, tmax=2)
    plan = Plan(job(*overrides), Dataset(source, quiet=True))
    plan.check()
    return plan


def accuracy(plan):
    right = [plan.fitter.predict(fold).argmax(axis=1) == plan.dataset.labels[fold.test] for fold in plan.folds]
    return np.concatenate(right).mean()


def test_cleaning_that_chooses_no_step_is_the_plain_job():
    plain = job().settings
    assert job("clean=none").settings == plain == job("clean.trials=false").settings
    assert job("clean=true").settings == job("clean=auto").settings != plain


def test_every_setting_is_a_key_and_a_wrong_one_is_refused():
    for name, parameter in parameters_of(Cleaning).items():
        assert job(f"clean.{name}={parameter.default}").cleaning is None
    for wrong, advice in (("clean.trial=true", "clean.trials"), ("clean.threshold=3", "clean.trials=true")):
        with pytest.raises(InputError, match=advice):
            job(wrong).recipe.check_rate(100, "")


@pytest.mark.parametrize("more", [(), ("align=euclidean",), ("model=ensemble", "model.members=[csp_lda,csp_svm]")])
def test_an_outlier_leaves_training_and_is_still_tested(more):
    made = recording()
    made.signal[:, 1450:1470] += 5000 * np.random.default_rng(0).standard_normal((7, 20))
    plan = plan_of(made, "clean.trials=true", *more)
    for fold in plan.folds:
        seen = plan.fitter.fit(fold)[1]
        assert set(fold.known) - set(seen.fold.known) == {3} - set(fold.test)
        assert seen.fold.test.tolist() == fold.test.tolist()
    assert "file1 (trial 3)" in plan.remarks[-1]
    assert accuracy(plan) > 0.9


def test_the_test_trials_have_no_say_in_what_is_rejected():
    plain = plan_of(recording(), "clean.trials=true")
    fold, made = plain.folds[0], recording()
    for row in fold.test:
        made.signal[:, 250 + 400 * row : 350 + 400 * row] *= 50
    made.signal[:, 250 + 400 * fold.train[-1] : 350 + 400 * fold.train[-1]] *= 10
    spoilt = plan_of(made, "clean.trials=true")
    assert spoilt.fitter.fit(fold)[1].fold.rejected.tolist() == [fold.train[-1]]
    assert spoilt.fitter.test_data_used == "none"


def test_steps_that_learn_from_a_whole_recording_say_so():
    used = plan_of(recording(), "clean=auto", "clean.eog=true").fitter.test_data_used
    assert used == "unlabelled recordings (burst repair, bad-channel interpolation and EOG regression)"


def test_a_bundle_regresses_out_the_eog_in_a_file_and_live(tmp_path):
    def with_eyes(made, size):
        made.signal[6] *= size
        made.signal[:6] += np.outer([0.9, 0.8, 0.6, 0.2, -0.4, 0.1], made.signal[6])
        return made

    plan = plan_of(with_eyes(recording(), 10), "clean.eog=true", "clean.trials=true", "preprocess.causal=true")
    save_bundle(fit_bundle(plan.job, dataset=plan.dataset), tmp_path / "model.mibci")
    bundle, new = load_bundle(tmp_path / "model.mibci"), with_eyes(recording(1), 30)
    found = predict(bundle, new)
    assert "EOG" in bundle.channels
    assert np.mean(np.array(found.y_pred) == found.y_true) > 0.9
    windows = SlidingDecoder(bundle.model, new.channels, 100, 2.0, "").push(new.signal)
    np.testing.assert_allclose([w.probabilities for w in windows[1::2]][:30], found.probabilities, atol=1e-5)


def test_what_cannot_run_live_is_refused_before_any_fit():
    with pytest.raises(InputError, match=r"Add clean\.bursts=false clean\.channels=false"):
        fit_bundle(job(*TINY, "clean=auto"))
    with pytest.raises(InputError, match=r"clean\.channels must see a whole recording"):
        plan_of(recording(), "clean.channels=true", "protocol=pseudo_online")


def test_a_sweep_over_clean_gives_a_paired_row(tmp_path):
    assert main(["run", "-m", *TINY, "clean=none,auto", f"out={tmp_path}"]) == 0
    assert main(["report", str(tmp_path)]) == 0
    (pairs,) = tmp_path.rglob("comparisons.csv")
    assert "csp_lda (clean=true)" in pairs.read_text()
    assert len(pairs.read_text().splitlines()) == 2


@pytest.mark.parametrize("fault", ["burst", "zeros"])
def test_auto_restores_the_score_of_real_subjects(real_data, fault):
    def score(spoilt, *overrides):
        own = job("data=physionet", f"data.root={real_data / 'eegmmidb'}", "data.subjects=[2,7]", *overrides)
        if not spoilt:
            return accuracy(Plan(own, open_dataset(own, quiet=True)))
        source = own.make_source()
        entries = [spoil(entry) if entry.run == "8" else entry for entry in source.entries()]
        source.entries = lambda: entries
        return accuracy(Plan(own, Dataset(source, quiet=True)))

    def spoil(entry):
        made = entry.read()
        first = [sample for sample, name in made.markers if name != "T0"][5] + 200
        if fault == "burst":
            made.signal[:, first : first + 32] += 5000
        else:
            made.signal[:, first - 200 : first + 1400] = 0
        return replace(entry, read=lambda: made, settings={**entry.settings, "fault": fault})

    untouched = score(False)
    assert score(True) < untouched - 0.1
    assert score(True, "clean=auto") >= untouched - 0.03
